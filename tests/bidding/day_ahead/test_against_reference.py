"""The fast path against the plain Pyomo model of eq 1-33."""

import numpy as np
import pytest

from benchmarks import reference_bidder as reference
from bidding import BidSettings, Scenarios, optimise_bid
from bidding.day_ahead.formulation import build_program
from bidding.day_ahead.solver.interior_point import solve_interior
from bidding.day_ahead.solver.one_way import one_way_loss
from bidding.day_ahead.solver.simplex import solve_with_highs
from pcm.errors import InputError
from tests.bidding.samples import hybrid, reference_case, table, tree


def random_case(seed, shape=(5, 6)):
    """Negative prices, and each of the model's options half of the time."""
    rng = np.random.default_rng(seed)

    def some(**options):
        return {name: value for name, value in options.items() if rng.random() < 0.5}

    columns = some(
        price_intraday=rng.normal(15, 30, shape),
        surplus_ratio=rng.uniform(0, 1, shape),
        shortfall_ratio=rng.uniform(1, 2, shape),
        charge_efficiency=rng.uniform(0.7, 1, shape),
        discharge_efficiency=rng.uniform(0.8, 1, shape),
        min_soc=rng.uniform(0, 0.2, shape),
        max_soc=rng.uniform(0.8, 1, shape),
        floor_mw=rng.uniform(-30, 0, shape[1]),
        ver_cost_usd_per_mwh=rng.uniform(-5, 15, shape[1]),
        discharge_cost_usd_per_mwh=rng.uniform(0, 3, shape),
    )
    ver_mw = 0.0 if seed % 7 == 6 else 100.0
    generation = np.clip(rng.normal(40, 40, shape), 0, ver_mw)
    frame = table(rng.normal(12, 30, shape), generation, rng.dirichlet(np.full(shape[0], 3)), **columns)
    battery = some(charge_mw=35, degradation_usd_per_mwh=2, cycles_per_day=0.6, discharge_efficiency=0.9)
    battery["initial_soc"] = rng.uniform(0.25, 0.75)
    options = some(poi_mw=70, poi_import_mw=20, grid_charging=False, charge_cost_usd_per_mwh=1, end_soc=0.6)
    risk = some(risk_weight=rng.choice([0, 2]), risk_level=0.6)
    share = 0.3 if "price_intraday" in columns else 0
    settings = BidSettings(steps=rng.integers(1, 6), intraday_share=share, **risk)
    return frame, hybrid(ver_mw, mwh=80, battery=battery, **options), settings


@pytest.mark.parametrize("seed", range(28))
def test_objective_and_price_points_equal_the_plain_model(seed):
    frame, plant, settings = random_case(seed)
    expected = reference.solve(reference.build(frame, reference_case(plant, settings)))
    if expected is None:
        with pytest.raises(InputError, match="cannot be reached"):
            optimise_bid(frame, plant, settings)
    else:
        assert optimise_bid(frame, plant, settings).objective == pytest.approx(expected, rel=6e-5, abs=1e-4)


def test_the_random_cases_need_their_binaries():
    def gain_from_relaxing(seed):
        frame, plant, settings = random_case(seed)
        exact, relaxed = (
            reference.solve(reference.build(frame, reference_case(plant, settings)), relax=r)
            for r in (False, True)
        )
        return relaxed - exact if exact else 0

    assert sum(gain_from_relaxing(seed) > 1 for seed in range(3)) >= 1


@pytest.mark.parametrize("seed", range(28))
def test_the_interior_point_method_brackets_the_simplex_optimum(seed):
    frame, plant, settings = random_case(seed, shape=(8, 26))
    program = build_program(Scenarios.from_frame(frame), plant.model_copy(update={"end_soc": None}), settings)
    optimum, found = solve_with_highs(program).bound, solve_interior(program)
    slack = 1e-7 * abs(optimum) + 1e-3
    assert program.value(found.cells)[0] - slack <= optimum <= found.bound + slack
    assert found.bound - program.value(found.cells)[0] <= 1e-4 * max(abs(optimum), 20)


@pytest.mark.parametrize(("mean_price", "grid_charging"), [(30, False), (18, True)])
def test_a_larger_bid_is_optimal_and_earns_what_it_reports(mean_price, grid_charging):
    frame, plant = tree(1, 6, 9, 12, mean_price), hybrid(grid_charging=grid_charging)
    bid = optimise_bid(frame, plant)
    model = reference.build(frame, reference_case(plant))
    assert bid.objective == pytest.approx(reference.solve(model, 1e-5), rel=1e-4)
    assert bid.gap < 1e-4
    for (hour, step), variable in model.x.items():
        mw = bid.curves[hour].mw[step]
        variable.bounds = (mw - 1e-4, mw + 1e-4)
    assert reference.solve(model) == pytest.approx(bid.objective, rel=2e-5)
    assert model.expected() == pytest.approx(bid.expected_profit, rel=2e-5)


def test_the_tie_break_moves_the_objective_by_under_a_thousandth_of_a_percent():
    frame = tree(2, 4, 4, 24, mean_price=8)
    frame["price_da"] = frame["price_da"].clip(lower=0)
    best = reference.solve(reference.build(frame, reference_case(hybrid())))
    assert optimise_bid(frame, hybrid()).objective == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_with_whole_modes_lies_between_the_optimum_and_the_relaxation(seed):
    frame, plant, settings = random_case(seed, shape=(2, 10))
    frame["price_da"] -= 45
    program = build_program(Scenarios.from_frame(frame), plant.model_copy(update={"end_soc": None}), settings)
    relaxed = solve_interior(program)
    optimum = program.value(solve_with_highs(program, np.ones((2, 10), dtype=bool), 10**6).cells)[0]
    loss = one_way_loss(program, relaxed.row_duals)[0] if relaxed.overlap.any() else 0.0
    assert optimum - 1e-6 * abs(optimum) <= relaxed.bound - loss <= relaxed.bound


def test_a_large_bid_at_negative_prices_is_proven_close_to_the_best():
    frame = tree(0, 6, 10, 48, mean_price=0)
    rounded, proven = (optimise_bid(frame, hybrid(), BidSettings(search_nodes=n)) for n in (0, None))
    assert proven.objective >= rounded.objective
    assert proven.gap < 0.002 < rounded.gap
