"""A problem of which a solver holds a part, and which is changed in place between solves."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import InfeasibleError
from pcm.solver.problem import Matrix, Solution

FEASIBILITY = 1e-6
NEIGHBOURS = 1

Basis = tuple[Any, int, int]  # the solver's own, and the numbers of rows and columns that it then held


class HeldProblem(ABC):
    """Lazy rows are checked after each solve, and passed to the solver while any is violated.

    Parameters
    ----------
    integer
        Keep the integers, which are otherwise relaxed.
    trim
        Also hold back columns fixed at zero and rows that the bounds imply, until the bounds change.
        A solve costs time for every row and column, even one that takes no pivot.
    """

    def __init__(self, matrix: Matrix, *, integer: bool = False, trim: bool = False) -> None:
        changing = ("cost", "lower", "upper", "row_lower", "row_upper")
        self.matrix = m = replace(matrix, **{name: getattr(matrix, name).copy() for name in changing})
        self.iterations = self.runs = 0
        self.seconds = 0.0
        self._integer = integer and bool(m.integer.any())
        # A branch-and-bound cannot resume after new rows, so it gets the lazy ones at once.
        self._waiting = m.lazy & (not self._integer)
        self._columns = np.arange(len(m.cost))
        if trim:
            self._waiting |= _implied(m)
            self._columns = np.flatnonzero((m.lower != 0) | (m.upper != 0))
        self._columns = self._wanted(self._columns)
        self._holds_all = len(self._columns) == len(m.cost)
        self._place = np.full(len(m.cost), -1, dtype=np.int32)
        self._place[self._columns] = np.arange(len(self._columns))
        self._rows = np.flatnonzero(~self._waiting)

    @abstractmethod
    def set_options(self, **options: Any) -> None:
        """Set HiGHS options."""

    @abstractmethod
    def limit_time(self, seconds: float) -> None:
        """Make a solve raise ``SolveError`` once the solver has run for so much longer."""

    @abstractmethod
    def basis(self) -> Basis:
        """Return the basis of the last solve."""

    @abstractmethod
    def restore(self, basis: Basis) -> None:
        """Go back to a basis. Rows and columns may have been added since."""

    @abstractmethod
    def _run(self, cutoff: float, with_duals: bool) -> Solution | None:
        """Solve the part that is held."""

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of distinct, existing columns."""
        m, flat = self.matrix, np.ravel(columns)
        if not len(flat):
            return
        m.lower[columns], m.upper[columns] = lower, upper
        new = flat[(self._place[flat] < 0) & ((m.lower[flat] != 0) | (m.upper[flat] != 0))]
        if len(new) and len(new := self._wanted(new)):
            self._pass_columns(new)
            self._pass_rows(np.flatnonzero(self._waiting & ~m.lazy & ~_implied(m)))

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the limits of distinct, existing rows."""
        self.matrix.row_lower[rows], self.matrix.row_upper[rows] = lower, upper

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        """Change the cost of distinct, existing columns."""
        self.matrix.cost[columns] = cost

    def add_rows(self, a: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Add rows on the first columns, and keep the basis."""
        first = len(self.matrix.lazy)
        self.matrix = self.matrix.with_rows(a, lower, upper)
        self._waiting = np.append(self._waiting, np.ones(len(lower), dtype=bool))
        self._pass_rows(first + np.arange(len(lower)))

    @property
    def work(self) -> int:
        """Effort that does not depend on the machine's load: pivots, with a run's set-up counted as 50."""
        return self.iterations + 50 * self.runs

    @property
    def size(self) -> int:
        """Rows and columns that are held, to which the time of a warm solve is proportional."""
        return len(self._rows) + len(self._columns) + 1

    def solve(self) -> Solution:
        """Solve, or raise ``SolveError``. A node or time limit keeps the best solution found."""
        if (solution := self.try_solve() or self._second_opinion()) is None:
            raise InfeasibleError("The problem is infeasible")
        return solution

    @abstractmethod
    def _second_opinion(self) -> Solution | None:
        """Solve in another way a problem that has been called infeasible."""

    def try_solve(self, cutoff: float = np.inf, *, duals: bool = True) -> Solution | None:
        """Solve, and return None if the problem is infeasible or cannot cost less than ``cutoff``."""
        while (solution := self._run(cutoff, duals)) is not None and solution.objective < cutoff:
            if not self._add_violated(solution.values):
                return solution
        return None

    def _add_violated(self, values: Floats) -> bool:
        if self._integer or not self._waiting.any():
            return False
        m = self.matrix
        activity = m.a @ values
        outside = (activity > m.row_upper + FEASIBILITY) | (activity < m.row_lower - FEASIBILITY)
        outside &= self._waiting
        if not outside.any():
            return False
        # The same limit in the next intervals would mostly break next, each at the cost of another solve.
        near = outside.copy()
        for step in range(1, NEIGHBOURS + 1):
            near[step:] |= outside[:-step]
            near[:-step] |= outside[step:]
        self._pass_rows(np.flatnonzero(outside | (near & self._waiting & m.lazy)))
        return True

    def _pass_rows(self, rows: Ints) -> None:
        self._rows, self._waiting[rows] = np.append(self._rows, rows), False

    def _pass_columns(self, new: Ints) -> None:
        self._place[new] = len(self._columns) + np.arange(len(new))
        self._columns = np.append(self._columns, new)

    # A subclass that holds less of the problem replaces these two.

    def _wanted(self, columns: Ints) -> Ints:
        return columns

    def _substituted(self, rows: Ints) -> sparse.csr_array:
        every = len(rows) == len(self._waiting) and (np.diff(rows) > 0).all()
        return self.matrix.a if every else self.matrix.a[rows]

    def _part(self, rows: Ints) -> sparse.csr_array:
        """Return some rows, over the columns that are held."""
        a = self._substituted(rows)
        if self._holds_all:
            return a
        place = self._place[a.indices]
        held = place >= 0
        starts = np.append(0, np.cumsum(held))[a.indptr]
        return sparse.csr_array((a.data[held], place[held], starts), shape=(len(rows), len(self._columns)))


def _implied(m: Matrix) -> Bools:
    """Return the rows that hold for any values within the columns' bounds."""
    a = m.a
    row = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
    ends = a.data * m.lower[a.indices], a.data * m.upper[a.indices]
    least, most = (np.bincount(row, pick(*ends), a.shape[0]) for pick in (np.minimum, np.maximum))
    return (least >= m.row_lower - 1e-9) & (most <= m.row_upper + 1e-9)
