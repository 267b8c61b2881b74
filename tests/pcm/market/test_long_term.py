"""Energy costs $10 up to 200 MW and $50 beyond. Days 6 and 7 of ten are dear, far beyond any look-ahead."""

from dataclasses import replace

import numpy as np
import pytest

from pcm import audit
from pcm.market.context import Context
from pcm.market.long_term import plan_after
from pcm.model.window import Window
from pcm.system import components as c
from pcm.system.series import Series
from tests.builders import run, settings, system, unit

UNITS = [unit("cheap", 200, 10), unit("dear", 500, 50)]
LOAD = [100] * 24 * 6 + [300] * 24 * 2 + [100] * 24 * 2
DEAR = slice(24 * 6, 24 * 8)
REGULATION = {
    "reserve_products": [c.ReserveProduct(name="regulation", direction="both")],
    "reserve_requirements": [
        c.ReserveRequirement(name="need", products=("regulation",), mw=4, shortage_usd_per_mwh=(200,))
    ],
    "reserve_offers": [c.ReserveOffer(seller="dam", product="regulation", max_share=0.04)],
}


def with_dam(mwh=2400, budget_days=10, load=LOAD, **tables):
    grid = system(load, UNITS, days=10, hydro=[c.Hydro(name="dam", zone="A", max_mw=100)], **tables)
    start_s = grid.load_actual.edges_s[0]
    budget = Series(np.array([start_s, start_s + budget_days * 86_400]), ("dam",), np.array([[float(mwh)]]))
    return replace(grid, hydro_energy=budget)


def with_store(**fields):
    store = {"name": "s", "zone": "A", "discharge_mw": 10, "energy_mwh": 400, "charge_efficiency": 1}
    return system(LOAD, UNITS, days=10, storage=[c.Storage(**store | fields)])


@pytest.mark.parametrize("reliability", [False, True])
def test_water_is_kept_for_dear_days_at_a_steady_value(reliability):
    found = run(with_dam(), days=10, reliability=reliability)
    assert float(found.rt_hydro_mw[DEAR].sum()) == pytest.approx(2400)
    assert found.water_value_usd_per_mwh.to_numpy()[:7] == pytest.approx(50, rel=0.01)


def test_without_the_plan_each_day_gets_an_even_share_of_the_water():
    found = run(with_dam(), days=10, long_term_plan=False)
    assert float(found.rt_hydro_mw[DEAR].sum()) == pytest.approx(2 * 240)


def test_a_budget_that_outlasts_the_data_keeps_its_share_for_the_time_after():
    found = run(with_dam(4800, budget_days=20), days=8)
    assert float(found.rt_hydro_mw.sum()) == pytest.approx(2400)


def test_the_audit_holds_a_day_to_its_even_share_only_where_no_plan_follows():
    grid = with_dam(4800, budget_days=20)
    found = run(grid, days=10)

    def excess_mwh(day):
        edited = found.copy(deep=True)
        edited["da_hydro_mw"][24 * day : 24 * day + 24] = 50
        return [v.excess for v in audit(grid, edited) if (v.what, v.market) == ("water", "day_ahead")]

    assert excess_mwh(0) == []
    # The data ends with day 9, which has an eleventh of the 2,400 MWh that are left.
    assert excess_mwh(9) == [pytest.approx(24 * 50 - 2400 / 11)]


def test_spare_water_is_used_on_cheap_days_and_no_dear_hour_lacks_any():
    found = run(with_dam(6000), days=10)
    assert float(found.rt_hydro_mw[DEAR].sum()) == pytest.approx(4800)
    assert float(found.rt_hydro_mw.sum()) == pytest.approx(6000)
    assert found.water_value_usd_per_mwh.to_numpy()[:6] == pytest.approx(10, rel=0.02)


def test_real_time_does_not_spend_the_water_that_later_regulation_needs():
    expected = with_dam(1920, load=[100], **REGULATION)
    surprised = with_dam(1920, load=[100] * 24 * 8 + [300] * 48, **REGULATION)
    found = run(replace(surprised, load_forecast=expected.load_actual), days=10, look_ahead_h=24)
    assert float(found.rt_shortage_mw.sum()) == pytest.approx(0, abs=1e-3)


def test_a_plant_that_sells_regulation_keeps_water_for_it_after_the_dear_days():
    found = run(with_dam(**REGULATION), days=10)
    assert float(found.rt_shortage_mw.sum()) == pytest.approx(0, abs=1e-3)
    assert float(found.rt_hydro_mw[DEAR].sum()) == pytest.approx(2400 - 4 * 24 * 8, rel=0.01)


def test_the_plan_sees_forecasts_and_not_later_actuals():
    expected = with_dam()
    surprised = replace(with_dam(load=LOAD[:48] + [300] * 192), load_forecast=expected.load_actual)
    assert float(run(surprised, days=2).rt_hydro_mw.sum()) == pytest.approx(0, abs=1e-6)


def test_a_long_store_fills_for_dear_days():
    found = run(with_store(), days=10)
    assert float(found.rt_storage_mw[DEAR].sum()) == pytest.approx(400)


@pytest.mark.parametrize(
    ("fields", "market"), [({"end_soc": 0.5}, {}), ({"energy_mwh": 240}, {}), ({}, {"long_term_plan": False})]
)
def test_other_stores_end_each_window_at_their_target(fields, market):
    found = run(with_store(**fields), days=8, **market)
    assert float(found.rt_storage_mw[DEAR].sum()) == pytest.approx(0, abs=1e-6)


def test_cases_with_and_without_hybrids_share_a_plan():
    sun = c.Renewable(name="sun", zone="A", max_mw=150, profile="flat")
    hybrid = c.Hybrid(name="h", renewable="sun", discharge_mw=100, energy_mwh=4000)
    grid = with_dam(renewables=[sun], hybrids=[hybrid])
    edges_s = grid.load_actual.edges_s
    grid = replace(grid, profile_actual=Series(edges_s, ("flat",), np.full((240, 1), 0.1)))
    window = Window(edges_s[:25], 24, "UTC")
    own, base = (plan_after(Context(x, settings()), window) for x in (grid, grid.without_hybrids()))
    assert own.water_value == pytest.approx(50, abs=0.01)
    assert (own.hydro_mw == base.hydro_mw).all()
