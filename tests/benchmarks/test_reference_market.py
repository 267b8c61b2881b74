"""The package's day-ahead market against the plain Pyomo model."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from benchmarks.reference_market import solve_reference
from pcm.errors import InfeasibleError, InputError
from pcm.market.day_ahead import clear_day_ahead
from pcm.market.simulation import Simulator
from pcm.system import components as c
from tests import builders
from tests.builders import DAY, unit
from tests.pcm.market.test_long_term import with_dam, with_store
from tests.pcm.model.test_paths import two_buses
from tests.pcm.results import random_market
from tests.pcm.results.random_market import RandomMarket, seeds
from tests.pcm.results.rich_market import RichMarket

RICH_SEEDS = (4, 6, 7)
SEEDS = (1, 3, 4, 7, 11, 12, 13, 17, 18, 20, 22, 24, 25, 26, 28, 30, 34, 36, 39, 40, 46, 48, 51, 52)
GAP = 1e-4


def window(seed, kind=RandomMarket):
    """One day-ahead market. Odd seeds start from the end of a simulated day, and every third looks ahead."""
    market = kind(
        seed,
        storage_options=random_market.STORAGE_OPTIONS[:-1],
        look_ahead_h=3 * (seed % 3 == 2),
        forced_outage_seed=None,
        quality="exact",
    )
    day, system = market.first_day, market.system
    simulator = Simulator(
        system, builders.settings(network=market.settings.network, quality="fast"), market.bidders
    )
    state = simulator.initial_state(day)
    if seed % 2:
        day, state = day + timedelta(1), simulator.run_day(day, state)[1]
    return system, market.settings, day, state, {name: b.offer(day, 0) for name, b in market.bidders.items()}


@pytest.mark.parametrize("seed", seeds(*SEEDS))
def test_exact_equals_the_reference_and_standard_is_never_below_it(seed):
    compare(*window(seed))


@pytest.mark.parametrize("seed", seeds(*RICH_SEEDS))
def test_so_it_does_with_the_rarer_inputs(seed):
    compare(*window(seed, RichMarket))


def test_so_it_does_with_a_lossy_link_at_negative_prices_and_a_soft_line_under_n1():
    lossy = {"limit_mw": 30, "efficiency": 0.9, "hurdle_usd_per_mwh": 1}
    soft = {"reactance_pu": 0.1, "limit_mw": 40, "overload_usd_per_mwh": 50}
    wind = c.Renewable(name="wind", zone="A", bus="x", max_mw=300, profile="wind", offer_usd_per_mwh=-25)
    system = two_buses(
        lossy,
        soft,
        soft | {"phase_shift_deg": 1},
        renewables=[wind],
        profile_actual=builders.hourly(wind=[1, 0]),
    )
    system = replace(system, load_actual=builders.hourly(1, y=[20, 100, 100]))
    settings = builders.settings(network="nodal_n1")
    compare(system, settings, DAY, Simulator(system, settings).initial_state(DAY))


@pytest.mark.parametrize("grid", [with_dam, with_store])
def test_so_it_does_with_energy_that_is_kept_for_later(grid):
    system, settings = grid(), builders.settings()
    compare(system, settings, DAY, Simulator(system, settings).initial_state(DAY))


def compare(system, settings, *rest):
    reference, exact = (
        solve_reference(system, settings, *rest, gap=GAP),
        clear_day_ahead(system, settings, *rest),
    )
    rounding = 0.05 + 1e-7 * abs(reference.objective)
    assert exact.objective == approx(reference.objective, rel=GAP, abs=rounding)
    assert exact.objective >= reference.bound - rounding
    assert exact.bound <= reference.objective + rounding
    if not settings.cycles[0].look_ahead_min:
        standard = clear_day_ahead(system, settings.model_copy(update={"quality": "standard"}), *rest)
        assert standard.objective >= reference.bound - rounding


def test_the_seeds_cover_every_option():
    markets = [RandomMarket(seed, storage_options=random_market.STORAGE_OPTIONS[:-1]) for seed in SEEDS]
    systems = [market.system for market in markets]
    assert {h.participation for s in systems for h in s.hybrids} == set(random_market.HYBRID_OPTIONS)
    assert {b.participation for s in systems for b in s.storage} == set(random_market.STORAGE_OPTIONS[:-1])
    assert {market.settings.network for market in markets} == set(random_market.NETWORKS)
    assert {product for s in systems for product in s.reserve_products} == set(random_market.PRODUCTS)
    for table in ("outages", "hydro", "ties", "interfaces", "links"):
        assert any(getattr(system, table) for system in systems)


def two_units(**settings):
    """Load is 80 MW, and 120 in one hour, for which the dear unit must start and then run for three."""
    dear = unit("dear", 50, 30, min_mw=20, min_up_h=3, start_cost_usd=(100,), initial_on=False)
    system = builders.system([80] * 10 + [120] + [80] * 13, [unit("cheap", 100, 10, initial_on=True), dear])
    settings = builders.settings(**settings)
    return system, settings, DAY, Simulator(system, settings, {}).initial_state(DAY)


def test_the_reference_by_hand():
    solved = solve_reference(*two_units(), gap=0, time_limit_s=60)
    assert solved.objective == approx((80 * 24 + 40 - 60) * 10 + 60 * 30 + 100)
    assert solved.on[1].sum() == 3


def test_a_given_commitment_is_priced_and_an_impossible_one_refused():
    on = np.array([[np.nan] * 12, [1] * 12])  # The afternoon is left free.
    assert solve_reference(*two_units(), commitment=on).objective == approx(
        (80 * 24 + 40 - 240) * 10 + 240 * 30 + 100
    )
    with pytest.raises(InfeasibleError):
        solve_reference(*two_units(), commitment=np.array([[1, 1], [1, 0]]))


def test_what_the_reference_lacks_is_refused():
    store = c.Storage(name="lite", zone="A", discharge_mw=1, energy_mwh=1, participation="soc_lite")
    system, settings = builders.system(5, storage=[store]), builders.settings()
    state = Simulator(system, settings, {"lite": builders.FixedBidder(0)}).initial_state(DAY)
    with pytest.raises(InputError, match="soc_lite"):
        solve_reference(system, settings, DAY, state)
