from datetime import date

import numpy as np
import pytest

from benchmarks.backtest_ny2019 import FIRST_DAY, plant_and_history
from bidding import ForecastSettings, History, backtest, make_scenarios, optimise_bid, summarise_backtest
from pcm.errors import InputError
from tests.bidding.samples import history, history_frame, hybrid

DAY = date(2019, 7, 10)
SMALL = ForecastSettings(price_scenarios=3, generation_scenarios=3)


def test_changing_the_future_cannot_change_todays_bid():
    def curves(frame):
        return optimise_bid(make_scenarios(History.from_frame(frame, 100), DAY, SMALL), hybrid()).curves

    frame, future = history_frame(), history_frame()
    future.loc["2019-07-10":, "price_da"] *= 3
    future.loc["2019-07-09":, "actual_mw"] = 0.0
    future.loc["2019-07-12":, "forecast_mw"] = 7.0
    assert curves(future) == curves(frame) == curves(frame[:"2019-07-11"])
    future.loc["2019-07-09", "price_da"] *= 3
    assert curves(future) != curves(frame)


def test_a_self_schedule_in_the_backtest_ignores_the_days_outcome():
    def awards(frame):
        past = History.from_frame(frame, 100)
        hourly = backtest(past, hybrid(), DAY, 1, forecast=SMALL)
        return hourly.groupby("strategy")["award_mw"].agg(list)

    changed = history_frame()
    changed.loc["2019-07-10":, ["price_da", "actual_mw"]] *= 0.5
    same = awards(changed) == awards(history_frame())
    assert same["self_schedule"] and same["deterministic"] and not same["perfect_foresight"]


def test_settlement_by_hand():
    """At a flat price the award is the 40 MW forecast. The wind gives 10, and the battery has 100 MWh."""
    frame = history_frame().assign(price_da=20.0, forecast_mw=40.0, actual_mw=40.0)
    frame.loc["2019-07-10", "actual_mw"] = 10.0
    frame.loc["2019-07-11", "actual_mw"] = 100.0
    hourly = backtest(History.from_frame(frame, 100), hybrid(), DAY, 2, strategies=["deterministic"])
    shortfall, surplus = 24 * 30 - 100, 24 * 60 - 200 / 0.85
    first_day = 24 * 40 * 20 - 30 * shortfall
    expected = [first_day + 24 * 40 * 20 + 10 * surplus, first_day, surplus, shortfall, 200]
    assert summarise_backtest(hourly).iloc[0, 1:].tolist() == pytest.approx(expected)


def test_energy_and_limits_hold_across_days_and_a_clock_change():
    frame = history_frame(first="2019-10-01")
    frame["price_da"] -= 15
    plant = hybrid(poi_mw=70, grid_charging=False, battery={"cycles_per_day": 0.5})
    hourly = backtest(History.from_frame(frame, 100), plant, date(2019, 11, 2), 2, forecast=SMALL)
    for _, rows in hourly.groupby("strategy"):
        mw = rows["storage_mw"].to_numpy()
        assert len(rows) == 49
        assert rows["soc_mwh"].to_numpy() == pytest.approx(100 - np.where(mw > 0, mw, 0.85 * mw).cumsum())
        assert rows["soc_mwh"].between(-1e-9, 200 + 1e-9).all()
        assert (rows["ver_mw"] + mw).between(-1e-9, 70 + 1e-9).all()
        assert (rows["ver_mw"].to_numpy() <= frame.loc[rows["time"], "actual_mw"].to_numpy()).all()
        assert rows["storage_mw"].clip(0).groupby(rows["time"].dt.date).sum().max() <= 100 + 1e-9


def test_missing_days_and_unknown_strategies_are_refused():
    with pytest.raises(InputError, match="2019-07-16"):
        backtest(history(), hybrid(), DAY, 30)
    with pytest.raises(InputError, match="Choose among"):
        backtest(history(), hybrid(), DAY, 1, strategies=["best"])


def test_foresight_earns_most_on_real_prices(shared_data):
    plant, past = plant_and_history(shared_data / "ny2019", "Solar, zone K")
    summary = summarise_backtest(backtest(past, plant, FIRST_DAY, 3)).set_index("strategy")
    assert summary["profit_usd"].idxmax() == "perfect_foresight"
    assert summary.loc["perfect_foresight", ["surplus_mwh", "shortfall_mwh"]].max() < 1e-4


def test_the_battery_loses_each_efficiency_in_its_own_direction():
    """The award is a flat 40 MW. 100 MWh stored deliver 90, and refilling all 200 takes 250 at 80%."""
    frame = history_frame().assign(price_da=20.0, forecast_mw=40.0, actual_mw=40.0)
    frame.loc["2019-07-10", "actual_mw"] = [0.0] * 3 + [80.0] * 7 + [40.0] * 14
    plant = hybrid(battery={"charge_efficiency": 0.8, "discharge_efficiency": 0.9})
    hourly = backtest(History.from_frame(frame, 100), plant, DAY, 1, strategies=["deterministic"])[:10]
    assert hourly["storage_mw"].tolist() == pytest.approx([40, 40, 10, *[-40] * 6, -10])
    stored_mwh = [100 - 40 / 0.9, 100 - 80 / 0.9, 0, 32, 64, 96, 128, 160, 192, 200]
    assert hourly["soc_mwh"].tolist() == pytest.approx(stored_mwh)
