"""Real-time plans: the aim, what the limits leave of it, and the limit that a miss is counted under."""

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.results.audit.options import KNOWN, under
from pcm.results.audit.plants import after_standing, gates, inflow_mwh, through
from pcm.results.audit.run import TOLERANCE, Found, Run, column, flags
from pcm.results.dataset import LIMITS
from pcm.system.components import Hybrid

MISS_MW = 0.001
"""A battery this close to its aim has followed its plan."""


def check_plans(run: Run) -> Found:
    """``plan_mw`` is the plan's aim, the battery goes as far as it can, and ``limited_by`` says why not."""
    rt, names = run.rt, run.names["storage"]
    aim, mw, label = _aim_mw(run), rt["storage_mw"], run["limited_by"]
    planned, known = ~np.isnan(aim), under(run, KNOWN)
    gap = np.where(planned | ~np.isnan(run["plan_mw"]), abs(run["plan_mw"] - aim), 0.0)
    yield from rt.above("plan_mw", names, gap, known)

    floors, ceilings = _bounds_mw(run)
    at_poi = aim.clip(np.maximum(floors["connection"], floors["floor"]), ceilings["connection"])
    own_floor = np.maximum(floors["charge_limit"], floors["high_soc"])
    own_ceiling = np.minimum.reduce(
        [ceilings[name] for name in ("discharge_limit", "low_soc", "cycle_limit")]
    )
    reachable = at_poi.clip(own_floor, own_ceiling)
    moved = abs(mw - reachable) > TOLERANCE
    shared = _behind_full_connection(run, planned) & (label == LIMITS.index("connection"))
    by_others = shared | (label == LIMITS.index("system"))
    yield from rt.above(
        "plan", names, abs(mw - reachable), known & planned & ~by_others & (abs(mw - aim) > MISS_MW)
    )

    miss = np.nan_to_num(abs(mw - aim))
    explained = shared | (label == LIMITS.index("system")) & (abs(mw - reachable) > 0)
    for bounds, side in ((floors, aim < mw), (ceilings, aim > mw)):
        for name, bound in bounds.items():
            explained |= (label == LIMITS.index(name)) & side & (abs(mw - bound) <= TOLERANCE)
    # Clipped VER pushes a battery off its aim until its own limits stop it.
    explained |= (label == LIMITS.index("connection")) & (aim > mw) & (at_poi < mw) & ~moved
    wrong = np.where(label == 0, miss > 1.1 * MISS_MW, (miss < 0.9 * MISS_MW) | ~explained)
    yield from rt.above("limited_by", names, 1.0 * wrong, known, unit="")


def _behind_full_connection(run: Run, planned: Bools) -> Bools:
    """Return where a shared connection could have cut a plan. Who bore the cut is not checked."""
    rt = run.rt
    fixed = planned & (run["limited_by"] != LIMITS.index("system"))
    most = np.where(fixed, rt["storage_mw"], column(run.batteries, "discharge_mw"))
    least = np.where(fixed, rt["storage_mw"], -column(run.batteries, "charge_limit_mw"))
    full = np.zeros(planned.shape, dtype=bool)
    for gate in gates(rt)[1]:
        full |= gate.batteries & (through(gate, rt["ver_available_mw"], most) > gate.export_mw - TOLERANCE)
        full |= gate.batteries & (through(gate, rt["ver_mw"], least) < gate.floor_mw + TOLERANCE)
    return full


def _aim_mw(run: Run) -> Floats:
    """Return each battery's aim, or NaN if it has no fixed plan."""
    plans = [
        b.plan
        if isinstance(b, Hybrid)
        else "reoptimise"
        if b.participation == "market_managed"
        else "storage_follow"
        for b in run.batteries
    ]
    battery_award = run.in_real_time(run.da["storage_mw"])
    ver_award, forecast = (
        run.in_real_time(run.of_battery(run.da[name])) for name in ("ver_mw", "ver_available_mw")
    )
    available = run.of_battery(run.rt["ver_available_mw"])
    curtailed = (forecast - ver_award).clip(min=0)
    counted = np.maximum(available - curtailed, np.minimum(available, ver_award))
    aim = np.where(
        flags([plan == "hybrid_balance" for plan in plans]),
        battery_award + ver_award - counted,
        battery_award,
    )
    return np.where(flags([plan == "reoptimise" for plan in plans]), np.nan, aim)


def _bounds_mw(run: Run) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return the least and the greatest battery power that each limit allows, with the VER uncurtailed."""
    rt, batteries, hybrids = run.rt, run.batteries, run.system.hybrids
    mw, size = rt["storage_mw"], column(batteries, "energy_mwh")
    stored = after_standing(rt, rt.before(rt["soc_mwh"], run["initial_soc_mwh"]))
    discharged = mw.clip(min=0) * rt.h
    cycle_left = size * column(batteries, "cycles_per_day") - rt.so_far_today(discharged) + discharged
    export, intake, floor = (np.full(mw.shape, sign * np.inf) for sign in (1, -1, -1))
    for row, (hybrid, poi) in enumerate(zip(hybrids, gates(rt)[0], strict=True), len(run.system.storage)):
        export[row], intake[row] = poi.export_mw, -run.system.poi_mw(hybrid)[1]
        floor[row] = -np.inf if hybrid.grid_charging else poi.floor_mw
    available = run.of_battery(rt["ver_available_mw"])
    room = size * column(batteries, "max_soc") - stored
    spare = stored + inflow_mwh(rt) - size * column(batteries, "min_soc")
    floors = {
        "charge_limit": -rt.battery_mw("charge_limit_mw"),
        "high_soc": -room / column(batteries, "charge_efficiency") / rt.h,
        "connection": intake - available,
        "floor": floor - available,
    }
    ceilings = {
        "discharge_limit": rt.battery_mw("discharge_mw"),
        "low_soc": spare * column(batteries, "discharge_efficiency") / rt.h,
        "cycle_limit": cycle_left / rt.h,
        "connection": export - available,
    }
    return floors, ceilings
