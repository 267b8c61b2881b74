import copy
import gc
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from pcm.errors import InfeasibleError, InputError
from pcm.market.availability import Availability
from pcm.market.simulation import Simulator, relaxed_prices, simulate
from pcm.model.state import State
from pcm.model.window import Window
from pcm.results.settlement import operating_cost, revenue
from pcm.system import components as c
from tests.builders import DAY, FixedBidder, hourly, run, series_of, settings, system, unit

UNITS = [unit("a", 100, 20, min_mw=20), unit("b", 100, 40, min_mw=10, notice_min=10, start_cost_usd=(50,))]
BATTERY = c.Storage(name="s", zone="A", discharge_mw=20, energy_mwh=60)
BUSY = system(
    [60, 90, 150, 170, 120, 70], UNITS, storage=[BATTERY], load_forecast=hourly(A=[70, 80, 140, 150, 130, 60])
)
TIMES = ["bid_seconds", "da_seconds", "rt_seconds", "solver_seconds"]


@pytest.mark.parametrize(
    "real_time",
    [({},), ({"step_min": 15},), ({"step_min": 15, "look_ahead_min": 45}, {"step_min": 5, "commits": False})],
)
def test_a_flat_case_is_the_same_at_any_step(real_time):
    grid = system(150, UNITS, load_forecast=hourly(A=140))
    found = run(grid, real_time=real_time)
    assert np.allclose(found.rt_price, 40)
    assert float(operating_cost(grid, found).cost_usd.sum()) == pytest.approx(24 * (100 * 20 + 50 * 40))
    assert float(revenue(grid, found).revenue_usd.sum()) == pytest.approx(24 * 150 * 40)


def test_a_commitment_cycle_looks_ahead_to_start_a_unit_in_time():
    peaker = unit(
        "b", 60, 40, ramp_up_mw_per_min=2, no_load_mmbtu_per_h=1, min_mw=1, notice_min=10, initial_on=False
    )
    grid = system([100] * 12 + [160] * 12, [unit("a", 100, 20), peaker], load_forecast=hourly(A=100))
    assert run(grid, real_time=({"step_min": 15},)).rt_unserved_mw.max() == pytest.approx(29)
    looking = ({"step_min": 15, "look_ahead_min": 30},)
    assert run(grid, real_time=looking).rt_unserved_mw.max() == pytest.approx(29)  # nobody forecast it
    assert run(grid, real_time=looking, real_time_foresight="actuals").rt_unserved_mw.max() == pytest.approx(
        0
    )
    forecast = replace(grid, load_forecast=grid.load_actual)
    assert run(forecast, real_time=looking, real_time_foresight="none").rt_unserved_mw.max() == pytest.approx(
        0
    )


def test_a_reliability_cycle_commits_for_energy_that_a_1r_plant_cannot_deliver():
    hybrid = c.Hybrid(name="h", renewable="v", discharge_mw=50, energy_mwh=100, participation="1R")
    tables = {"renewables": [c.Renewable(name="v", zone="A", max_mw=100, profile="p")], "hybrids": [hybrid]}
    units = [unit("a", 100, 20), unit("slow", 100, 60, min_mw=10, initial_on=False)]
    grid = system(150, units, profile_actual=hourly(p=0), **tables)
    assert run(grid, bidders={"h": FixedBidder(50)}).rt_unserved_mw.sum() == pytest.approx(23 * 50)
    found = run(grid, bidders={"h": FixedBidder(50)}, reliability=True)
    assert found.rt_unserved_mw.sum() == pytest.approx(0)
    assert found.da_on.sel(thermal="slow").sum() == 0
    assert series_of(found.committed, thermal="slow") == [0] + [1] * 23


@pytest.mark.parametrize(
    ("first", "hours"),
    [(date(2019, 3, 9), 47), (date(2019, 11, 2), 49), (date(2019, 12, 31), 48), (date(2020, 2, 28), 48)],
)
def test_clock_changes_year_ends_and_leap_days(first, hours):
    grid = system(hourly(4, first, "America/New_York", A=50), UNITS, timezone="America/New_York")
    found = run(grid, days=2, first=first, look_ahead_h=48, quality="standard")
    assert (found.sizes["hour"], found.sizes["time"]) == (hours, hours)
    assert float(found.rt_energy_cost_usd.sum()) == pytest.approx(hours * 50 * 20)


