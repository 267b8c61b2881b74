import numpy as np
import pytest

from bidding import BidSettings, optimise_bid, with_spike_steps
from bidding.scenarios.price_points import quantile_points
from tests.bidding.samples import hybrid, table

TRADER = BidSettings(bid_model="trader", risk_weight=0)
LOSSES = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}


def path_mwh(curves, price, start_mwh):
    mw = np.array([curve.mw_at(price) for curve in curves])
    return start_mwh - np.where(mw > 0, mw / 0.9, 0.8 * mw).cumsum()


def test_spike_steps_never_sell_the_same_energy_twice_nor_fill_the_same_room():
    frame, plant = table([[30, 31, 33, 32, 30, 31]]), hybrid(0, battery=LOSSES)
    paper, trader = (with_spike_steps(optimise_bid(frame, plant, s)) for s in (BidSettings(), TRADER))
    assert path_mwh(paper, 999, 100).min() < -200
    assert [curve.mw_at(999) for curve in trader] == pytest.approx([0, 0, 50, 40, 0, 0])
    assert [curve.mw_at(-999) for curve in trader] == pytest.approx([-50, -25, 0, 0, -50, 0])


def test_a_battery_sells_into_a_spike_and_buys_back_the_award_that_it_then_misses():
    """The evening is always $50. One morning in ten is $200, which beats the $75 charged for a shortfall."""
    prices = np.column_stack(
        [np.append(np.linspace(20, 30, 90), np.linspace(200, 201, 10)), np.full(100, 50)]
    )
    plant = hybrid(0, 10, 10, battery={"initial_soc": 1, "charge_efficiency": 0.1}, end_soc=0)
    bid = optimise_bid(table(prices), plant, TRADER)
    assert [bid.curves[0].mw_at(25), bid.curves[0].mw_at(200), bid.curves[1].mw_at(50)] == pytest.approx(
        [0, 10, 10], abs=0.01
    )
    assert bid.expected_profit == pytest.approx(0.9 * 500 + 0.1 * (2005 + 500 - 750), rel=1e-4)
    assert optimise_bid(table(prices), plant, BidSettings(risk_weight=0)).expected_profit < 510


def test_the_second_day_offers_its_plan():
    bid = optimise_bid(table([10] * 24 + [10, 50], 5), hybrid(battery={"initial_soc": 0}), TRADER)
    assert bid.curves[25].mw == pytest.approx((55,))


@pytest.mark.parametrize(
    ("count", "steps", "cost", "points"),
    [
        (100, 5, None, [0, 9.5, 49.5, 89.5]),
        (100, 3, None, [0, 9.5, 89.5]),
        (100, 3, 20, [0, 20, 49.5]),
        (100, 1, 20, [0]),
        (10, 5, None, [0]),
        (10, 5, 0, [-1, 0]),
    ],
)
def test_steps_are_few_for_the_prices_that_they_rest_on(count, steps, cost, points):
    assert quantile_points(np.arange(count, dtype=float), steps, cost).tolist() == points
