"""A short branch-and-bound on one warm linear problem.

HiGHS's own spends seconds on cuts before its first branch. Here a node is a few pivots from its parent.
"""

import heapq
from dataclasses import dataclass, field, replace
from itertools import count
from time import perf_counter

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.solver.held import Basis, HeldProblem
from pcm.solver.problem import Solution

WHOLE = 1e-6
FIRST_WORK = 200_000  # spent on finding any solution at all, before giving up
LONG_DIVE = 8e6  # solves times the size of the problem, after which a dive may hurry
PROBES = 12  # branches in a row that leave both sides open
EASY = 0.5  # a branch that costs less than this share of the tolerance is taken without trying the other
# From a parent's basis, cheap pricing and unperturbed costs take a third of the time of HiGHS's defaults.
WARM = {"simplex_dual_edge_weight_strategy": 1, "dual_simplex_cost_perturbation_multiplier": 0.0}
PERTURBED = {"dual_simplex_cost_perturbation_multiplier": 1.0}
Bounds = tuple[Floats, Floats]


@dataclass(order=True)
class _Node:
    """Bounds on the columns, with their solution once known. Until then ``basis`` is the parent's."""

    rank: float
    number: int
    bound: float = field(compare=False)
    bounds: Bounds = field(compare=False)
    basis: Basis = field(compare=False)
    values: Floats | None = field(compare=False, default=None)


