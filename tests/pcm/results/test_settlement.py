from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pcm.errors import InputError
from pcm.results import scoring, settlement
from pcm.results.dataset import LIMITS
from pcm.system import components as c
from pcm.system.system import System
from tests.pcm.results.by_hand import blank_run, fill, flat

GAS = c.Thermal(
    name="gas",
    zone="B",
    technology="steam",
    fuel="gas",
    min_mw=10,
    max_mw=100,
    no_load_mmbtu_per_h=20,
    heat_rate_mmbtu_per_mwh=(8, 10),
    heat_rate_steps_mw=(40,),
    start_mmbtu=(100, 300),
    start_cost_usd=(0, 0),
    start_steps_h=(4,),
)
PLANT = c.Hybrid(name="plant", renewable="wind", discharge_mw=20, energy_mwh=60, degradation_usd_per_mwh=2)
SYSTEM = System(
    zones=(c.Zone(name="A"), c.Zone(name="B")),
    links=(c.Link(name="AB", from_zone="A", to_zone="B"),),
    ties=(c.Tie(name="north", zone="A"),),
    fuels=(c.Fuel(name="gas", price_usd_per_mmbtu=3, co2_t_per_mmbtu=0.05),),
    thermal=(GAS,),
    renewables=(c.Renewable(name="wind", zone="A", max_mw=100, profile="wind"),),
    hybrids=(PLANT,),
    reserve_products=(c.ReserveProduct(name="spin"),),
    reserve_requirements=(c.ReserveRequirement(name="all", products=("spin",)),),
    load_actual=flat(A=0, B=100),
)


def congested(system=SYSTEM, **span):
    """Wind and imports in A serve load in B. In real time 10 MW of wind fail, and 4 MW are shed."""
    run = blank_run(system, **span)
    fill(
        run,
        da_price=(10, 30),
        da_load_mw=(0, 100),
        da_ver_mw=50,
        da_tie_mw=10,
        da_flow_mw=60,
        da_thermal_mw=40,
    )
    fill(
        run,
        rt_price=(20, 50),
        rt_load_mw=(0, 105),
        rt_ver_mw=40,
        rt_tie_mw=11,
        rt_flow_mw=51,
        rt_thermal_mw=50,
    )
    fill(run, rt_unserved_mw=(0, 4), da_ver_available_mw=50, rt_ver_available_mw=40, rt_on=1, initial_on=1)
    fill(run, da_reserve_price=[[1], [3]], rt_reserve_price=[[2], [7]])
    return fill(
        run,
        da_thermal_reserve_mw=5,
        rt_thermal_reserve_mw=4,
        da_storage_reserve_mw=2,
        rt_storage_reserve_mw=3,
    )


def totals(table):
    return {name: float(array.sum()) for name, array in table.items()}


@pytest.mark.parametrize("step_min", [5, 15, 60])
def test_the_books_by_hand_at_any_step(step_min):
    books = totals(settlement.full_settlement(SYSTEM, congested(step_min=step_min)))
    hourly = {
        "load_energy_usd": 100 * 30 + 1 * 50,
        "supplier_energy_usd": 50 * 10 - 10 * 20 + 40 * 30 + 10 * 50,
        "import_usd": 10 * 10 + 1 * 20,
        "congestion_rent_usd": 60 * 20 - 9 * 30,
        "reserve_usd": 5 * 3 - 1 * 7 + 2 * 1 + 1 * 2,
        "imbalance_usd": 0,
    }
    assert {name: books[name] / 24 for name in hourly} == approx(hourly)


def test_rent_comes_from_flows_so_a_wrong_flow_unbalances_the_books():
    run = fill(congested(), rt_flow_mw=52)
    assert totals(settlement.full_settlement(SYSTEM, run))["imbalance_usd"] == approx(-30 * 24)