def test_data_that_ends_shortens_the_look_ahead_and_says_so(caplog):
    assert run(system(50, UNITS, days=3), days=3, look_ahead_h=48).look_ahead_h.values.tolist() == [48, 24, 0]
    assert "2019-07-02, which is shortened to 24 hours" in caplog.text
    with pytest.raises(InputError, match="leaves out all or part of 2019-07-04"):
        run(system(50, UNITS, days=3), days=4)


def test_a_day_depends_on_its_state_alone_and_the_input_never_changes():
    before = copy.deepcopy(BUSY)
    market = settings(24, quality="standard")
    kept = Simulator(BUSY, market)
    state = kept.initial_state(DAY)
    for day in (DAY, DAY + timedelta(1)):
        fresh, _ = Simulator(BUSY, market).run_day(day, State.from_json(state.to_json()))
        found, state = kept.run_day(day, state)
        assert found.drop_vars(TIMES).identical(fresh.drop_vars(TIMES))
    assert (BUSY.thermal, BUSY.storage) == (before.thermal, before.storage)
    assert np.array_equal(BUSY.load_actual.values, before.load_actual.values)


def test_nothing_piles_up_over_a_thousand_windows():
    simulator = Simulator(system([60, 150], UNITS, days=45), settings(quality="fast"))
    state, counts = simulator.initial_state(DAY), []
    for number in range(42):
        state = simulator.run_day(DAY + timedelta(number), state)[1]
        if number in (1, 41):
            gc.collect()
            counts.append(len(gc.get_objects()))
    assert counts[1] - counts[0] < 200


def test_forced_outages_depend_on_the_seed_and_the_name_alone():
    shaky = [unit(name, 100, 20, forced_outage_rate=0.2, repair_h=5) for name in ("x", "y")]
    grid = system(50, shaky, days=400)

    def out(system, seed):
        outages, edges_s = Availability(system, seed), system.load_actual.edges_s
        return np.hstack([outages.mw(Window(edges_s[t : t + 2], 1, "UTC")) for t in range(4000)]) == 0

    drawn = out(grid, 1)
    assert drawn.mean() == pytest.approx(0.2, abs=0.04)
    assert np.array_equal(out(replace(grid, thermal=grid.thermal[1:]), 1)[0], drawn[1])
    assert not np.array_equal(out(grid, 2), drawn)


def test_real_time_meets_a_forced_outage_that_the_day_ahead_market_did_not_know():
    grid = system(50, [unit("x", 100, 20, forced_outage_rate=0.3, repair_h=3), UNITS[1]])
    found = run(grid, days=3, forced_outage_seed=1).sel(thermal="x")
    surprises = (found.da_thermal_mw.values == 50) & (found.rt_thermal_available_mw.values == 0)
    assert surprises.any()
    assert np.allclose(found.rt_price.values[surprises], 40, atol=0.51)


def test_an_infeasible_market_names_its_time_and_limits_and_keeps_the_model():
    tables = {
        "reserve_products": [c.ReserveProduct(name="spin")],
        "reserve_requirements": [c.ReserveRequirement(name="hard", products=("spin",), mw=10)],
        "reserve_offers": [c.ReserveOffer(seller="thermal", product="spin", max_share=0.01)],
    }
    with pytest.raises(InfeasibleError, match="day_ahead market from 2019-07-01T00:00") as caught:
        simulate(system(50, UNITS, **tables), DAY, 1, settings())
    assert "requirement[hard, 2019-07-01T" in str(caught.value)
    assert "requirement[hard" in caught.value.model_mps


def test_relaxed_prices_cover_the_days_that_have_data():
    prices = relaxed_prices(system([50] * 12 + [150] * 12, UNITS, days=2), DAY - timedelta(1), 5)
    assert len(prices) == 48
    assert prices.A.iloc[[0, 11]].tolist() == [20, 20]
    assert prices.A.iloc[12:24].mean() == pytest.approx(40 + 50 / 100 / 12)


def test_a_solver_that_is_not_there_is_named():
    with pytest.raises(InputError, match="cannot find the solver nonesuch"):
        run(BUSY, solver="nonesuch")
