"""Value one run at prices that it shares with another. Each price treats the two runs alike."""

from math import lcm

import numpy as np
import pandas as pd

from cases.tables.accounts import Accounts, Stock, Trades
from pcm.system.components import ReserveRequirement


def further_costs(own: Accounts, other: Accounts) -> dict[str, np.ndarray]:
    """Return, by day, each part of a run's total cost that its operating cost leaves out."""
    # The higher of two penalties, so that no case gains by setting its own low.
    unserved_usd_per_mwh = max(own.unserved_usd_per_mwh, other.unserved_usd_per_mwh)
    return {
        "stored_energy": -stored_gain_usd(own, other).sum(axis=1).to_numpy(),
        "water": -_water_gain_usd(own, other),
        "imports": revenue_usd(own.imports_mw, own, other) + own.offered_usd["tie_step_usd"].to_numpy(),
        "reserve_shortage": _shortage_usd(own, other, unserved_usd_per_mwh),
        "unserved": own.unserved_mwh * unserved_usd_per_mwh,
        "priced_load": own.offered_usd["dropped_load_usd"].to_numpy(),
        "overload": own.offered_usd["limit_penalty_usd"].to_numpy(),
    }


def revenue_usd(sold_mw: Trades, own: Accounts, other: Accounts) -> np.ndarray:
    """Return each day's revenue at the mean of the two runs' prices, interval by interval.

    At the mean, a difference in revenue splits exactly into this one and one due to prices alone:
        p1 q1 - p2 q2 = mean(p) (q1 - q2) + mean(q) (p1 - p2)
    """
    usd = np.zeros(len(own.first_hours))
    for trade, mw in sold_mw.items():
        price = own.prices[trade]
        if trade in other.prices and other.hours == own.hours:
            price = (price + _at_step(other.prices[trade], len(price))) / 2
        usd += own.daily_integral(mw * price)
    return usd


def stored_gain_usd(own: Accounts, other: Accounts) -> pd.DataFrame:
    """Return, by day and store, the rise in the worth of what it has gained since the period began.

    worth[t] = value[t] * (soc[t] - soc[0]). The days add up to the last day's worth, so energy that is bought
    on a cheap day and sold on a dear one keeps its profit, and only moves it between the days.
    """
    worth = _common_value(own.stores, other.stores) * own.stores.gained_mwh.cumsum()
    return worth - worth.shift(fill_value=0.0)


def _water_gain_usd(own: Accounts, other: Accounts) -> np.ndarray:
    """Likewise for water saved, within each budget, at the median of its values on the budget's days.

    What is left when a budget closes has that last day's value, which is zero if it could not be used.
    """
    values = _common_value(own.water, other.water).to_numpy(float)
    saved_mwh = own.water.gained_mwh.to_numpy(float)
    last_days = np.arange(len(values)) + own.water_days_left
    usd = np.zeros(len(values))
    for last_day in np.unique(last_days):
        days = np.flatnonzero(last_days == last_day)
        value = np.where((days == last_day)[:, None], values[days], np.median(values[days], axis=0))
        worth = (value * saved_mwh[days].cumsum(axis=0)).sum(axis=1)
        usd[days] = np.diff(worth, prepend=0.0)
    return usd


def _common_value(own: Stock, other: Stock) -> pd.DataFrame:
    """Return the mean of the markets' values of energy or, where neither saw the plant's, of its prices."""

    def mean(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
        second = second.reindex(columns=first.columns)
        return (first.fillna(second) + second.fillna(first)) / 2

    value = mean(own.value_usd_per_mwh, other.value_usd_per_mwh)
    return value.fillna(mean(own.price_usd_per_mwh, other.price_usd_per_mwh))


def _shortage_usd(own: Accounts, other: Accounts, hard_usd_per_mwh: float) -> np.ndarray:
    """Price each requirement's shortage on the dearer of the two cases' curves."""
    usd = np.zeros(len(own.first_hours))
    for name, mw in own.shortage_mw.items():
        curves = [each.requirements[name] for each in (own, other) if name in each.requirements]
        usd_per_h = np.max([_on_curve(curve, mw, hard_usd_per_mwh) for curve in curves], axis=0)
        usd += own.daily_integral(usd_per_h)
    return usd


def _on_curve(need: ReserveRequirement, mw: np.ndarray, hard_usd_per_mwh: float) -> np.ndarray:
    if not need.shortage_usd_per_mwh:
        return mw * hard_usd_per_mwh
    edges_mw = np.array([0.0, *need.shortage_steps_mw, np.inf])
    in_step_mw = (mw[:, None] - edges_mw[:-1]).clip(0, np.diff(edges_mw))
    return in_step_mw @ np.array(need.shortage_usd_per_mwh)


def _at_step(values: np.ndarray, count: int) -> np.ndarray:
    """Average a series onto another number of equal intervals."""
    if len(values) == count:
        return values
    return values.repeat(lcm(len(values), count) // len(values)).reshape(count, -1).mean(axis=1)
