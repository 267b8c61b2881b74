"""Confidence intervals for the sum of short, autocorrelated series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

MIN_DAYS = 7
# Periods that are each shorter than that need this many days between them.
MIN_SCATTERED_DAYS = 28
LEVEL = 0.95
# A run that goes on until its interval is narrow tends to stop when that is narrow by luck. Intervals at
# this level then still cover the truth 95% of the time. benchmarks/stopping.py simulates it.
LEVEL_AFTER_STOPPING = 0.98


class Spread(NamedTuple):
    """The estimated variance of a sum, and that estimate's degrees of freedom. NaN if there is none."""

    variance: float
    degrees: float

    def half_width(self, level: float = LEVEL) -> float:
        """Return the half-width of the interval on the sum."""
        return float(stdtrit(self.degrees, (1 + level) / 2) * np.sqrt(self.variance))


def spread_of(daily: ArrayLike) -> Spread:
    """Estimate the variance of the sum of daily values.

    This is the equal-weighted cosine method. The series' projections on its slowest cosines are nearly
    independent, each with the long-run variance. So their mean square estimates that variance, and the
    standardised sum follows Student's t with one degree of freedom per cosine.
    """
    values = np.asarray(daily, dtype=float)
    days = len(values)
    if days < MIN_DAYS:
        return Spread(np.nan, np.nan)
    # More cosines narrow the interval, but reach frequencies at which autocorrelation biases it.
    count = max(2, round(0.4 * days ** (2 / 3)))
    cosines = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(days) + 0.5) / days)
    variance = np.mean((cosines @ values) ** 2) * 2 / days
    return Spread(float(days * variance), count)


def half_width(daily: ArrayLike, level: float = LEVEL) -> float:
    """Return the half-width of the interval on the sum of daily values, or NaN if there are too few."""
    return spread_of(daily).half_width(level)


def pooled_spread(stretches: Sequence[np.ndarray]) -> Spread:
    """Estimate the variance of the sum over independent stretches of days, each with its own mean.

    Variances add, and the degrees of freedom are Satterthwaite's. A stretch too short for an estimate of its
    own is joined to its neighbour, so that the step between them counts as noise.
    """
    if max(map(len, stretches)) < MIN_DAYS and sum(map(len, stretches)) < MIN_SCATTERED_DAYS:
        return Spread(np.nan, np.nan)
    joined: list[np.ndarray] = []
    for stretch in stretches:
        if joined and len(joined[-1]) < MIN_DAYS:
            joined[-1] = np.append(joined[-1], stretch)
        else:
            joined.append(stretch)
    if len(joined) > 1 and len(joined[-1]) < MIN_DAYS:
        joined[-2:] = [np.concatenate(joined[-2:])]
    variances, degrees = np.array([spread_of(stretch) for stretch in joined]).T
    if not variances.sum() > 0:
        return Spread(variances.sum(), degrees.sum())
    shares = variances / variances.sum()
    return Spread(variances.sum(), 1 / (shares**2 / degrees).sum())
