"""Chooses slow units with the quick-starts relaxed, since those are small and alike; then the rest."""

from dataclasses import replace

import numpy as np

from pcm.arrays import Floats
from pcm.search.branching import WARM, Tree
from pcm.search.effort import Effort
from pcm.search.escalating import FEW
from pcm.search.screening import Screen
from pcm.solver.problem import ABSENT, Matrix, Solution

TOLERANCE, TOLERANCE_OF_PROOF = 0.2, 0.05  # shares of the gap within which a branch is not worth searching
MORE_WORK = 2  # of a second search, against the first


class Trees:
    """Searches a screen's problem, and leaves it with the integers fixed at the solution that it returns."""

    def __init__(
        self, matrix: Matrix, screen: Screen, effort: Effort, scale_usd: float, deadline_s: float
    ) -> None:
        self._matrix, self._screen, self._effort, self._deadline_s = matrix, screen, effort, deadline_s
        self._gap_usd, units = effort.gap * scale_usd, screen.units
        self._whole = (units.read(matrix.integer, units.on) > 0) & screen.open
        self._weight = units.size_mw * np.diff(units.edges_s)
        self.can_unscreen = screen.active and matrix.structure is None

    def screened(self, hint: Floats | None) -> Solution | None:
        """Search the statuses that the screen has left free. ``hint`` is tried for the quick-starts."""
        return self._search(self._screen.root, TOLERANCE * self._gap_usd, 1, hint)

    def unscreened(self, first: Solution | None = None) -> Solution | None:
        """Search all statuses, perhaps after a ``first`` search. That is slower, but its bound is a proof."""
        self._screen.release_all()
        lp, root = self._screen.lp, self._screen.lp.solve()
        if first is None:
            return self._search(root, TOLERANCE_OF_PROOF * self._gap_usd, 1)
        second = self._search(root, TOLERANCE * self._gap_usd, MORE_WORK) or first
        if second.objective < first.objective:
            return second
        whole = np.flatnonzero(self._matrix.integer)
        lp.set_bounds(whole, first.values[whole], first.values[whole])
        return made_whole(self._matrix, lp.solve(), second.bound, first.timed_out or second.timed_out)

    def _search(
        self, root: Solution, tolerance: float, work: float, hint: Floats | None = None
    ) -> Solution | None:
        screen, effort, units, lp = self._screen, self._effort, self._screen.units, self._screen.lp
        lp.set_options(**WARM)
        # A tree's bound is the whole problem's only if the screen has fixed nothing.
        is_whole_problem = not (screen.open & ~screen.free).any()
        columns = np.where(self._whole & ~units.quick, units.on, ABSENT)
        slow = Tree(lp, columns, self._weight, tolerance, hurries=True)
        if (solution := slow.search(root, work * effort.slow_work, self._deadline_s)) is None:
            return None
        bound = max(screen.root.bound, slow.bound if is_whole_problem else -np.inf)
        while screen.price_in(solution, units.quick):
            solution = lp.solve()

        whole = self._whole & units.quick
        others = np.setdiff1d(np.flatnonzero(self._matrix.integer), units.on)  # storage modes, and users' own
        extra = np.full((len(others), whole.shape[1]), ABSENT)
        extra[:, 0] = others
        columns = np.vstack([np.where(whole, units.on, ABSENT), extra])
        quick = Tree(lp, columns, np.vstack([self._weight, np.ones(extra.shape)]), tolerance, hurries=True)
        few = not screen.active and len(quick.columns) <= FEW
        if quick.is_fractional(solution) and not few:
            listed = screen.shortlist(solution, effort.shortlist)
            screen.release(whole & listed)
            listed |= listed.any(axis=1, keepdims=True) & (units.min_up_s > np.diff(units.edges_s).min())
            lp.set_bounds(units.on[whole & ~listed], 0, 0)
        tried = None if hint is None or len(others) or screen.active else hint[whole]
        best = quick.search(solution, work * effort.quick_work, self._deadline_s, hint=tried)
        if few and not len(slow.columns):
            bound = max(bound, quick.bound)
        return best and made_whole(self._matrix, best, bound, slow.timed_out or quick.timed_out)


def made_whole(matrix: Matrix, solution: Solution, bound: float, timed_out: bool) -> Solution:
    """Return a solution with its integers rounded, and with what its search has proven."""
    values = np.where(matrix.integer, np.round(solution.values), solution.values)
    return replace(solution, values=values, bound=min(bound, solution.objective), timed_out=timed_out)
