"""Units, local time and seams of a run's dataset, and the rules that changed with its format."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from pcm.market.simulation import simulate
from pcm.results import scoring, settlement
from pcm.results.audit import audit, audit_money, unchecked
from pcm.results.dataset import in_local_time, join_days, read_dataset, write_dataset
from pcm.system import components as c
from tests import builders
from tests.builders import DAY, hourly, unit
from tests.pcm.results.by_hand import blank_run, fill

ZONE = "America/New_York"
STEAM = unit("steam", 100, 10, min_mw=10, start_mmbtu=(70,), initial_on=False, initial_age_h=3)
SYSTEM = builders.system(
    hourly(timezone=ZONE, A=50),
    [STEAM],
    timezone=ZONE,
    storage=[c.Storage(name="store", zone="A", discharge_mw=5, energy_mwh=20, end_soc=0.25)],
)


@pytest.fixture(scope="module")
def days():
    """Two days, each run from the input's own initial state."""
    return [simulate(SYSTEM, DAY + timedelta(n), 1, builders.settings()) for n in range(2)]


def test_variables_have_units_in_memory_and_on_disk(days, tmp_path):
    write_dataset(in_local_time(days[0]), tmp_path / "run.nc")
    stored = read_dataset(tmp_path / "run.nc")
    xr.testing.assert_identical(stored["rt_price"], days[0]["rt_price"])
    names = ("rt_price", "da_soc_mwh", "rt_flow_mw", "initial_age_h", "rt_on")
    assert [stored[name].attrs["units"] for name in names] == ["USD/MWh", "MWh", "MW", "h", "1"]


def test_local_time_settles_and_audits_like_utc(days):
    local = in_local_time(days[0])
    assert local.indexes["time"][0] == local.indexes["hour"][0] == pd.Timestamp(DAY, tz=ZONE)
    assert audit(SYSTEM, local) == []
    xr.testing.assert_equal(*(settlement.full_settlement(SYSTEM, run) for run in (local, days[0])))


def test_the_state_may_jump_only_at_a_declared_seam(days):
    joined = join_days(days)
    assert "handover" in {violation.what for violation in audit(SYSTEM, joined)}
    joined["seam"] = "day", [0, 1]
    assert audit(SYSTEM, joined) == []
    assert unchecked(SYSTEM, joined) == [
        "The state is not carried across 1 declared seams (first on 2019-07-02)."
    ]
    each_day = (24 * 50 - 5) * 10 + 70
    assert audit_money(SYSTEM, joined)["operating_cost_usd"] == approx(2 * each_day)
    assert scoring.generation(SYSTEM, joined)["fuel_mmbtu"].sum() == approx(2 * each_day)
    assert scoring.energy_left(SYSTEM, joined)["gained_mwh"].item() == approx(-10)


def of_format(run, version):
    return run.assign_attrs(format_version=version)


@pytest.mark.parametrize(("version", "profit_usd"), [(1, -12_000), (2, 18_000)])
def test_a_tax_credit_counts_in_profit(version, profit_usd):
    wind = c.Renewable(name="wind", zone="A", max_mw=50, profile="wind", offer_usd_per_mwh=-25)
    hybrid = c.Hybrid(name="hybrid", renewable="wind", discharge_mw=5, energy_mwh=5)
    case = builders.system(50, renewables=[wind], hybrids=[hybrid], profile_actual=hourly(wind=1))
    run = of_format(fill(blank_run(case), da_ver_mw=50, rt_ver_mw=50, da_price=-10), version)
    assert settlement.hybrid_profit(case, run)["profit_usd"].item() == profit_usd
    assert audit_money(case, run)["profit_usd"] == profit_usd


@pytest.mark.parametrize(("version", "paid_usd"), [(1, 300 + 300 * 120 + 50 * 8), (2, 300)])
def test_make_whole_does_not_refund_what_a_units_own_outage_cost_it(version, paid_usd):
    """It sells 80 MW at its cost and 20 MW of free reserve. Real time has $140 and $8, and it loses $300."""
    case = builders.system(
        80,
        [unit("base", 100, 20, min_down_h=3, stop_cost_usd=300)],
        reserve_products=[c.ReserveProduct(name="spin")],
    )
    case = replace(case, reserve_offers=(c.ReserveOffer(seller="base", product="spin"),))
    run = fill(
        blank_run(case),
        da_thermal_mw=80,
        da_thermal_reserve_mw=20,
        da_price=20,
        rt_price=140,
        rt_reserve_price=8,
    )
    fill(run, initial_on=1, rt_on=1, rt_thermal_available_mw=100, rt_thermal_mw=80, rt_thermal_reserve_mw=20)
    # A derating to 90 MW takes 10 MW of reserve. One to 20 MW takes 60 MW of energy and all the reserve.
    run["rt_thermal_available_mw"][2:4, 0], run["rt_thermal_reserve_mw"][2:4, 0, 0] = [90, 20], [10, 0]
    run["rt_thermal_mw"][3] = 20
    # A trip of one hour keeps it off for three, in the first of which it has sold reserve.
    run["rt_thermal_available_mw"][21], run["rt_on"][21:], run["rt_thermal_mw"][21:] = 0, 0, 0
    run["rt_thermal_reserve_mw"][21:], run["da_thermal_reserve_mw"][22:] = 0, 0
    run["rt_energy_cost_usd"], run["rt_start_cost_usd"][21] = 20 * run["rt_thermal_mw"], 300
    run = of_format(run, version)
    # Without the buy-back, the 300 MWh not delivered have earned and cost nothing.
    assert settlement.make_whole(case, run)["make_whole_usd"].item() == approx(paid_usd)
    assert audit_money(case, run)["make_whole_usd"] == approx(paid_usd)
