import numpy as np
import pytest

import bidding
from bidding import BidSettings, Plant, Scenarios, optimise_bands, optimise_bid, risk_frontier
from bidding.day_ahead.program import cvar
from bidding.day_ahead.solver import interior_point
from bidding.scenarios.price_points import price_points, step_of
from pcm.errors import InputError
from tests.bidding.samples import hybrid, table, tree

NEUTRAL = BidSettings(risk_weight=0)


def schedule(bid):
    return [curve.mw[0] for curve in bid.curves]


def store(soc=0.0, **battery):
    return hybrid(0, 10, 10, battery={"initial_soc": soc, "charge_efficiency": 0.8, **battery})


def test_one_scenario_gives_the_arbitrage_optimum():
    bid = optimise_bid(table([10, 50]), store())
    assert schedule(bid) == pytest.approx([-10, 8])
    assert (bid.expected_profit, bid.cvar, bid.objective) == pytest.approx((300, 300, 330))


@pytest.mark.parametrize(("cost", "profit"), [(20, 300 - 8 * 20), (40, 0)])
def test_degradation_is_paid_on_discharge_and_stops_a_thin_cycle(cost, profit):
    bid = optimise_bid(table([10, 50]), store(degradation_usd_per_mwh=cost))
    assert bid.expected_profit == pytest.approx(profit, abs=1e-6)


def test_the_cycle_limit_holds_in_each_day():
    mw = np.array(schedule(optimise_bid(table([10, 50] * 24), store(cycles_per_day=1.5))))
    assert mw.clip(0).reshape(2, 24).sum(axis=1) == pytest.approx([15, 15])


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    assert schedule(optimise_bid(table([-50]), store(soc=1))) == [0]
    # Over two hours it can discharge 8 and then charge 10.
    bid = optimise_bid(table([-50, -50]), store(soc=1))
    assert schedule(bid) == pytest.approx([8, -10])
    assert bid.expected_profit == pytest.approx(100)


def test_a_large_bid_at_negative_prices_keeps_its_modes_and_states_its_gap():
    prices = np.random.default_rng(0).normal(-50, 1, (30, 24))
    bid = optimise_bid(table(prices), store(soc=1), BidSettings(steps=1, risk_weight=0, search_nodes=0))
    mw = np.array(schedule(bid))
    stored = 10 - np.cumsum(np.where(mw > 0, mw, 0.8 * mw))
    assert stored.min() > -1e-3 and stored.max() < 10 + 1e-3 and stored[-1] == pytest.approx(10, abs=1e-3)
    by_turns = prices.mean(axis=0) @ np.tile([8, -10], 12)
    assert bid.expected_profit * (1 + bid.gap) >= by_turns
    assert bid.expected_profit > 0.75 * by_turns  # Rounding is a heuristic.


def test_wind_alone_offers_the_median_when_deviations_cost_alike():
    frame = table([[20]] * 3, [[10], [40], [90]])
    bid = optimise_bid(frame, Plant(ver_mw=100), NEUTRAL)
    assert schedule(bid) == pytest.approx([40])
    assert bid.profits == pytest.approx([800 - 30 * 30, 800, 800 + 50 * 10])


def test_a_small_connection_sends_clipped_energy_to_the_battery():
    plant = hybrid(battery={"initial_soc": 0}, poi_mw=60, grid_charging=False)
    assert schedule(optimise_bid(table([30, 20], [100, 0]), plant)) == pytest.approx([60, 34])


@pytest.mark.parametrize(
    ("options", "columns", "charged"),
    [
        ({"poi_import_mw": 20}, {}, 20),
        ({"grid_charging": False}, {}, 0),
        ({"grid_charging": False}, {"floor_mw": [-5, 0]}, 5),
    ],
)
def test_import_limits_and_floors_limit_charging(options, columns, charged):
    bid = optimise_bid(table([10, 50], **columns), hybrid(battery={"initial_soc": 0}, **options))
    assert schedule(bid) == pytest.approx([-charged, 0.85 * charged])


def test_a_battery_alone_is_scheduled_around_its_ver():
    plant = hybrid(battery={"initial_soc": 0}, grid_charging=False, battery_only=True)
    bid = optimise_bid(table([10, 50, 40], [30, 90, 0]), plant)
    assert schedule(bid) == pytest.approx([-30, 10, 15.5])
    assert bid.expected_profit == pytest.approx(100 * 50 + 15.5 * 40)


def test_a_credit_on_produced_energy_does_not_inflate_the_schedule():
    frame, plant = table([20], 30), Plant(ver_mw=100, ver_cost_usd_per_mwh=-25)
    assert schedule(optimise_bid(frame, plant)) == pytest.approx([100])  # Eq 3 as printed.
    assert schedule(optimise_bid(frame, plant.model_copy(update={"ver_cost_basis": "produced"}))) == [30]


@pytest.mark.parametrize("scenarios", [2, 40])
def test_at_zero_prices_the_plant_offers_its_forecast_and_rests(scenarios):
    bid = optimise_bid(table(np.zeros((scenarios, 24)), 35), hybrid())
    assert schedule(bid) == pytest.approx([35] * 24, abs=0.1)
    assert bid.battery_mw == pytest.approx(0, abs=0.1)


def test_more_risk_weight_buys_cvar_with_expected_profit():
    frontier = risk_frontier(tree(3, 4, 5, 12), hybrid(), [0, 0.5, 2, 10], BidSettings(risk_level=0.8))
    assert (frontier["cvar"].diff().dropna() > -0.01).all()
    assert (frontier["expected_profit"].diff().dropna() < 0.01).all()
    assert frontier["cvar"].iloc[-1] > frontier["cvar"].iloc[0] + 100


