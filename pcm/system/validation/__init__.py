"""Checks across a system's fields, rows and tables.

Each check is a small function that takes a ``Review`` and yields faults. A system that was read
from a folder has its faults placed by file and row; any other by table and name.
"""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pcm.errors import Fault, InputError
from pcm.system.system import System
from pcm.system.validation import (
    constraints,
    market,
    names,
    network,
    plants,
    reserves,
    slips,
    thermal,
    values,
    wrong_units,
)
from pcm.system.validation.review import Review
from pcm.wording import MOST_REPEATS

if TYPE_CHECKING:
    from pcm.system.market_settings import MarketSettings

__all__ = ["check_market", "check_system", "system_warnings", "unit_faults"]

_CHECKS = (
    values.essentials,
    names.duplicates,
    names.references,
    names.sellers,
    names.series_columns,
    network.branches,
    network.dc_grids,
    network.load_names,
    network.sites,
    thermal.units,
    thermal.fuel_prices,
    thermal.outages,
    plants.hydro,
    plants.batteries,
    plants.renewables,
    plants.connections,
    reserves.products,
    reserves.requirements,
    constraints.limits,
    constraints.terms,
    constraints.tie_steps,
    values.magnitudes,
    values.profiles,
    values.signs,
    values.water,
    network.zone_supply,
)
_WARNINGS = (
    slips.ranges,
    slips.proportions,
    slips.without_effect,
    slips.series_levels,
    slips.forecasts,
    slips.coverage,
)


def check_system(system: System) -> None:
    """Raise an InputError with all the faults of a system."""
    review = Review(system)
    faults = review.faults + [fault for check in _CHECKS for fault in check(review)]
    if system.lines:
        faults += network.bus_supply(review)
    if faults:
        raise InputError(*_digest(faults))


def system_warnings(system: System) -> list[Fault]:
    """Return what is allowed in a system but probably not meant, such as a value in the wrong unit."""
    review = Review(system)
    return _digest(review.source.warnings) + _digest(fault for check in _WARNINGS for fault in check(review))


def unit_faults(system: System) -> list[Fault]:
    """Return the values that can only be in the wrong unit. Readers of people's files refuse them."""
    return _digest(wrong_units.all_faults(Review(system)))


def check_market(system: System, settings: "MarketSettings") -> None:
    """Raise an InputError with all the reasons why a system cannot be run with these settings."""
    review = Review(system)
    faults = [*market.nodal_network(review, settings), *market.notices(review, settings)]
    faults += market.linear_commitment(review, settings)
    faults += thermal.fuel_prices(review)
    if faults:
        raise InputError(*_digest(faults))


def _digest(faults: Iterable[Fault]) -> list[Fault]:
    """Keep the first few faults with one file, column and remedy, and count the rest."""
    counts: Counter[tuple[str, str, str]] = Counter()
    kept = []
    for fault in faults:
        kind = fault.file, fault.column, fault.remedy
        counts[kind] += 1
        if counts[kind] <= MOST_REPEATS:
            kept.append(fault)
    return list(dict.fromkeys(kept)) + [
        Fault(f"{count - MOST_REPEATS} more rows have such a fault", remedy, file, None, column)
        for (file, column, remedy), count in counts.items()
        if count > MOST_REPEATS
    ]
