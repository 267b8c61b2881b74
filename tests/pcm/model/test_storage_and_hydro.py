from datetime import date

import pandas as pd
import pytest

from pcm.system import components as c
from pcm.system.series import Series
from tests.builders import hourly, run, series_of, system, unit

# Energy costs $10 up to 200 MW and $50 beyond. Each evening has four dear hours.
UNITS = [unit("cheap", 200, 10), unit("dear", 500, 50)]
EVENING = [100] * 18 + [300] * 4 + [100] * 2


def battery(**fields):
    return c.Storage(**{"name": "s", "zone": "A", "discharge_mw": 50, "energy_mwh": 100} | fields)


def discharged(found):
    return round(float(found.rt_storage_mw.clip(min=0).sum()), 3)


def test_real_time_keeps_a_battery_for_the_peak_and_losses_fall_on_charging():
    found = run(system(EVENING, UNITS, storage=[battery()]))
    soc = series_of(found.rt_soc_mwh, storage="s")
    assert (soc[17], soc[21], soc[23]) == (100, 0, 50)
    assert float(found.rt_storage_mw.clip(max=0).sum()) == pytest.approx(-100 / 0.85)


@pytest.mark.parametrize(
    ("fields", "mwh"),
    [
        ({"degradation_usd_per_mwh": 38}, 100),
        ({"degradation_usd_per_mwh": 39}, 0),
        ({"cycles_per_day": 0.3}, 30),
    ],
)
def test_degradation_and_the_cycle_limit(fields, mwh):
    # A cycle earns 50 - 10 / 0.85 = 38.24 $/MWh.
    assert discharged(run(system(EVENING, UNITS, storage=[battery(**fields)]))) == mwh


@pytest.mark.parametrize(
    ("fields", "mwh"),
    [({"end_soc": 0.2}, 20), ({"end_value_usd_per_mwh": 60}, 100), ({"end_value_usd_per_mwh": 5}, 0)],
)
def test_an_end_target_or_value(fields, mwh):
    assert (
        series_of(run(system(EVENING, UNITS, storage=[battery(**fields)])).da_soc_mwh, storage="s")[-1] == mwh
    )


@pytest.mark.parametrize("quality", ["exact", "standard"])
def test_a_full_battery_at_a_negative_price_does_not_burn_energy(quality):
    ver = c.Renewable(name="v", zone="A", max_mw=500, profile="p", offer_usd_per_mwh=-50)
    full = battery(initial_soc=1)
    found = run(
        system(100, UNITS, storage=[full], renewables=[ver], profile_actual=hourly(p=[1] + [0] * 23)),
        quality=quality,
    )
    for market in ("da", "rt"):
        assert series_of(found[f"{market}_storage_mw"], storage="s")[0] == 0
        assert series_of(found[f"{market}_price"], node="A")[0] == -50
        assert series_of(found[f"{market}_ver_mw"], renewable="v")[0] == 100


def water(*months_mwh):
    index = pd.date_range("2019-06-01", periods=len(months_mwh), freq="MS", tz="UTC")
    return Series.from_frame(pd.DataFrame({"w": months_mwh}, index), index[-1] + pd.DateOffset(months=1))


def test_hydro_saves_its_share_of_the_month_for_the_peak():
    dam = c.Hydro(name="w", zone="A", min_mw=5, max_mw=100)
    found = run(system(EVENING, UNITS, hydro=[dam], hydro_energy=water(30 * 120, 31 * 300)))
    mw = series_of(found.rt_hydro_mw, hydro="w")
    assert mw[:18] == [5] * 18
    assert sum(mw[18:22]) == pytest.approx(300 - 20 * 5)
    assert float(found.water_value_usd_per_mwh[0, 0]) == pytest.approx(50)


def test_hydro_leaves_its_schedule_only_beyond_the_margin():
    dam = c.Hydro(name="w", zone="A", max_mw=100)
    units = [unit("a", 200, 20), unit("b", 20, 24, must_run=True), unit("c", 100, 26)]
    tables = {"hydro": [dam], "hydro_energy": water(0, 31 * 24 * 10), "load_forecast": hourly(A=150)}
    scheduled_mw = run(system(150, units, **tables)).da_hydro_mw.values[:, 0]
    hour = int(scheduled_mw.argmin())
    for extra_load_mw, extra_water_mw in ((210, 0), (230, 10)):  # water is worth 20, plus 5
        load = [150.0] * 24
        load[hour] = scheduled_mw[hour] + extra_load_mw
        found = run(system(load, units, **tables))
        assert series_of(found.rt_price, node="A")[hour] == 20  # the margin sets no price
        assert found.rt_hydro_mw[hour, 0] - scheduled_mw[hour] == pytest.approx(extra_water_mw)


def test_water_starts_afresh_each_month():
    dam = c.Hydro(name="w", zone="A", max_mw=100)
    grid = system(
        hourly(4, date(2019, 6, 30), A=100), UNITS, hydro=[dam], hydro_energy=water(30 * 240, 31 * 480)
    )
    found = run(grid, days=2, first=date(2019, 6, 30))
    assert found.rt_hydro_mw.values.reshape(2, 24).sum(axis=1) == pytest.approx([240, 480])


def test_links_interfaces_and_ties_split_prices():
    units = [unit("a", 500, 10), unit("b", 500, 30, zone="B"), unit("c", 500, 40, zone="C")]
    tables = {
        "links": [
            c.Link(name="AB", from_zone="A", to_zone="B"),
            c.Link(name="CA", from_zone="C", to_zone="A", backward_mw=60),
        ],
        "interfaces": [
            c.Interface(name="cut", links=("AB",), reversed_links=("CA",), ties=("t",), forward_mw=120)
        ],
        "ties": [c.Tie(name="t", zone="B")],
        "schedules": hourly(t=20),
    }
    grid = system(hourly(A=0, B=100, C=100), units, **tables)
    found = run(grid).isel(time=0)
    assert found.rt_flow_mw.values.round(4).tolist() == [40, -60]
    assert found.rt_price.values.round(4).tolist() == [10, 30, 40]
    assert run(grid, network="copper_plate").rt_price.isel(time=0).values.tolist() == [10, 10, 10]


def test_real_time_values_energy_by_what_follows_and_not_by_the_peak_that_is_ending():
    # The dear hour was forecast at $50 and comes in at $30. Energy kept past it is worth only 10 / 0.85.
    units = [unit("cheap", 200, 10), unit("middle", 60, 30, must_run=True), unit("dear", 500, 50)]
    forecast, actual = ([100] * 20 + [mw] + [100] * 3 for mw in (400, 350))
    store = battery(discharge_mw=200, charge_mw=50)
    found = run(system(actual, units, storage=[store], load_forecast=hourly(A=forecast)))
    assert series_of(found.rt_storage_mw, storage="s")[20] == 100
    assert series_of(found.rt_price, node="A")[20] == 30
