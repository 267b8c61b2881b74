"""Solve an instance: the commitment if it has any, then the dispatch and prices at that commitment."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from pcm.arrays import Floats
from pcm.errors import InfeasibleError
from pcm.formats.instances.instance import SQUARE_ERROR_USD, Instance, value_of
from pcm.formats.instances.solution import InstanceSolution
from pcm.search.effort import Effort
from pcm.search.steps import search
from pcm.solver.choosing import solver_for
from pcm.solver.explain import conflict
from pcm.solver.problem import Matrix, Solution
from pcm.solver.structured import as_listed

MOST_TANGENT_ROUNDS = 60
SLOW_WORK, QUICK_WORK = 6000, 1500
LEAST_SEARCH_S, LEAST_GAP, MOST_SEARCHES = 0.1, 1e-7, 20
NO_IMBALANCE_MW = 1e-6


def solve_instance(instance: Instance, gap: float, began_s: float, time_limit_s: float) -> InstanceSolution:
    """Solve to a proven gap, or until a time after ``began_s`` on the performance counter."""
    model = instance.model
    matrix = model.matrix()
    try:
        # The relaxation finds most line limits and tangents, and is much cheaper than a search.
        best = _dispatch(instance, matrix)
        bound = best.objective
        if (matrix.integer & (matrix.lower < matrix.upper)).any():
            best, bound = _commit(instance, gap, began_s + time_limit_s)
    except InfeasibleError:
        limits = conflict(model.problem, as_listed(model.matrix()))
        raise InfeasibleError(f"{instance.path} is infeasible. These limits conflict: {limits}") from None
    objective = _cost(instance, best)
    parts = _parts(instance, best)
    instance.check(parts["flows"])
    return InstanceSolution(
        objective,
        min(float(bound), objective),
        perf_counter() - began_s,
        format=instance.tool,
        periods=instance.periods,
        notes=instance.notes,
        **parts,
    )


def _cost(instance: Instance, solution: Solution) -> float:
    return float(solution.objective + sum(x.error_usd(solution).sum() for x in instance.squares))


def _dispatch(instance: Instance, matrix: Matrix) -> Solution:
    """Solve the linear problem, adding line limits and tangents for as long as its solution breaks them."""
    # Where lines are held by shift factors, presolve finds little more to take out.
    lp = solver_for(matrix, presolve="off" if matrix.structure else "choose")
    problem = instance.model.problem
    for _ in range(MOST_TANGENT_ROUNDS):
        if problem.rows.count > len(lp.matrix.lazy):
            lp.add_rows(*problem.rows_from(len(lp.matrix.lazy)))
        solution, rows = lp.solve(), problem.rows.count
        for squares in instance.squares:
            short = squares.error_usd(solution) > SQUARE_ERROR_USD
            instance.add_tangents(squares, value_of(squares.x, solution), short)
        if problem.rows.count == rows:
            break
    return solution


def _commit(instance: Instance, gap: float, deadline_s: float) -> tuple[Solution, float]:
    """Return the best schedule found, and a proven bound. Tangents that it lacked call for another search."""
    model, schedules, bound = instance.model, [], -np.inf
    while True:
        matrix, left_s = model.matrix(), max(deadline_s - perf_counter(), LEAST_SEARCH_S)
        effort = Effort(gap, SLOW_WORK, QUICK_WORK, prove=True, time_limit_s=left_s)
        found = search(matrix, model.thermal.columns(), effort).solution
        schedules.append(_dispatch(instance, _fixed(model.matrix(), found)))
        best, bound = min(schedules, key=lambda x: _cost(instance, x)), max(bound, found.bound)
        lacked = any((x.error_usd(found) > SQUARE_ERROR_USD).any() for x in instance.squares)
        proven = _cost(instance, best) - bound <= max(gap, LEAST_GAP) * abs(best.objective)
        if proven or not lacked or len(schedules) == MOST_SEARCHES or perf_counter() > deadline_s:
            return best, bound


def _fixed(matrix: Matrix, found: Solution) -> Matrix:
    lower, upper = (np.where(matrix.integer, found.values.round(), x) for x in (matrix.lower, matrix.upper))
    return replace(matrix, lower=lower, upper=upper)


def _lists(values: Floats) -> list[list[float]]:
    return (values.round(8) + 0.0).tolist()  # Adding zero clears negative zeros.


def _parts(instance: Instance, solution: Solution) -> dict[str, Any]:
    model, fleet = instance.model, instance.model.fleet
    shown = [
        ("thermal", fleet.units.names, {"on": [(model.thermal.on, 1)], "mw": model.thermal.injection}),
        ("renewable", fleet.renewables.names, {"mw": [(model.renewables.ver, 1)]}),
        ("storage", fleet.stores.names, {"mw": model.storage.net, "soc_mwh": [(model.storage.soc, 1)]}),
        *instance.shown,
    ]
    price = solution.duals(model.network.balance) / np.where(instance.cost_h > 0, instance.cost_h, np.inf)
    parts: dict[str, Any] = {part: {} for part in ("thermal", "renewable", "storage", "load", "imbalance")}
    parts["prices"] = dict(zip(fleet.network.nodes, _lists(price), strict=True))
    parts["flows"] = dict(zip(fleet.network.branches, _lists(model.network.flow_mw(solution)), strict=True))
    for part, names, terms_by_key in shown:
        for key, terms in terms_by_key.items():
            values = value_of(terms, solution)
            rows = values.round().astype(int).tolist() if key == "on" else _lists(values)
            for name, row in zip(names, rows, strict=True):
                if part not in ("flows", "imbalance"):
                    parts[part].setdefault(name, {})[key] = row
                elif part == "flows" or max(map(abs, row)) > NO_IMBALANCE_MW:
                    parts[part][name] = row
    return parts
