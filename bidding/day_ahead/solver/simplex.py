"""The bidding problem in HiGHS: for small cases, and for the search over charging modes."""

import numpy as np

from bidding.day_ahead.program import CHARGE, DISCHARGE, STORED, Dispatch, Program
from pcm.arrays import Bools, Floats, Ints
from pcm.solver.highs import Highs
from pcm.solver.problem import Problem

SEARCH_GAP = 1e-5
_OVERLAP_MW = 1e-5


def solve_with_highs(program: Program, binary: Bools | None = None, nodes: int = 0) -> Dispatch:
    """Solve the relaxation, or branch on the modes of the ``binary`` cells for at most ``nodes`` nodes."""
    problem = Problem()
    steps = problem.add_variables(
        "step", [len(program.step_lower)], lower=program.step_lower, upper=program.step_upper
    )
    # A curve never falls (eq 26):
    #   step[k] <= step[k+1]
    rising = program.rising
    problem.add_constraints("rising", [len(rising)], [(steps[rising], 1), (steps[rising + 1], -1)], upper=0)
    cells = _add_cells(problem, program, steps)
    _add_storage(problem, program, cells)
    # Scaled up so that an unlikely scenario's tie-break stays above the solver's tolerance.
    scale = 10.0 * len(program.probability)
    _add_objective(problem, program, cells, program.probability * scale)
    if binary is None:
        highs = Highs(problem.matrix())
    else:
        _add_modes(problem, program, cells, binary)
        highs = Highs(problem.matrix(), integer=True, mip_rel_gap=SEARCH_GAP, mip_max_nodes=nodes)
    solution = highs.solve()
    values = solution[cells]
    overlap = np.minimum(values[CHARGE], values[DISCHARGE]) > _OVERLAP_MW
    return Dispatch(solution[steps], values, -solution.bound / scale, overlap)


def _add_cells(problem: Problem, program: Program, steps: Ints) -> Ints:
    """Add every cell's variables and rows. A row on one variable becomes its bound."""
    shape = (program.rows.shape[1] - 1, *program.step.shape)
    lower, upper = np.full(shape, -np.inf), np.full(shape, np.inf)
    single = (np.count_nonzero(program.rows, axis=1) == 1) & (program.rows[:, -1] == 0)
    for row, limit in zip(program.rows[single], program.limits[single], strict=True):
        v = np.flatnonzero(row)[0]
        if row[v] > 0:
            upper[v] = np.minimum(upper[v], limit / row[v])
        else:
            lower[v] = np.maximum(lower[v], limit / row[v])
    cells = np.vstack([problem.add_variables("cell", shape, lower=lower, upper=upper), [steps[program.step]]])
    for row, limit in zip(program.rows[~single], program.limits[~single], strict=True):
        problem.add_constraints(
            "limit", shape[1:], [(cells[v], row[v]) for v in np.flatnonzero(row)], upper=limit
        )
    return cells


def _add_storage(problem: Problem, program: Program, cells: Ints) -> None:
    shape = program.step.shape
    soc = cells[STORED]
    start = np.where(np.arange(shape[1]) == 0, program.initial_mwh, 0.0)
    # Energy carries over (eq 19-20):
    #   soc[t] = soc[t-1] + storing @ cell[t]
    balance = problem.add_constraints(
        "soc_balance", shape, [(soc, 1), (cells, -program.storing)], lower=start, upper=start
    )
    problem.add_terms(balance[:, 1:], soc[:, :-1], -1)
    # A day's discharge is limited:
    #   sum(discharge[t] for t in the day) <= cycle_mwh
    for hours in program.cycle_hours:
        problem.add_constraints(
            "cycle_limit", shape[:1], [(cells[DISCHARGE].T[hours], 1)], upper=program.cycle_mwh
        )


def _add_objective(problem: Problem, program: Program, cells: Ints, weight: Floats) -> None:
    problem.add_cost(cells, (program.tie_break - program.profit) * weight[:, None])
    if program.risk_weight:
        # CVaR = threshold - expected gap / (1 - risk_level), where (eq 1, 30):
        #   gap[s] >= threshold - profit[s]
        cost = program.risk_weight * weight
        threshold = problem.add_variables("value_at_risk", [1], lower=-np.inf, cost=-cost.sum())
        gap = problem.add_variables("below_threshold", [len(cost)], cost=cost / (1 - program.risk_level))
        rows = problem.add_constraints("cvar", [len(cost)], [(threshold, 1), (gap, -1)], upper=0)
        problem.add_terms(rows[:, None], cells, -program.profit)


def _add_modes(problem: Problem, program: Program, cells: Ints, binary: Bools) -> None:
    """Eq 14-16, with one binary for the two modes."""
    charge, discharge = cells[CHARGE][binary], cells[DISCHARGE][binary]
    axes = [len(charge)]
    charging = problem.add_variables("charging", axes, upper=1, integer=True)
    # One direction at a time:
    #   charge <= charge_mw * charging,  discharge <= discharge_mw * (1 - charging)
    problem.add_constraints("charge_mode", axes, [(charge, 1), (charging, -program.charge_mw)], upper=0)
    terms = [(discharge, 1.0), (charging, program.discharge_mw)]
    problem.add_constraints("discharge_mode", axes, terms, upper=program.discharge_mw)
