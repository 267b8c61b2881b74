"""Ties and loads that respond to price, and exports that cannot be served."""

from pytest import approx

from pcm.results import limits, scoring, settlement
from pcm.results.audit import audit
from pcm.system import components as c
from tests.builders import hourly, run, series_of, system, unit

UNITS = [unit("base", 100, 10), unit("peak", 300, 60)]


def test_a_tie_leaves_its_schedule_step_by_step_within_its_limits():
    steps = [
        c.TieStep(tie="north", direction="import", mw=20, price_usd_per_mwh=5, price_schedule="abroad"),
        c.TieStep(tie="north", direction="import", mw=50, price_usd_per_mwh=45),
        c.TieStep(tie="north", direction="export", mw=90, price_usd_per_mwh=15),
    ]
    case = system(
        [50, 120, 140, 250],
        UNITS,
        ties=[c.Tie(name="north", zone="A", import_limit_mw=70, export_limit_mw=0)],
        tie_steps=steps,
        schedules=hourly(north=30, abroad=25),
    )
    found = run(case)
    for market in ("da", "rt"):
        assert series_of(found[f"{market}_tie_mw"], tie="north")[:4] == [0, 20, 40, 70]
        assert series_of(found[f"{market}_price"], node="A")[:4] == [10, 15, 30, 60]
    steps_usd = -30 * 15 - 10 * 15 + 10 * 30 + (20 * 30 + 20 * 45)
    assert limits.response_cost(case, found)["tie_step_usd"].item() == approx(6 * steps_usd)
    assert settlement.import_cost(case, found)["import_cost_usd"].sum() == approx(6 * (300 + 1200 + 4200))
    assert audit(case.with_values("ties", "north", import_limit_mw=60), found)[0].what == "tie_limit"


def test_priced_load_is_served_below_its_bid_and_pays_for_what_it_takes():
    smelter = c.PricedLoad(name="smelter", zone="A", mw=40, price_usd_per_mwh=35)
    case = system([50, 80, 150], UNITS, priced_loads=[smelter])
    found = run(case)
    assert series_of(found["rt_priced_load_mw"], priced_load="smelter")[:3] == [40, 20, 0]
    assert series_of(found["rt_price"], node="A")[:3] == [10, 35, 60]
    assert settlement.load_payment(case, found)["payment_usd"].sum() == approx(8 * (900 + 3500 + 9000))
    assert limits.response_cost(case, found)["dropped_load_usd"].item() == approx(8 * 60 * 35)
    assert "priced_load" in {v.what for v in audit(case.with_values("priced_loads", "smelter", mw=30), found)}


def test_an_export_is_given_up_before_load_and_is_no_shed_load():
    case = system([20, 120], UNITS[:1], ties=[c.Tie(name="out", zone="A")], schedules=hourly(out=-90))
    found = run(case)
    assert series_of(found["rt_tie_mw"], tie="out")[:2] == [-80, 0]
    assert series_of(found["rt_price"], node="A")[:2] == [10, 5000]
    lacking = scoring.reliability(case, found)
    assert lacking["unserved_export_mwh"].item() == approx(12 * (10 + 90))
    assert lacking["unserved_mwh"].item() == approx(12 * 20)

    found["rt_unserved_mw"][0], found["rt_surplus_mw"][0] = 25, 25
    assert ("unserved", approx(5)) in [(v.what, v.excess) for v in audit(case, found)]
    found.attrs["format_version"] = 1
    assert "unserved" not in {v.what for v in audit(case, found)}
