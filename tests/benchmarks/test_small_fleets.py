"""The default settings against the plain Pyomo model. `python -m benchmarks fleets` tries hundreds."""

import pytest
from pytest import approx

from benchmarks.fleets import awkward_fleet
from benchmarks.small_fleets import outcome
from pcm import operating_cost, simulate
from tests.builders import DAY, system, unit

SEEDS = (2, 3, 8, 10, 18, 20, 27, 28)


@pytest.mark.parametrize(("seed", "days"), [*((seed, 1) for seed in SEEDS), (2, 3)])
def test_the_defaults_find_the_optimum_and_real_time_keeps_to_it(seed, days):
    found = outcome(seed, days)
    assert found.above_optimum_pct <= 0.05
    assert found.reported_gap_pct <= 0.05
    assert found.real_time_pct == approx(0, abs=0.1)
    assert (found.avoidable_shed_mwh, found.more_shed_in_real_time_mwh) == approx((0, 0), abs=1e-4)
    assert found.violations == 0


def test_the_seeds_cover_every_awkward_thing():
    fleets = [awkward_fleet(seed) for seed in SEEDS]
    for table in ("links", "storage", "renewables", "hydro", "reserve_requirements"):
        assert any(getattr(fleet, table) for fleet in fleets), table
    assert any(u.min_mw == u.max_mw for fleet in fleets for u in fleet.thermal)


def test_a_small_unit_is_preferred_to_a_cheaper_block():
    steam = unit("steam", 50, 45, min_mw=5, no_load_mmbtu_per_h=20)
    grid = system(105, [unit("base", 100, 20), steam, unit("ct", 50, 40, min_mw=50, notice_min=10)], days=1)
    found = simulate(grid, DAY, 1)
    for market in ("da", "rt"):
        assert float(operating_cost(grid, found, market).cost_usd.sum()) == approx(24 * (2000 + 225 + 20))
