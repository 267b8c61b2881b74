from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from pcm.market.participation import participation_of
from pcm.system import components as c
from pcm.system.market_settings import MarketSettings
from pcm.system.series import Series
from pcm.system.validation import check_market, check_system, system_warnings
from pcm.system.validation.plants import HYBRID_MODELS, STORAGE_MODELS
from tests.pcm.formats.spellings import refusal
from tests.pcm.system.example import JULY_S, changed, content, example, hourly

SYSTEM = example()
NODAL = MarketSettings(network="nodal")


def only_fault(system):
    (fault,) = refusal(check_system, system)
    assert fault.remedy
    return fault


def with_column(name, column, values):
    series = getattr(SYSTEM, name)
    table = series.values.copy()
    table[:, series.position[column]] = values
    return replace(SYSTEM, **{name: Series(series.edges_s, series.columns, table)})


def added(table, record, system=SYSTEM):
    return replace(system, **{table: (*getattr(system, table), record)})


def test_a_sound_system_passes_unchanged_and_without_warnings():
    for system in (SYSTEM, SYSTEM.without_hybrids(), replace(SYSTEM, links=(), interfaces=())):
        check_system(system)
        check_market(system, NODAL)
        check_market(system, MarketSettings())
        assert system_warnings(system) == []
    assert content(SYSTEM) == content(example())


# The first field given is where the fault is placed.
ROW_FAULTS = [
    ("thermal", {"zone": "Wset"}, "nearest known one is 'West'"),
    ("thermal", {"fuel": "coal"}, "not in fuels"),
    ("thermal", {"bus": ""}, "no bus"),
    ("thermal", {"bus": "b3"}, "not in buses"),
    ("thermal", {"bus": "b2"}, "is in zone Östra"),
    ("thermal", {"max_mw": float("nan")}, "finite"),
    ("thermal", {"om_usd_per_mwh": 1e20}, "too large"),
    ("thermal", {"min_mw": 2000}, "above max_mw"),
    ("thermal", {"heat_rate_mmbtu_per_mwh": (8, 7)}, "not convex"),
    ("thermal", {"heat_rate_steps_mw": ()}, "one fewer"),
    ("thermal", {"heat_rate_steps_mw": (1600,)}, "outside the unit's range"),
    ("thermal", {"heat_rate_steps_mw": (50,)}, "outside the unit's range"),
    ("thermal", {"heat_rate_steps_mw": (700, 600), "heat_rate_mmbtu_per_mwh": (7, 8, 9)}, "do not rise"),
    ("thermal", {"no_load_mmbtu_per_h": -751}, "negative fuel"),
    ("thermal", {"start_steps_h": ()}, "one fewer"),
    ("thermal", {"start_mmbtu": (5,)}, "per start category"),
    ("thermal", {"start_mmbtu": (5, 4)}, "hot to cold"),
    ("thermal", {"start_cost_usd": (5, 4)}, "hot to cold"),
    ("thermal", {"start_limit_mw": 99}, "never start"),
    ("thermal", {"stop_limit_mw": 0}, "never stop"),
    ("thermal", {"initial_mw": 99}, "steam: 99 is outside"),
    ("thermal", {"initial_mw": 1501}, "outside"),
    ("thermal", {"initial_mw": 0, "initial_on": True}, "outside"),
    ("thermal", {"initial_mw": 200, "initial_on": False}, "initial_on is false"),
    ("outages", {"unit": "stem"}, "'steam'"),
    ("outages", {"available_mw": 50}, "below the unit's min_mw"),
    ("outages", {"end": datetime(2019, 7, 13, 5, tzinfo=UTC)}, "does not end after"),
    ("outages", {"end": datetime(2019, 11, 3, 1, 30)}, "comes twice"),
    ("outages", {"start": datetime(2019, 3, 10, 2, 30)}, "does not exist"),
    ("hydro", {"min_mw": 10, "max_mw": 5}, "above max_mw"),
    ("storage", {"name": "steam"}, "duplicate of one in thermal"),
    ("storage", {"name": "a\nb"}, "control character"),
    ("storage", {"charge_efficiency": 85}, "0.85 for 85%"),
    ("storage", {"min_soc": 0.6, "max_soc": 0.4}, "not below"),
    ("storage", {"initial_soc": 0.1, "min_soc": 0.2}, "outside"),
    ("storage", {"end_soc": 0.9, "max_soc": 0.8}, "outside"),
    ("storage", {"end_soc": 0.5, "end_value_usd_per_mwh": 30}, "both"),
    ("storage", {"participation": "2R"}, "market_managed"),
    ("hybrids", {"participation": "1r"}, "'1R'"),
    ("hybrids", {"grid_charging": False}, "Use participation 2R_linked"),
    ("hybrids", {"grid_charging": True, "participation": "2R_linked"}, "use participation 2R."),
    ("hybrids", {"floor_schedule": "floor"}, "grid_charging is true"),
    ("hybrids", {"renewable": "gale"}, "not in renewables"),
    ("renewables", {"connection": "yard"}, "hybrid's row"),
    ("renewables", {"min_profile": "wind"}, "Must-take"),
    ("connections", {"parent": "yard"}, "cycle"),
    ("lines", {"emergency_mw": 800}, "below limit_mw"),
    ("interfaces", {"links": ()}, "limits nothing"),
    ("interfaces", {"links": ("link", "link")}, "twice"),
    ("interfaces", {"reversed_links": ("link",)}, "both directions"),
    ("interfaces", {"forward_schedule": "cutt"}, "nearest known one is 'cut'"),
    ("ties", {"name": "south"}, "no column of numbers named 'south'"),
    ("reserve_products", {"supplied_by": "any", "direction": "both"}, "cannot supply"),
    ("reserve_products", {"response_min": None, "supplied_by": "offline"}, "response time"),
    ("reserve_requirements", {"shortage_steps_mw": (), "shortage_usd_per_mwh": (1, 2)}, "one fewer"),
    ("reserve_requirements", {"shortage_steps_mw": (5,)}, "one fewer"),
    ("reserve_requirements", {"shortage_usd_per_mwh": (2, 1), "shortage_steps_mw": (5,)}, "lower price"),
    ("reserve_requirements", {"zones": ("West", "North")}, "'North'"),
    ("reserve_offers", {"seller": "thermol"}, "'thermal'"),
]


