"""Losses, hurdles, soft limits, transformers and outages of links and lines, worked by hand."""

from dataclasses import replace
from datetime import datetime
from math import radians

import pytest
from pytest import approx

from pcm.errors import InputError
from pcm.results import limits, settlement
from pcm.results.audit import audit, audit_money
from pcm.system import components as c
from tests.builders import hourly, run, series_of, system, unit

MORNING = {"start": datetime(2019, 7, 1, 6), "end": datetime(2019, 7, 1, 8)}


def two_zones(load=100, **link):
    """Power costs $10 in A and $50 in B, which has the load."""
    units = [unit("cheap", 300, 10, "A"), unit("dear", 300, 50, "B")]
    return system(
        hourly(1, A=0, B=load), units, links=[c.Link(name="AB", from_zone="A", to_zone="B", **link)]
    )


def two_buses(*lines, **tables):
    """The same at buses x and y of one zone, with the load given by bus."""
    units = [unit("cheap", 300, 10, bus="x"), unit("dear", 300, 50, bus="y")]
    rows = [c.Line(name=f"l{i}", from_bus="x", to_bus="y", **fields) for i, fields in enumerate(lines)]
    case = system(0, units, buses=[c.Bus(name=name, zone="A") for name in "xy"], lines=rows, **tables)
    return replace(case, load_actual=hourly(1, y=100))


def both(dataset, name, hour=0):
    """One hour's values, which the two markets must share."""
    ahead, actual = (dataset[f"{market}_{name}"].values[hour] for market in ("da", "rt"))
    assert actual == approx(ahead, abs=1e-3)
    return approx(ahead.tolist(), abs=1e-3)


def test_a_lossy_link_earns_the_price_of_what_arrives():
    case = two_zones([90, 200], forward_mw=150, backward_mw=150, efficiency=0.9)
    found = run(case)
    assert both(found, "flow_mw") == [100] and both(found, "loss_mw") == [10]
    assert both(found, "price") == [10, 10 / 0.9]
    assert both(found, "thermal_mw", 1) == [150, 65]
    assert both(found, "link_shadow_price", 1) == [0.9 * 50 - 10]
    books = settlement.full_settlement(case, found)
    assert books["congestion_rent_usd"].item() == approx(12 * 150 * 35, abs=0.1)
    assert audit_money(case, found)["congestion_rent_usd"] == approx(12 * 150 * 35, abs=0.1)
    assert books["imbalance_usd"].item() == approx(0, abs=1e-6)


def test_a_lossy_link_does_not_burn_power_by_sending_it_both_ways():
    wind = c.Renewable(name="wind", zone="A", max_mw=200, profile="wind", offer_usd_per_mwh=-25)
    case = two_zones(9, forward_mw=150, backward_mw=150, efficiency=0.9)
    found = run(replace(case, renewables=(wind,), profile_actual=hourly(1, wind=1)))
    assert both(found, "ver_mw") == [10]


@pytest.mark.parametrize(("hurdle_usd", "flow_mw", "price_usd"), [(7, 100, 17), (45, 0, 50)])
def test_a_hurdle_parts_prices_and_stops_trade_that_gains_less(hurdle_usd, flow_mw, price_usd):
    case = two_zones(hurdle_usd_per_mwh=hurdle_usd, backward_hurdle_usd_per_mwh=0)
    found = run(case)
    assert [flow_mw] == both(found, "flow_mw") and [10, price_usd] == both(found, "price")
    cost_usd = settlement.operating_cost(case, found)["cost_usd"].sum()
    assert cost_usd == approx(24 * (10 * flow_mw + 50 * (100 - flow_mw)))


def test_between_buses_the_hurdle_is_an_interfaces():
    border = c.Interface(name="border", reversed_links=("l0",), backward_hurdle_usd_per_mwh=7)
    assert both(run(two_buses({"reactance_pu": 0.1}, interfaces=[border]), network="nodal"), "price") == [
        10,
        17,
    ]


SOFT = {"overload_usd_per_mwh": 15}


@pytest.mark.parametrize(
    ("case", "network", "kind"),
    [
        (two_zones(forward_mw=60, **SOFT), "zonal", "link"),
        (two_buses({"reactance_pu": 0.1, "limit_mw": 60, **SOFT}), "nodal", "link"),
        (
            replace(two_zones(), interfaces=(c.Interface(name="cut", links=("AB",), forward_mw=60, **SOFT),)),
            "zonal",
            "interface",
        ),
    ],
    ids=["link", "line", "interface"],
)
def test_a_soft_limit_is_passed_at_its_price(case, network, kind):
    found = run(case, network=network)
    assert both(found, f"{kind}_overload_mw") == [40] and both(found, "price") == [10, 25]
    assert both(found, f"{kind}_shadow_price") == [15]
    assert limits.response_cost(case, found)["limit_penalty_usd"].item() == approx(24 * 40 * 15)
    hidden = found.assign({f"rt_{kind}_overload_mw": 0 * found[f"rt_{kind}_overload_mw"]})
    assert audit(case, hidden)[0].excess == approx(40)


