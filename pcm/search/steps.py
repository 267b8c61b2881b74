"""The commitment search: screen statuses, branch on slow units and then quick ones, and perhaps prove."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InfeasibleError, SolveError
from pcm.search.effort import Effort
from pcm.search.escalating import Cuts, cost_scale_usd, escalation
from pcm.search.improving import Neighbourhoods, log_costs
from pcm.search.proving import close_gap
from pcm.search.screening import Screen
from pcm.search.start_limits import LimitedScreen
from pcm.search.trees import Trees, made_whole
from pcm.search.units import UnitColumns
from pcm.solver.highs import Highs
from pcm.solver.problem import Matrix, Solution
from pcm.solver.structured import as_listed, rows_listed, without_waiting


@dataclass(frozen=True)
class Found:
    """The best solution with a proven bound, and the linear problem that gives it, with integers fixed."""

    solution: Solution
    screen: Screen


def search(
    matrix: Matrix,
    units: UnitColumns,
    effort: Effort,
    *,
    hint: Floats | None = None,
    true_cost: Floats | None = None,
) -> Found:
    """Find a good commitment.

    Parameters
    ----------
    hint
        Statuses of the quick-starts, as (unit, interval), that are tried beside the search's own.
    true_cost
        The column costs of which the gap is a share. Default: the problem's.
    """
    deadline_s = perf_counter() + effort.time_limit_s
    screen: Screen
    if effort.neighbourhoods:
        screen = LimitedScreen(matrix, units, gap=0.1 * effort.gap, random_seed=effort.seed, searched=False)
    else:
        screen = Screen(matrix, units, gap=1e-5 if effort.prove else effort.gap, random_seed=effort.seed)
    if not matrix.integer.any():
        return Found(screen.root, screen)
    if effort.prove and effort.neighbourhoods and effort.solver == "highs":
        return _improve(matrix, screen, effort, deadline_s)

    cost = matrix.cost if true_cost is None else true_cost
    scale_usd = cost_scale_usd(units, cost, screen.root.values, matrix.offset)
    trees = Trees(matrix, screen, effort, scale_usd, deadline_s)
    best = None
    if effort.solver == "highs":
        best = trees.unscreened() if effort.prove and trees.can_unscreen else trees.screened(hint)
    if best is None:
        return _prove(matrix, screen, None, effort, deadline_s, Cuts(effort.gap * scale_usd))

    def wanted(best: Solution) -> Cuts | None:
        scale_usd = cost_scale_usd(units, cost, best.values, matrix.offset)
        gap = (best.objective - best.bound) / scale_usd
        return escalation(effort, int(screen.open.sum()), len(matrix.lazy), gap, scale_usd)

    if (cuts := wanted(best)) and trees.can_unscreen and not effort.prove:
        best = trees.unscreened(best) or best
        cuts = wanted(best)
    elif cuts and trees.can_unscreen:
        values, bound = close_gap(matrix, screen, best, cuts.gap_usd, effort.seed, deadline_s)
        found = _at(matrix, screen, values, bound, screen.seconds, timed_out=perf_counter() > deadline_s)
        if (best := found.solution).timed_out or not (cuts := wanted(best)):
            return found
    return _prove(matrix, screen, best, effort, deadline_s, cuts) if cuts else Found(best, screen)


def _improve(matrix: Matrix, screen: Screen, effort: Effort, deadline_s: float) -> Found:
    """Search neighbourhoods, and go on to a full solver if time is left and the gap is not yet proven."""
    best = Neighbourhoods(matrix, screen, effort.gap, effort.seed, deadline_s).search()
    cuts = Cuts(effort.gap * abs(screen.root.objective))
    if best is None:
        return _prove(matrix, screen, None, effort, deadline_s, cuts)
    proven = best.objective - best.bound <= effort.gap * abs(best.objective)
    if not proven and perf_counter() < deadline_s:
        return _prove(matrix, screen, best, effort, deadline_s, cuts)
    return _at(matrix, screen, best.values, best.bound, screen.seconds, timed_out=not proven)


def _prove(
    matrix: Matrix, screen: Screen, best: Solution | None, effort: Effort, deadline_s: float, cuts: Cuts
) -> Found:
    """Hand the problem to a full solver, and again if its commitment breaks rows that it did not have."""
    while True:
        listed = rows_listed(matrix)
        try:
            found = _branch_and_cut(matrix, screen, best, effort, deadline_s, cuts)
        except InfeasibleError:
            if rows_listed(matrix) == listed:
                raise
            continue
        proven = found.solution.objective - found.solution.bound <= cuts.gap_usd
        if proven or rows_listed(matrix) == listed or perf_counter() > deadline_s:
            return found


def _branch_and_cut(
    matrix: Matrix, screen: Screen, best: Solution | None, effort: Effort, deadline_s: float, cuts: Cuts
) -> Found:
    """Solve the problem less the statuses that no better solution can have."""
    left_s, seconds = max(deadline_s - perf_counter(), 1e-3), screen.seconds
    if effort.solver == "highs":
        problem = matrix if best is None else screen.cheaper_than(best.objective)
        if best is not None and cuts.screened:
            problem = screen.around(best)
        if best is not None and matrix.structure and not (effort.prove or effort.cuts_when_large):
            # Real time reports no gap, so it can do without the imbalances that no price has called for.
            problem, cuts = without_waiting(problem, screen.lp), replace(cuts, screened=True)
        mip = Highs(
            as_listed(problem),
            integer=True,
            trim=True,
            mip_rel_gap=1e-9,
            mip_abs_gap=cuts.gap_usd,
            mip_max_nodes=max(cuts.nodes, 1),
            time_limit=left_s,
            random_seed=effort.seed,
        )
        log_costs(mip)
        if best is not None:
            mip.start_from(best.values)
        try:
            found = mip.solve()
        except SolveError:
            timed_out = perf_counter() >= deadline_s
            if best is None or (effort.prove and not timed_out):
                raise
            return Found(replace(best, timed_out=timed_out), screen)
        seconds += mip.seconds
    else:
        from pcm.solver.pyomo_bridge import solve_with_pyomo

        began = perf_counter()
        gap = min(cuts.gap_usd / max(abs(screen.root.objective), 1.0), effort.gap)
        found = solve_with_pyomo(as_listed(matrix), effort.solver, gap, left_s)
        seconds += perf_counter() - began
    bound = max(screen.root.bound if best is None else best.bound, -np.inf if cuts.screened else found.bound)
    values = found.values if best is None or found.objective < best.objective else best.values
    return _at(matrix, screen, values, bound, seconds, timed_out=found.timed_out)


def _at(
    matrix: Matrix, screen: Screen, values: Floats, bound: float, seconds: float, *, timed_out: bool
) -> Found:
    """Return the dispatch at the integers of some values."""
    lower, upper = (np.where(matrix.integer, np.round(values), x) for x in (matrix.lower, matrix.upper))
    fixed = Screen(replace(matrix, lower=lower, upper=upper), screen.units, enabled=False, **screen.options)
    fixed.other_seconds = seconds
    return Found(made_whole(matrix, fixed.root, bound, timed_out), fixed)
