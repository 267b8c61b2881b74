"""Our dual simplex method, against answers worked out by hand and against HiGHS."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pcm.errors import InfeasibleError, SolveError
from pcm.solver.highs import Highs
from pcm.solver.problem import Matrix, Problem
from pcm.solver.simplex import method
from pcm.solver.simplex.held import Simplex


@pytest.fixture
def handed_over(caplog):
    """Count the solves that HiGHS had to finish, which would otherwise hide a fault in the method."""
    caplog.set_level(logging.DEBUG, "pcm.solver.simplex.held")
    return lambda: sum("HiGHS takes over" in record.message for record in caplog.records)


def two_zones():
    """Units at 10 and 30 $/MWh, a 40 MW line between them, and loads of 20 and 70 MW."""
    problem = Problem()
    output = problem.add_variables("output", [2], upper=100, cost=[10, 30])
    flow = problem.add_variables("flow", [], lower=-np.inf)
    balance = problem.add_constraints(
        "balance", [2], [(output, 1), (flow, [-1, 1])], lower=[20, 70], upper=[20, 70]
    )
    line = problem.add_constraints("line", [], [(flow, 1)], lower=-40, upper=40, lazy=True)
    return problem.matrix(), output, balance, line


def random_problem(seed, rows=60, columns=110):
    """A feasible, bounded problem with every kind of bound, and for odd seeds many tied costs."""
    rng = np.random.default_rng(seed)
    entries = rng.choice([1.0, -1.0, 0.85, 250.0], (rows, columns), p=[0.45, 0.35, 0.15, 0.05])
    a = sparse.csr_array(entries * (rng.random((rows, columns)) < 0.05))
    x = rng.integers(0, 4, columns).astype(float)

    def around(values, lowest=(0, 1, 5, np.inf), highest=(0, 2, 9, np.inf)):
        return values - rng.choice(lowest, len(values)), values + rng.choice(highest, len(values))

    def allowed(lower, upper):  # multipliers whose signs keep the problem bounded
        drawn = rng.integers(-2, 3, len(lower)) if seed % 2 else rng.normal(0, 20, len(lower))
        return np.clip(drawn, np.where(np.isinf(upper), 0, -np.inf), np.where(np.isinf(lower), 0, np.inf))

    bounds, limits = around(x), around(a @ x)
    cost = allowed(*limits) @ a + allowed(*bounds)
    return Matrix(cost, *bounds, np.zeros(columns, bool), a, *limits, np.zeros(rows, bool), offset=7.0)


def assert_optimal(solution, matrix):
    """The values are feasible, and the duals prove them optimal."""
    x, y = solution.values, solution.row_duals
    reduced = matrix.cost - y @ matrix.a
    for values, lower, upper, multiplier in (
        (x, matrix.lower, matrix.upper, reduced),
        (matrix.a @ x, matrix.row_lower, matrix.row_upper, y),
    ):
        assert (values >= lower - 1e-6).all()
        assert (values <= upper + 1e-6).all()
        assert (multiplier[values > lower + 1e-6] <= 1e-4).all()
        assert (multiplier[values < upper - 1e-6] >= -1e-4).all()
    assert solution.objective == pytest.approx(matrix.cost @ x + matrix.offset, abs=1e-6)


def test_a_full_line_parts_the_prices(handed_over):
    matrix, output, balance, line = two_zones()
    solution = Simplex(matrix).solve()
    assert solution[output].tolist() == [60, 30]
    assert solution.duals(balance).tolist() == [10, 30]
    assert (solution.duals(line), solution.objective, handed_over()) == (-20, 1500, 0)


def test_a_cutoff_and_an_impossible_problem_give_no_solution():
    matrix, output, _, _ = two_zones()
    lp = Simplex(matrix)
    assert lp.try_solve(1499) is None
    assert lp.try_solve(1501).objective == 1500
    lp.set_bounds(output[1:], 0, 29)
    assert lp.try_solve() is None
    with pytest.raises(InfeasibleError):
        lp.solve()
    lp.set_bounds(output[1:], 50, 40)
    assert lp.try_solve() is None


@pytest.mark.parametrize("seed", range(20))
def test_random_problems_are_solved_from_cold_and_after_every_kind_of_change(seed, handed_over):
    matrix, rng = random_problem(seed), np.random.default_rng(seed)
    lp = Simplex(matrix, trim=True)
    first, basis = lp.solve(), lp.basis()
    assert_optimal(first, matrix)
    boxed = np.flatnonzero(np.isfinite(matrix.upper - matrix.lower))
    for _ in range(5):
        some = rng.choice(boxed, 3, replace=False)
        lp.set_costs(some, rng.normal(0, 20, 3))
        lp.set_bounds(some[:1], *np.sort(rng.integers(0, 5, 2)))
        row = sparse.csr_array((np.ones(3), np.sort(some), [0, 3]), (1, len(matrix.cost)))
        lp.add_rows(row, np.array([-np.inf]), row @ first.values + 1)
        if rng.random() < 0.5:
            lp.restore(basis)
        found, expected = lp.try_solve(), Highs(lp.matrix).try_solve()
        assert (found is None) == (expected is None)
        if found:
            assert_optimal(found, lp.matrix)
    assert handed_over() == 0


def test_a_basis_of_dependent_columns_is_mended(handed_over):
    matrix = random_problem(0)
    lp, (rows, columns) = Simplex(matrix), matrix.a.shape
    side = np.append(np.zeros(columns), np.ones(rows))  # every column basic, which is far too many
    lp.restore(((side, np.ones(len(side))), rows, columns))
    assert_optimal(lp.solve(), matrix)
    assert handed_over() == 0


@pytest.mark.parametrize(("limit", "value"), [("MOST_PIVOTS", 0), ("MOST_FILL", 0), ("RESIDUAL", -1.0)])
def test_highs_finishes_what_the_method_cannot(limit, value, monkeypatch, handed_over):
    matrix = random_problem(2)
    lp = Simplex(matrix)
    with monkeypatch.context() as patched:
        patched.setattr(method, limit, value)
        assert_optimal(lp.solve(), matrix)
    assert handed_over() == 1
    pivots = lp.iterations
    assert_optimal(lp.solve(), matrix)
    assert (handed_over(), lp.iterations) == (1, pivots)  # It goes on from HiGHS's basis.


def test_a_far_bound_is_never_taken_for_a_real_one():
    problem = Problem()
    x = problem.add_variables("x", [2], cost=[-1, 0])
    problem.add_constraints("most", [], [(x, [1, -1])], upper=0)
    matrix = problem.matrix()
    with pytest.raises(SolveError):
        Simplex(matrix).solve()
    assert Simplex(replace(matrix, upper=np.array([np.inf, 3e9]))).solve().objective == -3e9


def test_a_time_limit_stops_the_next_solve():
    lp = Simplex(two_zones()[0])
    lp.limit_time(-1)
    with pytest.raises(SolveError, match="time limit"):
        lp.solve()
