from dataclasses import replace

import numpy as np
import pytest

from pcm.errors import SolveError
from pcm.market.context import Context
from pcm.market.day_ahead import build_day_ahead, clear_day_ahead, daily_window
from pcm.market.quality import QUALITIES
from pcm.market.simulation import Simulator
from pcm.search import improving, screening
from pcm.search.effort import Effort
from pcm.search.proving import close_gap
from pcm.search.screening import Screen
from pcm.search.steps import search
from pcm.search.trees import Trees
from pcm.solver.highs import Highs, Status
from pcm.solver.problem import Problem
from pcm.system import components as c
from tests.builders import DAY, settings, system, unit


def fleet(seed, count=9):
    rng = np.random.default_rng(seed)
    units = []
    for i in range(count):
        mw, quick = rng.uniform(40, 200), i % 3 == 0
        units.append(
            unit(
                f"u{i}",
                mw,
                (price := rng.uniform(15, 45) + 20 * quick, price + 4),
                heat_rate_steps_mw=(0.7 * mw,),
                min_mw=0.4 * mw,
                no_load_mmbtu_per_h=3 * mw,
                start_cost_usd=(10 * mw, 25 * mw),
                start_steps_h=(6,),
                min_up_h=1 if quick else 5,
                min_down_h=1 if quick else 4,
                notice_min=10 if quick else 120,
                ramp_up_mw_per_min=mw / 150,
                stop_cost_usd=mw,
                initial_on=i % 2 == 1,
                initial_age_h=3,
            )
        )
    load = sum(u.max_mw for u in units) * (0.5 + 0.2 * np.sin(np.arange(24) / 3.8 - 2))
    reserves = {
        "reserve_products": [c.ReserveProduct(name="spin", response_min=30)],
        "reserve_requirements": [
            c.ReserveRequirement(name="r", products=("spin",), mw=60, shortage_usd_per_mwh=(200,))
        ],
        "reserve_offers": [c.ReserveOffer(seller="thermal", product="spin", price_usd_per_mwh=1)],
    }
    return system(load, units, **reserves)


def model_of(grid):
    context = Context(grid, settings())
    window = daily_window(context, context.settings.cycles[0], DAY, QUALITIES["exact"])
    model = build_day_ahead(context, window, Simulator(grid).initial_state(DAY), {})
    return model.matrix(), model.thermal.columns()


@pytest.fixture
def always_screen(monkeypatch):
    """Treat a small fleet as a large one, which is screened and goes to our own simplex method."""
    monkeypatch.setattr(screening, "SMALL", 20)
    monkeypatch.setattr(screening, "FEW_UNITS", 0)


@pytest.mark.parametrize("seed", range(3))
def test_screening_finds_the_relaxation_and_never_cuts_off_the_optimum(seed, always_screen):
    matrix, units = model_of(fleet(seed, 5))
    screen = Screen(matrix, units)
    assert screen.free.sum() < screen.open.sum()
    assert screen.root.objective == pytest.approx(Highs(matrix).solve().objective, rel=1e-3)
    optimum = Highs(matrix, integer=True, mip_rel_gap=1e-7).solve().objective
    quick = search(matrix, units, QUALITIES["standard"].day_ahead).solution
    assert quick.bound <= optimum + 1e-3 <= quick.objective + 2e-3
    proven = search(matrix, units, Effort(1e-6, prove=True)).solution
    assert proven.objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize("seed", [0, 2])  # fleets whose relaxation has a slow unit partly on
def test_a_second_search_of_all_statuses_raises_the_bound_and_loses_nothing(seed, always_screen):
    matrix, units = model_of(fleet(seed, 5))
    optimum = Highs(matrix, integer=True, mip_rel_gap=1e-7).solve().objective
    screen = Screen(matrix, units)
    trees = Trees(matrix, screen, Effort(1e-4, 5000, 1000), optimum, np.inf)
    first = trees.screened(None)
    second = trees.unscreened(first)
    assert (
        first.bound + 1 < second.bound <= optimum + 1e-3 <= second.objective + 2e-3 <= first.objective + 3e-3
    )
    assert screen.lp.solve().objective == pytest.approx(
        second.objective
    )  # Prices are read from this problem.


@pytest.mark.parametrize("seed", range(3))
def test_closing_the_gap_from_a_poor_commitment_cuts_off_no_better_one(seed, always_screen):
    matrix, units = model_of(fleet(seed, 5))
    optimum = Highs(matrix, integer=True, mip_rel_gap=1e-7).solve()
    screen = Screen(matrix, units)
    for excess in (0.0, 1e-4, 1e-2):
        known = replace(optimum, objective=optimum.objective * (1 + excess), bound=screen.root.bound)
        values, bound = close_gap(matrix, screen, replace(known, values=0 * known.values), 1.0, 0, np.inf)
        assert optimum.objective - 1.01 <= bound <= optimum.objective + 1e-3
        if excess:
            assert matrix.cost @ values + matrix.offset == pytest.approx(optimum.objective, abs=1.01)


