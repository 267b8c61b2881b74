"""Quadratic heat rates, inflow, standing loss, battery outages, inverters and reserve for uncertainty."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from pcm.results import scoring, settlement
from pcm.results.audit import audit
from pcm.system import components as c
from pcm.system.series import Series
from tests.builders import FixedBidder, hourly, run, series_of, system, unit

UNITS = [unit("base", 100, 10), unit("peak", 300, 60)]


def test_a_quadratic_heat_rate_follows_its_chords():
    steam = unit(
        "steam",
        100,
        (10, 12),
        min_mw=20,
        heat_rate_steps_mw=(50,),
        quadratic_mmbtu_per_mw2h=0.1,
        no_load_mmbtu_per_h=5,
    )
    case = system([60, 70], [steam])
    found = run(case)
    # The corners are 20 MW apart. Half-way between two, the chord is 0.1 * 10**2 above the curve.
    exact = [5 + 10 * 50 + 12 * (mw - 50) + 0.1 * mw**2 for mw in (60, 70)]
    assert settlement.operating_cost(case, found)["cost_usd"].sum() == approx(12 * (sum(exact) + 10))
    assert scoring.generation(case, found)["fuel_mmbtu"].sum() == approx(12 * (sum(exact) + 10))
    assert series_of(found["rt_price"], node="A")[1] == 12 + 0.1 * (60 + 80)


def test_a_row_that_lasts_three_hours_weighs_three_hours():
    first_s = hourly(A=0).edges_s[0]
    load = Series(first_s + 3600 * np.array([0, 3, 24]), ("A",), np.array([[150.0], [50.0]]))
    case = system(load, UNITS)
    assert settlement.operating_cost(case, run(case))["cost_usd"].sum() == approx(3 * 4000 + 21 * 500)


def store(**fields):
    return c.Storage(**{"name": "store", "zone": "A", "discharge_mw": 20, "energy_mwh": 100} | fields)


@pytest.mark.parametrize("step_min", [60, 30])
def test_energy_above_the_minimum_leaks_away(step_min):
    idle = store(standing_loss_per_h=0.1, min_soc=0.2, initial_soc=0.7, participation="self_scheduled")
    found = run(
        system(50, UNITS, storage=[idle]),
        bidders={"store": FixedBidder(0)},
        real_time=[{"step_min": step_min}],
    )
    assert series_of(found["da_soc_mwh"], storage="store")[:2] == [65, 60.5]
    assert found["rt_soc_mwh"].values[-1] == approx(20 + 50 * 0.9**24)


def test_inflow_is_kept_for_the_peak_and_spilt_only_when_the_store_is_full():
    dam = store(charge_mw=0, inflow_schedule="river", initial_soc=1, discharge_efficiency=0.8)
    case = system([0] * 10 + [150] * 2 + [0] * 12, UNITS, storage=[dam], schedules=hourly(river=5))
    found = run(case)
    assert series_of(found["rt_storage_mw"], storage="store")[9:13] == [0, 20, 20, 0]
    assert series_of(found["rt_soc_mwh"], storage="store")[9:] == [
        100,
        80,
        60,
        *range(65, 100, 5),
        *[100] * 5,
    ]
    assert audit(replace(case, schedules=hourly(river=4)), found)[0].what == "soc_balance"


OUTAGE = {"start": datetime(2019, 7, 1, 1), "end": datetime(2019, 7, 1, 2)}


def test_the_market_plans_around_a_batterys_outage():
    case = system(
        [50, 150] + [50] * 22,
        UNITS,
        storage=[store()],
        outages=[c.Outage(unit="store", available_mw=5, **OUTAGE)],
    )
    found = run(case)
    assert series_of(found["rt_storage_mw"], storage="store")[1] == 5
    assert (
        audit(replace(case, outages=(c.Outage(unit="store", **OUTAGE),)), found)[0].what == "storage_headroom"
    )


def solar_hybrid(**fields):
    """A 100 MW array behind a 70 MW inverter, in full sun for two hours."""
    return system(
        200,
        UNITS,
        renewables=[c.Renewable(name="pv", zone="A", max_mw=100, inverter_mw=70, profile="sun")],
        hybrids=[
            c.Hybrid(name="hybrid", renewable="pv", discharge_mw=40, energy_mwh=100, initial_soc=0, **fields)
        ],
        profile_actual=hourly(sun=[1, 1] + [0] * 22),
    )


@pytest.mark.parametrize(("coupling", "recovered_mwh"), [("ac", 0), ("dc", 0.85 * 60)])
def test_only_a_dc_coupled_battery_recovers_clipped_solar(coupling, recovered_mwh):
    case = solar_hybrid(coupling=coupling, poi_mw=90)
    found = run(case)
    net_mw = found["rt_ver_mw"].values + found["rt_storage_mw"].values
    assert (net_mw.max(), net_mw.sum()) == approx((70, 140 + recovered_mwh))
    if coupling == "dc":
        assert run(case.without_hybrids())["rt_ver_available_mw"].sum() == approx(140)


def test_a_hybrids_outage_cuts_its_curve_and_goes_with_its_battery():
    case = solar_hybrid(participation="1R", poi_mw=110)
    case = replace(case, outages=(c.Outage(unit="hybrid", **OUTAGE),))
    found = run(case, bidders={"hybrid": FixedBidder(50)})
    assert series_of(found["rt_storage_mw"], storage="hybrid")[:2] == [-20, 0]
    assert case.without_hybrids().outages == ()


def test_a_requirement_grows_with_the_uncertainty_of_load_and_each_technology():
    vers = [("w1", "wind", "A"), ("w2", "wind", "A"), ("pv", "solar", "A"), ("far", "wind", "B")]
    need = c.ReserveRequirement(
        name="need",
        products=("spin",),
        zones=("A",),
        mw=10,
        load_share=0.03,
        ver_technologies=("wind", "solar"),
        ver_shares=(0.08, 0.48),
    )
    case = system(
        hourly(A=120, B=50),
        [*UNITS, unit("other", 100, 10, "B")],
        renewables=[c.Renewable(name=n, technology=t, zone=z, max_mw=50, profile="p") for n, t, z in vers],
        reserve_products=[c.ReserveProduct(name="spin")],
        reserve_requirements=[need],
        reserve_offers=[c.ReserveOffer(seller="thermal", product="spin")],
        load_forecast=hourly(A=100, B=50),
        profile_forecast=hourly(p=[0.5, 0]),
        profile_actual=hourly(p=0.2),
    )
    found = run(case)
    for market in ("da", "rt"):  # The errors are 3, 4 and 12 MW, and then 3 alone.
        assert series_of(found[f"{market}_requirement_mw"], requirement="need")[:2] == [10 + 13, 10 + 3]
