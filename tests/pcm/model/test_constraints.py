"""The user's own constraints, worked by hand."""

from dataclasses import replace

import pytest
from pytest import approx

from pcm.errors import InfeasibleError
from pcm.results import limits, scoring, settlement
from pcm.results.audit import audit
from pcm.system import components as c
from tests.builders import hourly, run, series_of, system, unit

FUELS = [
    c.Fuel(name="coal", price_usd_per_mmbtu=2, co2_t_per_mmbtu=0.1),
    c.Fuel(name="gas", price_usd_per_mmbtu=4, co2_t_per_mmbtu=0.05),
]
# Coal costs $20 and emits 1 t for each MWh, and gas $32 and 0.4 t. Switching costs $20 a tonne.
COAL, GAS = unit("coal", 100, 10).model_copy(update={"fuel": "coal"}), unit("ccgt", 200, 8)


def limited(case, terms, **limit):
    rows = tuple(c.ConstraintTerm(constraint="own", **term) for term in terms)
    return replace(case, constraints=(c.Constraint(name="own", **limit),), constraint_terms=rows)


def capped(**tables):
    case = system(100, [COAL, GAS], fuels=FUELS, **tables)
    return limited(case, [{"quantity": "co2"}], per="day", upper=1800, penalty_usd=100)


@pytest.mark.parametrize("step_min", [60, 30])
def test_a_daily_emission_cap_holds_in_both_markets_and_has_the_cost_of_switching(step_min):
    case = capped()
    found = run(case, real_time=[{"step_min": step_min}], look_ahead_h=6)
    assert scoring.generation(case, found)["co2_t"].sum() == approx(1800)
    assert settlement.operating_cost(case, found)["cost_usd"].sum() == approx(2400 * 20 + 600 * 20)
    assert series_of(found["da_constraint_shadow_price"], constraint="own") == [20] * 24
    assert series_of(found["da_price"], node="A") == [40] * 24
    bound = limits.binding_limits(case, found).sel(market="day_ahead")
    assert bound["rent_usd"].item() == approx(1800 * 20, abs=0.1)


def test_real_time_passes_a_daily_cap_at_its_penalty_when_it_must():
    case = replace(capped(), load_forecast=hourly(A=100), load_actual=hourly(A=200))
    found = run(case)
    assert scoring.generation(case, found)["co2_t"].sum() == approx(24 * 200 * 0.4)
    assert limits.response_cost(case, found)["limit_penalty_usd"].item() == approx((1920 - 1800) * 100)


def test_a_fuel_limit_counts_no_load_and_start_fuel():
    gas = unit("ccgt", 200, 2, no_load_mmbtu_per_h=20, start_mmbtu=(40,), initial_on=False)
    case = system(100, [COAL, gas], fuels=FUELS, schedules=hourly(pipe=160))
    case = limited(case, [{"quantity": "fuel", "of": "gas"}], upper_schedule="pipe")
    found = run(case, pricing="lmp")
    assert series_of(found["rt_thermal_mw"], thermal="ccgt")[:2] == [50, 70]
    assert series_of(found["rt_constraint_shadow_price"], constraint="own")[:2] == [(20 - 8) / 2] * 2
    tighter = audit(replace(case, schedules=hourly(pipe=150)), found)[0]
    assert (tighter.what, tighter.excess) == ("constraint", approx(10))
    assert audit(case.with_values("thermal", "ccgt", start_mmbtu=(50,)), found)[0].what == "constraint_value"


def test_a_nomogram_trades_a_flow_against_units_on_and_load():
    units = [unit("cheap", 300, 10), unit("local", 100, 50, "B", min_mw=10)]
    case = system(hourly(A=0, B=100), units, links=[c.Link(name="AB", from_zone="A", to_zone="B")])
    terms = [
        {"quantity": "flow", "of": "AB"},
        {"quantity": "units_on", "zone": "B", "coefficient": -25},
        {"quantity": "load", "zone": "B", "coefficient": -0.1},
    ]
    case = limited(case, terms, upper=30)
    found = run(case)
    assert series_of(found["rt_flow_mw"], link="AB") == [30 + 25 + 10] * 24
    assert series_of(found["rt_constraint_shadow_price"], constraint="own") == [40] * 24
    assert (found["rt_link_shadow_price"] == 0).all()
    assert run(case, network="copper_plate")["rt_constraint_value"].isnull().all()


def test_a_hybrid_counts_whole_under_its_vers_name():
    case = system(
        100,
        [unit("base", 200, 30)],
        renewables=[c.Renewable(name="farm", zone="A", max_mw=80, profile="wind")],
        hybrids=[
            c.Hybrid(name="hybrid", renewable="farm", discharge_mw=20, energy_mwh=40, charge_efficiency=1)
        ],
        profile_actual=hourly(wind=[1, 0]),
    )
    found = run(limited(case, [{"quantity": "output", "of": "wind"}], upper=50))
    assert series_of(found["rt_ver_mw"], renewable="farm")[:2] == [70, 0]
    assert series_of(found["rt_constraint_value"], constraint="own")[0] == 50


def test_a_hard_constraint_that_cannot_hold_is_named():
    with pytest.raises(InfeasibleError, match=r"constraint(_sum)?\[own"):
        run(limited(system(100, [GAS]), [{"quantity": "units_on"}], lower=2))
