from datetime import date

import numpy as np
import pytest

from bidding import BidderSettings, make_bidders
from pcm.errors import InputError
from pcm.market.simulation import simulate
from pcm.system import components as c
from tests import builders

ZONE = "America/New_York"
FIRST, DAY = date(2019, 10, 20), date(2019, 10, 30)
SMALL = BidderSettings(price_scenarios=3, generation_scenarios=3)
SHAPE = [10] * 6 + [30] * 12 + [60] * 6


def hourly(**columns):
    return builders.hourly(16, FIRST, ZONE, **columns)


def prices():
    frame = hourly(A=SHAPE).to_frame(ZONE)
    return frame + np.random.default_rng(0).normal(0, 2, frame.shape)


def system(participation="1R", storage="market_managed", tables=None, **hybrid):
    battery = {"discharge_mw": 50, "energy_mwh": 200}
    return builders.system(
        hourly(A=[200] * 6 + [500] * 12 + [800] * 6),
        [builders.unit(f"unit{price}", 350, price) for price in (10, 30, 60)],
        timezone=ZONE,
        renewables=[c.Renewable(name="wind", zone="A", max_mw=100, profile="wind")],
        hybrids=[c.Hybrid(name="plant", renewable="wind", participation=participation, **battery, **hybrid)],
        storage=[c.Storage(name="store", zone="A", participation=storage, **battery)],
        profile_forecast=hourly(wind=0.2),
        profile_actual=hourly(wind=[0.2, 0.25, 0.3, 0.2, 0.1]),
        **(tables or {}),
    )


def offer(market, name="plant", stored_mwh=100, settings=SMALL, offer_steps=11, day=DAY):
    return make_bidders(market, prices(), settings, offer_steps)[name].offer(day, stored_mwh)


def test_only_plants_that_offer_get_a_bidder():
    assert list(make_bidders(system("2R"), prices(), SMALL)) == []
    assert list(make_bidders(system("1R", "self_managed"), prices(), SMALL)) == ["store", "plant"]


def test_offers_depend_on_the_band_and_not_on_what_was_asked_before():
    bidder = make_bidders(system(), prices(), BidderSettings())["plant"]
    other = bidder.offer(date(2019, 10, 29), 10)
    assert bidder.offer(DAY, 85) == offer(system(), stored_mwh=115, settings=BidderSettings()) != other
    assert offer(system(), stored_mwh=79) != offer(system(), stored_mwh=81)


@pytest.mark.parametrize(("day", "hours"), [(DAY, 48), (date(2019, 11, 3), 49), (date(2019, 11, 4), 24)])
def test_offers_cover_two_local_days_while_there_is_data(day, hours):
    assert len(offer(system(), day=day)) == hours


@pytest.mark.parametrize("offer_steps", [1, 2, 4])
def test_offers_keep_to_the_markets_steps(offer_steps):
    assert max(len(curve.mw) for curve in offer(system(), offer_steps=offer_steps)) == offer_steps


def test_offers_keep_to_the_poi_and_to_shared_connections():
    shared = [c.Connection(name="near", export_mw=90, parent="far"), c.Connection(name="far", export_mw=55)]
    curves = offer(system(poi_import_mw=12, connection="near", tables={"connections": shared}))
    assert (min(x.mw[0] for x in curves), max(x.mw[-1] for x in curves)) == (-12, 55)


def test_offers_follow_an_hourly_floor():
    floor = [-15] * 3 + [0] * 21
    curves = offer(system(grid_charging=False, floor_schedule="f", tables={"schedules": hourly(f=floor)}))
    assert [curve.mw[0] for curve in curves] == floor * 2


def test_a_battery_under_2r_schedules_itself_alone_within_the_forecast():
    curves = offer(system("2R_self_scheduled", grid_charging=False))
    mw = np.array([curve.mw for curve in curves])
    assert mw.shape == (48, 1)
    assert (mw.min(), mw.max()) == pytest.approx((-20, 50))
    assert np.where(mw > 0, mw, 0.85 * mw).sum() == pytest.approx(0, abs=0.05)


def test_stand_alone_storage_buys_low_sells_high_and_offers_nothing_when_empty():
    curves = offer(system(storage="self_managed"), "store", stored_mwh=0)
    awards = np.array([curve.mw_at(price) for curve, price in zip(curves, SHAPE, strict=False)])
    assert max(curves[0].mw) == 0
    assert awards[:6].sum() < -150 and awards[18:].sum() > 150


def test_wear_and_the_cycle_limit_reach_the_bidder():
    def discharged(**fields):
        return sum(max(curve.mw[0], 0) for curve in offer(system("2R_self_scheduled", **fields))[:24])

    assert discharged() == pytest.approx(200, abs=0.01)
    assert discharged(cycles_per_day=0.25) == pytest.approx(50, abs=0.01)
    assert discharged(degradation_usd_per_mwh=80) == 0


def test_the_history_forecaster_ignores_the_days_prices():
    def curves(forecaster, factor):
        given = prices()
        given["2019-10-30":] *= factor
        settings = SMALL.model_copy(update={"forecaster": forecaster})
        return make_bidders(system(), given, settings)["plant"].offer(DAY, 100)

    assert curves("history", 1) == curves("history", 2)
    assert curves("twin", 1) != curves("twin", 2)


def test_missing_prices_are_named():
    with pytest.raises(InputError, match="no column A"):
        make_bidders(system(), prices().rename(columns={"A": "B"}), SMALL)["plant"].offer(DAY, 0)


def test_the_market_clears_a_self_schedule_as_offered():
    market = system("1R_self_scheduled", "self_scheduled")
    result = simulate(market, DAY, 1, builders.settings(), make_bidders(market, prices(), SMALL))
    offered = [curve.mw for curve in offer(market)[:24]]
    award_mw = result["da_storage_mw"].sel(storage="plant") + result["da_ver_mw"].sel(renewable="wind")
    assert award_mw.to_numpy() == pytest.approx(np.ravel(offered), abs=1e-4)


def test_every_step_carries_a_battery_plan_that_leaves_the_ver_within_its_forecast():
    for curve in offer(system()):
        ver_mw = np.subtract(curve.mw, curve.battery_mw)
        assert ver_mw.min() >= -1e-3 and ver_mw.max() <= 20 + 1e-3
    assert all(curve.battery_mw == curve.mw for curve in offer(system(storage="self_managed"), "store"))


def test_bidders_that_share_a_memo_make_each_offer_once():
    memo = {}

    def shared(stored_mwh=100, **hybrid):
        return make_bidders(system(**hybrid), prices(), SMALL, memo=memo)["plant"].offer(DAY, stored_mwh)

    assert shared(plan="storage_follow") is shared(90, plan="hybrid_balance")
    assert shared() == offer(system()) and len(memo) == 1
    assert shared(grid_charging=False) != shared() != shared(10) and len(memo) == 3
