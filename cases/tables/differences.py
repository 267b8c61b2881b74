"""Each difference between two cases in one period, with its interval, its noise and a verdict."""

from collections.abc import Iterator

import numpy as np

from cases.study.runs import Run
from cases.study.setups import Setup
from cases.tables.declaring import Row
from cases.tables.intervals import LEVEL, half_width
from cases.tables.paired import Compared, compare
from cases.tables.pairs import Pair
from cases.tables.scores import Daily

# A real difference is at least this many of its standard deviations across replicates.
NOISE_MULTIPLE = 2.0
# A difference that stays under half a cent on every day is rounding.
ROUNDING_USD = 0.005


def difference_rows(
    pair: Pair, period: str, daily: dict[Run, Daily], setups: dict[str, Setup]
) -> Iterator[Row]:
    """Yield a row for each quantity of a pair of finished runs."""
    return rows_of(compare(pair, period, daily, setups))


def rows_of(compared: Compared, level: float = LEVEL) -> Iterator[Row]:
    """Yield a row for each quantity. All but the noise and the mean come from the first replicate."""
    for quantity, replicates in compared.replicates.items():
        usd, net_usd, reference_usd = replicates[0]
        totals_usd = [each.usd.sum() for each in replicates]
        deltas_pct = [percent(each.usd.sum(), each.reference_usd.sum()) for each in replicates]
        several = len(replicates) > 1
        half_usd = half_width(net_usd, level) + uncancelled_usd(usd, net_usd)
        yield {
            **compared.pair._asdict(),
            "period": compared.period,
            "quantity": quantity,
            **interval(usd.sum(), half_usd, reference_usd.sum()),
            "noise_pct": np.std(deltas_pct, ddof=1) if several else np.nan,
            "days": len(usd),
            "replicates": len(replicates),
            "delta_mean_pct": np.mean(deltas_pct),
            "verdict": verdict(usd, half_usd, float(np.std(totals_usd, ddof=1)) if several else np.nan),
        }


def cost_parts_row(compared: Compared) -> Row:
    """Return the parts of a difference in total cost."""
    parts = {f"{name}_usd": usd for name, usd in compared.cost_parts_usd.items()}
    return {
        **compared.pair._asdict(),
        "period": compared.period,
        **parts,
        "difference_usd": sum(parts.values()),
    }


def interval(usd: float, half_usd: float, reference_usd: float) -> Row:
    """Return a difference and its interval's ends, in dollars and in percent."""
    return {
        "difference_usd": usd,
        "low_usd": usd - half_usd,
        "high_usd": usd + half_usd,
        "delta_pct": percent(usd, reference_usd),
        "delta_low_pct": percent(usd - half_usd, reference_usd),
        "delta_high_pct": percent(usd + half_usd, reference_usd),
    }


def uncancelled_usd(daily_usd: np.ndarray, net_usd: np.ndarray) -> float:
    """Return the part of a difference that comes from ending with other amounts in store.

    Energy moved from one day to another swells both days' differences and cancels in the sum, so the
    spread is taken net of it. What has not cancelled by the end is added to the half-width in full.
    """
    return float(abs(daily_usd.sum() - net_usd.sum()))


def verdict(daily_usd: np.ndarray, half_usd: float, spread_usd: float) -> str:
    """Judge daily differences by their sum's half-width and its s.d. across replicates. Either may be NaN."""
    size = abs(daily_usd.sum())
    if np.abs(daily_usd).max() < ROUNDING_USD:
        return "identical"
    if size <= half_usd or size <= NOISE_MULTIPLE * spread_usd:
        return "noise"
    return "too_few_days" if np.isnan(half_usd) else "real"


def percent(usd: float, reference_usd: float) -> float:
    """Divide by the reference's size, so that more is positive even if the reference is a loss."""
    return 100 * usd / abs(reference_usd) if reference_usd else np.nan