def test_what_bound_is_counted_with_its_rent():
    case = replace(two_zones(forward_schedule="rating"), schedules=hourly(1, rating=[60] * 6 + [200] * 18))
    found = run(case)
    assert series_of(found["rt_link_shadow_price"], link="AB") == [40] * 6 + [0] * 18
    bound = limits.binding_limits(case, found).sel(market="day_ahead").squeeze("limit")
    expected = {"binding_h": 6, "binding_share": 0.25, "mean_shadow_price": 40, "max_shadow_price": 40}
    assert {name: x.item() for name, x in bound.items()} == approx(
        expected | {"rent_usd": 6 * 60 * 40, "excess": 0}
    )
    assert (bound["kind"], bound["name"]) == ("link", "AB")


SHIFT_MW = 100 * radians(3) / 0.2  # round a loop of 0.2 per unit


@pytest.mark.parametrize(
    ("first", "second", "first_mw"),
    [
        ({"reactance_pu": 0.1, "tap_ratio": 1.5}, {"reactance_pu": 0.1}, 40),
        ({"reactance_pu": -0.05}, {"reactance_pu": 0.25}, 125),
        ({"reactance_pu": 0.1, "phase_shift_deg": 3}, {"reactance_pu": 0.1}, 50 - SHIFT_MW),
        ({"dc_resistance_pu": 0.01}, {"dc_resistance_pu": 0.03}, 75),
    ],
    ids=["tap", "capacitor", "shifter", "dc grid"],
)
def test_parallel_lines_share_flow(first, second, first_mw):
    case = two_buses(first, second)
    found = run(case, network="nodal")
    assert [first_mw, 100 - first_mw] == both(found, "flow_mw")
    assert {v.what for v in audit(two_buses(second, second), found)} == {"power_flow"}


def test_a_limit_counts_the_flow_that_a_shifter_drives():
    found = run(
        two_buses({"reactance_pu": 0.1, "phase_shift_deg": 3}, {"reactance_pu": 0.1, "limit_mw": 50}),
        network="nodal",
    )
    assert both(found, "thermal_mw") == [2 * (50 - SHIFT_MW), 2 * SHIFT_MW]
    assert both(found, "link_shadow_price") == [0, 80]  # A MW on the line lets two through.


def test_reactances_that_cancel_are_refused():
    with pytest.raises(InputError, match="cancel out"):
        run(two_buses({"reactance_pu": 0.1}, {"reactance_pu": -0.1}), network="nodal")


@pytest.mark.parametrize(("network", "derated_mw"), [("nodal", [20, 20]), ("zonal", [80])])
def test_lines_are_switched_out_or_derated_for_a_while(network, derated_mw):
    line, evening = (
        {"reactance_pu": 0.1, "limit_mw": 60},
        {"start": datetime(2019, 7, 1, 18), "end": datetime(2019, 7, 1, 19)},
    )
    outages = [
        c.LineOutage(line="l0", **MORNING),
        c.LineOutage(line="l1", start=datetime(2019, 7, 1, 7), end=MORNING["end"]),
        c.LineOutage(line="l0", available_mw=20, **evening),
    ]
    case = two_buses(line, line, line_outages=outages)
    case = case.with_values("buses", "y", zone="B").with_values("thermal", "dear", zone="B")
    case = replace(case, zones=(c.Zone(name="A"), c.Zone(name="B")), load_actual=hourly(1, x=0, y=100))
    found = run(case, network=network)
    assert series_of(found["rt_thermal_mw"], thermal="cheap")[5:9] == [100, 60, 0, 100]
    assert derated_mw == both(found, "flow_mw", 18)
    assert audit(
        replace(
            case, line_outages=(c.LineOutage(line="l0", start=datetime(2019, 7, 1), end=MORNING["end"]),)
        ),
        found,
    )


def test_a_line_that_binds_after_a_loss_has_that_shadow_price():
    line = {"reactance_pu": 0.1, "limit_mw": 70}
    found = run(two_buses(line, line | {"limit_mw": 90}), network="nodal_n1")
    assert both(found, "link_shadow_price") == [40, 0] and both(found, "link_limit_rent_usd") == [40 * 70, 0]


def test_load_by_bus_adds_up_to_its_zones():
    case = replace(two_buses({"reactance_pu": 0.1}), load_actual=hourly(1, x=-30, y=100))
    assert both(run(case, network="nodal"), "load_mw") == [-30, 100]
    assert both(run(case), "load_mw") == [70]