@pytest.mark.parametrize(
    ("table", "fields", "cause"), ROW_FAULTS, ids=[f"{t}-{next(iter(f))}" for t, f, _ in ROW_FAULTS]
)
def test_one_slip_in_a_row_gives_one_fault(table, fields, cause):
    fault = only_fault(changed(SYSTEM, table, **fields))
    assert (fault.file, fault.row, fault.column) == (table, None, next(iter(fields)))
    assert cause in str(fault)


SHARED_YARD = changed(SYSTEM, "renewables", 1, connection="yard")
LINKED = {"participation": "2R_linked", "grid_charging": False}
OTHER_FAULTS = [
    (added("zones", SYSTEM.zones[0]), "zones", "duplicate"),
    (added("connections", c.Connection(name="hybrid", export_mw=1)), "connections", "duplicate"),
    (added("links", c.Link(name="line", from_zone="West", to_zone="Östra")), "lines", "duplicate"),
    (added("links", c.Link(name="loop", from_zone="West", to_zone="West")), "links", "itself"),
    (added("lines", c.Line(name="loop", from_bus="b1", to_bus="b1")), "lines", "itself"),
    (added("reserve_offers", SYSTEM.reserve_offers[0]), "reserve_offers", "duplicate"),
    (added("hybrids", SYSTEM.hybrids[0].model_copy(update={"name": "h2"})), "hybrids", "already the VER"),
    (added("zones", {"name": "North"}), "zones", "Item 3 is a dict"),
    (changed(SHARED_YARD, "renewables", 1, min_profile="sun"), "renewables", "behind connection yard"),
    (changed(SHARED_YARD, "renewables", 1, zone="Östra", bus="b2"), "connections", "spans zones"),
    (changed(SYSTEM, "renewables", 1, min_profile="wind"), "profile_actual", "above the available"),
    (changed(SYSTEM, "hybrids", floor_schedule="need", **LINKED), "schedules", "floor above zero"),
    (replace(SYSTEM, reserve_offers=()), "reserve_requirements", "nobody offers"),
    (replace(SYSTEM, fuel_prices=Series.empty()), "fuels", "no price in zone West, where steam"),
    (replace(SYSTEM, load_forecast=hourly(West=1)), "zones", "load_forecast has no column"),
    (replace(SYSTEM, profile_forecast=hourly(wind=1)), "renewables", "profile_forecast has no column"),
    (replace(SYSTEM, hydro_energy=Series.empty()), "hydro", "hydro_energy has no column"),
    (
        replace(SYSTEM, hydro_energy=Series(JULY_S + 86400 * 31, ("dam",), [[2e4]])),
        "hydro_energy",
        "in common",
    ),
    (replace(SYSTEM, hydro_energy=Series(JULY_S[::-1], ("dam",), [[2e4]])), "hydro_energy", "overlap"),
    (replace(SYSTEM, hydro_energy=Series(JULY_S, ("dam", "dam"), [[2e4, 1]])), "hydro_energy", "twice"),
    (replace(SYSTEM, hydro_energy=Series(JULY_S, ("dam",), [2e4])), "hydro_energy", "one value per"),
    (replace(SYSTEM, schedules=SYSTEM.schedules.to_frame()), "schedules", "not a Series"),
    (replace(SYSTEM, timezone="Eastern"), "", "Unknown timezone"),
    (replace(SYSTEM, co2_usd_per_t=float("nan")), "system", "co2_usd_per_t"),
    (with_column("hydro_energy", "dam", 7439), "hydro_energy", "7440 MWh"),
    (
        with_column("load_actual", "West", [1, np.nan, 1, np.nan]),
        "load_actual",
        "T01:00:00-04:00 is not a number",
    ),
    (with_column("load_actual", "West", np.inf), "load_actual", "as in 3 more rows"),
    (with_column("profile_forecast", "sun", 85), "profile_forecast", "0.85 for 85%"),
    (with_column("schedules", "need", -1), "schedules", "negative"),
    (with_column("fuel_prices", "gas:West", -1), "fuel_prices", "negative"),
]


