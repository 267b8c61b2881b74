"""Each plainly wrong choice is planted in a clean run, and is the only thing that the audit finds."""

from dataclasses import replace

from pytest import approx

from pcm import audit
from pcm.system import components as c
from tests.builders import hourly, run, system, unit

FARM = c.Renewable(name="farm", zone="A", max_mw=200, profile="wind")


def found_in(grid, dataset):
    return {(v.what, v.market, v.resource): v.excess for v in reversed(audit(grid, dataset))}


def test_load_shed_beside_a_unit_that_could_have_started():
    idle = unit("b", 50, 90, min_mw=10, min_down_h=99, initial_on=False, initial_age_h=1)
    grid = system(120, [unit("a", 100, 20), idle])
    rested = replace(grid, thermal=(grid.thermal[0], idle.model_copy(update={"min_down_h": 1})))
    assert found_in(rested, run(grid)) == {("needless_shedding", "day_ahead", "A"): approx(20)}


def test_a_free_unit_left_off():
    spare = unit("spare", 50, 30, no_load_mmbtu_per_h=1)
    grid = system(100, [spare], renewables=[FARM], profile_actual=hourly(wind=0.75))
    free = replace(grid, thermal=(spare.model_copy(update={"no_load_mmbtu_per_h": 0}),))
    assert found_in(free, run(grid)) == {("free_unit_off", "day_ahead", "spare"): 1}


def test_a_price_that_is_not_the_cost_of_the_next_mw():
    grid = system(50, [unit("a", 100, 20, min_mw=50, must_run=True)])
    clean = run(grid)
    for usd in (0, 40):
        wrong = clean.assign(rt_price=0 * clean.rt_price + usd, rt_energy_price=0 * clean.rt_price + usd)
        assert found_in(grid, wrong) == {("next_mw", "real_time", "A"): approx(20)}


def test_a_store_that_stays_empty_beside_curtailed_wind():
    store = c.Storage(name="s", zone="A", discharge_mw=50, energy_mwh=200, initial_soc=0, charge_mw=0)
    grid = system(100, renewables=[FARM], storage=[store], profile_actual=hourly(wind=1))
    able = replace(grid, storage=(store.model_copy(update={"charge_mw": 30}),))
    dataset = run(grid)
    assert found_in(able, dataset) == {("idle_store", "real_time", "s"): approx(30)}
    assert audit(able, dataset.assign_attrs(format_version=1)) == []  # that release had no such rule