class Tree:
    """Makes some columns whole. They come as a (unit, interval) array, with a weight for each.

    Attributes
    ----------
    best
        The cheapest solution so far in which the columns are whole.
    """

    def __init__(
        self, lp: HeldProblem, columns: Ints, weight: Floats, tolerance: float, *, hurries: bool = False
    ) -> None:
        self._lp, self._tolerance, self._hurries = lp, tolerance, hurries
        present = columns >= 0
        self.columns, self._weight = columns[present], np.broadcast_to(weight, columns.shape)[present]
        self._place = np.flatnonzero(np.hstack([present, present[:, :1] & False]))
        self._heap: list[_Node] = []
        self._numbers = count()
        self._current: Basis | None = None
        self.best: Solution | None = None
        self.timed_out = False

    def search(
        self, root: Solution, work: float, deadline_s: float = np.inf, hint: Floats | None = None
    ) -> Solution | None:
        """Dive from the root, then from the most promising nodes left, until the work is spent.

        The columns are left fixed at the best solution, if there is one. A later call goes on from there.
        ``hint`` gives whole values for the columns, which are taken unless the search does better.
        """
        lp = self._lp
        if not len(self.columns):
            self.best = root
            return root
        bounds, last_work = (lp.matrix.lower[self.columns], lp.matrix.upper[self.columns]), lp.work + work
        if self.best is None:
            self._dive(self._node(root, bounds), np.inf)
        while self._heap and lp.work < last_work + FIRST_WORK * (self.best is None):
            if self.best is not None and perf_counter() > deadline_s:
                self.timed_out = True
                break
            node = heapq.heappop(self._heap)
            if node.bound < self._cutoff:
                self._dive(
                    node if node.values is not None else self._solved(node.bounds, node.basis), last_work
                )
        if hint is not None and self.best is not root:
            self._try(hint)
        if self.best is None:
            return None
        whole = np.round(self.best.values[self.columns])
        self._go((whole, whole), self._best_basis)
        return root if self.best is root else lp.solve()

    def forced(self, root: Solution, cutoff: float) -> Bounds | None:
        """Return bounds that every solution cheaper than a cutoff keeps to, or None if there is no such one.

        A branch is taken wherever the other is hopeless, until a few in a row leave both open.
        """
        m = self._lp.matrix
        bounds, rank = (m.lower[self.columns], m.upper[self.columns]), 0
        node = self._node(root, bounds)
        while node is not None and rank < PROBES and (sides := self._split(node, rank)):
            alive = []
            for side in sides:
                self._go(side, node.basis)
                if (solution := self._lp.try_solve(cutoff, duals=False)) is not None:
                    alive.append((side, self._node(solution, side)))
            if not alive:
                return None
            if len(alive) == 1:
                (bounds, node), rank = alive[0], 0
            else:
                rank += 1
        return bounds

    def _try(self, values: Floats) -> None:
        if self.best is not None and (abs(self.best.values[self.columns] - values) < WHOLE).all():
            return
        self._lp.set_bounds(self.columns, values, values)
        self._current = None
        cutoff = np.inf if self.best is None else self.best.objective + 1e-6
        if (solution := self._lp.try_solve(cutoff, duals=False)) is not None:
            self._node(solution, (values, values))

    def is_fractional(self, solution: Solution) -> bool:
        """Return whether a solution needs any branching."""
        x = solution.values[self.columns]
        return bool(((x > WHOLE) & (x < 1 - WHOLE)).any())

    @property
    def bound(self) -> float:
        """A lower bound on any solution of this linear problem in which the columns are whole."""
        return min([self._cutoff, *(node.bound for node in self._heap)])

    @property
    def _cutoff(self) -> float:
        return np.inf if self.best is None else self.best.objective - self._tolerance

    def _dive(self, node: _Node | None, last_work: float) -> None:
        hurry_at = self._lp.runs + LONG_DIVE / self._lp.size if self._hurries else np.inf
        while node is not None and node.bound < self._cutoff:
            if self._lp.runs > hurry_at:
                node, hurry_at = self._settled(node), np.inf
            if self.best is not None and self._lp.work > last_work:
                heapq.heappush(self._heap, node)
                return
            nearer, further = self._split(node)
            child = self._solved(nearer, node.basis)
            rise = np.inf if child is None else child.bound - node.bound
            if rise < EASY * self._tolerance:
                self._defer(further, node, node.bound, node.bound + 3 * self._tolerance)
            elif child is None:
                child = self._solved(further, node.basis)
            elif other := self._solved(further, node.basis, child.bound):
                heapq.heappush(self._heap, child)
                child = other
            else:  # its solve stopped as soon as it was known to be the dearer of the two
                self._defer(further, node, child.bound, child.bound + rise)
            node = child

    def _settled(self, node: _Node) -> _Node:
        """Fix every column that is whole, so that a branch can no longer pass its fraction to a near twin."""
        assert node.values is not None
        heapq.heappush(self._heap, node)  # what this leaves out is still to be searched, and still bounds
        lower = np.where(node.values > 1 - WHOLE, 1.0, node.bounds[0])
        upper = np.where(node.values < WHOLE, 0.0, node.bounds[1])
        return replace(node, number=next(self._numbers), bounds=(lower, upper))

    def _defer(self, bounds: Bounds, parent: _Node, bound: float, rank: float) -> None:
        heapq.heappush(self._heap, _Node(rank, next(self._numbers), bound, bounds, parent.basis))

    def _split(self, node: _Node, rank: int = 0) -> list[Bounds]:
        """Branch in the middle of the heaviest stretch that one unit spends at one fractional level.

        ``rank`` passes over that many stretches.
        """
        x = node.values
        assert x is not None
        fractional = np.flatnonzero((x > WHOLE) & (x < 1 - WHOLE))
        level = x[fractional]
        breaks = (np.diff(self._place[fractional]) > 1) | (abs(np.diff(level)) > 1e-4)
        stretch = np.append(0, np.cumsum(breaks))
        weight = np.bincount(stretch, self._weight[fractional] * np.minimum(level, 1 - level))
        if rank >= len(weight):
            return []
        chosen = fractional[stretch == np.argsort(-weight, kind="stable")[rank]]
        middle = chosen[len(chosen) // 2]
        lower, upper = (bound.copy() for bound in node.bounds)
        lower[middle], upper[middle] = 1, 0
        children = [(lower, node.bounds[1]), (node.bounds[0], upper)]
        return children if x[middle] >= 0.5 else children[::-1]

    def _solved(self, bounds: Bounds, basis: Basis, cutoff: float = np.inf) -> _Node | None:
        self._go(bounds, basis)
        solution = self._lp.try_solve(min(cutoff, self._cutoff), duals=False)
        return None if solution is None else self._node(solution, bounds)

    def _node(self, solution: Solution, bounds: Bounds) -> _Node | None:
        x, self._current = solution.values[self.columns], self._lp.basis()
        if self.is_fractional(solution):
            return _Node(
                solution.objective, next(self._numbers), solution.objective, bounds, self._current, x
            )
        self.best, self._best_basis = solution, self._current
        return None

    def _go(self, bounds: Bounds, basis: Basis) -> None:
        m, columns, (lower, upper) = self._lp.matrix, self.columns, bounds
        changed = (m.lower[columns] != lower) | (m.upper[columns] != upper)
        self._lp.set_bounds(columns[changed], lower[changed], upper[changed])
        if basis is not self._current:
            self._lp.restore(basis)
        self._current = None