def test_surplus_is_bought_at_its_price():
    run = fill(blank_run(SYSTEM), rt_price=-1000, rt_thermal_mw=10, rt_surplus_mw=(0, 10))
    books = totals(settlement.full_settlement(SYSTEM, run))
    assert (books["surplus_usd"], books["imbalance_usd"]) == approx((-240_000, 0))


@pytest.mark.parametrize(("first_day", "hours"), [("2019-03-09", [24, 23, 24]), ("2019-11-02", [24, 25, 24])])
def test_days_follow_the_local_clock(first_day, hours):
    system = replace(SYSTEM, timezone="America/New_York")
    paid = settlement.load_payment(system, congested(system, first_day=first_day, days=3, step_min=15))
    assert paid["load_mwh"].sum("node").to_numpy() == approx(101 * np.array(hours))


def test_cost_by_technology_and_part():
    run = fill(congested(), rt_energy_cost_usd=100, rt_no_load_cost_usd=10, da_energy_cost_usd=70)
    run["rt_start_cost_usd"][3] = 500
    run["rt_storage_mw"][:2, 0] = [15, -20]
    cost = settlement.operating_cost(SYSTEM, run).sum("day")
    expected = {
        "start_usd": 500,
        "no_load_usd": 240,
        "energy_usd": 2400,
        "degradation_usd": 0,
        "cost_usd": 3140,
    }
    assert totals(cost.sel(technology="steam")) == expected
    assert cost["cost_usd"].sel(technology="hybrid") == 30
    assert totals(settlement.operating_cost(SYSTEM, run, "da"))["cost_usd"] == 1680


def test_make_whole_covers_each_days_loss_and_takes_no_profit():
    run = fill(congested(days=2), rt_thermal_available_mw=GAS.max_mw)
    run["rt_energy_cost_usd"][:24] = 1800  # It earns 1,708 $/h.
    paid = settlement.make_whole(SYSTEM, run)["make_whole_usd"]
    assert paid.sel(resource="gas").to_numpy() == approx([92 * 24, 0])
    must_run = replace(SYSTEM, thermal=(GAS.model_copy(update={"must_run": True}),))
    assert settlement.make_whole(must_run, run)["make_whole_usd"].sum() == 0


def test_profit_splits_into_forecast_error_infeasible_award_and_redispatch():
    run = fill(congested(), initial_soc_mwh=30)
    run["da_storage_mw"][:2, 0] = 20  # 40 MWh are sold, and 30 are there.
    run["rt_storage_mw"][:2, 0] = [20, 10]
    run["rt_ver_mw"][5] = 35
    assert totals(settlement.hybrid_profit(SYSTEM, run)) == approx(
        {
            "da_revenue_usd": (50 * 24 + 40) * 10,
            "rt_revenue_usd": -5100,
            "rt_forecast_error_usd": -10 * 24 * 20,
            "rt_infeasible_award_usd": -10 * 20,
            "rt_redispatch_usd": -5 * 20,
            "reserve_revenue_usd": 4 * 24,
            "degradation_usd": 60,
            "ver_cost_usd": 0,
            "profit_usd": 12_400 - 5100 + 96 - 60,
        }
    )


@pytest.mark.parametrize(
    ("plan_mw", "error_usd", "redispatch_usd"), [(10, -23 * 200, 0), (np.nan, -24 * 200, 200)]
)
def test_a_battery_that_balances_offsets_forecast_error_unless_the_market_moved_it(
    plan_mw, error_usd, redispatch_usd
):
    run = fill(congested(), initial_soc_mwh=30, plan_mw=plan_mw)
    run["rt_storage_mw"][0] = 10
    profit = totals(settlement.hybrid_profit(SYSTEM, run))
    assert (profit["rt_forecast_error_usd"], profit["rt_redispatch_usd"]) == (error_usd, redispatch_usd)


