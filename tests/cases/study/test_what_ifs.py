from dataclasses import replace

import pytest

import cases
from pcm.errors import InputError
from pcm.system import components as c
from tests import builders
from tests.cases import tiny


def two_zones():
    """Zone A has 100 MW of load and cheap coal. Zone B has 50 MW and dear gas, behind a 20 MW link."""
    coal = {"technology": "coal", "min_mw": 10, "start_cost_usd": (8,), "ramp_up_mw_per_min": 2}
    tables = {
        "zones": [c.Zone(name="A"), c.Zone(name="B")],
        "links": [c.Link(name="A-B", from_zone="A", to_zone="B", forward_mw=20)],
        "interfaces": [c.Interface(name="cut", links=("A-B",), forward_mw=500)],
        "thermal": [
            builders.unit("coal.1", 100, 10).model_copy(update=coal),
            builders.unit("coal.2", 100, 20).model_copy(update={"technology": "coal"}),
            builders.unit("gas", 300, 50).model_copy(update={"zone": "B"}),
        ],
        "outages": [
            c.Outage(unit="coal.1", start="2019-07-12T00:00", end="2019-07-13T00:00", available_mw=40)
        ],
        "reserve_products": [c.ReserveProduct(name="spin")],
        "reserve_offers": [c.ReserveOffer(seller=seller, product="spin") for seller in ("coal", "gas")],
        "renewables": [c.Renewable(name="farm", zone="A", max_mw=40, profile="wind")],
        "hybrids": [c.Hybrid(name="plant", renewable="farm", discharge_mw=10, energy_mwh=40)],
        "profile_actual": builders.hourly(14, wind=0.5),
        "profile_forecast": builders.hourly(14, wind=0.5),
        "load_actual": builders.hourly(14, A=100, B=50),
    }
    return replace(tiny.system(), **{k: tuple(v) if isinstance(v, list) else v for k, v in tables.items()})


def study(some, **keys):
    return tiny.study(some, days=1, spin_up_days=0, systems={"s": two_zones()}, **keys)


def system_with(**case):
    return cases.check_study(study({"x": case}))["x"].system


def test_each_what_if_costs_what_it_should(tmp_path):
    # With 20 MW of wind, coal.1 makes 100 MW at $10 and gas 30 MW at $50: $2,500 an hour.
    hourly_usd = {
        "retired": ({"retire": {"thermal": "coal"}}, 130 * 50),
        "dearer": ({"change": {"thermal": {"gas": {"om_usd_per_mwh": 10}}}}, 1000 + 30 * 60),
        "windier": ({"change": {"renewables": {"wind": {"scale": 2}}}}, 800 + 1500),
        "wider": ({"change": {"links": {"A-B": {"forward_mw": ""}}}}, 1000 + 30 * 20),
        "apart": ({"retire": {"links": ["A-B"]}}, 800 + 2500),
        "grown": ({"zonal_load": {"B": {"scale": 1.2, "add_mw": 5}}}, 1000 + 45 * 50),
        "built": ({"add": {"thermal": [{"like": "coal.2", "name": "new", "zone": "B"}]}}, 1000 + 30 * 20),
    }
    what_ifs = {name: {"like": "now", **keys} for name, (keys, _) in hourly_usd.items()}
    results = tiny.run(study({"now": {"without_hybrids": True}, **what_ifs}), tmp_path)
    expected = [2500, *(usd for _, usd in hourly_usd.values())]
    assert (results.tables["production_cost"]["operating_cost_usd"] / 24).tolist() == pytest.approx(expected)
    assert cases.audit_results(tmp_path) == []


def test_a_copy_merges_tables_grows_lists_and_can_go_back_to_a_default(tmp_path):
    written = {
        "3": {"like": 2, "retire": {"thermal": ["coal.2"]}, "hybrids": {"energy_mwh": 15}, "load_scale": 1},
        "2": {"like": "1", "base": "0", "title": "Two", "hybrids": {"plan": "hybrid_balance"}},
        "1": {"retire": {"thermal": ["coal.1"]}, "hybrids": {"duration_h": 2}, "load_scale": 1.1},
        "0": {"like": "1", "without_hybrids": True},
    }
    setups = cases.check_study(cases.load_study(cases.write_study(study(written), tmp_path)))
    last, (hybrid,) = setups["3"], setups["3"].system.hybrids
    assert (last.base, last.title, [unit.name for unit in last.system.thermal]) == ("0", "", ["gas"])
    assert (hybrid.plan, hybrid.energy_mwh, last.system.load_actual.values[0, 0]) == (
        "hybrid_balance",
        15,
        100,
    )
    assert (setups["2"].system.hybrids[0].energy_mwh, setups["0"].system.hybrids) == (20, ())


