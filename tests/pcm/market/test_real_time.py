"""Real time follows the plan where one hour cannot see why it was made, and never reads later actuals."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from pcm import audit, operating_cost, reliability
from pcm.market.simulation import simulate
from pcm.system import components as c
from tests.builders import DAY, hourly, run, series_of, settings, system, unit
from tests.pcm.results.random_market import RandomMarket

BASE = unit("base", 100, 20, initial_on=True, initial_mw=100)
QUICK = {"notice_min": 10, "initial_on": False}
OIL = unit("oil", 50, 90, **QUICK)
DIP = [120] * 10 + [90] + [120] * 13
RESTS_LONG = unit("peaker", 50, 50, min_mw=10, min_down_h=5, notice_min=10, initial_mw=20)
SLOW_RAMP = unit("steam", 100, 40, ramp_up_mw_per_min=0.5, initial_on=False)
NOON = [100] * 12 + [190] * 12


def cost_usd(grid, found):
    return float(operating_cost(grid, found).cost_usd.sum())


def shed_mwh(grid, found):
    return float(reliability(grid, found).unserved_mwh.sum())


@pytest.mark.parametrize("real_time", [({},), ({"step_min": 15},), ({"look_ahead_min": 60},)])
def test_a_start_that_takes_hours_to_repay_is_made(real_time):
    grid = system(120, [BASE, unit("peaker", 50, 25, min_mw=10, start_cost_usd=(5000,), **QUICK), OIL])
    assert cost_usd(grid, run(grid, real_time=real_time)) == approx(24 * (2000 + 500) + 5000)


def test_one_blind_hour_is_a_setting():
    grid = system(120, [BASE, unit("peaker", 50, 25, min_mw=10, start_cost_usd=(1800,), **QUICK), OIL])
    assert cost_usd(grid, run(grid, real_time_foresight="none")) == approx(24 * (2000 + 1800))


def test_a_planned_start_is_dropped_when_the_load_does_not_come():
    peaker = unit("peaker", 50, 25, min_mw=10, start_cost_usd=(1800,), **QUICK)
    grid = system(80, [BASE, peaker], load_forecast=hourly(A=120))
    assert cost_usd(grid, run(grid)) == approx(24 * 80 * 20)


@pytest.mark.parametrize("forecast", [DIP, 120], ids=["foreseen", "unforeseen"])
def test_a_unit_that_could_not_come_back_stays_on_through_a_dip(forecast):
    grid = system(DIP, [BASE, RESTS_LONG], load_forecast=hourly(A=forecast))
    assert cost_usd(grid, run(grid)) == approx(23 * 3000 + 1600 + 500)


def test_a_unit_stays_on_through_a_dip_to_save_a_start():
    peaker = RESTS_LONG.model_copy(update={"min_down_h": 0, "start_cost_usd": (400,)})
    grid = system(DIP, [BASE, peaker])  # Stopping saves 10 x (50 - 20) = $300.
    assert cost_usd(grid, run(grid)) == approx(23 * 3000 + 1600 + 500)


def test_a_spike_is_not_met_by_a_unit_that_must_then_idle():
    long_run = unit("long", 50, 30, min_mw=20, min_up_h=12, **QUICK)
    grid = system([80] * 5 + [120] + [80] * 18, [BASE, long_run, OIL])  # 11 x 20 x 10 outweighs 20 x 60
    assert cost_usd(grid, run(grid)) == approx(23 * 1600 + 2000 + 1800)


def test_a_slow_ramp_begins_before_the_rise():
    found = run(system(NOON, [BASE, SLOW_RAMP]))
    assert series_of(found.rt_thermal_mw, thermal="steam")[9:13] == [0, 30, 60, 90]
    assert series_of(found.rt_price, node="A")[10:12] == [
        20,
        20,
    ]  # the ramp is out of merit, and sets no price


def test_a_small_error_does_not_undo_the_ramp():
    grid = system(np.array(NOON) - 5 * (np.arange(24) < 12), [BASE, SLOW_RAMP], load_forecast=hourly(A=NOON))
    assert shed_mwh(grid, run(grid)) == 0


def test_a_unit_leaves_its_plan_for_good_if_the_load_stays_away():
    steam = SLOW_RAMP.model_copy(update={"initial_on": True, "initial_mw": 90})
    found = run(system(100, [BASE, steam], load_forecast=hourly(A=190)))
    assert series_of(found.rt_thermal_mw, thermal="steam")[:4] == [60, 30, 0, 0]


def test_a_cheap_unit_ramps_down_ahead_of_a_fall():
    slow = unit("slow", 100, 10, ramp_up_mw_per_min=0.5, initial_mw=100)
    found = run(system([100] * 12 + [10] * 12, [slow, unit("fast", 100, 20)]))
    assert series_of(found.rt_thermal_mw, thermal="slow")[9:13] == [100, 70, 40, 10]


def test_a_free_unit_stays_on_and_covers_a_missed_forecast():
    tables = {"profile_actual": hourly(wind=0.45), "profile_forecast": hourly(wind=0.75)}
    farm = c.Renewable(name="farm", zone="A", max_mw=200, profile="wind")
    for spare in (
        unit("spare", 50, 30),
        unit("spare", 50, 30, start_cost_usd=(900,), initial_on=True),
        unit("spare", 50, 0, min_mw=5),
    ):
        grid = system(100, [spare], renewables=[farm], **tables)
        assert series_of(run(grid, quality="standard").rt_thermal_mw, thermal="spare") == [10] * 24


@pytest.mark.parametrize(
    ("offer_usd", "battery"), [(0, {}), (-25, {"charge_efficiency": 1}), (0, {"degradation_usd_per_mwh": 3})]
)
def test_a_store_fills_from_curtailed_wind_and_covers_a_missed_forecast(offer_usd, battery):
    grid = system(
        100,
        [unit("gas", 100, 50, notice_min=10)],
        renewables=[
            c.Renewable(name="farm", zone="A", max_mw=200, profile="wind", offer_usd_per_mwh=offer_usd)
        ],
        storage=[
            c.Storage(name="store", zone="A", discharge_mw=50, energy_mwh=200, initial_soc=0, **battery)
        ],
        profile_actual=hourly(wind=[1] * 12 + [0.25] * 3 + [1] * 9),
        profile_forecast=hourly(wind=1),
    )
    assert float(run(grid).rt_thermal_mw.sum()) == approx(0, abs=1e-6)


def test_a_2r_battery_is_scheduled_to_fill_from_its_curtailed_wind():
    grid = system(
        50,
        renewables=[c.Renewable(name="farm", zone="A", max_mw=200, profile="wind")],
        hybrids=[c.Hybrid(name="h", renewable="farm", discharge_mw=50, energy_mwh=85, initial_soc=0)],
        profile_actual=hourly(wind=1),
    )
    assert series_of(run(grid, look_ahead_h=24).da_storage_mw, storage="h") == [-50, -50] + [0] * 22


def test_a_lossless_store_idles_at_a_flat_price():
    store = c.Storage(name="s", zone="A", discharge_mw=20, energy_mwh=80, charge_efficiency=1)
    assert (
        series_of(run(system(50, [BASE], storage=[store]), look_ahead_h=24).rt_storage_mw, storage="s")
        == [0] * 24
    )


@pytest.mark.parametrize(("order", "battery_mw", "ver_mw"), [("ver_first", 0, 50), ("plan_first", -20, 70)])
def test_a_surplus_takes_the_plan_or_the_ver_first(order, battery_mw, ver_mw):
    grid = system(
        50,
        [unit("gas", 100, 50)],
        renewables=[c.Renewable(name="farm", zone="A", max_mw=100, profile="wind")],
        hybrids=[
            c.Hybrid(name="h", renewable="farm", discharge_mw=20, energy_mwh=80, degradation_usd_per_mwh=2)
        ],
        profile_forecast=hourly(wind=0.4),
        profile_actual=hourly(wind=[0.4] * 5 + [0.9] + [0.4] * 18),
    )
    found = run(grid, surplus_order=order)
    assert series_of(found.rt_storage_mw, storage="h") == [0] * 5 + [battery_mw] + [0] * 18
    assert series_of(found.rt_ver_mw, renewable="farm")[5] == ver_mw
    assert series_of(found.rt_price, node="A")[5] == 0


@pytest.mark.parametrize(
    "real_time",
    [
        ({},),
        ({"look_ahead_min": 180},),
        ({"step_min": 60, "look_ahead_min": 60}, {"step_min": 30, "look_ahead_min": 30, "commits": False}),
    ],
)
def test_later_actuals_change_no_earlier_decision(real_time):
    market = RandomMarket(7, storage_options=("market_managed",))
    rules = settings(real_time=real_time, quality="fast")
    first = simulate(market.system, market.first_day, 1, rules, market.bidders)
    kept = 13 if len(real_time) == 2 else 7  # With two cycles, the change falls inside a commitment interval.
    change_s = int(first.time[kept].values.astype("datetime64[s]").astype(int))

    def changed(series, factor):
        later = series.edges_s[:-1, None] >= change_s
        return replace(series, values=np.where(later, factor * series.values, series.values))

    actuals = {"load_actual": changed(market.system.load_actual, 1.4)}
    actuals["profile_actual"] = changed(market.system.profile_actual, 0.2)
    second = simulate(replace(market.system, **actuals), market.first_day, 1, rules, market.bidders)
    names = [name for name, values in first.items() if "time" in values.dims]
    xr.testing.assert_equal(first[names].isel(time=slice(kept)), second[names].isel(time=slice(kept)))
    assert not first.rt_load_mw.equals(second.rt_load_mw)


def test_the_audit_catches_a_blind_hour_that_claims_to_follow_the_plan():
    peaker = unit("peaker", 50, 25, min_mw=10, start_cost_usd=(1800,), **QUICK)
    for grid, rule, excess in (
        (system(120, [BASE, peaker, OIL]), "plan_cost", 91_200 - 61_800),
        (system(NOON, [BASE, SLOW_RAMP]), "plan_shedding", 90),
    ):
        blind = simulate(grid, DAY, 1, settings(real_time_foresight="none"))
        found = audit(grid, blind.assign_attrs(settings=settings().model_dump_json()))
        assert [(v.what, v.excess) for v in found] == [(rule, approx(excess))]


def test_a_stop_that_is_only_advised_sheds_no_load():
    slow = unit("slow", 100, 30, min_mw=10, no_load_mmbtu_per_h=50, stop_limit_mw=10, initial_mw=10)
    forecast = hourly(A=[110] * 24 + [50] * 48)  # The look-ahead stops it at midnight.
    for last_mw, slow_mw in ((110, 10), (180, 80)):
        grid = system([110] * 23 + [last_mw] + [50] * 48, [BASE, slow], load_forecast=forecast)
        assert series_of(run(grid, look_ahead_h=24).rt_thermal_mw, thermal="slow")[-1] == slow_mw


def test_shedding_that_the_plan_chose_is_not_traded_for_more():
    # Running in the first hour, before its outage, would leave the unit resting through the evening.
    peaker = unit("peaker", 50, 50, min_mw=5, min_down_h=23, notice_min=10, initial_on=False)
    outage = c.Outage(unit="peaker", start="2019-07-01T01:00", end="2019-07-01T02:00")
    grid = system([110] + [90] * 17 + [140] * 6, [BASE, peaker], outages=[outage])
    assert series_of(run(grid).rt_unserved_mw, node="A") == [10] + [0] * 23
