"""Rechecks a finished run against its input, with none of the code that cleared or settled it."""

import xarray as xr

from pcm.results.audit import (
    balance,
    congestion,
    constraints,
    decisions,
    money,
    network,
    participation,
    plans,
    plants,
    prices,
    reserves,
    thermal,
)
from pcm.results.audit.money import audit_money
from pcm.results.audit.options import KNOWN
from pcm.results.audit.run import Run, Violation
from pcm.results.dataset import seams, unbroken_parts
from pcm.system.components import Hybrid, Storage
from pcm.system.market_settings import MarketSettings
from pcm.system.system import System

__all__ = ["Violation", "audit", "audit_money", "unchecked"]

IN_BOTH_MARKETS = (
    thermal.check_output,
    thermal.check_status,
    thermal.check_ramps,
    plants.check_renewables,
    plants.check_hydro,
    plants.check_storage,
    plants.check_connections,
    reserves.check_offers,
    reserves.check_thermal_speed,
    reserves.check_requirements,
    balance.check_balance,
    balance.check_ties,
    balance.check_priced_loads,
    network.check_flows,
    network.check_interfaces,
    constraints.check_constraints,
    prices.check_prices,
    congestion.check_spreads,
    money.check_costs,
    decisions.check_shedding,
    decisions.check_free_units,
    decisions.check_next_mw,
)
ONCE = (
    thermal.check_handover,
    thermal.check_notice,
    thermal.check_inherited,
    plants.check_water,
    participation.check_curves,
    participation.check_split,
    participation.check_known_soc,
    participation.check_end_soc,
    plans.check_plans,
    decisions.check_idle_stores,
    decisions.check_plan_kept,
)


def audit(system: System, dataset: xr.Dataset) -> list[Violation]:
    """Return every broken limit, rule and cost of a run, earliest first. docs/audit.md lists the checks.

    ``dataset`` holds consecutive whole days, and the state at its start and at each seam is taken as given.
    ``unchecked`` lists what the audit cannot judge.

    Raises
    ------
    InputError
        If the dataset is not that of this system, or its days are not whole and consecutive.
    """
    found: list[Violation] = []
    for run in (Run(system, part) for part in unbroken_parts(dataset)):
        found += [violation for check in ONCE for violation in check(run)]
        for market in (run.da, run.rt):
            found += [violation for check in IN_BOTH_MARKETS for violation in check(market)]
    return sorted(found, key=lambda violation: violation.time.timestamp())


def unchecked(system: System, dataset: xr.Dataset) -> list[str]:
    """Return a sentence for each thing that the audit cannot check: the user's own code, and seams."""
    settings = MarketSettings.model_validate_json(dataset.attrs["settings"])
    plants: tuple[Storage | Hybrid, ...] = (*system.storage, *system.hybrids)
    own_models = [
        f"The rules of {plant.participation}, the participation model of {plant.name}, were not checked: "
        "nor were its offer curves, or its day-ahead state of charge and VER forecast."
        for plant in plants
        if plant.participation not in KNOWN
    ]
    extensions = [
        f"The limits and costs that the extension {name} adds were not checked."
        for name in settings.extensions
    ]
    days = dataset["day"].to_numpy().astype("datetime64[D]")[seams(dataset)]
    joins = [
        f"The state is not carried across {len(days)} declared seams (first on {day})." for day in days[:1]
    ]
    return own_models + extensions + joins
