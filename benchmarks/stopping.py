"""How often a run that stops at a wanted precision calls a placebo real: python -m benchmarks.stopping."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cases.tables.intervals import LEVEL, LEVEL_AFTER_STOPPING, MIN_DAYS
from cases.tables.pooling import Stretch, pool
from cases.tables.precision import needs_of, next_look

KEYS = {"case": "a", "period": "all", "against": "b", "quantity": "total_cost"}
MOST_DAYS = 3000


def false_findings(
    level: float, wanted_pct: float, draws: int, correlation: float = 0.0
) -> tuple[float, float]:
    """Run seeded placebos from a week until they are precise. Return the share called real and the days.

    A day costs $100, and the cases' difference is Gaussian AR(1) with a long-run variance of 1.
    """
    random = np.random.default_rng(2)
    ends = []
    for _ in range(draws):
        daily_usd = lfilter([1 - correlation], [1, -correlation], random.standard_normal(MOST_DAYS + 30))[30:]
        days: int | None = MIN_DAYS
        while days:
            usd = daily_usd[None, :days]
            row = KEYS | pool([Stretch(usd, usd, np.full(usd.shape, 100.0))], level)
            days = next_look(pd.DataFrame([needs_of(row, wanted_pct, level)]))
        ends.append((row["verdict"] == "real", row["days"]))
    real, days_run = np.mean(ends, axis=0)
    return real, days_run


if __name__ == "__main__":
    for correlation in (0.0, 0.5):
        for wanted_pct in (0.6, 0.35, 0.2):
            for level in (LEVEL, LEVEL_AFTER_STOPPING):
                real, days = false_findings(level, wanted_pct, 1000, correlation)
                setting = f"correlation {correlation}, ±{wanted_pct}%, level {level}"
                print(f"{setting}: {real:.1%} real, after {days:.0f} days on average")