def test_a_copy_is_not_blamed_for_keys_that_it_only_inherits():
    back = {"like": "1R", "hybrids": {"participation": "2R"}}
    setups = cases.check_study(tiny.study({**tiny.CASES, "back": back}))
    assert setups["back"].inputs == setups["2R"].inputs


def test_scale_moves_every_size_and_no_rate_and_a_name_holds_over_its_technology():
    changes = {"coal.1": {"heat_rate_mmbtu_per_mwh": 7}, "coal": {"scale": 2, "heat_rate_mmbtu_per_mwh": [9]}}
    system = system_with(change={"thermal": changes | {"zone:B": {"scale": 2}}})
    first, second, gas = system.thermal
    assert (first.min_mw, first.max_mw, first.ramp_up_mw_per_min, first.start_cost_usd) == (20, 200, 4, (16,))
    assert [unit.heat_rate_mmbtu_per_mwh for unit in system.thermal] == [(7,), (9,), (50,)]
    assert (second.max_mw, gas.max_mw, system.outages[0].available_mw) == (200, 600, 80)


def test_what_is_retired_takes_its_outages_and_offers_along_and_can_be_replaced():
    new = {"like": "coal.2", "name": "coal.2", "technology": "peaker"}
    system = system_with(retire={"thermal": ["coal"]}, add={"thermal": [new]})
    assert [(unit.name, unit.technology) for unit in system.thermal][1:] == [("coal.2", "peaker")]
    assert (system.outages, [offer.seller for offer in system.reserve_offers]) == ((), ["gas"])


def changed(system, **case):
    return cases.check_study(tiny.study({"x": case}, systems={"s": system}))["x"].system


def test_a_link_with_a_schedule_is_scaled_with_it_and_a_limit_that_it_replaces_is_refused():
    link = c.Link(name="A-B", from_zone="A", to_zone="B", forward_schedule="limit")
    cut = c.LineOutage(line="A-B", start="2019-07-12T00:00", end="2019-07-13T00:00", available_mw=5)
    given = replace(two_zones(), links=(link,), line_outages=(cut,), schedules=builders.hourly(14, limit=30))
    system = changed(given, change={"links": {"A-B": {"scale": 2}}})
    limits = system.schedules.to_frame().iloc[0]
    assert (limits["limit"], limits[system.links[0].forward_schedule]) == (30, 60)
    assert system.line_outages[0].available_mw == 10
    assert changed(given, retire={"links": "A-B"}).line_outages == ()
    with pytest.raises(InputError, match="would do nothing"):
        changed(given, change={"links": {"A-B": {"forward_mw": 99}}})


def test_a_constraint_loses_the_terms_of_what_is_retired():
    terms = [("both", "coal"), ("both", "gas"), ("one", "coal.1")]
    given = replace(
        two_zones(),
        constraints=tuple(c.Constraint(name=name, upper=500) for name in ("both", "one")),
        constraint_terms=tuple(c.ConstraintTerm(constraint=n, quantity="output", of=of) for n, of in terms),
    )
    system = changed(given, retire={"thermal": "coal"})
    assert ([row.name for row in system.constraints], [t.of for t in system.constraint_terms]) == (
        ["both"],
        ["gas"],
    )


