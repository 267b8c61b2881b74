"""The hours of a synthetic year, and the random processes that fill them."""

from collections.abc import Callable, Sequence
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pcm.arrays import Floats

TIMEZONE = "America/New_York"
FIRST_YEAR = 2019
MONTH_HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
"""Of 2019, to turn its monthly energies into mean MW."""
_BURN_IN_H = 500

Monthly = Sequence[float] | Floats


def stream(name: str, seed: int = FIRST_YEAR) -> np.random.RandomState:
    """Return the random numbers of one quantity, which no other draw and no NumPy release changes."""
    return np.random.RandomState([seed, crc32(name.encode())])


def figures(text: str, *shape: int) -> Floats:
    """Return a table of numbers, written with spaces between them, as an array."""
    return np.array(text.split(), float).reshape(shape)


class Year:
    """A calendar year, with a day before it to spin up and two after it to look ahead. It seeds its draws."""

    def __init__(self, number: int) -> None:
        self.number = number
        first, end = f"{number - 1}-12-31", f"{number + 1}-01-03"
        self.hours = pd.date_range(first, end, freq="h", tz=TIMEZONE, inclusive="left")
        self.inside = self.hours.year == number
        self.month = (self.hours.month.to_numpy() - 1 + 12 * (self.hours.year.to_numpy() - number)).clip(
            0, 11
        )
        self.month_hours = 24 * pd.period_range(str(number), periods=12, freq="M").days_in_month.to_numpy()
        self.hour = self.hours.hour.to_numpy()
        self.day_off = (self.hours.day_of_week >= 5) | ((self.hours.month == 7) & (self.hours.day == 4))

    def noise(self, name: str, *memory_h: float) -> Floats:
        """Return hourly Gaussian noise of unit variance, smoothed once for each time constant."""
        values = stream(name, self.number).standard_normal(len(self.hours) + _BURN_IN_H)
        for hours in memory_h:
            values = lfilter([1.0], [1.0, -np.exp(-1 / hours)], values)
        values = values[_BURN_IN_H:]
        return (values - values.mean()) / values.std()

    def regional_noise(self, name: str, site: str, correlation: float, *memory_h: float) -> Floats:
        """Return one site's noise, which has the given correlation with that of every other site."""
        shared, own = self.noise(name, *memory_h), self.noise(f"{name} {site}", *memory_h)
        return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own

    def smooth(self, monthly: Monthly) -> Floats:
        """Interpolate twelve mid-month values to every hour."""
        middles = 24 + self.month_hours.cumsum() - self.month_hours / 2
        return np.interp(np.arange(len(self.hours)), middles, monthly, period=self.month_hours.sum())

    def monthly_mean(self, values: Floats) -> Floats:
        """Return the mean of hourly values in each month."""
        return np.bincount(self.month, values) / np.bincount(self.month)

    def fit_offset(self, output: Callable[[Floats], Floats], means: Monthly, slope: Floats) -> Floats:
        """Return the smooth hourly offset at which ``output(offset)`` has the given monthly means.

        ``slope`` is about the most that a month's mean rises for each unit of offset.
        """
        offsets = np.zeros(12)
        for _ in range(30):
            offsets += (means - self.monthly_mean(output(self.smooth(offsets)))) / slope
        return self.smooth(offsets)


def daily_swing(hourly: pd.Series) -> pd.Series:
    """Return, for each local day of 24 hours, the mean of its four highest less that of its four lowest."""
    days = hourly.index.normalize()
    whole = days.map(days.value_counts()) == 24
    ranked = np.sort(hourly[whole].to_numpy().reshape(-1, 24))
    return pd.Series(ranked[:, -4:].mean(axis=1) - ranked[:, :4].mean(axis=1), days[whole][::24])