@pytest.mark.parametrize(("system", "part", "cause"), OTHER_FAULTS, ids=[case[2] for case in OTHER_FAULTS])
def test_faults_across_rows_tables_and_series(system, part, cause):
    fault = refusal(check_system, system)[0]
    assert fault.file == part
    assert cause in str(fault)


def test_values_on_a_limit_pass():
    system = changed(with_column("hydro_energy", "dam", 7440), "outages", available_mw=100)
    system = changed(system, "thermal", initial_mw=100, start_limit_mw=100, no_load_mmbtu_per_h=-750)
    check_system(changed(system, "hybrids", floor_schedule="floor", **LINKED))


def test_a_cycle_of_connections_is_reported_once():
    system = added("connections", c.Connection(name="gate", export_mw=9, parent="yard"))
    assert "gate, yard, gate" in only_fault(changed(system, "connections", parent="gate")).problem


def test_load_that_nothing_can_reach():
    system = replace(SYSTEM, thermal=SYSTEM.thermal[:1])
    check_system(system)
    assert str(only_fault(changed(system, "links", forward_mw=0))).startswith(
        "zones, column name: Östra: Nothing"
    )
    check_system(changed(system, "links", backward_mw=0))
    assert only_fault(changed(system, "lines", limit_mw=0)).file == "buses"
    idle = replace(system, load_actual=hourly(West=9, Östra=0), load_forecast=Series.empty())
    check_system(changed(idle, "links", forward_mw=0))


def test_faults_come_at_once_and_one_does_not_breed_others():
    system = changed(SYSTEM, "thermal", max_mw=-1, zone="Mars")
    system = changed(changed(system, "renewables", max_mw=0), "hybrids", initial_soc=50)
    assert {(f.file, f.column) for f in refusal(check_system, system)} == {
        ("thermal", "max_mw"),
        ("thermal", "zone"),
        ("renewables", "max_mw"),
        ("hybrids", "initial_soc"),
    }