def test_an_award_beyond_forecast_and_rating_is_infeasible():
    run = fill(congested(), da_ver_available_mw=40)
    profit = totals(settlement.hybrid_profit(SYSTEM, run))
    assert (profit["rt_infeasible_award_usd"], profit["rt_forecast_error_usd"]) == (-10 * 24 * 20, 0)


def test_emissions_count_no_load_segments_and_hot_and_cold_starts():
    run = fill(blank_run(SYSTEM), initial_age_h=3)
    for hour in (1, 3):  # After four hours off, then after one.
        run["rt_on"][hour], run["rt_thermal_mw"][hour] = 1, 50
    fuel = 2 * (20 + 40 * 8 + 10 * 10) + 300 + 100
    steam = totals(scoring.generation(SYSTEM, run).sel(technology="steam"))
    assert steam == approx({"generation_mwh": 100, "fuel_mmbtu": fuel, "co2_t": fuel * 0.05})


def test_reliability_is_in_mwh():
    run = fill(congested(step_min=15), rt_shortage_mw=2, rt_ver_available_mw=43)
    expected = {"unserved_mwh": 96, "surplus_mwh": 0, "reserve_shortage_mwh": 48, "curtailed_mwh": 72}
    assert totals(scoring.reliability(SYSTEM, run)) == expected | {"unserved_export_mwh": 0}


def test_only_the_reports_four_counts_are_cumulative():
    run = congested()
    run["limited_by"][:4, 0] = [LIMITS.index(x) for x in ("low_soc", "low_soc", "charge_limit", "connection")]
    counts = {name: count for name, count in totals(scoring.plan_following(SYSTEM, run)).items() if count}
    assert counts == {"low_soc_limited": 2, "charge_limited": 1, "cumulative": 3, "connection_limited": 1}


def test_tightest_hours_are_those_with_least_supply_to_spare():
    run = congested(step_min=30)
    run["rt_load_mw"][36:38, 1] = 150
    run["rt_ver_available_mw"][10:12] = run["rt_ver_mw"][10:12] = 0
    run["rt_storage_mw"][36] = 20
    tight = scoring.tightest_hours(SYSTEM, run, share=2 / 24).sel(plant="plant")
    assert tight["hour"].dt.hour.to_numpy().tolist() == [18, 5]
    assert tight["delivered_share"].to_numpy() == approx([0.5, 0])


def test_energy_left_is_valued_at_the_dual_or_else_the_days_price():
    system = replace(
        SYSTEM, hydro=(c.Hydro(name="dam", zone="B", max_mw=50),), hydro_energy=flat(days=10, dam=2400)
    )
    run = fill(congested(system, days=2), initial_soc_mwh=30, rt_soc_mwh=12, stored_value_usd_per_mwh=np.nan)
    fill(run, rt_hydro_mw=8, initial_water_mwh=[[0], [192]], water_value_usd_per_mwh=25)
    left = scoring.energy_left(system, run)
    assert left["left_mwh"].to_series().to_dict() == {"dam": 2016, "plant": 12}
    assert left["gained_usd"].to_series().to_dict() == approx({"dam": 96 * 25, "plant": -18 * 10})


def test_a_system_with_nothing_but_load_settles_to_zero():
    bare = System(zones=SYSTEM.zones, load_actual=SYSTEM.load_actual)
    run = blank_run(bare)
    tables = (settlement.operating_cost, settlement.hybrid_profit, settlement.full_settlement)
    for table in (
        *tables,
        scoring.generation,
        scoring.plan_following,
        scoring.tightest_hours,
        scoring.energy_left,
    ):
        assert not any(totals(table(bare, run)).values())


def test_the_wrong_system_or_a_ragged_selection_is_refused():
    with pytest.raises(InputError, match="no storage named plant"):
        scoring.plan_following(SYSTEM, blank_run(SYSTEM.without_hybrids()))
    with pytest.raises(InputError, match="different spans"):
        settlement.load_payment(SYSTEM, congested(days=2).isel(day=[1]))
