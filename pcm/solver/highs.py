"""One problem held in HiGHS, on one thread, and changed in place between solves."""

import logging
import struct
from dataclasses import replace
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import InfeasibleError, SolveError
from pcm.solver.problem import Matrix, Solution

log = logging.getLogger(__name__)
Status = highspy.HighsModelStatus
FEASIBILITY = 1e-6
NEIGHBOURS = 1
_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_LIMITS = (Status.kTimeLimit, Status.kSolutionLimit, Status.kObjectiveTarget, Status.kInterrupt)


Basis = tuple[Any, int, int]  # HiGHS's own, and the numbers of rows and columns that it then held


def highs_version() -> str:
    """Return the version of HiGHS in use."""
    return str(highspy.Highs().version())


class Highs:
    """A problem in HiGHS. Lazy rows are checked after each solve and added while any is violated.

    Parameters
    ----------
    integer
        Keep the integers, which are otherwise relaxed.
    trim
        Also hold back columns fixed at zero and rows that the bounds imply, until the bounds change.
        A solve costs time for every row and column, even one that takes no pivot.
    options
        HiGHS options.
    """

    def __init__(self, matrix: Matrix, *, integer: bool = False, trim: bool = False, **options: Any) -> None:
        changing = ("cost", "lower", "upper", "row_lower", "row_upper")
        self.matrix = m = replace(matrix, **{name: getattr(matrix, name).copy() for name in changing})
        self.iterations = self.runs = 0
        self.seconds = 0.0
        self.highs: Any = highspy.Highs()
        self.set_options(output_flag=False, threads=1, **options)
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
        a, rows, columns = self._part(self._rows), self._rows, self._columns
        status = self.highs.passModel(
            *(len(columns), len(rows), a.nnz, int(highspy.MatrixFormat.kRowwise), 1, m.offset),
            *(m.cost[columns], m.lower[columns], m.upper[columns], *self._row_limits(rows)),
            *(a.indptr, a.indices, a.data, (m.integer[columns] & self._integer).astype(np.int32)),
        )
        if status == highspy.HighsStatus.kError:
            raise SolveError("HiGHS refused the problem: it holds a number that is too large or not finite")

    def set_options(self, **options: Any) -> None:
        """Set HiGHS options."""
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolveError(f"HiGHS refused the option {name} = {value!r}")

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of distinct, existing columns."""
        m, flat = self.matrix, np.ravel(columns)
        if not len(flat):
            return
        m.lower[columns], m.upper[columns] = lower, upper
        held = self._place[flat] >= 0
        new, flat = flat[~held & ((m.lower[flat] != 0) | (m.upper[flat] != 0))], flat[held]
        self.highs.changeColsBounds(len(flat), self._place[flat], m.lower[flat], m.upper[flat])
        if len(new) and len(new := self._wanted(new)):
            self._pass_columns(new)
            self._pass_rows(np.flatnonzero(self._waiting & ~m.lazy & ~_implied(m)))

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the limits of distinct, existing rows."""
        m = self.matrix
        m.row_lower[rows], m.row_upper[rows] = lower, upper
        changed = np.zeros(len(m.lazy), dtype=bool)
        changed[rows] = True
        places = np.flatnonzero(changed[self._rows]).astype(np.int32)
        held = self._rows[places]
        self.highs.changeRowsBounds(len(places), places, m.row_lower[held], m.row_upper[held])

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        """Change the cost of distinct, existing columns."""
        self.matrix.cost[columns] = cost
        flat = np.ravel(columns)
        flat = flat[self._place[flat] >= 0]
        self.highs.changeColsCost(len(flat), self._place[flat], self.matrix.cost[flat])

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
        """Rows and columns that HiGHS holds, to which the time of a warm solve is proportional."""
        return len(self._rows) + len(self._columns) + 1

    def basis(self) -> Basis:
        """Return the basis of the last solve."""
        return self.highs.getBasis(), len(self._rows), len(self._columns)

    def restore(self, basis: Basis) -> None:
        """Go back to a basis. Rows and columns may have been added since."""
        held, rows, columns = basis
        missing = len(self._rows) - len(held.row_status) if rows < len(self._rows) else 0
        if missing:
            held.row_status = held.row_status + [highspy.HighsBasisStatus.kBasic] * missing
        missing = len(self._columns) - len(held.col_status) if columns < len(self._columns) else 0
        if missing:
            held.col_status = held.col_status + [highspy.HighsBasisStatus.kLower] * missing
        self.highs.setBasis(held)

    def start_from(self, values: Floats) -> None:
        """Give the branch-and-bound a first solution."""
        count = len(self._columns)
        self.highs.setSolution(count, np.arange(count, dtype=np.int32), values[self._columns])

    def solve(self) -> Solution:
        """Solve, or raise ``SolveError``. A node or time limit keeps the best solution found."""
        solution = self.try_solve()
        if solution is None:
            # Presolve has been known to call feasible problems infeasible.
            self.highs.clearSolver()
            self.set_options(presolve="off")
            solution = self.try_solve()
            self.set_options(presolve="choose")
            if solution is None:
                raise InfeasibleError("The problem is infeasible")
            log.warning("HiGHS called a feasible problem infeasible; it was solved without presolve")
        return solution

    def try_solve(self, cutoff: float = np.inf, *, duals: bool = True) -> Solution | None:
        """Solve, and return None if the problem is infeasible or cannot cost less than ``cutoff``."""
        self.highs.setOptionValue("objective_bound", float(cutoff))
        while (solution := self._run(duals)) is not None and solution.objective < cutoff:
            if not self._add_violated(solution.values):
                return solution
        return None

    def _run(self, with_duals: bool) -> Solution | None:
        status = self._timed_run()
        if status in (Status.kUnknown, Status.kSolveError, Status.kNotset):
            # A worn basis can stall the simplex method where a cold start does not.
            self.highs.clearSolver()
            status = self._timed_run()
        if status in _INFEASIBLE or status == Status.kObjectiveBound:
            return None
        m, info = self.matrix, self.highs.getInfo()
        values, duals = np.zeros(len(m.cost)), np.zeros(len(m.lazy))
        if status == Status.kModelEmpty:
            if (m.row_lower > FEASIBILITY).any() or (m.row_upper < -FEASIBILITY).any():
                return None
            return Solution(m.offset, m.offset, values, duals)
        kept = self._integer and status in _LIMITS and info.primal_solution_status == 2
        if status != Status.kOptimal and not kept:
            raise SolveError(f"HiGHS stopped with no solution: {self.highs.modelStatusToString(status)}")
        found, objective = self.highs.getSolution(), info.objective_function_value
        values[self._columns] = as_array(found.col_value)
        if self._integer:
            return Solution(objective, info.mip_dual_bound, values, duals, status == Status.kTimeLimit)
        if with_duals:
            duals[self._rows] = as_array(found.row_dual)
        return Solution(objective, objective, values, duals)

    def _timed_run(self) -> Any:
        began = perf_counter()
        failed = self.highs.run() == highspy.HighsStatus.kError
        if failed and self.highs.getModelStatus() == Status.kNotset:
            # HiGHS keeps the thread count of its first run in a process, and refuses any other.
            self.set_options(threads=0)
            self.highs.run()
        self.runs += 1
        self.seconds += perf_counter() - began
        self.iterations += max(self.highs.getInfo().simplex_iteration_count, 0)
        return self.highs.getModelStatus()

    def _add_violated(self, values: Floats) -> bool:
        if self._integer or not self._waiting.any():
            return False
        m = self.matrix
        activity = m.a @ values
        outside = (activity > m.row_upper + FEASIBILITY) | (activity < m.row_lower - FEASIBILITY)
        outside &= self._waiting
        # The same limit in the next intervals would mostly break next, each at the cost of another solve.
        near = outside.copy()
        for step in range(1, NEIGHBOURS + 1):
            near[step:] |= outside[:-step]
            near[:-step] |= outside[step:]
        rows = np.flatnonzero(outside | (near & self._waiting & m.lazy))
        self._pass_rows(rows)
        return bool(len(rows))

    def _pass_rows(self, rows: Ints) -> None:
        if len(rows):
            a, (lower, upper) = self._part(rows), self._row_limits(rows)
            self.highs.addRows(len(rows), lower, upper, a.nnz, a.indptr, a.indices, a.data)
            self._rows, self._waiting[rows] = np.append(self._rows, rows), False

    def _pass_columns(self, new: Ints) -> None:
        m, a = self.matrix, self._column_part(new)
        self.highs.addCols(
            len(new), m.cost[new], m.lower[new], m.upper[new], a.nnz, a.indptr, a.indices, a.data
        )
        self._place[new] = len(self._columns) + np.arange(len(new))
        self._columns = np.append(self._columns, new)

    # A subclass that holds less of the problem replaces these four.

    def _wanted(self, columns: Ints) -> Ints:
        return columns

    def _substituted(self, rows: Ints) -> sparse.csr_array:
        return self.matrix.a if len(rows) == len(self._waiting) else self.matrix.a[rows]

    def _row_limits(self, rows: Ints) -> tuple[Floats, Floats]:
        return self.matrix.row_lower[rows], self.matrix.row_upper[rows]

    def _column_part(self, columns: Ints) -> sparse.csc_array:
        return self.matrix.a[self._rows][:, columns].tocsc()

    def _part(self, rows: Ints) -> sparse.csr_array:
        """Return some rows, over the columns that HiGHS holds."""
        a = self._substituted(rows)
        if self._holds_all:
            return a
        place = self._place[a.indices]
        held = place >= 0
        starts = np.append(0, np.cumsum(held))[a.indptr]
        return sparse.csr_array((a.data[held], place[held], starts), shape=(len(rows), len(self._columns)))


def as_array(numbers: list[float]) -> Floats:
    """Convert HiGHS's lists, in a quarter of the time that ``np.array`` takes."""
    return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))


def _implied(m: Matrix) -> Bools:
    """Return the rows that hold for any values within the columns' bounds."""
    a = m.a
    row = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
    ends = a.data * m.lower[a.indices], a.data * m.upper[a.indices]
    least, most = (np.bincount(row, pick(*ends), a.shape[0]) for pick in (np.minimum, np.maximum))
    return (least >= m.row_lower - 1e-9) & (most <= m.row_upper + 1e-9)
