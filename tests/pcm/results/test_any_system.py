"""Any valid small system solves and passes the audit, and its settlement agrees with the audit's."""

import pytest
import xarray as xr
from pytest import approx

from pcm.market.simulation import simulate
from pcm.results import scoring, settlement
from pcm.results.audit import audit, audit_money
from tests.pcm.results import random_market
from tests.pcm.results.random_market import RandomMarket, seeds
from tests.pcm.results.rich_market import RichMarket

RICH_SEEDS = (6, 8, 13, 20)
SEEDS = (122, 123, 125, 126, 134, 138, 142, 161, 164, 172, 177, 180)


def published_totals(system, run):
    tables = (
        settlement.hybrid_profit,
        settlement.load_payment,
        settlement.full_settlement,
        settlement.import_cost,
        scoring.generation,
    )
    totals = {
        name: float(usd.sum(skipna=False)) for table in tables for name, usd in table(system, run).items()
    }
    for name, market in (("operating_cost_usd", "rt"), ("da_cost_usd", "da")):
        totals[name] = float(settlement.operating_cost(system, run, market)["cost_usd"].sum(skipna=False))
    return totals


@pytest.mark.parametrize("seed", seeds(*SEEDS))
def test_two_days_pass_the_audit_and_the_books_agree(seed):
    check(RandomMarket(seed))


@pytest.mark.parametrize("seed", seeds(*RICH_SEEDS))
def test_so_do_they_with_the_rarer_inputs(seed):
    check(RichMarket(seed, quality="fast"))


def check(market):
    system = market.system
    run = simulate(system, market.first_day, 2, market.settings, market.bidders)
    assert [str(violation) for violation in audit(system, run)] == []

    published, recomputed = published_totals(system, run), audit_money(system, run)
    assert {name: published[name] for name in recomputed} == approx(recomputed, abs=0.01)
    assert published["imbalance_usd"] == approx(0, abs=0.1)
    profit = settlement.hybrid_profit(system, run)
    causes = profit["rt_forecast_error_usd"] + profit["rt_infeasible_award_usd"] + profit["rt_redispatch_usd"]
    xr.testing.assert_allclose(causes, profit["rt_revenue_usd"], atol=1e-6)
    for hybrid in system.hybrids:
        exact = ("2R", "2R_linked") if market.settings.known_soc == "exact" else ()
        if hybrid.participation in (*exact, "1R_checked"):
            assert abs(profit["rt_infeasible_award_usd"].sel(plant=hybrid.name)).max() < 0.1
    assert scoring.energy_left(system, run)["left_usd"].notnull().all()


def test_the_seeds_cover_every_option():
    markets = [RandomMarket(seed) for seed in SEEDS]
    hybrids = [hybrid for market in markets for hybrid in market.system.hybrids]
    settings = [market.settings for market in markets]
    assert {hybrid.participation for hybrid in hybrids} == set(random_market.HYBRID_OPTIONS)
    assert {hybrid.plan for hybrid in hybrids} == set(random_market.PLANS)
    assert {s.participation for m in markets for s in m.system.storage} == set(random_market.STORAGE_OPTIONS)
    assert {s.network for s in settings} == set(random_market.NETWORKS)
    assert {s.quality for s in settings} == {"fast", "standard", "exact"}
    assert {s.pricing for s in settings} == {"lmp", "fast_start"}
    assert {s.cycles[-1].step_min for s in settings} == {5, 30, 60}
    assert {cycle.role for s in settings for cycle in s.cycles} == {"day_ahead", "reliability", "real_time"}
    assert any(
        m.settings.forced_outage_seed and any(u.forced_outage_rate for u in m.system.thermal) for m in markets
    )
    assert {market.first_day.month for market in markets} >= {3, 11, 12}
