"""The same problem in Pyomo, for any solver that Pyomo knows."""

from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.opt import TerminationCondition as Ended
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pcm.errors import InfeasibleError, InputError, SolveError
from pcm.solver.problem import Matrix, Solution

# Each solver's own names for the relative gap and the time limit. Others run with their defaults.
OPTIONS = {
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}


def pyomo_solver(name: str) -> Any:
    """Return a solver by its name in Pyomo, or say that it is not there."""
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(
                f"Pyomo cannot find the solver {name}. Install it and put it on PATH, or use highs"
            )
    known = any(family in name for family in OPTIONS)
    if not (known or getattr(solver, "has_capability", lambda _: False)("integer")):
        raise InputError(
            f"The solver {name} does not keep variables whole, so it cannot commit units. "
            f"Use one of {', '.join(OPTIONS)}"
        )
    return solver


def to_pyomo(matrix: Matrix) -> pyo.ConcreteModel:
    """Return a model with variables ``x`` and constraints ``row``, numbered as in the matrix."""

    def finite(value: Any) -> float | None:
        return float(value) if np.isfinite(value) else None

    def linear(columns: np.ndarray, coefficients: np.ndarray) -> LinearExpression:
        terms = zip(coefficients.tolist(), (x[j] for j in columns), strict=True)
        return LinearExpression(list(map(MonomialTermExpression, terms)))

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(matrix.cost)),
        domain=lambda _, j: pyo.Integers if matrix.integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(matrix.lower[j]), finite(matrix.upper[j])),
    )
    x, a = list(model.x.values()), matrix.a
    model.row = pyo.Constraint(pyo.Any)
    for i in np.flatnonzero(np.diff(a.indptr)).tolist():
        part = slice(a.indptr[i], a.indptr[i + 1])
        lower, upper = finite(matrix.row_lower[i]), finite(matrix.row_upper[i])
        if lower is not None or upper is not None:
            body = linear(a.indices[part], a.data[part])
            model.row[i] = body == lower if lower == upper else (lower, body, upper)
    model.cost = pyo.Objective(expr=linear(np.arange(len(x)), matrix.cost) + matrix.offset)
    return model


def solve_with_pyomo(matrix: Matrix, name: str, gap: float, time_limit_s: float) -> Solution:
    """Solve with another solver. The solution has no duals: prices come from HiGHS at its commitment."""
    solver, model = pyomo_solver(name), to_pyomo(matrix)
    for family, (gap_option, time_option) in OPTIONS.items():
        if family in name:
            solver.options[gap_option] = gap
            solver.options[time_option] = int(np.ceil(min(time_limit_s, 1e6)))
    began = perf_counter()
    try:
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        results = solver.solve(model, load_solutions=False)
    except Exception as error:  # Each solver has errors of its own, such as for a licence's size limit.
        raise SolveError(f"{name} failed: {error}") from error
    ended = _ending(results.solver, timed_out=perf_counter() - began >= time_limit_s)
    if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
        raise InfeasibleError("The problem is infeasible")
    if ended not in (Ended.optimal, Ended.maxTimeLimit) or not len(results.solution):
        raise SolveError(f"{name} stopped with no solution: {ended}")
    results.solver.status = pyo.SolverStatus.ok  # or Pyomo warns of a solution that a limit cut short
    model.solutions.load_from(results)
    values = np.array([variable.value or 0.0 for variable in model.x.values()])
    values = np.clip(values, matrix.lower, matrix.upper)
    objective = float(matrix.cost @ values + matrix.offset)
    # Solvers report bounds in their own ways, so rely on the gap that was asked for, and only once it is met.
    proven = ended == Ended.optimal and any(family in name for family in OPTIONS)
    bound = objective - gap * abs(objective) if proven else -np.inf
    return Solution(objective, bound, values, np.zeros(len(matrix.lazy)), ended == Ended.maxTimeLimit)


def _ending(report: Any, *, timed_out: bool) -> Ended:
    """Return why a solver stopped. GLPK and SCIP do not call a solution within the gap optimal."""
    if report.termination_condition == Ended.feasible:  # GLPK, at either of its two limits
        return Ended.maxTimeLimit if timed_out else Ended.optimal
    if "gap limit" in str(report.message):
        return Ended.optimal
    return report.termination_condition
