import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.stopping import KEYS, false_findings
from cases.tables.differences import rows_of
from cases.tables.intervals import LEVEL, LEVEL_AFTER_STOPPING, Spread, pooled_spread
from cases.tables.paired import Compared, Paired
from cases.tables.pairs import Pair
from cases.tables.pooling import Stretch, effects_by_period, pool, pooled_rows
from cases.tables.precision import needs_of, next_look
from cases.tables.schema import TABLES
from pcm.errors import InputError


def noise(*shape, rho=0.0, seed=0):
    """Days whose long-run variance is 1."""
    shocks = np.random.default_rng(seed).standard_normal((*shape[:-1], shape[-1] + 30))
    return lfilter([1 - rho], [1, -rho], shocks)[..., 30:]


def pooled(usd, level=LEVEL):
    """A day costs $100, so percent is dollars a day."""
    usd = np.atleast_2d(usd)
    return KEYS | pool([Stretch(usd, usd, np.full(usd.shape, 100.0))], level)


def period(start, *replicates):
    days = len(replicates[0])
    paired = [Paired(usd, usd, np.full(days, 100.0)) for usd in replicates]
    return Compared(
        Pair("a", "b", "base"), start, pd.date_range(start, periods=days), {"total_cost": paired}, {}
    )


def test_pooling_by_hand():
    # Each has two cosines. Their sums' variances are 16 and 64, whatever their means.
    wave = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
    assert pooled_spread([100 + wave, 2 * wave]) == pytest.approx((80, 2 * 80**2 / (16**2 + 64**2)))
    assert pooled_spread([wave[:1], wave[1:]]) == pytest.approx((16, 2))
    assert np.isnan(pooled_spread([wave[:6]] * 4).half_width())
    assert pooled_spread([wave[:4], wave[4:]] * 4) == pytest.approx((64, 8))


@pytest.mark.parametrize("scales", [(1, 1), (1, 10), (1, 2, 3, 4)])
def test_pooled_intervals_cover_when_periods_differ_in_noise(scales):
    draws = noise(1500, len(scales), 30, rho=0.3) * np.array(scales)[:, None]
    covered = [abs(draw.sum()) <= pooled_spread(draw).half_width() for draw in draws]
    assert 0.93 <= np.mean(covered) <= 0.975


def test_seasons_come_from_the_dates_and_a_shared_day_counts_once():
    winter = period("2019-02-19", np.full(20, 1.0), np.full(20, 3.0))
    overlapping, next_year = period("2019-03-06", np.full(10, 5.0)), period("2020-01-01", np.full(10, 7.0))
    rows = {row["period"]: row for row in pooled_rows([winter, overlapping, next_year], LEVEL)}
    assert {name: (row["days"], row["difference_usd"]) for name, row in rows.items()} == {
        "all": (35, 20 * 2 + 5 * 5 + 10 * 7),
        "Dec-Feb": (20, 10 * 2 + 10 * 7),
        "Mar-May": (15, 10 * 2 + 5 * 5),
    }
    assert [row["period"] for row in pooled_rows([next_year], LEVEL)] == ["all"]


def test_the_summary_shows_a_season_unless_it_is_a_period():
    def shown(*periods):
        own = TABLES["differences"].from_rows(row for each in periods for row in rows_of(each))
        return list(effects_by_period(own, TABLES["pooled"].from_rows(pooled_rows(periods, LEVEL)))["period"])

    april, july = period("2019-04-01", noise(30)), period("2019-07-01", noise(31))
    assert shown(april) == ["2019-04-01"]
    assert shown(april, july) == ["all", "2019-04-01", "2019-07-01"]
    assert shown(period("2019-05-01", noise(61))) == ["Mar-May", "Jun-Aug", "2019-05-01"]


def test_replicates_that_disagree_for_a_whole_period_are_noise():
    assert pooled([np.full(30, 1.0), np.full(30, 1.1)])["verdict"] == "real"
    assert pooled([np.full(30, 3.0), np.full(30, -1.0)])["verdict"] == "noise"


def test_the_days_that_are_asked_for_give_the_precision():
    true_half_pct = Spread(1 / 30, 4).half_width()
    row = pooled(np.zeros(30)) | {"verdict": "noise", "delta_high_pct": true_half_pct}
    days = 30 + needs_of(row, 0.15, LEVEL)["more_days"]
    assert np.mean([pooled(usd)["delta_high_pct"] - usd.mean() for usd in noise(300, days)]) == pytest.approx(
        0.15, rel=0.05
    )


def test_replicates_remove_only_their_own_share_of_the_noise():
    # Days vary by 1 and tie-breaking by 8, so two replicates leave 5 and eight leave 2.
    rows = [pooled(usd) for usd in noise(40, 1, 1000) + 8**0.5 * noise(40, 2, 1000, seed=1)]
    assert np.median([row["noise_share"] for row in rows]) == pytest.approx(0.8, abs=0.1)
    row = rows[0]
    half_pct = row["delta_high_pct"] - row["delta_pct"]
    exact = row | {"noise_share": 0.8}
    assert needs_of(exact, half_pct * 0.401**0.5, LEVEL)["more_replicates"] == 6
    hopeless = needs_of(exact, half_pct * 0.19**0.5, LEVEL)
    assert hopeless["more_replicates"] == np.inf
    assert next_look(pd.DataFrame([hopeless]), "replicates") == 4
    assert next_look(pd.DataFrame([hopeless | {"replicates": 4}]), "replicates") is None
    assert next_look(pd.DataFrame([needs_of(pooled(noise(30)), 0.01, LEVEL)]), "replicates") == 4


def test_stopping_at_a_precision_does_not_inflate_false_findings():
    (widened, _), (naive, _) = (false_findings(level, 0.35, 400) for level in (LEVEL_AFTER_STOPPING, LEVEL))
    # A rate of 5% has a standard error of 1.1% in 400 draws.
    assert widened < 0.061 and naive > 0.083


def test_needs_are_those_of_the_studys_own_question(reference):
    (need,) = reference.precision_needs(0.1).itertuples()
    assert (need.case, need.against, need.quantity, need.met) == ("2R", "1R", "total_cost", False)
    assert next_look(reference.precision_needs(0.1)) == 14
    for wanted, message in (({"total_cots": 1}, "total_cost"), (0, "above 0"), (np.nan, "above 0")):
        with pytest.raises(InputError, match=message):
            reference.precision_needs(wanted)
