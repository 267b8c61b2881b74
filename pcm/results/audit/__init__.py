"""Rechecks a finished run against its input, with none of the code that cleared or settled it."""

import xarray as xr

from pcm.results.audit import money, network, participation, plans, plants, prices, reserves, thermal
from pcm.results.audit.money import audit_money
from pcm.results.audit.options import KNOWN
from pcm.results.audit.run import Run, Violation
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
    network.check_balance,
    network.check_flows,
    network.check_interfaces,
    prices.check_prices,
    money.check_costs,
)
ONCE = (
    thermal.check_handover,
    thermal.check_notice,
    thermal.check_inherited,
    plants.check_water,
    participation.check_curves,
    participation.check_split,
    participation.check_end_soc,
    plans.check_plans,
)


def audit(system: System, dataset: xr.Dataset) -> list[Violation]:
    """Return every broken limit, rule and cost of a run, earliest first. docs/audit.md lists the checks.

    ``dataset`` holds consecutive whole days, and the state at its start is taken as given. ``unchecked``
    lists what the audit cannot judge.

    Raises
    ------
    InputError
        If the dataset is not that of this system, or its days are not whole and consecutive.
    """
    run = Run(system, dataset)
    found = [violation for check in ONCE for violation in check(run)]
    for market in (run.da, run.rt):
        found += [violation for check in IN_BOTH_MARKETS for violation in check(market)]
    return sorted(found, key=lambda violation: violation.time.timestamp())


def unchecked(system: System, dataset: xr.Dataset) -> list[str]:
    """Return a sentence for each part of a run that the audit cannot check: the user's own code."""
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
    return own_models + extensions
