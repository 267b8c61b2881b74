import numpy as np
import pytest
from scipy.signal import lfilter

from cases import Run, check_study
from cases.tables.differences import difference_rows, verdict
from cases.tables.intervals import half_width
from cases.tables.pairs import Pair, pairs_of
from tests.cases import tiny
from tests.cases.tables.made_up import daily


def autocorrelated(rho, days, draws=4000):
    shocks = np.random.default_rng(1).standard_normal((draws, days + 50))
    return lfilter([1], [1, -rho], shocks)[:, 50:]


@pytest.mark.parametrize(
    ("days", "documented_pct"), [(7, [96, 95, 91, 80]), (31, [95, 95, 94, 87]), (365, [95, 95, 95, 93])]
)
def test_coverage_on_autocorrelated_days(days, documented_pct):
    covered_pct = [
        100 * np.mean([abs(values.sum()) <= half_width(values) for values in autocorrelated(rho, days)])
        for rho in (-0.5, 0.0, 0.5, 0.8)
    ]
    assert covered_pct == pytest.approx(documented_pct, abs=0.5)


def test_an_interval_that_ignored_autocorrelation_would_fall_short():
    series = autocorrelated(0.5, 31)
    assert np.mean(abs(series.sum(axis=1)) <= 2.042 * series.std(axis=1, ddof=1) * 31**0.5) < 0.76


def test_half_width_by_hand():
    # Eight days use two cosines. The first alone projects to 4: variance (16 + 0) / 2 * 2 / 8 = 2.
    days = 100 + np.cos(np.pi * (np.arange(8) + 0.5) / 8)
    assert half_width(days) == pytest.approx(4.302653 * (8 * 2) ** 0.5)
    assert np.isnan(half_width(days[:6]))


def test_verdicts():
    steady, wild = np.array([10.0, 11, 9, 10, 11, 9, 10]), np.array([50.0, 40, 30, 0, -30, -40, -45])

    def judged(usd, spread=np.nan):
        return verdict(usd, half_width(usd), spread)

    assert judged(steady) == judged(steady, 30) == "real"
    assert judged(wild) == judged(steady, 40) == judged(steady[:2], 40) == "noise"
    assert judged(steady[:6]) == "too_few_days"
    assert judged(np.zeros(2)) == "identical"


def rows(runs):
    found = difference_rows(Pair("2R", "base", "base"), "july", runs, check_study(tiny.study()))
    return {row["quantity"]: row for row in found}


def test_no_case_wins_by_emptying_its_stores():
    found = rows(
        {Run("base", "july"): daily(1000, water=100), Run("2R", "july"): daily(990, -1, 102, price=30)}
    )
    assert found["operating_cost"]["delta_pct"] == pytest.approx(-1)
    assert found["net_cost"]["difference_usd"] == pytest.approx(7 * (-10 + 3 * 25))
    assert found["operating_cost"]["high_usd"] == pytest.approx(found["net_cost"]["difference_usd"])
    assert found["operating_cost"]["verdict"] == "noise"
    assert found["total_cost"]["difference_usd"] == pytest.approx(7 * (-10 + 3 * 25))


def test_water_moved_between_days_does_not_widen_the_interval():
    moved_mwh = np.array([9.0, 9, 9, 0, -9, -9, -9])
    runs = {Run("base", "july"): daily(1000), Run("2R", "july"): daily(990 - 20 * moved_mwh, water=moved_mwh)}
    cost = rows(runs)["operating_cost"]
    assert (cost["low_usd"], cost["high_usd"], cost["verdict"]) == (
        pytest.approx(-70),
        pytest.approx(-70),
        "real",
    )


def test_noise_is_the_spread_of_the_paired_replicates():
    costs = {"base": (1000, 2000, 1000), "2R": (990, 1960, 970)}
    found = rows({Run(case, "july", n): daily(usd) for case in costs for n, usd in enumerate(costs[case])})
    cost = found["operating_cost"]
    assert (cost["delta_pct"], cost["noise_pct"], cost["replicates"]) == pytest.approx((-1, 1, 3))
    assert (cost["delta_mean_pct"], cost["verdict"]) == (pytest.approx(-2), "noise")


def test_2r_is_paired_with_the_1r_of_the_same_plan_and_charging_rule():
    def case(participation, **keys):
        return {"hybrids": {"participation": participation, **keys}}

    cases = {
        "checked": case("1R_checked"),
        "2R": case("2R"),
        "1R": case("1R"),
        "2R band": case("2R") | {"market": {"known_soc": "band"}},
        "linked": case("2R_linked", grid_charging=False),
        "1R alone": case("1R", grid_charging=False),
        "2R balance": case("2R", plan="hybrid_balance"),
        "1R larger": case("1R", plan="hybrid_balance", duration_h=8),
    }
    pairs = [pair[:2] for pair in pairs_of(check_study(tiny.study(cases)))]
    with_1r = [(two, one) for two in ("2R", "2R band") for one in ("1R", "checked")]
    assert pairs == [*with_1r, ("linked", "1R alone")]
