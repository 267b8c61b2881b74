"""A problem held in our own dual simplex method, with HiGHS to fall back on."""

import logging
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from pcm.arrays import Floats, Ints
from pcm.errors import SolveError
from pcm.solver.held import Basis, HeldProblem
from pcm.solver.highs import Highs
from pcm.solver.problem import Matrix, Solution
from pcm.solver.simplex.method import DualSimplex, Outcome

log = logging.getLogger(__name__)
RANGE = 100.0  # what a column's range is scaled to, so that a status weighs as much as a unit's MW


class Simplex(HeldProblem):
    """The relaxation of a problem. The method's variables are the held columns, then the held rows.

    ``options`` are those with which HiGHS takes over any solve that the method cannot finish and check.
    """

    def __init__(self, matrix: Matrix, *, trim: bool = False, **options: Any) -> None:
        super().__init__(matrix, trim=trim)
        self._options, self._limit_s = options, np.inf
        self._method: tuple[DualSimplex, Floats] | None = None  # and each variable's scale
        width = matrix.upper - matrix.lower
        width = np.where(width > 0, np.where(np.isinf(width), RANGE, width), 1.0)
        self._column_scale = _power_of_two(np.clip(width, 1.0, RANGE**2) / RANGE)
        self.restore(((np.zeros(0, np.int8), np.zeros(0)), 0, 0))

    def set_options(self, **options: Any) -> None:
        """Do nothing: the options that change between solves only tune HiGHS's own simplex method."""

    def limit_time(self, seconds: float) -> None:
        """Make the next solve raise ``SolveError`` once the method has run for so much longer."""
        self._limit_s = self.seconds + seconds

    def basis(self) -> Basis:
        """Return the basis of the last solve."""
        return (self._side.copy(), self._weight.astype(np.float32)), *self._sizes

    def restore(self, basis: Basis) -> None:
        """Go back to a basis. Rows added since then are basic, and columns are not."""
        (side, weight), rows, columns = basis
        self._sizes = len(self._rows), len(self._columns)
        self._side, self._weight = np.zeros(sum(self._sizes), np.int8), np.ones(sum(self._sizes))
        self._side[columns : len(self._columns)] = 1
        for new, old in ((self._side, side), (self._weight, weight)):
            new[:columns], new[len(self._columns) :][:rows] = old[:columns], old[columns:]

    def _pass_rows(self, rows: Ints) -> None:
        super()._pass_rows(rows)
        self._method = None if len(rows) else self._method

    def _pass_columns(self, new: Ints) -> None:
        super()._pass_columns(new)
        self._method = None

    def _scaled_method(self) -> tuple[DualSimplex, Floats]:
        a, column_scale = self._part(self._rows), self._column_scale[self._columns]
        data, counts = a.data * column_scale[a.indices], np.diff(a.indptr)
        largest = np.maximum.reduceat(np.append(abs(data), 0.0), a.indptr[:-1])
        row_scale = _power_of_two(np.where(counts > 0, largest, 1.0))
        scaled = sparse.csr_array((data / np.repeat(row_scale, counts), a.indices, a.indptr), a.shape)
        return DualSimplex(scaled), np.append(column_scale, row_scale)

    def _run(self, cutoff: float, with_duals: bool) -> Solution | None:
        if self.seconds > self._limit_s:
            raise SolveError("The time limit came before a solution")
        m, rows, columns, began = self.matrix, self._rows, self._columns, perf_counter()
        if not len(rows):
            return self._by_highs(cutoff)
        if self._method is None:
            self.restore(self.basis())
            self._method = self._scaled_method()
        method, scale = self._method
        cost = np.append(m.cost[columns], np.zeros(len(rows))) * scale
        lower = np.append(m.lower[columns], m.row_lower[rows]) / scale
        upper = np.append(m.upper[columns], m.row_upper[rows]) / scale
        before = method.pivots
        outcome = method.run(cost, lower, upper, self._side, self._weight, cutoff - m.offset)
        self.runs, self.iterations = self.runs + 1, self.iterations + method.pivots - before
        self.seconds += perf_counter() - began
        if outcome is Outcome.FAILED:
            log.debug("The dual simplex method gave up, so HiGHS takes over")
            self._method = None
            return self._by_highs(cutoff)
        if outcome is Outcome.HOPELESS:
            return None
        values, duals = np.zeros(len(m.cost)), np.zeros(len(m.lazy))
        values[columns] = method.values[: len(columns)] * scale[: len(columns)]
        if with_duals:
            own = slice(len(columns), None)
            duals[rows] = np.where(self._side[own], method.reduced[own] / scale[own], 0.0)
        objective = float((cost * method.values).sum()) + m.offset
        return Solution(objective, objective, values, duals)

    def _second_opinion(self) -> Solution | None:
        while (solution := self._by_highs(np.inf)) is not None and self._add_violated(solution.values):
            pass
        return solution

    def _by_highs(self, cutoff: float) -> Solution | None:
        """Solve the held part from cold, and go on from the basis that this ends with."""
        m, rows, columns = self.matrix, self._rows, self._columns
        part = Matrix(
            m.cost[columns],
            m.lower[columns],
            m.upper[columns],
            m.integer[columns],
            self._part(rows),
            m.row_lower[rows],
            m.row_upper[rows],
            np.zeros(len(rows), dtype=bool),
            m.offset,
        )
        highs = Highs(part, **self._options)
        found = highs.try_solve(cutoff)
        self.seconds, self.iterations = self.seconds + highs.seconds, self.iterations + highs.iterations
        if found is None:
            return None
        if len(side := highs.sides()) == len(columns) + len(rows):
            self.restore(((side, np.ones(len(side))), len(rows), len(columns)))
        values, duals = np.zeros(len(m.cost)), np.zeros(len(m.lazy))
        values[columns], duals[rows] = found.values, found.row_duals
        return Solution(found.objective, found.objective, values, duals)


def _power_of_two(values: Floats) -> Floats:
    """Return a power of two near each value, by which scaling is exact."""
    return np.ldexp(0.5, np.frexp(values)[1])
