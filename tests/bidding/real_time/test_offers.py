from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from bidding import History, RealTimeSettings, real_time_offer
from bidding.real_time.spreads import SpreadModel
from pcm.errors import InputError
from tests.bidding.samples import history_frame, hybrid, two_markets

HOUR = datetime(2019, 6, 12, 10)
LOSSES = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}


def offer(frame, plant, hour=HOUR, **settings):
    return real_time_offer(History.from_frame(frame, plant.ver_mw), plant, hour, RealTimeSettings(**settings))


def certain(**columns):
    """Real time always equals day-ahead: $40, but $100 from 11:00 to 12:00 and $8 in the 10 hours after."""
    frame = history_frame(days=14).assign(forecast_mw=30.0, actual_mw=30.0, **columns)
    price = np.select(
        [frame.index.hour == 11, (frame.index.hour > 11) & (frame.index.hour < 22)], [100, 8], 40
    )
    return frame.assign(price_da=price, price_rt=price)


def test_a_batterys_offer_by_hand():
    """45 MW at the peak takes 50 of the 70 MWh, worth $90 each. The rest could be bought later at $10."""
    plant = hybrid(0, 45, 100, battery=LOSSES | {"initial_soc": 0.7})
    curve = offer(certain(), plant)
    assert curve.prices[1:] == pytest.approx([8, 10 / 0.9, 100], abs=0.01)
    assert curve.mw == curve.battery_mw == pytest.approx([-30 / 0.8, 0, 18, 45])


def test_a_hybrid_offers_its_ver_at_cost_and_keeps_to_its_connection():
    plant = hybrid(100, 45, 100, LOSSES | {"initial_soc": 0.7}, grid_charging=False, ver_cost_usd_per_mwh=-5)
    curve = offer(certain(), plant.model_copy(update={"poi_mw": 75}))
    assert curve.prices[1:] == pytest.approx([8, 10 / 0.9, 100], abs=0.01)
    assert curve.mw == pytest.approx([0, 30, 48, 75])
    assert curve.battery_mw == pytest.approx([-30, 0, 18, 45])
    assert offer(certain(), plant.model_copy(update={"poi_mw": 40})).mw[-1] == 40


def test_a_deviation_charge_holds_the_plant_at_its_award_over_a_range_of_prices():
    plant, frame = hybrid(0, 45, 100, battery=LOSSES | {"initial_soc": 0.7}), certain(award_mw=0.0)
    frame.loc["2019-06-12 10:00", "award_mw"] = 7.0
    assert 7 not in offer(frame, plant).mw
    curve = offer(frame, plant, deviation_usd_per_mwh=1)
    step = curve.mw.index(7)
    assert curve.prices[step + 1] - curve.prices[step] == pytest.approx(2, abs=0.011)


@pytest.mark.parametrize("seed", range(12))
def test_every_offer_is_valid_and_can_be_delivered(seed):
    rng = np.random.default_rng(seed)
    frame, steps = two_markets(days=14, seed=seed).assign(award_mw=10.0), int(rng.choice([4, 10]))
    frame[["price_da", "price_rt"]] -= rng.choice([0, 35])
    soc, ver_mw = rng.choice([0.1, 0.33, 0.9]), rng.choice([0, 100])
    battery = LOSSES | {
        "initial_soc": soc,
        "min_soc": 0.1,
        "max_soc": 0.9,
        "cycles_per_day": rng.choice([0.2, 9]),
    }
    plant = hybrid(ver_mw, battery=battery, poi_mw=60, poi_import_mw=rng.choice([0, 20, 60]))
    curve = offer(frame, plant, steps=steps, deviation_usd_per_mwh=rng.choice([0, 4]))
    battery_mw = np.array(curve.battery_mw)
    stored_mwh = 200 * soc - np.where(battery_mw > 0, battery_mw / 0.9, 0.8 * battery_mw)
    assert 1 <= len(curve.mw) <= steps
    assert -plant.import_mw <= curve.mw[0] and curve.mw[-1] <= 60
    assert stored_mwh.min() > 20 - 1e-5 and stored_mwh.max() < 180 + 1e-5
    assert battery_mw.max() <= 200 * battery["cycles_per_day"] + 1e-5
    assert (curve.mw - battery_mw).min() > -1e-5 and (curve.mw - battery_mw).max() < ver_mw + 1e-5


@pytest.mark.parametrize(("gate_min", "last_seen"), [(0, "09:00"), (30, "08:00"), (75, "07:00")])
def test_an_offer_reads_only_what_is_known_when_its_gate_closes(gate_min, last_seen):
    frame, seen = two_markets(days=14), pd.Timestamp(f"2019-06-12 {last_seen}", tz="America/New_York")
    changed = frame.copy()
    changed.loc[changed.index > seen, ["price_rt", "actual_mw"]] = 99.0
    changed.loc["2019-06-13":, "price_da"] = 500.0
    curve = offer(frame, hybrid(), gate_closure_min=gate_min)
    assert offer(changed, hybrid(), gate_closure_min=gate_min) == curve
    changed.loc[seen, "price_rt"] = -99.0
    assert offer(changed, hybrid(), gate_closure_min=gate_min) != curve


def test_tomorrows_prices_count_once_they_are_published():
    frame, dear = two_markets(days=14), two_markets(days=14)
    dear.loc["2019-06-13":, "price_da"] = 500.0

    def noticed(hour, **settings):
        first, second = (offer(f, hybrid(0), HOUR.replace(hour=hour), **settings) for f in (frame, dear))
        return first != second

    assert noticed(22) and not noticed(22, published_hour=23)
    assert not noticed(22, published_hour=21, gate_closure_min=75)


def test_the_spread_model_learns_that_spreads_last():
    frame = two_markets(days=60)
    price_da, price_rt = frame["price_da"].to_numpy(), frame["price_rt"].to_numpy()
    model = SpreadModel.fit(price_da, price_rt, frame.index.hour.to_numpy())
    assert model.transitions.sum(axis=2) == pytest.approx(1)

    def expected_spread(past_spread):
        prices, state = model.ahead(np.full(48, 30.0), np.full(48, 30.0 + past_spread), np.full(1, 30.0))
        return model.transitions[5, state] @ prices[0] - 30

    assert (expected_spread(10), expected_spread(-10)) == pytest.approx((8, -8), abs=2.5)  # 0.8 of it lasts.


def test_missing_prices_are_named():
    with pytest.raises(InputError, match="Add a column price_rt"):
        offer(history_frame(days=14), hybrid())
    with pytest.raises(InputError, match="no price_da for an hour starting 2019-06-20"):
        offer(two_markets(days=14), hybrid(), datetime(2019, 6, 20))
