import pandas as pd
import pytest

from bidding import BANDS, BidSettings, optimise_bid, with_spike_steps
from pcm.errors import InputError
from pcm.market.offers import OfferCurve
from tests.bidding.samples import hybrid, table, tree


def flat_bid(price=30, **options):
    """Flat prices leave the battery idle at half charge, so the optimised offer is the 40 MW forecast."""
    return optimise_bid(table([price, price], 40), hybrid(**options))


def test_the_added_steps():
    assert with_spike_steps(flat_bid())[0] == OfferCurve((-10, 0, 20, 40), (-50, -10, 40, 90))


def test_the_added_steps_keep_to_the_connection_and_the_floor():
    curve = with_spike_steps(flat_bid(poi_mw=70, grid_charging=False))[0]
    assert (curve.prices[1:], curve.mw) == ((20, 40), (0, 40, 70))


def test_the_ver_is_offered_only_above_its_cost():
    cheap = with_spike_steps(flat_bid(ver_cost_usd_per_mwh=25, ver_cost_basis="produced"))[0]
    assert [cheap.mw_at(price) for price in (19, 24, 26, 41)] == [-50, 0, 40, 90]
    dear = with_spike_steps(flat_bid(ver_cost_usd_per_mwh=35, ver_cost_basis="produced"))[0]
    assert [dear.mw_at(price) for price in (19, 30, 36, 41)] == [-50, 0, 40, 90]


def test_where_prices_sit_at_the_vers_cost_only_the_ver_is_offered_there():
    hours = {"hour": [0, 1, 0, 1], "price_da": [0, 5, 60, 5], "generation_mw": 40}
    frame = pd.DataFrame({"scenario": list("aabb"), "probability": 0.5, **hours})
    bid = optimise_bid(frame, hybrid(), BidSettings(risk_weight=0))
    # Free energy fills the battery at 50 MW. At $60 it sells the 42.5 MWh that the next hour can put back.
    assert bid.curves[0].mw == pytest.approx((-10, 82.5), abs=0.01)
    curve = with_spike_steps(bid)[0]
    assert [curve.mw_at(price) for price in (-5, 0.005, 0.02)] == pytest.approx([-50, -10, 82.5], abs=0.01)


def test_an_hour_that_is_surely_priced_at_zero_sells_nothing_below_it():
    curve = with_spike_steps(flat_bid(0))[0]
    assert [curve.mw_at(price) for price in (-5, 5)] == [0, 40]


@pytest.mark.parametrize(("limit", "mw"), [(1, (40,)), (2, (0, 40)), (3, (0, 40, 90))])
def test_steps_are_left_out_to_fit_the_limit(limit, mw):
    assert with_spike_steps(flat_bid(), limit)[0].mw == mw


def test_an_empty_battery_offers_nothing_in_the_first_hour():
    bid = optimise_bid(table([90, 10, 10]), hybrid(0).starting_at(BANDS[0].soc))
    assert bid.curves[0].mw == (5,)
    assert max(with_spike_steps(bid, band=BANDS[0])[0].mw) == 0


def test_awards_at_the_scenarios_prices_do_not_change():
    frame = tree(0, 6, 2, 30, mean_price=20)
    bid = optimise_bid(frame, hybrid(), BidSettings(search_nodes=0))
    curves = with_spike_steps(bid)
    for hour, price in zip(frame["hour"], frame["price_da"], strict=True):
        assert curves[hour].mw_at(price) == pytest.approx(bid.curves[hour].mw_at(price), abs=0.08)
    with pytest.raises(InputError, match="more than 4 steps"):
        with_spike_steps(bid, 4)


def test_the_added_steps_allow_for_each_efficiency():
    """Of 20 MWh stored, 90% is delivered. Filling the other 20 takes 25 MWh at 80%."""
    battery = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
    curve = with_spike_steps(flat_bid(mwh=40, battery=battery))[0]
    assert [curve.mw_at(price) for price in (10, 30, 50)] == pytest.approx([40 - 25, 40, 40 + 18])


def test_each_step_says_what_the_battery_does():
    curve = with_spike_steps(flat_bid(), battery_plan=True)[0]
    assert (curve.mw, curve.battery_mw) == ((-50, -10, 40, 90), (-50, -50, 0, 50))


def test_curtailing_beside_a_full_battery_is_not_a_plan_to_charge():
    curve = with_spike_steps(flat_bid(0, battery={"initial_soc": 1}), battery_plan=True)[0]
    assert (curve.mw, curve.battery_mw) == ((0, 40, 90), (0, 0, 50))


@pytest.mark.parametrize("rule", [{"grid_charging": False}, {"poi_import_mw": 0}])
def test_a_plant_that_may_not_import_plans_to_charge_from_its_ver(rule):
    # All 10 MW of the cheap hour are stored, so the plant offers nothing, as at a negative price.
    bid = optimise_bid(table([20, 80], 10), hybrid(battery={"initial_soc": 0}, **rule))
    curve = with_spike_steps(bid, battery_plan=True)[0]
    assert (curve.mw[0], curve.battery_mw[0]) == pytest.approx((0, -10), abs=0.01)