def test_a_zones_added_load_is_shared_among_its_buses_columns():
    given = tiny.system()
    sited = {
        table: tuple(row.model_copy(update={"bus": "1"}) for row in getattr(given, table))
        for table in ("thermal", "renewables")
    }
    buses = (c.Bus(name="1", zone="A"), c.Bus(name="2", zone="A"))
    lines = (c.Line(name="1-2", from_bus="1", to_bus="2", reactance_pu=0.1),)
    given = replace(
        given, buses=buses, lines=lines, load_actual=builders.hourly(14, **{"1": 30, "2": 10}), **sited
    )
    load = changed(given, zonal_load={"A": {"scale": 2, "add_mw": 8}}).load_actual
    assert load.values[0] == pytest.approx([66, 22])


def test_a_copy_that_still_bids_on_its_originals_prices_is_warned_of():
    what_if = {"like": "1R", "fuel_price_scale": {"gas": 2}}
    for keys, count in (({}, 1), ({"prices_from": "2R"}, 0)):
        found = cases.study_warnings(tiny.study({**tiny.CASES, "x": what_if | keys}))
        assert sum("still bids on the prices of case 2R" in str(fault) for fault in found) == count


def test_a_sweep_reaches_a_unit_whose_name_has_a_dot():
    sweeps = {"size": {"setting": "change.thermal.coal.1.max_mw", "values": [60, 70]}}
    setups = cases.check_study(study({"x": {}}, sweeps=sweeps))
    assert [setup.system.thermal[0].max_mw for setup in setups.values()] == [60, 70]


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"like": "y"}, "no case 'y'"),
        ({"like": "x"}, "circle"),
        ({"retire": {"thermal": ["Coal"]}}, "nearest known one is 'coal'"),
        ({"retire": {"thermals": ["coal"]}}, "'thermal'"),
        ({"retire": {"thermal": ["fuel:gaz"]}}, "'fuel:gas'"),
        ({"retire": {"renewables": ["wind"]}}, r"retire.hybrids = \['plant'\]"),
        ({"change": {"thermal": {"gas": {"maxmw": 1}}}}, "'max_mw'"),
        ({"change": {"thermal": {"gas": {"min_mw": 999}}}}, "min_mw"),
        ({"change": {"thermal": {"gas": {"scale": -1}}}}, "greater than 0"),
        ({"change": {"thermal": {"gas": {"max_mw": 320_000}}}}, "kW.*another system"),
        ({"change": {"hydro": {"*": {"scale": 2}}}}, "There are none"),
        ({"add": {"thermal": [{"like": "gas"}]}}, "no name"),
        ({"add": {"thermal": [{"like": "gas", "name": "coal"}]}, "retire": {"thermal": "coal"}}, "name:coal"),
        ({"zonal_load": {"C": {"scale": 2}}}, "no zone 'C'"),
    ],
)
def test_a_senseless_what_if_is_refused_with_the_reason(case, reason):
    with pytest.raises(InputError, match=f"cases.x.*{reason}"):
        system_with(**case)


def test_a_doubtful_value_in_a_case_is_warned_of_and_stored(tmp_path):
    slip = {"change": {"thermal": {"gas": {"min_up_h": 900}}}}
    before = set(map(str, cases.study_warnings(study({"x": {}}))))
    tiny.run(study({"x": slip}), tmp_path)
    (new,) = set(cases.open_results(tmp_path).manifest.input_warnings) - before
    assert new.startswith("case x") and "min_up_h" in new


def test_one_value_changes_in_one_line():
    old = tiny.study()
    new = old.with_value("cases.1R.hybrids.duration_h", 2).with_value("periods.july.days", 5)
    assert (new.cases["1R"].hybrids, new.periods["july"].days) == (
        {"participation": "1R", "duration_h": 2},
        5,
    )
    assert (old.periods["july"].days, new.market, new.systems) == (2, old.market, old.systems)
    assert old.with_value("market.pricing", "lmp").market == old.with_market(pricing="lmp").market
    assert (
        old.with_value('cases."v1.5".like', "2R").with_value("cases.v1.5.title", "T").cases["v1.5"].title
        == "T"
    )
    with pytest.raises(InputError, match=r"market.pricng.*'pricing'"):
        old.with_value("market.pricng", "lmp")


def test_a_study_prints_briefly():
    expected = (
        "<Study tiny\n  systems: tiny\n  periods: july (2 days from 2019-07-04)\n  cases: base, 2R, 1R>"
    )
    assert repr(tiny.study()) == str(tiny.study()) == expected
