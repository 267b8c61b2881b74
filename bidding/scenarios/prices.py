"""Price scenarios from recent days of the same kind (section III-B)."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pcm.arrays import Floats
from pcm.errors import InputError

# Five weeks hold ten weekend days.
PRICE_HISTORY_DAYS = 35
_LEAST_MEAN_USD_PER_MWH = 1.0


def recent_days(prices: pd.Series, hours: pd.DatetimeIndex, count: int) -> Floats:
    """Return paths over ``hours``, (path, hour), from whole days before the first of them.

    Path k takes each day from the k-th most recent day of its kind, weekday or weekend, by clock time.
    Days of the other kind serve only if there is none. With no whole day there are no paths.
    """
    first = hours[0].date()
    profiles = _whole_days(prices, first - timedelta(PRICE_HISTORY_DAYS), hours[0])
    if not profiles:
        return np.zeros((0, len(hours)))
    weekend, clock = np.asarray(hours.day_of_week >= 5), np.asarray(hours.hour)
    kinds = {}
    for kind in np.unique(weekend):
        days = [day for day in profiles if (day.weekday() >= 5) == kind] or list(profiles)
        kinds[kind] = np.array([profiles[day] for day in sorted(days, reverse=True)[:count]])
    paths = np.empty((max(map(len, kinds.values())), len(hours)))
    for kind, table in kinds.items():
        paths[:, weekend == kind] = table[np.arange(len(paths)) % len(table)][:, clock[weekend == kind]]
    return paths


def _whole_days(prices: pd.Series, first: date, end: pd.Timestamp) -> dict[date, Floats]:
    """Return the price in each clock hour of every day that has all its hours."""
    hours = pd.date_range(end=end, periods=24 * ((end.date() - first).days + 1), freq="h")[:-1]
    values, dates, clock = prices.reindex(hours).to_numpy(float), hours.date, np.asarray(hours.hour)
    starts = np.flatnonzero(dates[1:] != dates[:-1]) + 1
    profiles = {}
    for rows in np.split(np.arange(len(hours)), starts):
        if dates[rows[0]] >= first and np.isfinite(values[rows]).all():
            profiles[dates[rows[0]]] = np.interp(np.arange(24), clock[rows], values[rows])
    return profiles


def towards_truth(paths: Floats, prices: pd.Series, hours: pd.DatetimeIndex, error_share: float) -> Floats:
    """Move paths towards the true prices until their mean weekly-weighted absolute error is ``error_share``.

    The error is the mean absolute one over the mean price of the week that ends with the last hour.
    """
    truth = prices.reindex(hours).to_numpy(float)
    if not np.isfinite(truth).all():
        raise InputError(f"There is no price for {hours[~np.isfinite(truth)][0].isoformat()}. Fill it in")
    if not len(paths):
        return truth[None]
    week = prices.reindex(pd.date_range(end=hours[-1], periods=7 * 24, freq="h"))
    allowed = error_share * max(abs(week.mean()), _LEAST_MEAN_USD_PER_MWH)
    error = np.abs(paths - truth).mean()
    return paths if error <= allowed else truth + (paths - truth) * allowed / error
