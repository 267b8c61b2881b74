"""The dual simplex method on ``[A, -I] z = 0``, where the last variables are the rows' own values.

Every variable that is not basic sits at the bound that its reduced cost calls for, and an infinite bound
is stood in for by a far one. So any basis is a valid start, whatever costs and bounds have changed.
"""

from collections.abc import Callable
from enum import Enum

import numpy as np
from scipy import sparse

from pcm.arrays import Floats, Ints
from pcm.compiled import compiled
from pcm.solver.simplex import pivots
from pcm.solver.simplex.factors import Factors, Sides, empty_factors, factorise, solve, solve_transposed
from pcm.solver.simplex.pivots import Scratch, Variables
from pcm.solver.simplex.vectors import Sparse, Vector, zero_vector

FAR = 1e6
OPTIMAL = 1e-7  # reduced cost
ROUNDING = 1e-13  # share of the largest dual that a reduced cost may be wrong by, beyond that
RESIDUAL = 1e-8
MOST_UPDATES = 500
MOST_FILL = 3  # entries of a factor, for each of the matrix
MOST_PIVOTS = 5  # in a run, for each variable
STALL = 30  # pivots that do not raise the cost, after which ties are broken
PERTURBATION = 5e-7
Outcome = Enum("Outcome", "OPTIMAL HOPELESS FAILED")  # hopeless: infeasible, or no cheaper than the cutoff


