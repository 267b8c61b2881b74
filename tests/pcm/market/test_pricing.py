"""A price is the cost of the next MW, and nothing of ours sets it."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from pcm import InputError, audit, simulate
from pcm.market.offers import OfferCurve
from pcm.system import components as c
from pcm.system.series import Series
from tests.builders import FixedBidder, hourly, run, series_of, system, unit

PRICING = pytest.mark.parametrize("pricing", ["lmp", "fast_start"])


def prices(found, node="A"):
    return {usd for market in ("da", "rt") for usd in series_of(found[f"{market}_price"], node=node)}


@PRICING
@pytest.mark.parametrize(
    ("load_mw", "units", "usd"),
    [
        (50, [unit("a", 100, 20, min_mw=50, must_run=True)], 20),
        (100, [unit("a", 100, 20), unit("b", 100, 35)], 35),
        (60, [unit("a", 100, (20, 26), heat_rate_steps_mw=(60,))], 26),
        (0, [unit("a", 100, 20)], 20),
        (100, [unit("a", 100, 20)], 20),  # There is no next MW, and nothing is shed.
        (101, [unit("a", 100, 20)], 5000),
    ],
)
def test_at_a_corner_the_price_is_that_of_the_next_mw(pricing, load_mw, units, usd):
    assert prices(run(system(load_mw, units), pricing=pricing)) == {usd}


def test_a_link_that_is_just_full_parts_the_prices():
    units = [unit("a", 100, 20), unit("b", 100, 35, "B")]
    link = c.Link(name="AB", from_zone="A", to_zone="B", forward_mw=30)
    found = run(system(hourly(A=10, B=30), units, links=[link]))
    assert (prices(found, "A"), prices(found, "B")) == ({20}, {35})


def test_a_zone_that_nothing_reaches_has_no_penalty_for_a_price():
    link = c.Link(name="AB", from_zone="A", to_zone="B", forward_mw=0, backward_mw=0)
    found = run(system(hourly(A=10, B=0), [unit("a", 100, 20)], links=[link]))
    assert prices(found, "A") == {20}
    assert max(map(abs, prices(found, "B"))) <= 20


@pytest.mark.parametrize("shortage", [(), (300,)])
def test_reserve_is_priced_at_its_next_mw_too(shortage):
    tables = {
        "reserve_products": [c.ReserveProduct(name="spin")],
        "reserve_requirements": [
            c.ReserveRequirement(name="r", products=("spin",), mw=20, shortage_usd_per_mwh=shortage)
        ],
        "reserve_offers": [
            c.ReserveOffer(seller="a", product="spin", price_usd_per_mwh=1, max_share=0.2),
            c.ReserveOffer(seller="b", product="spin", price_usd_per_mwh=4),
        ],
    }
    found = run(system(50, [unit("a", 100, 20), unit("b", 100, 35)], **tables))
    assert set(series_of(found.da_reserve_price, zone="A", product="spin")) == {4}


def test_the_schedule_margin_sets_no_price():
    months = pd.date_range("2019-07-01", periods=2, freq="MS", tz="UTC")
    tables = {
        "hydro": [c.Hydro(name="dam", zone="A", max_mw=100)],
        "hydro_energy": Series.from_frame(pd.DataFrame({"dam": 74_400.0}, months)),
        "load_forecast": hourly(A=50),
    }
    assert prices(run(system([60] * 12 + [40] * 12, **tables))) == {0}


def test_a_self_schedule_that_is_cut_sets_no_price():
    store = c.Storage(name="s", zone="A", discharge_mw=40, energy_mwh=4000, participation="self_scheduled")
    found = run(system(30, [unit("a", 100, 20)], storage=[store]), bidders={"s": FixedBidder(40)})
    assert series_of(found.da_storage_mw, storage="s") == [30] * 24
    assert prices(found) == {20}


@pytest.mark.parametrize(("load_mw", "miss_mwh"), [(100, 400), (90, 160), (50, 0)])
def test_an_end_target_sheds_no_load_and_its_miss_is_recorded(load_mw, miss_mwh):
    battery = {"discharge_mw": 50, "energy_mwh": 400, "charge_efficiency": 1, "initial_soc": 0, "end_soc": 1}
    found = run(system(load_mw, [unit("a", 100, 20)], storage=[c.Storage(name="s", zone="A", **battery)]))
    assert float(found.da_unserved_mw.sum()) == 0
    assert float(found.end_soc_miss_mwh[0, 0]) == approx(miss_mwh)
    assert prices(found) == {20}


def test_a_day_ahead_market_starts_a_unit_rather_than_shed_a_sliver():
    peaker = unit("b", 50, 90, min_mw=10, start_cost_usd=(9000,), initial_on=False)
    found = run(system([100] * 23 + [100.1], [unit("a", 100, 20), peaker]), quality="standard")
    assert float(found.da_unserved_mw.sum()) == 0


def hybrid_run(curve, **fields):
    """A full battery beside 80 MW of wind, where other wind keeps the price at zero."""
    vers = [c.Renewable(name=name, zone="A", max_mw=100, profile="wind") for name in ("own", "other")]
    battery = {"discharge_mw": 25, "energy_mwh": 100, "initial_soc": 1, "participation": "1R"}
    hybrid = c.Hybrid(name="h", renewable="own", **battery)
    grid = system(50, renewables=vers, hybrids=[hybrid], profile_actual=hourly(wind=0.8))
    return grid, run(grid, bidders={"h": FixedBidder(curve)}, **fields)


def test_curtailment_is_no_order_to_charge():
    curve = OfferCurve((-1, 5, 40), (0, 80, 100), battery_mw=(0, 0, 20))
    grid, found = hybrid_run(curve)
    assert series_of(found.da_storage_mw, storage="h") == [0] * 24
    assert not found.limited_by.any()
    as_released = hybrid_run(curve, award_split="forecast")[1]
    assert series_of(as_released.da_storage_mw, storage="h") == [-25] * 24
    claimed = as_released.assign_attrs(settings=found.attrs["settings"])
    assert {v.what for v in audit(grid, claimed)} == {"award_split"}


def test_an_award_inside_a_step_takes_that_share_of_its_plan():
    _, found = hybrid_run(OfferCurve((-9, -5), (10, 90), battery_mw=(-10, 10)))  # 50 MW is half of the step
    assert series_of(found.da_storage_mw, storage="h") == [0] * 24
    assert series_of(found.da_ver_mw, renewable="own") == [50] * 24


@pytest.mark.parametrize(("day", "hours"), [(date(2019, 4, 7), "24.5"), (date(2019, 10, 6), "23.5")])
def test_a_day_of_part_hours_is_refused_by_name_and_its_eve_runs(day, hours):
    zone, eve = "Australia/Lord_Howe", day - pd.Timedelta(days=1)
    index = pd.date_range(eve, periods=96, freq="h", tz=zone)
    grid = system(Series.from_frame(pd.DataFrame({"A": 50.0}, index)), [unit("a", 100, 20)], timezone=zone)
    with pytest.raises(InputError, match=f"Lord_Howe, {day} lasts {hours} hours"):
        simulate(grid, eve, 2)
    assert float(run(grid, first=eve, look_ahead_h=48).rt_thermal_mw.sum()) == approx(24 * 50)


@pytest.mark.parametrize(("day", "hours"), [(date(2019, 9, 8), 23), (date(2019, 4, 6), 25)])
def test_a_day_whose_clock_changes_at_midnight_runs_whole(day, hours):
    zone, eve = "America/Santiago", day - pd.Timedelta(days=1)
    grid = system(hourly(4, eve, zone, A=50), [unit("a", 100, 20)], timezone=zone)
    assert float(run(grid, 2, first=eve, look_ahead_h=24).rt_thermal_mw.sum()) == approx((24 + hours) * 50)
