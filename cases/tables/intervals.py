"""A confidence interval for the sum of a short, autocorrelated series."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

MIN_DAYS = 7
LEVEL = 0.95


def half_width(daily: ArrayLike) -> float:
    """Return the half-width of the 95% interval on the sum of daily values, or NaN if there are too few.

    This is the equal-weighted cosine method. The series' projections on its slowest cosines are nearly
    independent, each with the long-run variance. So their mean square estimates that variance, and the
    standardised sum follows Student's t with one degree of freedom per cosine.
    """
    values = np.asarray(daily, dtype=float)
    days = len(values)
    if days < MIN_DAYS:
        return np.nan
    # More cosines narrow the interval, but reach frequencies at which autocorrelation biases it.
    count = max(2, round(0.4 * days ** (2 / 3)))
    cosines = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(days) + 0.5) / days)
    variance = np.mean((cosines @ values) ** 2) * 2 / days
    return float(stdtrit(count, (1 + LEVEL) / 2) * np.sqrt(days * variance))