def test_one_step_is_a_self_schedule_and_more_steps_earn_more():
    frame = tree(4, 6, 2, 12)
    one, three, every = (optimise_bid(frame, hybrid(), BidSettings(steps=n)) for n in (1, 3, 9))
    assert [{len(curve.mw) for curve in bid.curves} for bid in (one, three, every)] == [{1}, {3}, {6}]
    assert one.objective < three.objective <= every.objective + 1e-6


def test_cvar_splits_the_scenario_at_the_threshold():
    assert cvar(np.array([30.0, 10, 20]), np.array([0.7, 0.1, 0.2]), 0.8) == pytest.approx(15)


@pytest.mark.parametrize(
    ("prices", "steps", "cost", "points"),
    [
        ([1, 2, 3, 20, 21, 50], 3, None, [1, 11.5, 35.5]),
        ([1, 2, 3, 20, 21, 50], 3, 2.5, [1, 2.5, 35.5]),
        ([1, 2, 3, 20, 21, 50], 1, 2.5, [1]),
        ([7, 7, 9], 5, 0, [7, 8]),
        ([0, 0, 4], 5, 0, [-1, 0]),
    ],
)
def test_price_points(prices, steps, cost, points):
    assert price_points(np.array(prices, float), steps, cost).tolist() == points


def test_bands_start_from_their_own_charge():
    bids = optimise_bands(table([50, 10, 10]), store())
    assert [bid.curves[0].mw[0] for bid in bids.values()] == pytest.approx([0.25, 1.25, 3, 5, 7, 8.75, 9.75])
    assert [bidding.band_of(soc).soc for soc in (-0.1, 0.05, 0.051, 0.6, 1.2)] == [
        0.025,
        0.025,
        0.125,
        0.5,
        0.975,
    ]


def test_highs_takes_over_when_the_interior_point_method_fails(monkeypatch):
    frame = tree(5, 5, 6, 24)
    expected = optimise_bid(frame, hybrid()).objective
    monkeypatch.setattr(interior_point, "solve_interior", lambda program: None)
    assert optimise_bid(frame, hybrid()).objective == pytest.approx(expected, rel=2e-5)


def test_rows_may_come_in_any_order_and_a_scenario_may_be_impossible():
    frame = tree(6, 5, 6, 24)
    frame["probability"] = np.where(frame["scenario"] == 0, 0, 1 / 29)
    shuffled = Scenarios.from_frame(frame.sample(frac=1, random_state=0)).to_frame()
    assert optimise_bid(shuffled, hybrid()).objective == pytest.approx(
        optimise_bid(frame, hybrid()).objective
    )


def edited(row, column, value):
    frame = table([[10, 20, 30], [15, 25, 35]], 5).astype({column: object})
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table([[1], [2]], probability=[0.5, 0.4]), "sum to 0.9, not 1"),
        (table([[1], [2]], probability=[1.5, -0.5]), "probability is below 0"),
        (table([[1, 2, 3], [4, 5, 6]]).drop(index=4), "Scenario 1 is missing hour 1"),
        (table([[1, 2, 3]]).drop(index=1), "Scenario 0 is missing hour 1"),
        (edited(1, "probability", 0.3), "row 1.*Scenario 0 has two probabilities"),
        (edited(2, "price_da", np.nan), "row 2.*price_da is NaN"),
        (edited(2, "price_da", "high"), "row 2.*not a finite number: high"),
        (edited(2, "hour", 1), "hour 1 twice"),
        (edited(2, "hour", 1.5), "not a whole number"),
        (edited(2, "generation_mw", -1), "generation_mw is below 0"),
        (edited(2, "generation_mw", 150), "above the VER's rating"),
        (table([[1], [2]], floor_mw=[[0], [-1]]), "floor_mw differs between scenarios"),
        (table([1]).drop(columns="hour"), "column hour is missing"),
        (table([1]).iloc[:0], "no scenarios"),
        (table([1, 2], min_soc=[0.9, 0]), "SoC range of hour 0 cannot be reached"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(frame, message):
    with pytest.raises(InputError, match=message):
        optimise_bid(frame, hybrid())


@pytest.mark.parametrize(
    ("plant", "settings", "message"),
    [
        (hybrid(end_soc=1), None, "end SoC cannot be reached.*between 0 and 0.925"),
        (hybrid(end_soc=0.6, grid_charging=False), None, "end SoC cannot be reached"),
        (hybrid(end_soc=0.1, battery={"cycles_per_day": 0.1}), None, "end SoC.*cannot be reached"),
        (hybrid(battery={"min_soc": 0.6}), None, "initial SoC 0.5 is outside"),
        (Plant(), None, "no VER and no battery"),
        (hybrid(), BidSettings(intraday_share=0.1), "needs intraday prices"),
    ],
)
def test_an_impossible_plant_is_refused_with_its_cause(plant, settings, message):
    with pytest.raises(InputError, match=message):
        optimise_bid(table([10, 20]), plant, settings)


@pytest.mark.parametrize("steps", [3, 4, 10])
def test_prices_that_differ_only_by_rounding_leave_no_step_without_a_scenario(steps):
    odd = np.nextafter(20.0, 21)  # midway from here to the next float rounds up
    prices = np.array([10.0, odd, np.nextafter(odd, 21)])
    points = price_points(prices, steps)
    assert step_of(prices, points).tolist() == [0, 1, 2]
