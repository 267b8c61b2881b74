from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.backtest_ny2019 import FIRST_DAY, plant_and_history
from bidding import (
    ForecastSettings,
    History,
    RealTimeSettings,
    backtest,
    compare_strategies,
    make_scenarios,
    optimise_bid,
    summarise_backtest,
)
from pcm.errors import InputError
from tests.bidding.samples import history, history_frame, hybrid, two_markets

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


FEW = ForecastSettings(forecaster="regression", error_days=5, generation_scenarios=3)
DECISIONS = ["award_mw", "ver_mw", "storage_mw"]


def both_markets(frame, plant, days=2, **options):
    return backtest(History.from_frame(frame, plant.ver_mw), plant, DAY, days, forecast=FEW, **options)


@pytest.mark.parametrize("rules", [{}, {"gate_closure_min": 75, "deviation_usd_per_mwh": 2}])
def test_later_prices_and_output_change_no_earlier_decision(rules):
    """From 11:00 on the first day: after that day's 10:00 gate, and before its 14:00 publication."""
    options = {
        "strategies": ["curves", "real_time", "two_settlement"],
        "real_time": RealTimeSettings(**rules),
    }
    frame, changed = two_markets(), two_markets()
    changed.loc["2019-07-10 11:00":, ["price_rt", "actual_mw"]] = [-80.0, 0.0]
    same_awards = both_markets(changed, hybrid(), **options)
    changed.loc["2019-07-11":, "price_da"] *= 4
    before, after = both_markets(frame, hybrid(), **options), both_markets(changed, hybrid(), **options)
    earlier = before["time"] < "2019-07-10 11:00-04:00"
    assert after.loc[earlier, DECISIONS].equals(before.loc[earlier, DECISIONS])
    assert same_awards["award_mw"].equals(before["award_mw"])
    assert not after.loc[~earlier, "storage_mw"].equals(before.loc[~earlier, "storage_mw"])


def test_a_gate_at_midnight_lets_tomorrows_bid_know_the_evenings_output():
    changed = two_markets()
    changed.loc["2019-07-10 11:00":, "actual_mw"] = 0.0
    options = {"strategies": ["deterministic"], "day_ahead_gate_hour": 24}
    first, second = (both_markets(frame, hybrid(), **options) for frame in (two_markets(), changed))
    assert not first["award_mw"].equals(second["award_mw"])


@pytest.mark.parametrize("ver_mw", [0, 100])
def test_both_markets_are_settled_within_the_plants_limits(ver_mw):
    frame = two_markets()
    frame[["price_da", "price_rt"]] -= 22
    losses = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9, "cycles_per_day": 0.6}
    plant = hybrid(ver_mw, poi_mw=45, poi_import_mw=30, battery=losses | {"degradation_usd_per_mwh": 1})
    hourly = both_markets(frame, plant, real_time=RealTimeSettings(gate_closure_min=60))
    by_name = {name: rows.reset_index(drop=True) for name, rows in hourly.groupby("strategy")}
    assert len(by_name) == 7
    for rows in by_name.values():
        mw, x = rows["storage_mw"], rows["award_mw"]
        q = rows["ver_mw"] + mw
        paid = rows["price_da"] * x + rows["price_rt"] * (q - x) - mw.clip(lower=0)
        assert rows["profit_usd"].to_numpy() == pytest.approx(paid)
        assert rows["soc_mwh"].to_numpy() == pytest.approx(
            100 - np.where(mw > 0, mw / 0.9, 0.8 * mw).cumsum(), abs=1e-6
        )
        assert rows["soc_mwh"].between(-1e-5, 200 + 1e-5).all() and q.between(-30 - 1e-5, 45 + 1e-5).all()
        assert mw.clip(lower=0).groupby(rows["time"].dt.date).sum().max() <= 120 + 1e-5
    assert not by_name["real_time"]["award_mw"].any()
    assert by_name["two_settlement"]["award_mw"].equals(by_name["curves"]["award_mw"])
    assert by_name["perfect_real_time"]["profit_usd"].sum() > by_name["real_time"]["profit_usd"].sum() > 0


def test_foresight_and_the_value_of_what_is_left_by_hand():
    """Both days are $10 until noon and $50 after. Foresight fills up each morning, and ends empty."""
    frame = two_markets()
    frame["price_da"] = frame["price_rt"] = np.where(frame.index.hour < 12, 10.0, 50.0)
    plant = hybrid(0, battery={"charge_efficiency": 0.8, "discharge_efficiency": 0.9})
    compared = compare_strategies(both_markets(frame, plant), plant).set_index("strategy")
    cash, lost = 2 * 180 * 50 - 300 / 0.8 * 10, 100 * 0.9 * 30
    for name in ("perfect_foresight", "perfect_real_time", "curves", "real_time", "two_settlement"):
        assert compared.loc[name, ["stored_usd", "total_usd"]].tolist() == pytest.approx(
            [-lost, cash - lost], rel=2e-3
        )
    assert compared["capture_pct"].to_numpy() == pytest.approx(100, abs=0.2)


def test_intervals_by_hand():
    """The lead is $1, $2 and $6 an hour on three days: 216 in all, ± t(2) * sqrt(3) * 24 * sqrt(7)."""
    times = pd.date_range("2019-07-01", periods=72, freq="h", tz="UTC")
    rows = pd.DataFrame({"time": times, "price_da": 30.0, "soc_mwh": 100.0, "profit_usd": 10.0})
    better = rows.assign(strategy="perfect_foresight", profit_usd=np.repeat([11.0, 12, 16], 24))
    hourly = pd.concat([rows.assign(strategy="curves"), better], ignore_index=True)
    compared = compare_strategies(hourly, hybrid())
    assert compared["lead_usd"].tolist() == [0, 216]
    assert compared["lead_margin"].tolist() == pytest.approx([0, 4.30265 * 24 * 21**0.5], rel=1e-5)
    assert compared["capture_pct"].tolist() == pytest.approx([100 * 720 / 936, 100])


@pytest.mark.parametrize(
    ("hours", "warning", "count"), [(1, "settled at price_da", 7), (9, "only the day-ahead", 4)]
)
def test_gaps_in_real_time_prices_are_reported(hours, warning, count):
    frame = two_markets()
    frame.loc[frame["2019-07-10 03:00":].index[:hours], "price_rt"] = np.nan
    with pytest.warns(
        UserWarning, match=f"missing in {hours} of the hours, first at 2019-07-10T03.*{warning}"
    ):
        hourly = both_markets(frame, hybrid(0), days=1)
    assert hourly["strategy"].nunique() == count and hourly["profit_usd"].notna().all()
