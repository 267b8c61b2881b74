from collections import Counter

import numpy as np
import pandas as pd
import pytest

from cases.synthetic.draws import daily_swing
from cases.synthetic.new_york import new_york
from pcm.errors import InputError
from pcm.system.series import midnight_s
from pcm.system.system import SERIES
from pcm.system.validation import check_system, system_warnings

ZONE = "America/New_York"


@pytest.fixture(scope="module")
def low():
    return new_york("low")


@pytest.fixture(scope="module")
def high():
    return new_york("high")


def capacity_mw(system):
    total = Counter()
    for plant in (*system.thermal, *system.renewables, *system.hydro):
        total[plant.technology] += plant.max_mw
    for plant in system.storage:
        total[plant.technology] += plant.discharge_mw
    return total


def test_capacity_is_within_two_percent_of_the_report(low):
    report = {
        "nuclear": 5433,
        "combined_cycle": 12654,
        "steam_turbine": 11945,
        "combustion_turbine": 5702,
        "pumped_storage": 1409,
        "hydro": 4343,
        "wind": 1985,
        "solar": 57,
        "distributed_solar": 315,
        "battery": 41,
    }
    assert {name: capacity_mw(low)[name] for name in report} == pytest.approx(report, rel=0.02)


def test_the_high_mix_adds_table_5_and_retires_plant(low, high):
    added = capacity_mw(high) - capacity_mw(low)
    added["battery"] += sum(hybrid.discharge_mw for hybrid in high.hybrids)
    assert added == {
        "offshore_wind": 9000,
        "wind": 6126,
        "distributed_solar": 5883,
        "solar": 8327,
        "battery": 3048,
    }
    assert not [u for u in high.thermal if u.fuel == "coal" or (u.zone, u.technology) == ("H", "nuclear")]
    assert len(low.thermal) > len(high.thermal) > 200


def test_load_has_the_reports_peaks_and_the_energy_of_2019(low):
    load_mw = low.load_actual.to_frame(ZONE).loc["2019"].sum(axis=1)
    assert len(load_mw) == 8760
    assert load_mw["2019-04"].max() == pytest.approx(18438, rel=0.01)
    assert load_mw["2019-07"].max() == pytest.approx(30953, rel=0.01)
    assert load_mw.sum() == pytest.approx(155_833_000, rel=0.005)
    month_starts = (load_mw.index.day == 1) & (load_mw.index.hour == 0)
    assert load_mw.diff()[month_starts].abs().max() < 1900  # the largest hourly change metered in 2019


def test_data_covers_2019_with_a_day_before_and_two_after(low, high):
    first, end = (midnight_s(pd.Timestamp(day).date(), ZONE) for day in ("2018-12-31", "2020-01-03"))
    assert low.span_s() == high.span_s() == (first, end)


@pytest.mark.parametrize(("mix", "solar_mw", "count"), [("low", 57, 6), ("high", 2084, 12)])
def test_hybrids_are_those_of_the_report(mix, solar_mw, count):
    system = new_york(mix)
    paired = Counter()
    for hybrid in system.hybrids:
        ver = system.renewable_of(hybrid)
        paired[ver.technology] += ver.max_mw
        assert (hybrid.discharge_mw, hybrid.energy_mwh) == (ver.max_mw / 2, 2 * ver.max_mw)
        assert system.poi_mw(hybrid) == (ver.max_mw, ver.max_mw)
        assert not hybrid.offers_reserves
    assert (paired, len(system.hybrids)) == ({"wind": 916, "solar": solar_mw}, count)


@pytest.mark.parametrize(("technology", "expected"), [("combined_cycle", 7.8), ("combustion_turbine", 12.0)])
def test_units_differ_and_have_the_measured_mean_heat_rate(low, technology, expected):
    units = [unit for unit in low.thermal if unit.technology == technology]
    fuel_mmbtu = sum(
        u.no_load_mmbtu_per_h + np.diff([0, *u.heat_rate_steps_mw, u.max_mw]) @ u.heat_rate_mmbtu_per_mwh
        for u in units
    )
    assert fuel_mmbtu / sum(unit.max_mw for unit in units) == pytest.approx(expected, rel=0.005)
    assert len({unit.heat_rate_mmbtu_per_mwh for unit in units}) == len(units)


def test_wind_and_its_forecast_behave_like_the_real_fleet(low):
    actual, forecast = (
        series.to_frame(ZONE).filter(regex="^wind").mean(axis=1)
        for series in (low.profile_actual, low.profile_forecast)
    )
    assert (actual["2019-04"].mean(), actual["2019-07"].mean()) == pytest.approx((0.31, 0.14), abs=0.005)
    assert [actual.autocorr(lag) for lag in (1, 6, 24)] == pytest.approx([0.98, 0.77, 0.20], abs=0.06)
    assert 0.06 < (forecast - actual).abs().mean() < 0.08
    assert abs((forecast - actual).mean()) < 0.005


