"""Which cases are compared, and each difference with its interval, its noise and a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cases.study import fingerprints
from cases.study.runs import Run
from cases.study.setups import Setup
from cases.tables.declaring import Row
from cases.tables.intervals import half_width
from cases.tables.scores import Daily

TWO_RESOURCE = {"2R", "2R_linked"}
ONE_RESOURCE = {"1R", "1R_checked", "1R_self_scheduled"}
QUANTITIES = ("operating_cost", "net_cost", "hybrid_profit", "storage_profit")
# A real difference is at least this many of its standard deviations across replicates.
NOISE_MULTIPLE = 2.0
# A difference that stays under half a cent on every day is rounding.
ROUNDING_USD = 0.005


class Pair(NamedTuple):
    """A case, the one that is subtracted from it, and why: ``base``, ``2R_vs_1R`` or ``compare_with``."""

    case: str
    against: str
    comparison: str


class Paired(NamedTuple):
    """Daily differences, the same with stored energy and water priced in, and the other case's total."""

    usd: np.ndarray
    net_usd: np.ndarray
    reference_usd: float


def pairs_of(setups: dict[str, Setup]) -> list[Pair]:
    """List a study's comparisons. They do not depend on which cases have been run."""
    alike: dict[str, list[Setup]] = {}
    for setup in sorted(setups.values(), key=lambda setup: _models(setup) != {"1R"}):
        if _models(setup) and _models(setup) <= ONE_RESOURCE:
            alike.setdefault(_but_participation(setup), []).append(setup)
    pairs = []
    for name, setup in setups.items():
        if setup.base:
            pairs.append(Pair(name, setup.base, "base"))
        if _models(setup) and _models(setup) <= TWO_RESOURCE:
            pairs += [
                Pair(name, other.name, "2R_vs_1R") for other in alike.get(_but_participation(setup), [])
            ]
        pairs += [Pair(name, other, "compare_with") for other in setup.compare_with]
    return pairs


def difference_rows(
    pair: Pair, period: str, daily: dict[Run, Daily], setups: dict[str, Setup]
) -> Iterator[Row]:
    """Yield a row for each quantity of a pair of finished runs."""
    replicates = sorted(run.replicate for run in daily if run[:2] == (pair.case, period))
    hybrids = {hybrid.name for name in pair[:2] for hybrid in setups[name].system.hybrids}
    both = [
        _daily_differences(daily[Run(pair.case, period, n)], daily[Run(pair.against, period, n)], hybrids)
        for n in replicates
        if Run(pair.against, period, n) in daily
    ]
    same_storage = setups[pair.case].system.storage == setups[pair.against].system.storage
    for quantity, (usd, net_usd, reference_usd) in both[0].items():
        if quantity == "storage_profit" and same_storage:
            continue
        totals = [(each[quantity].usd.sum(), each[quantity].reference_usd) for each in both]
        deltas_pct = [_percent(*total) for total in totals]
        spread_usd = np.std([total for total, _ in totals], ddof=1) if len(both) > 1 else np.nan
        total, half = usd.sum(), margin_usd(usd, net_usd)
        yield {
            "case": pair.case,
            "period": period,
            "against": pair.against,
            "comparison": pair.comparison,
            "quantity": quantity,
            "difference_usd": total,
            "low_usd": total - half,
            "high_usd": total + half,
            "delta_pct": deltas_pct[0],
            "delta_low_pct": _percent(total - half, reference_usd),
            "delta_high_pct": _percent(total + half, reference_usd),
            "noise_pct": np.std(deltas_pct, ddof=1) if len(both) > 1 else np.nan,
            "days": len(usd),
            "replicates": len(both),
            "delta_mean_pct": np.mean(deltas_pct),
            "verdict": verdict(usd, half, spread_usd),
        }


def margin_usd(daily_usd: np.ndarray, net_usd: np.ndarray) -> float:
    """Return the half-width of the 95% interval on a sum of daily differences.

    Energy moved from one day to another swells both days' differences and cancels in the sum, so the
    spread is taken net of it. What has not cancelled by the period's end is added in full.
    """
    return half_width(net_usd) + abs(daily_usd.sum() - net_usd.sum())


def verdict(daily_usd: np.ndarray, half_usd: float, spread_usd: float) -> str:
    """Judge daily differences by their sum's half-width and its s.d. across replicates. Either may be NaN."""
    size = abs(daily_usd.sum())
    if np.abs(daily_usd).max() < ROUNDING_USD:
        return "identical"
    if size <= half_usd or size <= NOISE_MULTIPLE * spread_usd:
        return "noise"
    return "too_few_days" if np.isnan(half_usd) else "real"


def _daily_differences(case: Daily, against: Daily, hybrids: set[str]) -> dict[str, Paired]:
    # Both runs' energy is priced alike, so that only a difference in MWh counts.
    price = {
        kind: pd.concat([case.usd_per_mwh[kind], against.usd_per_mwh[kind]]).groupby(level=0).mean()
        for kind in ("storage", "hydro")
    }
    stored = case.stored_mwh.sub(against.stored_mwh, fill_value=0.0)
    water = (case.hydro_mwh - against.hydro_mwh).fillna(0.0)
    owned = stored.columns.isin(hybrids)
    hybrid_usd, alone_usd = (_worth(stored.loc[:, plants], price["storage"]) for plants in (owned, ~owned))
    carried_usd = {
        "operating_cost": _worth(water, price["hydro"]) - hybrid_usd - alone_usd,
        "hybrid_profit": hybrid_usd,
        "storage_profit": alone_usd,
    }
    found = {}
    for name in case.usd.columns.intersection(against.usd.columns):
        usd = (case.usd[name] - against.usd[name]).to_numpy()
        found[name] = Paired(usd, usd + carried_usd[name], against.usd[name].sum())
    found["net_cost"] = found["operating_cost"]._replace(usd=found["operating_cost"].net_usd)
    return {name: found[name] for name in QUANTITIES if name in found}


def _worth(mwh: pd.DataFrame, usd_per_mwh: pd.Series) -> np.ndarray:
    return mwh.to_numpy(float) @ usd_per_mwh.reindex(mwh.columns).to_numpy(float)


def _percent(usd: float, reference_usd: float) -> float:
    """Divide by the reference's size, so that more is positive even if the reference is a loss."""
    return 100 * usd / abs(reference_usd) if reference_usd else np.nan


def _models(setup: Setup) -> set[str]:
    return {hybrid.participation for hybrid in setup.system.hybrids}


def _but_participation(setup: Setup) -> str:
    inputs = {key: value for key, value in setup.inputs.items() if not key.startswith("bidder.")}
    hybrids = fingerprints.of_table(setup.system.hybrids, without={"participation"})
    return fingerprints.digest({**inputs, "hybrids.csv": hybrids})
