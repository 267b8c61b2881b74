"""Each difference over all periods and replicates together, and by season."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cases.tables.declaring import Row
from cases.tables.differences import interval, percent, uncancelled_usd, verdict
from cases.tables.intervals import pooled_spread
from cases.tables.paired import Compared, Paired
from cases.tables.pairs import Pair

ALL = "all"
# Named by their months, which holds in both hemispheres.
SEASONS = {"Dec-Feb": (12, 1, 2), "Mar-May": (3, 4, 5), "Jun-Aug": (6, 7, 8), "Sep-Nov": (9, 10, 11)}


class Stretch(NamedTuple):
    """Consecutive days of one period, as arrays over (replicate, day)."""

    usd: np.ndarray
    net_usd: np.ndarray
    reference_usd: np.ndarray


def pooled_rows(comparisons: Sequence[Compared], level: float) -> Iterator[Row]:
    """Yield a row for each pair and quantity over all its days, and one for each season if it has several."""
    by_pair: dict[Pair, list[Compared]] = {}
    for compared in comparisons:
        by_pair.setdefault(compared.pair, []).append(compared)
    for pair, periods in by_pair.items():
        for scope, chosen in _scopes([compared.dates for compared in periods]).items():
            for quantity in periods[0].replicates:
                stretches = [
                    stretch
                    for compared, days in zip(periods, chosen, strict=True)
                    for stretch in _stretches(compared.replicates[quantity], days)
                ]
                yield {**pair._asdict(), "period": scope, "quantity": quantity, **pool(stretches, level)}


def effects_by_period(differences: pd.DataFrame, pooled: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of ``pooled`` that have an interval and repeat no period, and then each period's."""
    keys = ["case", "against", "comparison", "quantity", "days", "difference_usd"]
    repeats = pd.MultiIndex.from_frame(pooled[keys]).isin(pd.MultiIndex.from_frame(differences[keys]))
    new = pooled[pooled["high_usd"].notna() & (~repeats | (pooled["replicates"] > 1))]
    new = new.assign(period=new["period"] + np.where(new["replicates"] > 1, ", mean of replicates", ""))
    rows = pd.concat([new, differences], ignore_index=True) if len(new) else differences
    return rows.dropna(subset="difference_usd")


def pool(stretches: Sequence[Stretch], level: float) -> Row:
    """Add up stretches of days, each the mean of its replicates, and judge the sum."""
    usd = np.concatenate([stretch.usd.mean(axis=0) for stretch in stretches])
    net_usd = [stretch.net_usd.mean(axis=0) for stretch in stretches]
    reference_usd = sum(stretch.reference_usd.mean(axis=0).sum() for stretch in stretches)
    spread = pooled_spread(net_usd)
    half_usd = spread.half_width(level) + uncancelled_usd(usd, np.concatenate(net_usd))
    replicates = min(len(stretch.usd) for stretch in stretches)
    noise_usd, noise_share = np.nan, np.nan
    if replicates > 1:
        noise_usd = np.sqrt(sum(each.usd.sum(axis=1).var(ddof=1) / len(each.usd) for each in stretches))
        noise_share = min(_tie_break_variance(stretches) / spread.variance, 1.0) if spread.variance else 0.0
    return {
        **interval(usd.sum(), half_usd, reference_usd),
        "noise_pct": percent(noise_usd, reference_usd),
        "days": len(usd),
        "replicates": replicates,
        "degrees_of_freedom": spread.degrees,
        "noise_share": noise_share,
        "verdict": verdict(usd, half_usd, noise_usd),
    }


def _tie_break_variance(stretches: Sequence[Stretch]) -> float:
    """Estimate how much of the sum's variance is the replicates' disagreement, which more of them remove."""
    # A replicate's departure from the mean of R has R - 1 times that mean's variance.
    departures = [
        (each.net_usd - each.net_usd.mean(axis=0)) / np.sqrt(len(each.usd) - 1) for each in stretches
    ]
    by_replicate = zip(*departures, strict=False)
    return float(np.mean([pooled_spread(own).variance for own in by_replicate]))


def _scopes(dates: Sequence[pd.DatetimeIndex]) -> dict[str, list[np.ndarray]]:
    """Mark each period's days in each scope. A date that two periods share counts once."""
    seen = pd.DatetimeIndex([])
    fresh = []
    for own in dates:
        fresh.append(~own.isin(seen))
        seen = seen.union(own)
    seasons = {
        name: [new & own.month.isin(months) for own, new in zip(dates, fresh, strict=True)]
        for name, months in SEASONS.items()
        if seen.month.isin(months).any()
    }
    return {ALL: fresh} | (seasons if len(seasons) > 1 else {})


def _stretches(replicates: Sequence[Paired], chosen: np.ndarray) -> Iterator[Stretch]:
    usd, net_usd, reference_usd = np.array(replicates).transpose(1, 0, 2)
    days = np.flatnonzero(chosen)
    for run in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1):
        if len(run):
            yield Stretch(usd[:, run], net_usd[:, run], reference_usd[:, run])