def test_counting_ramps_raises_the_bound_where_they_bind(always_screen):
    matrix, units = model_of(fleet(1))
    screen = Screen(matrix, units)
    # No commitment costs less than the relaxation, so a bound below it is a true one.
    assert screen.root.bound + 1 < screen.bound_with_ramps() <= Highs(matrix).solve().objective + 1e-3


@pytest.mark.parametrize("tree_statuses", [0, 4000], ids=["dive", "tree"])
@pytest.mark.parametrize("seed", range(2))
def test_neighbourhoods_bracket_the_optimum_and_the_proof_reaches_it(
    seed, tree_statuses, always_screen, monkeypatch
):
    monkeypatch.setattr(improving, "TREE_STATUSES", tree_statuses)
    matrix, units = model_of(fleet(seed, 5))
    optimum = Highs(matrix, integer=True, mip_rel_gap=1e-7).solve().objective
    found = improving.Neighbourhoods(matrix, Screen(matrix, units), 1e-4, 0, np.inf).search()
    assert found.bound - 1e-3 <= optimum <= found.objective + 1e-3
    proven = search(matrix, units, Effort(1e-5, prove=True, neighbourhoods=True)).solution
    assert proven.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("pricing", ["lmp", "fast_start"])
def test_prices_from_the_reused_screened_problem_equal_a_fresh_one(pricing, always_screen):
    grid = fleet(5)
    found = clear_day_ahead(
        grid, settings(quality="standard", pricing=pricing), DAY, Simulator(grid).initial_state(DAY)
    )
    matrix, units = model_of(grid)
    fixed = units.on[(units.on >= 0) & ~(units.quick & (pricing == "fast_start"))]
    matrix.lower[fixed] = matrix.upper[fixed] = found.cleared.dispatch.values[fixed]
    assert found.cleared.pricing.objective == pytest.approx(Highs(matrix).solve().objective, rel=1e-6)


def test_the_safety_net_keeps_the_best_solution_and_is_reported():
    matrix, units = model_of(fleet(1))
    found = search(matrix, units, Effort(1e-9, 1e9, 1e9, prove=True, time_limit_s=1e-6)).solution
    assert found.timed_out
    assert found.bound < found.objective
    assert np.isin(found[units.on], (0, 1)).all()


def small_problem():
    problem = Problem()
    x = problem.add_variables("x", [3], upper=[5, 5, 0], cost=[1, 2, 0.5])
    row = problem.add_constraints("enough", [], [(x, 1)], lower=7, lazy=True)
    return problem.matrix(), x, row


def test_lazy_rows_and_trimmed_columns_join_when_they_are_needed():
    matrix, x, row = small_problem()
    lp = Highs(matrix, trim=True)
    solution = lp.solve()
    assert (solution[x].tolist(), solution.duals(row)) == ([5, 2, 0], 2)
    lp.set_bounds(x[2:], 0, 4)
    assert lp.solve()[x].tolist() == [3, 0, 4]
    assert matrix.upper[2] == 0
    assert lp.try_solve(cutoff=4.9) is None


def reporting(monkeypatch, statuses):
    """Make HiGHS report some statuses, and then the true ones."""
    run, left = Highs._timed_run, list(statuses)
    monkeypatch.setattr(Highs, "_timed_run", lambda self: left.pop(0) if left else run(self))


def test_a_false_infeasible_is_retried_without_presolve_and_logged(monkeypatch, caplog):
    reporting(monkeypatch, [Status.kInfeasible])
    assert Highs(small_problem()[0]).solve().objective == 9
    assert "without presolve" in caplog.text


def test_an_unknown_status_is_a_failure_that_names_the_market(monkeypatch):
    reporting(monkeypatch, [Status.kUnknown] * 2)
    grid = fleet(0, 3)
    with pytest.raises(SolveError, match=r"day_ahead market from 2019-07-01T00:00.*Unknown"):
        clear_day_ahead(grid, settings(), DAY, Simulator(grid).initial_state(DAY))


def test_a_number_that_highs_cannot_take_is_an_error():
    matrix = small_problem()[0]
    with pytest.raises(SolveError, match="too large"):
        Highs(replace(matrix, a=matrix.a * 1e30, lazy=matrix.lazy & False))