def test_the_market_knows_every_participation_that_passes():
    for table, models in (("hybrids", HYBRID_MODELS), ("storage", STORAGE_MODELS)):
        for model in models:
            floor = {"grid_charging": False} if model == "2R_linked" else {}
            system = changed(SYSTEM, table, participation=model, **floor)
            check_system(system)
            assert participation_of(getattr(system, table)[0]).bids in ("none", "plant", "battery")


SLIPS = [
    (changed(SYSTEM, "thermal", heat_rate_mmbtu_per_mwh=(7500, 8000)), "Btu/kWh"),
    (changed(SYSTEM, "thermal", ramp_up_mw_per_min=900), "not per hour"),
    (changed(SYSTEM, "thermal", notice_min=6, min_down_h=8), "in minutes"),
    (changed(SYSTEM, "thermal", min_up_h=480), "in hours"),
    (changed(SYSTEM, "thermal", min_mw=0.4), "share of max_mw"),
    (changed(SYSTEM, "thermal", initial_age_h=3), "without a status"),
    (changed(SYSTEM, "outages", available_mw=2000), "does nothing"),
    (changed(SYSTEM, "fuels", co2_t_per_mmbtu=117), "117 lb"),
    (changed(SYSTEM, "hybrids", energy_mwh=4), "not hours"),
    (changed(SYSTEM, "hybrids", charge_efficiency=0.15), "not lost"),
    (changed(SYSTEM, "storage", end_soc=0.5, participation="soc_lite"), "does nothing under soc_lite"),
    (with_column("load_forecast", "West", 1.05), "same unit"),
    (with_column("load_actual", "West", [-1, 1000, 1000, 1000]), "negative load"),
    (with_column("fuel_prices", "gas:West", 325), "$/MMBtu"),
    (with_column("hydro_energy", "dam", 2e7), "total in MWh"),
    (
        replace(SYSTEM, load_actual=hourly(West=1e6, Östra=3e5), load_forecast=Series.empty()),
        "both are in MW",
    ),
    (replace(SYSTEM, load_actual=hourly(West=1e3, Östra=300, North=5)), "not in zones"),
    (replace(SYSTEM, hydro_energy=Series([JULY_S[0], 1562994000], ("dam",), [[5e3]])), "covers only"),
]


@pytest.mark.parametrize(("system", "advice"), SLIPS, ids=[case[1] for case in SLIPS])
def test_likely_slips_pass_with_a_warning(system, advice):
    check_system(system)
    (warning,) = system_warnings(system)
    assert advice in str(warning)


def test_warnings_can_be_asked_of_a_faulty_system():
    for system, _, _ in OTHER_FAULTS:
        assert all(warning.remedy for warning in system_warnings(system))


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (replace(SYSTEM, buses=(), lines=(), interfaces=()), "no buses"),
        (changed(SYSTEM, "buses", load_weight=0), "no bus to put its load on"),
        (replace(SYSTEM, lines=(), interfaces=(), thermal=SYSTEM.thermal[:1]), "Nothing can reach"),
        (changed(SYSTEM, "interfaces", links=("link",)), "links alone"),
    ],
    ids=["buses", "weights", "island", "interface"],
)
def test_systems_that_can_only_be_run_by_zone(system, cause):
    check_system(system)
    check_market(system, MarketSettings())
    (fault,) = refusal(check_market, system, NODAL)
    assert cause in fault.problem


def test_a_notice_must_leave_an_hour_to_start_in():
    check_market(changed(SYSTEM, "thermal", notice_min=36 * 60), MarketSettings())
    slow = changed(SYSTEM, "thermal", notice_min=36 * 60 + 1)
    assert refusal(check_market, slow, MarketSettings())[0].problem.startswith("steam: ")
    check_market(slow, MarketSettings(day_ahead_lead_h=14))


def test_a_market_needs_a_fuel_price_for_every_unit():
    system = changed(SYSTEM, "thermal", 1, fuel="gas")
    assert "no price in zone Östra" in refusal(check_market, system, MarketSettings())[0].problem
