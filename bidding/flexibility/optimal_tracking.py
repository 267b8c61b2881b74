"""The best that a plant could do knowing the whole signal (Mishra and Almassalkhi, eq 15-16).

Load and curtailment have no memory, so they leave the model: in each step they let the battery lie anywhere
in an interval at no error. The error is written once for charging and once for discharging, which makes each
step's relaxation its convex hull and leaves the binaries little to decide.
"""

from dataclasses import replace
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from bidding.flexibility.checks import positive
from bidding.flexibility.modes import SolarPlant, range_without_battery
from bidding.flexibility.tracking import HOUR_S, Tracking, follow, track
from pcm.arrays import Floats, Ints
from pcm.errors import SolveError
from pcm.solver.highs import Highs
from pcm.solver.problem import ABSENT, Problem
from pcm.system.components import Battery
from pcm.system.energy import EnergyStep

FEW_STEPS = 100


def track_optimally(
    plant: SolarPlant,
    signal: ArrayLike,
    pv_mw: ArrayLike = 0.0,
    *,
    capacity_mw: ArrayLike | str = "safe",
    step_s: float = 2.0,
    score_gap: float | None = None,
    time_limit_s: float = 60.0,
) -> Tracking:
    """Minimise the total error of ``track``'s task, with perfect foresight and no drift correction.

    It stops at the time limit, or when the score is proven within ``score_gap`` of the best: by default
    0.001, or 1e-7 for up to 100 steps. It is never worse than the rule, and ``score_bound`` always holds.
    """
    deadline = perf_counter() + positive("time_limit_s", time_limit_s)
    best, bound = track(plant, signal, pv_mw, capacity_mw=capacity_mw, step_s=step_s), 1.0
    asked, pv, capacity, request, p0 = (
        best.steps[name].to_numpy() for name in ("signal", "pv_mw", "capacity_mw", "request_mw", "p0_mw")
    )
    score_gap = (
        (1e-7 if len(asked) <= FEW_STEPS else 1e-3) if score_gap is None else positive("score_gap", score_gap)
    )
    battery, total_mw = plant.battery, np.abs(request).sum()
    least, most = range_without_battery(plant, pv)
    low_mw, high_mw = p0 + request - most, p0 + request - least
    problem, charge, discharge = _model(battery, low_mw, high_mw, step_s / HOUR_S)
    # The relaxation's path of stored energy is usually optimal already, and branching is far slower.
    for integer in (False, True):
        seconds = deadline - perf_counter()
        if bound - best.score <= score_gap or seconds <= 0:
            break
        options = {"time_limit": seconds, "mip_rel_gap": 0.0, "mip_abs_gap": score_gap * total_mw}
        highs = Highs(problem.matrix(), integer=integer, **options)
        if integer:
            highs.start_from(_values(battery, best, low_mw, high_mw))
        try:
            solution = highs.solve()
        except SolveError:
            if perf_counter() < deadline:
                raise
            break
        wanted_mw = _one_way_mw(battery, solution[charge], solution[discharge])
        found = follow(plant, asked, pv, capacity, step_s, wanted_mw)
        best = found if found.score > best.score else best
        bound = min(bound, float(1 - solution.bound / total_mw))
    return replace(best, score_bound=max(best.score, bound))


def _one_way_mw(battery: Battery, charge_mw: Floats, discharge_mw: Floats) -> Floats:
    """Return the power that changes stored energy as much, without charging and discharging at once."""
    step = EnergyStep.of(battery)
    drawn_mwh = step.drawn_mwh(discharge_mw) - step.stored_mwh(charge_mw)
    return step.discharge_mw(drawn_mwh.clip(min=0)) + step.charge_mw(drawn_mwh.clip(max=0))


def _model(battery: Battery, low_mw: Floats, high_mw: Floats, step_h: float) -> tuple[Problem, Ints, Ints]:
    """Build the problem of keeping the battery's power between ``low_mw`` and ``high_mw``."""
    problem, axes = Problem(), [len(low_mw)]
    # Energy is in MW steps, so that the solver's tolerances mean the same at any step length.
    full = battery.energy_mwh / step_h
    charge = problem.add_variables("charge", axes, upper=battery.charge_limit_mw)
    discharge = problem.add_variables("discharge", axes, upper=battery.discharge_mw)
    out = problem.add_variables("discharging", axes, upper=1.0, integer=True)
    stored = problem.add_variables("stored", axes, lower=battery.min_soc * full, upper=battery.max_soc * full)
    error_in = problem.add_variables("charging_error", axes, cost=1.0)
    error_out = problem.add_variables("discharging_error", axes, cost=1.0)

    # Energy carries over, less losses (eq 16d-e):
    #   stored[t] = stored[t-1] + charge_efficiency * charge[t] - discharge[t] / discharge_efficiency
    step = EnergyStep.of(battery)
    start = np.where(np.arange(len(low_mw)) == 0, battery.initial_soc * full, 0.0)
    change = [(stored, 1.0), (np.append(ABSENT, stored[:-1]), -1.0)]
    flows = [(charge, -step.stored_mwh(1.0)), (discharge, step.drawn_mwh(1.0))]
    add = problem.add_constraints
    add("energy", axes, change + flows, lower=start, upper=start)
    # One direction at a time (eq 16f-g):
    #   discharge <= discharge_mw * out,  charge <= charge_limit_mw * (1 - out)
    add("discharge_limit", axes, [(discharge, 1.0), (out, -battery.discharge_mw)], upper=0.0)
    add("charge_limit", axes, [(charge, 1.0), (out, battery.charge_limit_mw)], upper=battery.charge_limit_mw)
    # The error is the distance from the battery's power to its interval (eq 15):
    #   error_out >= discharge - high_mw * out,     error_out >= low_mw * out - discharge
    #   error_in >= -charge - high_mw * (1 - out),  error_in >= low_mw * (1 - out) + charge
    add("discharging_over", axes, [(error_out, 1.0), (discharge, -1.0), (out, high_mw)], lower=0.0)
    add("discharging_under", axes, [(error_out, 1.0), (discharge, 1.0), (out, -low_mw)], lower=0.0)
    add("charging_over", axes, [(error_in, 1.0), (charge, 1.0), (out, -high_mw)], lower=-high_mw)
    add("charging_under", axes, [(error_in, 1.0), (charge, -1.0), (out, low_mw)], lower=low_mw)
    return problem, charge, discharge


def _values(battery: Battery, run: Tracking, low_mw: Floats, high_mw: Floats) -> Floats:
    """Return a run as values of the model's columns, in their order."""
    mw = run.steps["battery_mw"].to_numpy()
    stored = run.steps["soc"].to_numpy() * battery.energy_mwh * HOUR_S / run.step_s
    out, error = mw > 0, np.abs(mw - mw.clip(low_mw, high_mw))
    return np.concatenate([-mw * ~out, mw * out, out, stored, error * ~out, error * out])
