"""Checks that a plant and its scenarios fit together, so that a failure names its cause."""

import numpy as np

from bidding.day_ahead.formulation import energy_step, floor_mw, soc_limits
from bidding.plant import BidSettings, Plant
from bidding.scenarios.tree import Scenarios
from pcm.errors import Fault, InputError


def check_problem(scenarios: Scenarios, plant: Plant, settings: BidSettings) -> None:
    """Raise ``InputError`` if the bid cannot be made."""
    battery, faults = plant.store, []
    if not plant.ver_mw and not battery.discharge_mw and not battery.charge_limit_mw:
        faults.append(Fault("The plant has no VER and no battery", "Give one of them a rating"))
    for name, soc in (("initial", battery.initial_soc), ("end", plant.end_soc)):
        if soc is not None and not battery.min_soc <= soc <= battery.max_soc:
            limits = f"{battery.min_soc:g} to {battery.max_soc:g}"
            faults.append(Fault(f"The {name} SoC {soc:g} is outside the battery's range", f"Use {limits}"))
    peak_mw = scenarios.generation_mw.max()
    if peak_mw > plant.ver_mw * 1.001:
        problem = f"generation_mw reaches {peak_mw:g}, above the VER's rating of {plant.ver_mw:g} MW"
        faults.append(Fault(problem, "Check the rating and the units"))
    if settings.intraday_share and "price_intraday" not in scenarios.optional:
        faults.append(Fault("An intraday share needs intraday prices", "Add the column price_intraday"))
    if faults:
        raise InputError(*faults)
    _check_reachable(scenarios, plant)


def _check_reachable(scenarios: Scenarios, plant: Plant) -> None:
    """Follow the range of stored energy that each scenario can reach, hour by hour."""
    battery, hours = plant.store, scenarios.price_da.shape[1]
    step = energy_step(scenarios, plant)
    charge_mw = np.minimum(battery.charge_limit_mw, scenarios.generation_mw - floor_mw(scenarios, plant))
    rise = step.stored_mwh(charge_mw)
    discharge_mw = min(battery.discharge_mw, plant.export_mw)
    fall = step.drawn_mwh(discharge_mw)
    lower, upper = soc_limits(scenarios, plant)
    least = most = np.full(len(lower), battery.initial_soc * battery.energy_mwh)
    for t in range(hours):
        reach = least - fall[:, t], most + rise[:, t]
        least, most = np.maximum(reach[0], lower[:, t]), np.minimum(reach[1], upper[:, t])
        for s in np.flatnonzero(least > most + 1e-9 * battery.energy_mwh)[:1]:
            goal = "The end SoC" if t == hours - 1 else f"The SoC range of hour {t + scenarios.first_hour}"
            low, high = (np.clip(mwh[s] / battery.energy_mwh, 0, 1) for mwh in reach)
            if lower[s, t] > upper[s, t]:
                cause = "min_soc, max_soc and the end SoC conflict there"
            else:
                cause = f"the battery can only get to between {low:.4g} and {high:.4g}"
            problem = f"{goal} cannot be reached in scenario {s + 1} of {len(lower)}: {cause}"
            raise InputError(Fault(problem, "Change the initial SoC, the end SoC or the limits"))
