"""A linear problem of which HiGHS holds only the part that matters.

A solve takes time for every row and column, even one that takes no pivot, and a large network has hundreds
of thousands. So a ``Structure``'s defined columns are substituted out, its spare columns come in only when
prices call for them, and its unlisted rows only when they are broken. Solutions are the whole problem's.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pcm.arrays import Floats, Ints
from pcm.solver.held import HeldProblem
from pcm.solver.highs import Highs, Status, as_array
from pcm.solver.problem import Matrix, Solution

FEW_SPARE = 500  # columns; fewer are not worth holding back
FIRST_BATCH = 32  # spare columns that come in at once. It doubles for as long as a solve needs more
WORTHWHILE = 1e-6  # reduced cost


def rows_listed(matrix: Matrix) -> int:
    """Return how many of a problem's unlisted rows have been found so far."""
    return 0 if matrix.structure is None else matrix.structure.later_count()


def as_listed(matrix: Matrix) -> Matrix:
    """Return a plain problem, with the unlisted rows that have been found so far."""
    if matrix.structure is None or not rows_listed(matrix):
        return replace(matrix, structure=None)
    return replace(matrix.with_rows(*matrix.structure.later_rows(0)), structure=None)


def without_waiting(matrix: Matrix, lp: HeldProblem) -> Matrix:
    """Return a problem with those spare columns fixed at zero that its relaxation has not needed."""
    if not isinstance(lp, StructuredHighs):
        return matrix
    return replace(matrix, upper=np.where(lp.spare, 0.0, matrix.upper))


class StructuredHighs(Highs):
    """The relaxation of a problem that has a ``structure``. ``spare`` marks the columns that still wait."""

    def __init__(self, matrix: Matrix, *, trim: bool = False, **options: Any) -> None:
        assert matrix.structure is not None
        self._structure, self._own_rows = matrix.structure, len(matrix.lazy)
        m = as_listed(matrix)
        rows = np.flatnonzero(self._structure.defines >= 0)
        columns = self._structure.defines[rows]
        free = np.isinf(m.lower[columns]) & np.isinf(m.upper[columns]) & (m.cost[columns] == 0)
        sound = free & (m.row_lower[rows] == m.row_upper[rows])
        self._defining, self._defined = rows[sound], columns[sound]
        #   defined column = the rest of its row - the row's limit
        count = len(self._defined)
        self._pick = sparse.csr_array(
            (np.ones(count), (self._defined, np.arange(count))), (len(m.cost), count)
        )
        self._definitions = m.a[self._defining]
        self._on_defined = sparse.csr_array((0, count))  # the coefficients of the rows that HiGHS holds
        self._held_definitions: tuple[int, Any] = -1, None

        self.spare = (self._structure.spare > 0) & (m.lower == 0)
        if self.spare.sum() < FEW_SPARE:
            self.spare[:] = False
        # The defining rows wait like lazy ones, and no solution ever breaks them.
        lazy = m.lazy.copy()
        lazy[self._defining] = True
        super().__init__(replace(m, lazy=lazy), trim=trim, **options)

    def _wanted(self, columns: Ints) -> Ints:
        """Leave out those of some columns that are defined, or spare and not needed."""
        m, left_out = self.matrix, self.spare.copy()
        left_out[self._defined] = True
        left_out[columns[m.lower[columns] > 0]] = False
        return columns[~left_out[columns]]

    def _substituted(self, rows: Ints) -> sparse.csr_array:
        """Return rows that are about to be passed, with each defined column replaced by its definition."""
        if self._held_definitions[0] != len(self._columns):
            held = self._definitions.copy()
            held.data *= self._place[held.indices] >= 0
            held.eliminate_zeros()
            self._held_definitions = len(self._columns), held
        a = self.matrix.a[rows]
        on_defined = a @ self._pick
        self._on_defined = sparse.vstack([self._on_defined, on_defined], format="csr")
        return a + on_defined @ self._held_definitions[1]

    def _row_limits(self, rows: Ints) -> tuple[Floats, Floats]:
        m = self.matrix
        moved = m.a[rows] @ (self._pick @ m.row_lower[self._defining])
        return m.row_lower[rows] + moved, m.row_upper[rows] + moved

    def _column_part(self, columns: Ints) -> sparse.csc_array:
        direct = self.matrix.a[:, columns][self._rows]
        return (direct + self._on_defined @ self._definitions[:, columns]).tocsc()

    def _pass_columns(self, new: Ints) -> None:
        self.spare[new] = False
        super()._pass_columns(new)

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the limits of distinct, existing rows. A defining row must stay an equation."""
        self.matrix.row_lower[rows], self.matrix.row_upper[rows] = lower, upper
        places = np.arange(len(self._rows), dtype=np.int32)
        self.highs.changeRowsBounds(len(places), places, *self._row_limits(self._rows))

    def try_solve(self, cutoff: float = np.inf, *, duals: bool = True) -> Solution | None:
        """Solve, and return None if the problem is infeasible or cannot cost less than ``cutoff``."""
        batch = FIRST_BATCH
        while True:
            self._add_later_rows()
            solution = self._run(cutoff, with_duals=True)
            if solution is None:
                if not self._add_spare(*self._certificate(), batch):
                    return None
                batch *= 2
                continue
            row_duals = self._with_defining(solution.row_duals)
            if priced_in := self._add_spare(self.matrix.cost, row_duals, batch):
                batch *= 2
            elif solution.objective >= cutoff:
                return None
            values = solution.values
            values[self._defined] = self._definitions @ values - self.matrix.row_lower[self._defining]
            violated = self._add_violated(values)
            if not (self._structure.list_broken(values) or violated or priced_in):
                own, later = np.split(row_duals, [self._own_rows])
                return replace(solution, row_duals=own, later_duals=later)

    def _add_later_rows(self) -> None:
        if (taken := len(self.matrix.lazy) - self._own_rows) < self._structure.later_count():
            self.add_rows(*self._structure.later_rows(taken))

    def _with_defining(self, row_duals: Floats) -> Floats:
        """Fill in the defining rows' duals: those that leave each defined column with no reduced cost."""
        row_duals[self._defining] = row_duals[self._rows] @ self._on_defined
        return row_duals

    def _certificate(self) -> tuple[Floats, Floats | None]:
        """Return the costs and duals by which the last run gave up. A spare column may yet refute them."""
        m, row_duals = self.matrix, np.zeros(len(self.matrix.lazy))
        if not self.spare.any():
            return m.cost, None
        if self.highs.getModelStatus() == Status.kObjectiveBound:
            cost, found = m.cost, self.highs.getSolution()
            known, held_duals = found.dual_valid, as_array(found.row_dual)
        else:
            status, known, held_duals = self.highs.getDualRay()
            cost, known = np.zeros(len(m.cost)), known and status == highspy.HighsStatus.kOk
        if not known:
            return cost, None
        row_duals[self._rows] = held_duals
        return cost, self._with_defining(row_duals)

    def _add_spare(self, cost: Floats, row_duals: Floats | None, most: int) -> bool:
        """Bring in the spare columns that would gain most at some duals, or without duals all of them."""
        m = self.matrix
        wanted = self.spare & (m.upper > 0)
        if not wanted.any():
            return False
        if row_duals is None:
            waiting = np.flatnonzero(wanted)
        else:
            gain = row_duals @ m.a - cost
            waiting = np.flatnonzero(wanted & (gain > WORTHWHILE))
            worth = gain[waiting] * self._structure.spare[waiting]
            waiting = waiting[np.argsort(-worth, kind="stable")[:most]]
        if len(waiting):
            self._pass_columns(waiting)
        return bool(len(waiting))
