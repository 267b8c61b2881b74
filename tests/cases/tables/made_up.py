"""Runs made of a few numbers, with one store, one dam and hourly markets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cases.tables.accounts import Accounts, Stock
from cases.tables.scores import Daily


def daily(cost, stored=0.0, water=0.0, price=20.0, *, days=7, start="2019-07-01", profit=None, **accounts):
    """Each argument is a number or one per day. `water` is used, and `price` values it and stored energy."""

    def frame(name, values):
        return pd.DataFrame({name: values + np.zeros(days)})

    def stock(name, gained):
        return Stock(frame(name, gained), frame(name, price), frame(name, 999.0))

    plain = Accounts(
        first_hours=24 * np.arange(days),
        hours=24 * days,
        prices={},
        hybrids_mw={},
        imports_mw={},
        stores=stock("plant", stored),
        water=stock("dam", -water),
        water_days_left=np.arange(days)[::-1],
        shortage_mw={},
        requirements={},
        unserved_mwh=np.zeros(days),
        unserved_usd_per_mwh=5000.0,
        offered_usd=pd.DataFrame(0.0, range(days), ["tie_step_usd", "dropped_load_usd", "limit_penalty_usd"]),
    )
    usd = frame("operating_cost", cost)
    if profit is not None:
        usd["hybrid_profit"] = profit
    mean = {"storage": pd.Series({"plant": np.mean(price)}), "hydro": pd.Series({"dam": np.mean(price)})}
    return Daily(
        pd.date_range(start, periods=days), usd, frame("dam", water), mean, replace(plain, **accounts)
    )