def test_the_sun_keeps_local_time(low):
    july = low.profile_actual.to_frame(ZONE).loc["2019-07", "solar_F"]
    by_hour = july.groupby(july.index.hour).mean()
    assert by_hour.idxmax() in (12, 13)
    assert not by_hour[[21, 22, 23, 0, 1, 2, 3, 4]].any()


def test_both_mixes_pass_validation_without_warnings(low, high):
    for system in (low, high):
        check_system(system)
        assert system_warnings(system) == []


def test_a_days_swing_is_its_four_highest_hours_less_its_four_lowest():
    hours = pd.date_range("2019-11-02", periods=49, freq="h", tz=ZONE)  # the second day has 25 hours
    assert daily_swing(pd.Series(np.arange(49.0), hours)).tolist() == [21.5 - 1.5]


def test_load_and_ties_swing_in_a_day_as_the_metered_ones_did(low):
    load_mw, schedules = (series.to_frame(ZONE).loc["2019"] for series in (low.load_actual, low.schedules))
    upstate_mw, imports_mw = load_mw[list("ABCDE")].sum(axis=1), schedules[[t.name for t in low.ties]]
    assert daily_swing(upstate_mw["2019-07"]).median() == pytest.approx(2443, rel=0.05)
    assert daily_swing(load_mw.J["2019-04"]).median() == pytest.approx(1766, rel=0.05)
    assert upstate_mw["2019-01"].groupby(lambda time: time.hour).mean().idxmax() in (17, 18)
    assert daily_swing(imports_mw.sum(axis=1)).median() == pytest.approx(1340, rel=0.15)
    ontario_mw = imports_mw.ontario_A.groupby(lambda time: time.hour).mean()
    assert ontario_mw[4] > ontario_mw[20]  # unlike the others, it sends most at night


def test_fossil_units_have_their_summer_ratings_from_may_to_october(low):
    unit = next(unit for unit in low.thermal if unit.technology == "combined_cycle")
    (rating,) = (outage for outage in low.outages if outage.unit == unit.name and outage.available_mw)
    assert rating.available_mw == pytest.approx(0.84 * unit.max_mw, abs=0.05)
    assert (f"{rating.start:%F}", f"{rating.end:%F}") == ("2019-05-01", "2019-11-01")


def test_the_high_mix_holds_its_net_load_error_in_reserve(low, high):
    (rule,) = set(high.reserve_requirements) - set(low.reserve_requirements)
    actual, forecast = (series.to_frame(ZONE) for series in (high.profile_actual, high.profile_forecast))
    load_mw = high.load_forecast.to_frame(ZONE).sum(axis=1)
    error_mw = high.load_actual.to_frame(ZONE).sum(axis=1) - load_mw
    squares = (rule.load_share * load_mw) ** 2
    for technology, share in zip(rule.ver_technologies, rule.ver_shares, strict=True):
        plants = [plant for plant in high.renewables if plant.technology == technology]
        actual_mw, forecast_mw = (
            sum(p.max_mw * each[p.profile] for p in plants) for each in (actual, forecast)
        )
        error_mw -= actual_mw - forecast_mw
        squares += (share * forecast_mw) ** 2
    assert np.sqrt(squares.mean()) == pytest.approx(error_mw.std(), rel=0.06)


def test_only_the_high_mix_has_ties_that_respond_to_price(low, high):
    assert not low.tie_steps
    steps = [step for step in high.tie_steps if step.tie == "quebec_D"]
    assert [(s.direction, s.mw, s.price_usd_per_mwh) for s in steps] == [
        ("import", 375, 4),
        ("import", 750, 10),
        ("export", 375, -4),
        ("export", 750, -10),
    ]
    assert {step.tie for step in high.tie_steps} == {tie.name for tie in high.ties}
    assert len({(s.price_schedule, s.price_usd_per_mwh) for s in high.tie_steps}) == len(high.tie_steps)


def test_a_further_year_has_new_weather_and_the_same_climate_and_changes_no_earlier_hour(low):
    both = new_york("low", years=2)
    check_system(both)
    for name in SERIES:
        first = getattr(low, name).values
        np.testing.assert_array_equal(getattr(both, name).values[: len(first)], first)
    assert both.outages[: len(low.outages)] == low.outages
    assert {outage.start.year for outage in both.outages[len(low.outages) :]} == {2020}

    wind = both.profile_actual.to_frame(ZONE).wind_C
    load_mw = both.load_actual.to_frame(ZONE).sum(axis=1)
    assert len(wind["2020"]) == 8784
    assert abs(np.corrcoef(wind["2019-07"], wind["2020-07"])[0, 1]) < 0.4
    assert wind["2020-07"].mean() == pytest.approx(0.14, abs=0.005)
    assert load_mw["2020-07"].max() == pytest.approx(30953, rel=0.01)
    assert abs(wind.diff()["2020-01-03 00:00"]) < 0.1


@pytest.mark.parametrize("years", [0, 31, 1.5])
def test_a_bad_number_of_years_is_refused(years):
    with pytest.raises(InputError, match="from 1 to 30"):
        new_york("low", years)


def test_an_unknown_mix_is_refused():
    with pytest.raises(InputError, match="low or high"):
        new_york("medium")
