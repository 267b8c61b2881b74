"""One problem held in HiGHS, on one thread, and changed in place between solves."""

import logging
import struct
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pcm.arrays import Floats, Ints
from pcm.errors import SolveError
from pcm.solver.held import FEASIBILITY, Basis, HeldProblem
from pcm.solver.problem import Matrix, Solution

log = logging.getLogger(__name__)
Status = highspy.HighsModelStatus
_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_LIMITS = (Status.kTimeLimit, Status.kSolutionLimit, Status.kObjectiveTarget, Status.kInterrupt)


def highs_version() -> str:
    """Return the version of HiGHS in use."""
    return str(highspy.Highs().version())


class Highs(HeldProblem):
    """A problem in HiGHS. ``options`` are HiGHS's own."""

    def __init__(self, matrix: Matrix, *, integer: bool = False, trim: bool = False, **options: Any) -> None:
        super().__init__(matrix, integer=integer, trim=trim)
        self.highs: Any = highspy.Highs()
        self.set_options(output_flag=False, threads=1, **options)
        m = self.matrix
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

    def limit_time(self, seconds: float) -> None:
        """Make a solve raise ``SolveError`` once HiGHS has run for so much longer."""
        self.set_options(time_limit=self.highs.getRunTime() + seconds)

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of distinct, existing columns."""
        m, flat = self.matrix, np.ravel(columns)
        flat = flat[self._place[flat] >= 0]
        super().set_bounds(columns, lower, upper)
        if len(flat):
            self.highs.changeColsBounds(len(flat), self._place[flat], m.lower[flat], m.upper[flat])

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the limits of distinct, existing rows."""
        super().set_row_bounds(rows, lower, upper)
        m = self.matrix
        changed = np.zeros(len(m.lazy), dtype=bool)
        changed[rows] = True
        places = np.flatnonzero(changed[self._rows]).astype(np.int32)
        held = self._rows[places]
        self.highs.changeRowsBounds(len(places), places, m.row_lower[held], m.row_upper[held])

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        """Change the cost of distinct, existing columns."""
        super().set_costs(columns, cost)
        flat = np.ravel(columns)
        flat = flat[self._place[flat] >= 0]
        self.highs.changeColsCost(len(flat), self._place[flat], self.matrix.cost[flat])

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

    @property
    def bound(self) -> float:
        """What the last branch-and-bound has proven of any solution that is cheaper than its cutoff."""
        hopeless = self.highs.getModelStatus() in (*_INFEASIBLE, Status.kObjectiveBound)
        return np.inf if hopeless else float(self.highs.getInfo().mip_dual_bound)

    def sides(self) -> Ints:
        """Return the basis by held column and then row: 0 if basic, -1 at the upper bound, or else 1."""
        held, status = self.highs.getBasis(), highspy.HighsBasisStatus
        side = {status.kBasic: 0, status.kUpper: -1}
        return np.array([side.get(one, 1) for one in held.col_status + held.row_status], dtype=np.int64)

    def start_from(self, values: Floats) -> None:
        """Give the branch-and-bound a first solution."""
        count = len(self._columns)
        self.highs.setSolution(count, np.arange(count, dtype=np.int32), values[self._columns])

    def _second_opinion(self) -> Solution | None:
        # Presolve has been known to call feasible problems infeasible.
        self.highs.clearSolver()
        self.set_options(presolve="off")
        solution = self.try_solve()
        self.set_options(presolve="choose")
        if solution is not None:
            log.warning("HiGHS called a feasible problem infeasible; it was solved without presolve")
        return solution

    def _run(self, cutoff: float, with_duals: bool) -> Solution | None:
        self.highs.setOptionValue("objective_bound", float(cutoff))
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

    def _pass_rows(self, rows: Ints) -> None:
        if len(rows):
            a, (lower, upper) = self._part(rows), self._row_limits(rows)
            self.highs.addRows(len(rows), lower, upper, a.nnz, a.indptr, a.indices, a.data)
            super()._pass_rows(rows)

    def _pass_columns(self, new: Ints) -> None:
        m, a = self.matrix, self._column_part(new)
        self.highs.addCols(
            len(new), m.cost[new], m.lower[new], m.upper[new], a.nnz, a.indptr, a.indices, a.data
        )
        super()._pass_columns(new)

    # A subclass that holds less of the problem replaces these two as well.

    def _row_limits(self, rows: Ints) -> tuple[Floats, Floats]:
        return self.matrix.row_lower[rows], self.matrix.row_upper[rows]

    def _column_part(self, columns: Ints) -> sparse.csc_array:
        return self.matrix.a[self._rows][:, columns].tocsc()


def as_array(numbers: list[float]) -> Floats:
    """Convert HiGHS's lists, in a quarter of the time that ``np.array`` takes."""
    return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))
