"""The commitment search: screen statuses, branch on slow units and then quick ones, and perhaps prove."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InfeasibleError, SolveError
from pcm.search.branching import WARM, Tree
from pcm.search.effort import Effort
from pcm.search.escalating import FEW, Cuts, cost_scale_usd, escalation
from pcm.search.improving import Neighbourhoods, log_costs
from pcm.search.screening import Screen
from pcm.search.start_limits import LimitedScreen
from pcm.search.units import UnitColumns
from pcm.solver.highs import Highs
from pcm.solver.problem import ABSENT, Matrix, Solution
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
    kind, gap = Screen, 1e-5 if effort.prove else effort.gap
    if effort.neighbourhoods:
        kind, gap = LimitedScreen, 0.1 * effort.gap
    screen = kind(matrix, units, gap=gap, random_seed=effort.seed)
    if not matrix.integer.any():
        return Found(screen.root, screen)
    if effort.prove and effort.neighbourhoods and effort.solver == "highs":
        return _improve(matrix, screen, effort, deadline_s)

    cost = matrix.cost if true_cost is None else true_cost
    scale_usd = cost_scale_usd(units, cost, screen.root.values, matrix.offset)
    best = _branch(matrix, screen, effort, scale_usd, hint, deadline_s) if effort.solver == "highs" else None
    if best is None:
        return _prove(matrix, screen, None, effort, deadline_s, Cuts(effort.gap * scale_usd))
    scale_usd = cost_scale_usd(units, cost, best.values, matrix.offset)
    gap = (best.objective - best.bound) / scale_usd
    if effort.prove and gap > effort.gap:
        return _prove(matrix, screen, best, effort, deadline_s, Cuts(effort.gap * scale_usd))
    if effort.cut_work and (
        cuts := escalation(effort, int(screen.open.sum()), len(matrix.lazy), gap, scale_usd)
    ):
        return _prove(matrix, screen, best, effort, deadline_s, cuts)
    return Found(best, screen)


def _branch(
    matrix: Matrix, screen: Screen, effort: Effort, scale_usd: float, hint: Floats | None, deadline_s: float
) -> Solution | None:
    """Choose slow units with the quick-starts relaxed, since those are small and alike; then the rest."""
    units, lp = screen.units, screen.lp
    whole = (units.read(matrix.integer, units.on) > 0) & screen.open
    weight = units.size_mw * np.diff(units.edges_s)
    tolerance = 0.2 * effort.gap * scale_usd
    lp.set_options(**WARM)

    slow = Tree(lp, np.where(whole & ~units.quick, units.on, ABSENT), weight, tolerance, hurries=True)
    if (solution := slow.search(screen.root, effort.slow_work, deadline_s)) is None:
        return None
    # A tree's bound is the whole problem's only if the screen has fixed nothing.
    bound = screen.root.bound if screen.active else max(screen.root.bound, slow.bound)
    while screen.price_in(solution, units.quick):
        solution = lp.solve()

    whole &= units.quick
    others = np.setdiff1d(np.flatnonzero(matrix.integer), units.on)  # storage modes, and users' own
    extra = np.full((len(others), whole.shape[1]), ABSENT)
    extra[:, 0] = others
    columns = np.vstack([np.where(whole, units.on, ABSENT), extra])
    quick = Tree(lp, columns, np.vstack([weight, np.ones(extra.shape)]), tolerance, hurries=True)
    few = not screen.active and len(quick.columns) <= FEW
    if quick.is_fractional(solution) and not few:
        listed = screen.shortlist(solution, effort.shortlist)
        screen.release(whole & listed)
        listed |= listed.any(axis=1, keepdims=True) & (units.min_up_s > np.diff(units.edges_s).min())
        lp.set_bounds(units.on[whole & ~listed], 0, 0)
    tried = None if hint is None or len(others) or screen.active else hint[whole]
    best = quick.search(solution, effort.quick_work, deadline_s, hint=tried)
    if few and not len(slow.columns):
        bound = max(bound, quick.bound)
    return None if best is None else _whole(matrix, best, bound, slow.timed_out or quick.timed_out)


def _improve(matrix: Matrix, screen: Screen, effort: Effort, deadline_s: float) -> Found:
    """Search neighbourhoods, and go on to a full solver if time is left and the gap is not yet proven."""
    best = Neighbourhoods(matrix, screen, effort.gap, effort.seed, deadline_s).search()
    cuts = Cuts(effort.gap * abs(screen.root.objective))
    if best is None:
        return _prove(matrix, screen, None, effort, deadline_s, cuts)
    proven = best.objective - best.bound <= effort.gap * abs(best.objective)
    if not proven and perf_counter() < deadline_s:
        return _prove(matrix, screen, best, effort, deadline_s, cuts)
    fixed = Screen(_fixed(matrix, best.values), screen.units, enabled=False, random_seed=effort.seed)
    fixed.other_seconds = screen.seconds
    return Found(_whole(matrix, fixed.root, best.bound, not proven), fixed)


def _whole(matrix: Matrix, solution: Solution, bound: float, timed_out: bool) -> Solution:
    values = np.where(matrix.integer, np.round(solution.values), solution.values)
    return replace(solution, values=values, bound=min(bound, solution.objective), timed_out=timed_out)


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
        problem = matrix if best is None else screen.without_worse_than(best)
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
    fixed = Screen(_fixed(matrix, values), screen.units, enabled=False, random_seed=effort.seed)
    fixed.other_seconds = seconds
    return Found(_whole(matrix, fixed.root, bound, found.timed_out), fixed)


def _fixed(matrix: Matrix, values: Floats) -> Matrix:
    lower, upper = (
        np.where(matrix.integer, np.round(values), bound) for bound in (matrix.lower, matrix.upper)
    )
    return replace(matrix, lower=lower, upper=upper)
