"""Closes the last of a large market's gap, with a branch-and-cut on what could still beat it.

HiGHS spends minutes on cuts before it branches on the few large units that make most of the gap. So those
are settled first. The relaxation is then close to the cutoff, and its prices rule out most other statuses.
"""

from dataclasses import replace
from time import perf_counter

import numpy as np

from pcm.arrays import Floats
from pcm.errors import SolveError
from pcm.search.branching import Tree
from pcm.search.screening import Screen
from pcm.solver.highs import Highs
from pcm.solver.problem import ABSENT, Matrix, Solution


def close_gap(
    matrix: Matrix, screen: Screen, best: Solution, gap_usd: float, seed: int, deadline_s: float
) -> tuple[Floats, float]:
    """Return the best values, and a bound on the cost."""
    cutoff = best.objective - 0.999 * gap_usd
    if (problem := _narrowed(matrix, screen, cutoff)) is None:
        return best.values, cutoff
    options = {"mip_rel_gap": 1e-9, "mip_abs_gap": gap_usd, "objective_target": best.bound + gap_usd}
    left_s = max(deadline_s - perf_counter(), 1e-3)
    mip = Highs(problem, integer=True, trim=True, time_limit=left_s, random_seed=seed, **options)
    try:
        found = mip.try_solve(cutoff)
    except SolveError:  # the time limit came
        return best.values, best.bound
    finally:
        screen.other_seconds += mip.seconds
    return (found or best).values, max(best.bound, min(cutoff, mip.bound))


def _narrowed(matrix: Matrix, screen: Screen, cutoff: float) -> Matrix | None:
    """Return a problem that has every solution cheaper than a cutoff, or None if there is no such one."""
    units, lp = screen.units, screen.lp
    screen.release_all()
    chosen = screen.open & (units.read(matrix.integer, units.on) > 0)
    tree = Tree(lp, np.where(chosen, units.on, ABSENT), units.size_mw * np.diff(units.edges_s), 0.0)
    if (bounds := tree.forced(lp.solve(), cutoff)) is None:
        return None
    forced = replace(matrix, lower=matrix.lower.copy(), upper=matrix.upper.copy())
    forced.lower[tree.columns], forced.upper[tree.columns] = bounds
    again = Screen(units.restricted(forced, *units.limits(forced)), units, gap=1e-6)
    screen.other_seconds += again.seconds
    return again.cheaper_than(cutoff)
