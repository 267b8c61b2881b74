"""Each kind of violation is planted in a clean run, by editing its dataset or tightening its input."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from pcm.errors import InputError
from pcm.market.offers import OfferCurve
from pcm.market.simulation import simulate
from pcm.results.audit import audit, audit_money, unchecked
from pcm.results.dataset import LIMITS, read_dataset, write_dataset
from pcm.system import components as c
from tests import builders
from tests.builders import DAY, FixedBidder, hourly, unit

DA, RT = "day_ahead", "real_time"
SYSTEM = builders.system(
    hourly(A=20, B=[200] * 8 + [280] * 4 + [200] * 12),
    [
        unit("must", 30, 5, min_mw=30, must_run=True, initial_on=True),
        unit(
            "base",
            200,
            (20, 24),
            "B",
            min_mw=20,
            heat_rate_steps_mw=(100,),
            ramp_up_mw_per_min=4,
            initial_mw=100,
        ),
        # It runs at 50 MW from 08:00 to 12:00, and the two below it never run.
        unit("peak", 50, 25, "B", min_mw=50, start_cost_usd=(10,), initial_on=False, initial_age_h=2),
        unit("quick", 40, 300, "B", min_mw=10, notice_min=5, ramp_up_mw_per_min=2, initial_on=False),
        unit("idle", 40, 400, "B", min_mw=10, initial_on=False),
    ],
    links=[c.Link(name="AB", from_zone="A", to_zone="B", forward_mw=200)],
    interfaces=[c.Interface(name="cut", links=("AB",), forward_mw=190)],
    ties=[c.Tie(name="tie", zone="B")],
    hydro=[c.Hydro(name="dam", zone="B", min_mw=2, max_mw=5)],
    renewables=[c.Renewable(name=name, zone="A", max_mw=20, profile="wind") for name in ("w1", "w2")],
    hybrids=[
        c.Hybrid(
            name="two",
            renewable="w1",
            discharge_mw=5,
            energy_mwh=20,
            degradation_usd_per_mwh=50,
            connection="yard",
        ),
        c.Hybrid(name="one", renewable="w2", discharge_mw=5, energy_mwh=20, participation="1R"),
    ],
    connections=[
        c.Connection(name="yard", export_mw=30, parent="park"),
        c.Connection(name="park", export_mw=40),
    ],
    reserve_products=[
        c.ReserveProduct(name="regulation", direction="both", response_min=5, shares_ramp=True),
        c.ReserveProduct(name="ten", response_min=10, supplied_by="offline"),
    ],
    reserve_requirements=[
        c.ReserveRequirement(name="fast", products=("regulation",), mw=4),
        c.ReserveRequirement(
            name="slow", products=("ten",), zones=("B",), mw=12, shortage_usd_per_mwh=(500,)
        ),
    ],
    reserve_offers=[
        c.ReserveOffer(seller="base", product="regulation", price_usd_per_mwh=1),
        c.ReserveOffer(seller="thermal", product="ten", price_usd_per_mwh=1),
    ],
    profile_actual=hourly(wind=0.4),
    profile_forecast=hourly(wind=0.5),
    schedules=hourly(tie=10),
    hydro_energy=hourly(dam=5),
)
# 1R is awarded 15 MW, so its battery is to give 5 MW all day, and is empty after two hours.
CURVE = OfferCurve((0.0, 10.0, 900.0), (5.0, 15.0, 18.0))


@pytest.fixture(scope="module")
def run():
    settings = builders.settings(real_time=[{"step_min": 30}], pricing="lmp")
    return simulate(SYSTEM, DAY, 2, settings, {"one": FixedBidder(CURVE)})


def edited(run, variable, label, place, value):
    """Set one number. A label is a resource, or a resource and a product or step."""
    array = run[variable].copy(deep=True)
    clock, *dims = array.dims
    array.loc[
        {
            clock: array[clock][place],
            **dict(zip(dims, label if isinstance(label, tuple) else (label,), strict=True)),
        }
    ] = value
    return run.assign({variable: array})


def tightened(system, table, name, **fields):
    rows = tuple(row.model_copy(update=fields) if row.name == name else row for row in getattr(system, table))
    return replace(system, **{table: rows})


def first(violations, what, market):
    """Return who broke a rule first, in which hour of the run, and by how much."""
    found = next(v for v in violations if (v.what, v.market) == (what, market))
    return (
        found.resource,
        (found.time.day - DAY.day) * 24 + found.time.hour + found.time.minute / 60,
        found.excess,
    )


def test_a_clean_run_passes_whole_in_part_reordered_and_from_its_file(run, tmp_path):
    write_dataset(run, tmp_path / "run.nc")
    second_day = run.isel(day=[1], hour=slice(24, None), time=slice(48, None))
    for dataset in (run, second_day, run.isel(thermal=[4, 2, 0, 1, 3]), read_dataset(tmp_path / "run.nc")):
        assert audit(SYSTEM, dataset) == []


# Rule, variable without its market's prefix, label, value put in at 03:00, and who breaks it by how much.
IN_EITHER_MARKET = [
    ("binary", "on", "base", 2, "base", 1),
    ("availability", "thermal_available_mw", "base", 0, "base", 200),
    ("capacity", "thermal_mw", "base", 200, "base", 4),
    ("capacity", "thermal_mw", "idle", 3, "idle", 3),
    ("footroom", "thermal_mw", "base", 21, "base", 3),
    ("must_run", "on", "must", 0, "must", 1),
    ("ver_available", "ver_available_mw", "w1", 9, "w1", 1),
    ("ver_footroom", "ver_mw", "w1", -1, "w1", 1),
    ("hydro_headroom", "hydro_mw", "dam", 7, "dam", 2),
    ("hydro_footroom", "hydro_mw", "dam", 1, "dam", 1),
    ("storage_headroom", "storage_reserve_mw", ("two", "regulation"), 6, "two", 1),
    ("storage_footroom", "storage_mw", "two", -8, "two", 3),
    ("soc_balance", "soc_mwh", "two", 9, "two", 1),
    ("soc_range", "soc_mwh", "two", 22, "two", 2),
    ("reserve_energy_up", "storage_reserve_mw", ("two", "regulation"), 12, "two", 2),
    ("reserve_energy_down", "storage_reserve_mw", ("two", "regulation"), 20, "two", 7),
    ("export_limit", "ver_mw", "w1", 23, "two", 3),
    ("reserve_offer", "hydro_reserve_mw", ("dam", "regulation"), 1, "dam (regulation)", 1),
    ("reserve_offer", "thermal_reserve_mw", ("base", "ten"), 2, "base (ten)", 2),
    ("reserve_ramp_up", "thermal_reserve_mw", ("base", "regulation"), 23, "base", 3),
    ("reserve_ramp_down", "thermal_reserve_mw", ("base", "regulation"), 23, "base", 3),
    ("offline_reserve", "thermal_reserve_mw", ("quick", "ten"), 21, "quick", 1),
    ("offline_reserve", "thermal_reserve_mw", ("idle", "ten"), 2, "idle", 2),
    ("requirement", "thermal_reserve_mw", ("quick", "ten"), 7, "slow", 5),
    ("requirement_mw", "requirement_mw", "fast", 3, "fast", 1),
    ("shortage", "shortage_mw", "fast", 2, "fast", 2),
    ("load", "load_mw", "A", 18, "A", 2),
    ("tie", "tie_mw", "tie", 13, "tie", 3),
    ("imbalance_sign", "surplus_mw", "A", -1, "A", 1),
    ("balance", "unserved_mw", "B", 2, "B", 2),
    ("flow", "flow_mw", "AB", 205, "AB", 5),
    ("interface", "flow_mw", "AB", 195, "cut", 5),
    ("interface_mw", "interface_mw", "cut", np.nan, "cut", np.nan),
    ("price", "price", "A", np.nan, "A", np.nan),
    ("shadow_price", "link_shadow_price", "AB", 7, "AB", 7),
    ("energy_price", "energy_price", "A", 14, "A", 10),
    ("reserve_price", "reserve_price", ("B", "ten"), -2, "B (ten)", 2),
    ("energy_cost_usd", "energy_cost_usd", "idle", 5, "idle", 5),
    ("no_load_cost_usd", "no_load_cost_usd", "base", 5, "base", 5),
    ("start_cost_usd", "start_cost_usd", "base", 5, "base", 5),
]


@pytest.mark.parametrize(("what", "variable", "label", "value", "who", "excess"), IN_EITHER_MARKET)
def test_a_wrong_number_is_caught_in_both_markets(run, what, variable, label, value, who, excess):
    both = edited(edited(run, f"da_{variable}", label, 3, value), f"rt_{variable}", label, 6, value)
    violations = audit(SYSTEM, both)
    for market in (DA, RT):
        assert first(violations, what, market) == (who, 3, approx(excess, nan_ok=True))


# Rule, market, variable, label, place on its clock, value, and who breaks it in which hour by how much.
IN_ONE_MARKET = [
    ("ver_headroom", DA, "da_ver_mw", "w1", 3, 12, ("w1", 3, 2)),
    ("ver_headroom", RT, "rt_ver_mw", "w2", 7, 12, ("w2", 3.5, 4)),
    ("handover", RT, "initial_on", "idle", 1, 1, ("idle", 24, 1)),
    ("handover", RT, "initial_mw", "must", 1, 33, ("must", 24, 3)),
    ("handover", RT, "initial_soc_mwh", "one", 1, 4, ("one", 24, 4)),
    ("handover", RT, "initial_water_mwh", "dam", 1, 4, ("dam", 24, 4)),
    ("water", RT, "rt_hydro_mw", "dam", 7, 9, ("dam", 3.5, 2)),
    ("water", DA, "da_hydro_mw", "dam", 27, 9, ("dam", 24, 4)),
    ("committed", DA, "committed", "idle", 3, 1, ("idle", 3, 1)),
    ("inherited_commitment", RT, "rt_on", "idle", 7, 1, ("idle", 3.5, 1)),
    ("inherited_commitment", RT, "rt_on", "peak", 20, 0, ("peak", 10, 1)),
    ("offer_curve", DA, "offer_price", ("one", 1), 3, -5, ("one", 3, 1)),
    ("offer_range", DA, "da_ver_mw", "w2", 3, 15, ("one", 3, 2)),
    ("offer_award", DA, "da_ver_mw", "w2", 3, 11, ("one", 3, 1)),
    ("offer_award", DA, "da_storage_mw", "one", 3, 1, ("one", 3, 4)),
    ("award_split", DA, "da_ver_mw", "w2", 3, 7, ("one", 3, 3)),
    ("plant_rating", DA, "da_storage_reserve_mw", ("one", "regulation"), 3, 12, ("one", 3, 2)),
    ("end_soc", DA, "da_soc_mwh", "two", 47, 7, ("two", 47, 3)),
    ("plan_mw", RT, "plan_mw", "one", 1, 4, ("one", 0.5, 1)),
    ("plan", RT, "rt_storage_mw", "one", 1, 3, ("one", 0.5, 2)),
    ("limited_by", RT, "limited_by", "one", 9, 0, ("one", 4.5, 1)),
    ("limited_by", RT, "limited_by", "one", 9, LIMITS.index("discharge_limit"), ("one", 4.5, 1)),
    ("limited_by", RT, "limited_by", "one", 9, LIMITS.index("system"), ("one", 4.5, 1)),
    ("limited_by", RT, "limited_by", "one", 9, LIMITS.index("connection"), ("one", 4.5, 1)),
    ("limited_by", RT, "limited_by", "one", 0, LIMITS.index("low_soc"), ("one", 0, 1)),
]


@pytest.mark.parametrize(("what", "market", "variable", "label", "place", "value", "expected"), IN_ONE_MARKET)
def test_a_wrong_number_is_caught(run, what, market, variable, label, place, value, expected):
    violations = audit(SYSTEM, edited(run, variable, label, place, value))
    assert first(violations, what, market) == approx(expected)


# Rule, table, row, its new fields, and when it is first broken and by how much: day-ahead, then in real time.
TIGHTER = [
    ("min_up", "thermal", "peak", {"min_up_h": 5.5}, (12, 1.5), (12, 1.5)),
    ("min_down", "thermal", "peak", {"min_down_h": 11}, (8, 1), (8, 1)),
    ("start_limit", "thermal", "peak", {"start_limit_mw": 45}, (8, 5), (8, 5)),
    ("stop_limit", "thermal", "peak", {"stop_limit_mw": 45}, (12, 5), (12, 5)),
    ("ramp_up", "thermal", "base", {"ramp_up_mw_per_min": 0.5}, (0, 24), (0, 43)),
    ("ramp_down", "thermal", "base", {"ramp_down_mw_per_min": 0.25}, (12, 15), (12, 22.5)),
    ("notice", "thermal", "peak", {"notice_min": 23 * 60}, (8, 2), None),
    (
        "start_cost_usd",
        "thermal",
        "peak",
        {"start_cost_usd": (10, 70), "start_steps_h": (15,)},
        (32, 60),
        (32, 60),
    ),
    ("cycle_limit", "hybrids", "one", {"cycles_per_day": 0.25}, None, (23.5, 5)),
    ("plan_mw", "hybrids", "one", {"plan": "hybrid_balance"}, None, (0, 2)),
    ("soc_range", "hybrids", "one", {"participation": "1R_checked"}, (2, 5), None),
    ("offer_curve", "hybrids", "one", {"participation": "1R_self_scheduled"}, (0, 2), None),
    ("export_limit", "connections", "park", {"export_mw": 7}, (0, 3), (0, 1)),
]


@pytest.mark.parametrize(("what", "table", "name", "fields", "day_ahead", "real_time"), TIGHTER)
def test_a_limit_that_the_market_ignored_is_caught(run, what, table, name, fields, day_ahead, real_time):
    violations = audit(tightened(SYSTEM, table, name, **fields), run)
    for market, expected in ((DA, day_ahead), (RT, real_time)):
        if expected:
            assert first(violations, what, market) == approx((name, *expected))
        else:
            assert not [v for v in violations if (v.what, v.market) == (what, market)]


def test_a_minimum_time_is_counted_across_midnight(run):
    violations = audit(
        tightened(SYSTEM, "thermal", "peak", min_down_h=24), edited(run, "initial_age_h", "peak", 0, 99)
    )
    for market in (DA, RT):
        assert first(violations, "min_down", market) == ("peak", 32, 4)
    violations = audit(
        tightened(SYSTEM, "thermal", "peak", min_down_h=24), edited(run, "initial_age_h", "peak", 1, 15)
    )
    assert first(violations, "handover", RT) == ("peak", 24, 3)


def test_charging_from_the_grid_is_caught_when_barred(run):
    charging = edited(edited(run, "rt_ver_mw", "w1", 6, 1), "rt_storage_mw", "two", 6, -4)
    assert "import_limit" not in {v.what for v in audit(SYSTEM, charging)}
    barred = tightened(SYSTEM, "hybrids", "two", grid_charging=False)
    assert first(audit(barred, charging), "import_limit", RT) == ("two", 3, 3)


def test_an_outage_holds_for_every_interval_that_it_touches(run):
    outage = c.Outage(unit="base", start=datetime(2019, 7, 1, 3, 40), end=datetime(2019, 7, 1, 3, 50))
    violations = audit(replace(SYSTEM, outages=(outage,)), run)
    assert [(v.market, v.time.minute) for v in violations if v.what == "availability"] == [(DA, 0), (RT, 30)]
    assert first(audit(SYSTEM, edited(run, "rt_thermal_available_mw", "base", 7, 0)), "outage", RT) == (
        "base",
        3.5,
        1,
    )


@pytest.fixture(scope="module")
def triangle():
    """Equal lines carry 90 MW from bus 1 to bus 3: 60 directly and 30 by way of bus 2."""
    lines = [
        c.Line(name=a + b, from_bus=a, to_bus=b, reactance_pu=0.1, limit_mw=100)
        for a, b in ("12", "23", "13", "34")
    ]
    buses = [c.Bus(name=name, zone="A", load_weight=name == "4") for name in "1234"]
    system = builders.system(90, [unit("g", 100, 10, bus="1")], buses=buses, lines=lines)
    return system, simulate(system, DAY, 1, builders.settings(network="nodal_n1"))


def test_a_loop_flow_balances_every_bus_and_is_still_caught(triangle):
    system, run = triangle
    assert audit(system, run) == []
    looped = run.assign(rt_flow_mw=run["rt_flow_mw"] + np.array([5, 5, -5, 0]))
    assert {(v.what, v.resource, round(v.excess, 6)) for v in audit(system, looped)} == {
        ("power_flow", name, 5) for name in ("12", "23", "13")
    }


def test_line_limits_before_and_after_a_loss(triangle):
    system, run = triangle
    violations = audit(tightened(system, "lines", "12", limit_mw=25, emergency_mw=80), run)
    assert {(v.what, v.resource, round(v.excess, 6)) for v in violations} == {
        ("line_limit", "12", 5),
        ("line_limit_n1", "12 without 13", 10),
    }


def test_money_by_hand(run):
    money = audit_money(SYSTEM, run)
    # The hybrids sell 25 MW at 24 $/MWh. They deliver 16 MW, and 10 MWh from one battery.
    assert money["da_revenue_usd"] == approx(25 * 24 * 48)
    assert money["rt_revenue_usd"] == approx((-9 * 48 + 10) * 24)
    assert money["import_cost_usd"] == approx(10 * 24 * 48)
    load_mwh = 48 * 220 + 8 * 80
    assert (money["load_mwh"], money["payment_usd"]) == approx((load_mwh, load_mwh * 24))
    base_mwh = load_mwh - 48 * (30 + 10 + 5 + 16) - 10 - 8 * 50
    assert money["operating_cost_usd"] == approx(
        base_mwh * 24 - 48 * 100 * 4 + 48 * 30 * 5 + 8 * 50 * 25 + 2 * 10
    )
    assert money["make_whole_usd"] == approx(8 * 50 * (25 - 24) + 2 * 10)


def test_prices_part_only_at_a_limit_that_binds(run):
    apart = edited(edited(run, "da_price", "A", 3, 14), "da_link_shadow_price", "AB", 3, 10)
    violations = audit(SYSTEM, apart)
    assert first(violations, "price_spread", DA) == ("AB", 3, approx(10))
    assert first(violations, "binding", DA)[:2] == ("AB", 3)
    assert "shadow_price" not in {violation.what for violation in violations}


def test_a_violation_reads_as_a_sentence(run):
    violation = audit(SYSTEM, edited(run, "rt_tie_mw", "tie", 7, 10.5))[-1]
    assert str(violation) == "2019-07-01T03:30:00+00:00 real_time: tie breaks tie by 0.5 MW"


def test_another_systems_run_or_a_broken_one_is_refused(run):
    with pytest.raises(InputError, match="differ in storage one"):
        audit(SYSTEM.without_hybrids(), run)
    with pytest.raises(InputError, match="links or lines"):
        audit(replace(SYSTEM, links=()), run)
    with pytest.raises(InputError, match="whole, consecutive days"):
        audit(SYSTEM, run.drop_isel(time=5))
    with pytest.raises(InputError, match="no variable rt_on"):
        audit(SYSTEM, run.drop_vars("rt_on"))


def test_the_audit_names_the_users_own_code_as_unchecked():
    battery = c.Storage(name="own", zone="A", discharge_mw=5, energy_mwh=10)
    known = builders.system(50, [unit("base", 100, 20)], storage=[battery])
    assert unchecked(known, builders.run(known)) == []

    own = replace(known, storage=(battery.model_copy(update={"participation": "pcm:Participation"}),))
    model, extension = unchecked(own, builders.run(own, extensions=("builtins:id",)))
    assert "pcm:Participation, the participation model of own, were not checked" in model
    assert "extension builtins:id adds were not checked" in extension
