"""A day-ahead price forecast by ridge regression, and scenarios from the errors of past forecasts.

Prices are first squeezed, ``z = asinh((price - median) / spread)``, so that a few spikes do not decide the
fit (Uniejewski, Weron and Ziel, IEEE Transactions on Power Systems 33, 2018). Arrays are (day, clock hour).
"""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from bidding.scenarios.history import History
from bidding.scenarios.prices import PRICE_HISTORY_DAYS
from pcm.arrays import Floats

LEAST_DAYS = 14
_FITTED_DAYS, _HALF_LIFE_DAYS, _RIDGE = 180, 90, 10.0
_WEEK, _SIZE_HALF_LIFE_DAYS = 7, 10
# Days unlike any in the record: the whole day's z moves by so many steps, with this probability. Without
# them, curves would stake the evening's energy on the morning's price being ordinary.
_UNUSUAL = {1.0: 0.01, 2.0: 0.005, 3.0: 0.0025, -1.0: 0.01}
_CARRIED_OVER = 0.7  # of a day's mean error, into the next day


@dataclass(frozen=True)
class _Squeeze:
    """The map between prices and z."""

    median: float
    spread: float

    @classmethod
    def of(cls, prices: Floats) -> Self:
        median = float(np.median(prices))
        distances = np.abs(prices - median)
        # Where most hours have one price, such as zero, the median distance says nothing.
        return cls(median, max(1.4826 * float(np.median(distances)), float(distances.mean()) / 2, 0.01))

    def z(self, prices: Floats) -> Floats:
        return np.arcsinh((prices - self.median) / self.spread)

    def prices(self, z: Floats) -> Floats:
        return self.median + self.spread * np.sinh(z)


def forecast_paths(history: History, day: date, error_days: int) -> tuple[Floats, Floats] | None:
    """Return price paths as (path, this day or the next, clock hour), and their probabilities.

    Only prices before the day are read. The owner's ``price_forecast`` replaces the regression's where it
    covers the day, and so do its errors once it has ``LEAST_DAYS`` of them. None: the history is too short.
    """
    today = pd.Timestamp(day)
    prices, own = history.whole_days["price_da"], history.whole_days["price_forecast"]
    past = prices[prices.index < today].iloc[-_FITTED_DAYS - PRICE_HISTORY_DAYS :]
    if past.empty or (today - past.index[-1]).days > PRICE_HISTORY_DAYS:
        return None
    squeeze, ahead = _Squeeze.of(past.to_numpy()[-_FITTED_DAYS:]), pd.date_range(today, periods=2)
    z = squeeze.z(past.to_numpy())
    if len(past) >= LEAST_DAYS:
        forecast, errors = _regress(z, np.append(past.index.day_of_week, ahead.day_of_week) >= 5)
    elif today in own.index:
        forecast, errors = np.zeros((2, 24)), z - z.mean(axis=0)
    else:
        return None
    if today in own.index:
        forecast = squeeze.z(own.reindex(ahead).ffill().to_numpy())
        own_errors = z - squeeze.z(own.reindex(past.index).to_numpy())
        own_errors = own_errors[np.isfinite(own_errors).all(axis=1)]
        errors = own_errors if len(own_errors) >= LEAST_DAYS else errors
    errors = _at_todays_size(errors[-error_days:])
    errors, probability = _with_unusual_days(errors - errors.mean(axis=0))
    paths = [forecast[0] + errors, forecast[1] + _CARRIED_OVER * errors.mean(axis=1, keepdims=True)]
    # Whole cents, so that a processor's last digits cannot change a bid.
    return squeeze.prices(np.stack(paths, axis=1)).round(2), probability


def _at_todays_size(errors: Floats) -> Floats:
    """Scale each error by its hour's size now over its size then, since spiky hours move with the season."""
    sizes = np.abs(errors)
    sizes = sizes + (np.roll(sizes, 1, axis=1) + np.roll(sizes, -1, axis=1)) / 2
    days_apart = np.abs(np.arange(len(errors) + 1)[:, None] - np.arange(len(errors)))
    weights = 0.5 ** (days_apart / _SIZE_HALF_LIFE_DAYS)
    usual = weights @ sizes / weights.sum(axis=1, keepdims=True) + 1e-9
    return errors * usual[-1] / usual[:-1]


def _with_unusual_days(errors: Floats) -> tuple[Floats, Floats]:
    step = max(2 * float(errors.std()), 0.5) if errors.std() > 1e-3 else 0.0
    unusual = np.outer(list(_UNUSUAL), np.full(24, step))
    usual = np.full(len(errors), (1 - sum(_UNUSUAL.values())) / len(errors))
    return np.vstack([errors, unusual]), np.append(usual, list(_UNUSUAL.values()))


def _regress(z: Floats, weekend: np.ndarray) -> tuple[Floats, Floats]:
    """Return the forecast for the two days after ``z``, and past days' errors. ``weekend`` covers all."""
    first = max(_WEEK, len(z) - _FITTED_DAYS)
    inputs = _inputs(z, weekend[:-1], first)
    root_weight = 0.5 ** (np.arange(len(z) - first)[::-1, None] / _HALF_LIFE_DAYS / 2)
    x = (inputs[:-1] * root_weight[:, :, None]).reshape(-1, inputs.shape[2])
    y = (z[first:] * root_weight).ravel()
    slopes = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ y)
    fitted = inputs @ slopes
    following = _inputs(np.vstack([z, fitted[-1]]), weekend, len(z) + 1) @ slopes
    return np.vstack([fitted[-1], following]), z[first:] - fitted[:-1]


def _inputs(z: Floats, weekend: np.ndarray, first: int) -> Floats:
    """Return (day, hour, input) for days from ``first`` to the one after ``z``, each from earlier days."""
    days = np.arange(first, len(z) + 1)
    age = days[:, None] - np.arange(len(z))
    same_kind = weekend[days, None] == weekend[: len(z)]

    def mean(half_life: float, among: np.ndarray | float = 1.0) -> Floats:
        weights = np.where(age > 0, 0.5 ** (np.abs(age) / half_life) * (among + 1e-6), 0.0)
        return weights @ z / weights.sum(axis=1, keepdims=True)

    yesterday, recent, week = z[days - 1], mean(2), mean(7)
    shapes = [yesterday, z[days - 2], z[days - _WEEK], recent, week, mean(21)]
    shapes += [mean(5, same_kind), mean(14, same_kind)]
    padded = [np.pad(shape, ((0, 0), (1, 1)), mode="edge") for shape in (yesterday, recent, week)]
    neighbours = [side for shape in padded for side in (shape[:, :-2], shape[:, 2:])]
    levels = [shape.mean(axis=1, keepdims=True) for shape in shapes]
    # These have a slope of their own in each hour.
    news = yesterday - recent
    level_news = news.mean(axis=1, keepdims=True)
    kinds = [weekend[days - back, None] - 2 / _WEEK for back in (0, 1)]
    hourly = [1.0, *kinds, level_news, news[:, -1:] - level_news, yesterday - week]
    pooled = np.stack(np.broadcast_arrays(*shapes, *neighbours, *levels), axis=2)
    by_hour = [np.broadcast_to(values, yesterday.shape)[:, :, None] * np.eye(24) for values in hourly]
    return np.concatenate([pooled, *by_hour], axis=2)
