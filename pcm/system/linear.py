"""Linear commitment: every unit can run at any share of itself, so no market has a unit to choose."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from pcm.system.components import Thermal
from pcm.system.components.plants import QUICK_START_MIN
from pcm.system.system import System

SLOW_RUN_H = 24.0  # a slow unit's start is spread over at least this long

_MADE: WeakKeyDictionary[System, System] = WeakKeyDictionary()


def at_quality(system: System, quality: str) -> System:
    """Return the system that a quality level runs. Doing it twice changes nothing more."""
    if quality != "linear" or all(unit.must_run for unit in system.thermal):
        return system
    if system not in _MADE:
        # No unit is off any more, so reserve that was sold off-line is sold from idle capacity.
        products = tuple(
            row.model_copy(update={"supplied_by": "any"}) if row.supplied_by == "offline" else row
            for row in system.reserve_products
        )
        thermal = tuple(unit if unit.must_run else _divisible(unit) for unit in system.thermal)
        _MADE[system] = replace(system, thermal=thermal, reserve_products=products)
    return _MADE[system]


def _divisible(unit: Thermal) -> Thermal:
    """Return a unit that is always on, with the convex hull of being off and its own fuel curve."""
    unit = unit.segmented()
    run_h = max(unit.min_up_h, 1.0 if unit.notice_min <= QUICK_START_MIN else SLOW_RUN_H)
    fixed_mmbtu_per_h = unit.no_load_mmbtu_per_h + (unit.start_mmbtu or (0.0,))[0] / run_h
    tops_mw = np.array([*unit.heat_rate_steps_mw, unit.max_mw])
    burnt_mmbtu_per_h = fixed_mmbtu_per_h + np.cumsum(
        np.diff(tops_mw, prepend=0) * unit.heat_rate_mmbtu_per_mwh
    )
    steps_mw, rates = list(unit.heat_rate_steps_mw), list(unit.heat_rate_mmbtu_per_mwh)
    if fixed_mmbtu_per_h < 0 < unit.min_mw < tops_mw[0]:  # it is then at its best at its minimum
        steps_mw, rates = (
            [unit.min_mw, *steps_mw],
            [max(rates[0] + fixed_mmbtu_per_h / unit.min_mw, 0), *rates],
        )
    else:
        best = int(np.argmin(burnt_mmbtu_per_h / tops_mw))
        mean_rate = max(float(burnt_mmbtu_per_h[best] / tops_mw[best]), 0.0)
        steps_mw, rates = steps_mw[best:], [mean_rate, *rates[best + 1 :]]
    cycle_usd = unit.start_cost_usd[0] + unit.stop_cost_usd
    # A start or a stop moves output by the minimum within an hour, whatever the ramp.
    ramps = {
        name: max(ramp, unit.min_mw / 60)
        for name in ("ramp_up_mw_per_min", "ramp_down_mw_per_min")
        if (ramp := getattr(unit, name)) is not None
    }
    kept = ("name", "zone", "bus", "technology", "fuel", "max_mw", "forced_outage_rate", "repair_h")
    return Thermal(
        **{name: getattr(unit, name) for name in kept},
        **ramps,
        heat_rate_mmbtu_per_mwh=tuple(rates),
        heat_rate_steps_mw=tuple(steps_mw),
        om_usd_per_mwh=unit.om_usd_per_mwh + cycle_usd / (run_h * unit.max_mw),
        must_run=True,
    )