class DualSimplex:
    """One matrix, solved from any basis with any costs and bounds.

    Attributes
    ----------
    values, reduced
        Each variable's value and reduced cost after the last run. A row's reduced cost is its dual.
    """

    def __init__(self, a: sparse.csr_array) -> None:
        size, count = a.shape[0], sum(a.shape)
        own = a.indptr[1:]
        entries = np.insert(a.data, own, -1.0), np.insert(a.indices, own, np.arange(a.shape[1], count))
        self._a = sparse.csr_array((*entries, a.indptr + np.arange(size + 1, dtype=np.int32)), (size, count))
        self._transposed = self._a.T
        self._rows, self._columns = (
            Sparse(m.indptr.astype(np.uint32), m.indices.astype(np.uint32), m.data)
            for m in (self._a, self._a.tocsc())
        )
        self._factors = empty_factors(size, MOST_FILL * self._a.nnz, MOST_UPDATES)
        self._updates: int | None = None  # None: the factors are not those of the basis
        self._scratch = self._clean_scratch()
        self._marks = np.append(np.full(size // 64, -1), (1 << size % 64) - 1)  # of a dense vector
        self.values, self.reduced, self._move = np.zeros((3, count))
        self.pivots = 0

    def _clean_scratch(self) -> Scratch:
        size, count = self._a.shape
        rho, column, other = (zero_vector(size) for _ in range(3))
        touched, candidates, queue = np.empty((3, count + 1), np.uint32)
        met, queued = np.zeros((2, count), np.int8)
        return Scratch(
            rho, column, other, np.zeros(count), met, touched, candidates, queue, queued, np.empty(size)
        )

    def run(
        self, cost: Floats, lower: Floats, upper: Floats, side: Sides, weight: Floats, cutoff: float
    ) -> Outcome:
        """Solve from the basis in ``side`` and its edges' ``weight``, which are both changed in place."""
        if (lower > upper + pivots.FEASIBLE).any():
            return Outcome.HOPELESS
        free = np.flatnonzero(np.isinf(lower) & np.isinf(upper))
        v = Variables(lower, upper, self.values, self.reduced, side, self._move, weight, free)
        if self._updates is not None and side[self._factors.basic].any():
            self._updates = None
        used, stalled_at, last_pivot = cost, -np.inf, self.pivots + MOST_PIVOTS * len(cost)
        while self.pivots < last_pivot and (self._updates is not None or self._factorise(side)):
            far, objective, first = self._refresh(used, v), (used * self.values).sum(), self.pivots
            if used is cost and objective <= stalled_at:
                used = _perturbed(cost, side)
                continue
            # Only true costs and bounds give a cost that is a lower bound.
            why = self._pivot(v, np.inf if far or used is not cost else cutoff - objective)
            stalled_at = objective + 1e-11 * abs(objective) if self.pivots - first > STALL else -np.inf
            if why == pivots.DEAR:
                return Outcome.HOPELESS if np.isfinite(objective) else Outcome.FAILED
            if why == pivots.NO_ROW and used is not cost:
                used, stalled_at = cost, -np.inf
            elif why == pivots.NO_ROW and not far and self._is_optimal(cost, free):
                return Outcome.OPTIMAL
            elif self._updates:  # Any doubt is settled on fresh factors.
                self._updates = None
            else:
                return Outcome.HOPELESS if why == pivots.NO_COLUMN and not far else Outcome.FAILED
        return Outcome.FAILED

    def _factorise(self, side: Sides) -> bool:
        if not factorise(self._columns, self._rows, side, self._factors, self._scratch.other):
            return False
        side[side == 0] = 1
        side[self._factors.basic], self._updates = 0, 0
        return True

    def _refresh(self, cost: Floats, v: Variables) -> bool:
        """Work out the basis's reduced costs and values. Return whether any variable is at a far bound."""
        f = self._factors
        duals = self._solved(solve_transposed, cost.take(f.basic)).take(f.place)
        np.subtract(cost, self._transposed @ duals, out=self.reduced)
        far = _go_to_bounds(v, OPTIMAL + ROUNDING * abs(duals).max())
        self.values[f.basic] = -self._solved(solve, (self._a @ self.values).take(f.row))
        return far

    def _solved(self, how: Callable[[Factors, int, Vector], int], right: Floats) -> Floats:
        how(self._factors, self._updates or 0, Vector(right, self._marks.copy(), self._scratch.other.listed))
        return right

    def _pivot(self, v: Variables, room: float) -> int:
        before = self._updates or 0
        why, count = pivots.pivot(self._columns, self._rows, self._factors, before, v, self._scratch, room)
        self._updates, self.pivots = count, self.pivots + count - before
        if why in (pivots.NO_COLUMN, pivots.UNSTABLE):
            self._scratch = self._clean_scratch()
        return why

    def _is_optimal(self, cost: Floats, free: Ints) -> bool:
        """Check the values and duals against the matrix itself. The pivots have seen to the bounds."""
        duals = self.reduced[-self._a.shape[0] :]
        reduced, allowed = cost - self._transposed @ duals, OPTIMAL + ROUNDING * abs(duals).max()
        return bool(
            abs(self._a @ self.values).max() <= RESIDUAL + ROUNDING * abs(self.values).max()
            and (reduced * self._move).min() >= -2 * allowed
            and abs(reduced[np.append(self._factors.basic, free)]).max() <= allowed
        )


@compiled
def _go_to_bounds(v: Variables, tolerance: float) -> bool:
    """Put each variable that is not basic at its bound, and the others at zero. Return if any is far."""
    lower, upper, values, reduced, side, move, _, _ = v
    far = False
    for j in range(len(side)):
        way = float(side[j])
        value = lower[j] if way > 0 else upper[j]
        gain = -way * reduced[j]
        # A far bound is left as soon as nothing is lost by that.
        if gain > tolerance or (np.isinf(value) and gain >= -tolerance and way):
            way = -way
            side[j], value = way, lower[j] if way > 0 else upper[j]
        if np.isinf(value) and abs(gain) <= tolerance:  # It is free, or basic.
            value = 0.0
        elif np.isinf(value):
            far, value = True, min(upper[j], 0.0) - FAR if way > 0 else max(lower[j], 0.0) + FAR
        values[j], move[j] = value if way else 0.0, way if upper[j] > lower[j] else 0.0
    return far


def _perturbed(cost: Floats, side: Sides) -> Floats:
    """Return costs that tie nowhere, and that hold each variable a little more firmly at its bound."""
    draw = 1 + np.arange(len(cost)) * 0.6180339887498949 % 1
    return cost + side * draw * PERTURBATION * (1 + np.minimum(abs(cost), 100))
