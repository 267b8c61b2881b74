"""A backtest's strategies side by side."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from bidding.backtesting.replay import REAL_TIME_STRATEGIES
from bidding.plant import Plant
from pcm.system.energy import EnergyStep

_WEEK_H = 7 * 24
_LEAST_WEEKS = 4


def summarise_backtest(hourly: pd.DataFrame) -> pd.DataFrame:
    """Return each strategy's profit, worst day, deviations and final stored energy."""
    by_strategy = hourly.groupby("strategy", sort=False)
    daily = hourly.groupby(["strategy", hourly["time"].dt.date])["profit_usd"].sum()
    columns = {
        "profit_usd": by_strategy["profit_usd"].sum(),
        "worst_day_usd": daily.groupby("strategy").min(),
        "surplus_mwh": hourly["deviation_mw"].clip(lower=0).groupby(hourly["strategy"]).sum(),
        "shortfall_mwh": (-hourly["deviation_mw"]).clip(lower=0).groupby(hourly["strategy"]).sum(),
        "final_soc_mwh": by_strategy["soc_mwh"].last(),
    }
    return pd.DataFrame(columns, columns["profit_usd"].index).reset_index()


def compare_strategies(hourly: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Return each strategy's worth, its share of perfect foresight, and its lead over the first strategy.

    ``stored_usd`` values the energy gained or lost by the end at the last week's mean day-ahead price, and
    ``total_usd`` adds it to profit. ``capture_pct`` is against the bound of the strategy's own market.
    Each ``_margin`` is half the width of a 95% interval, from weeks, or from days if there are under four.
    """
    battery, times = plant.store, hourly["time"]
    day = pd.factorize(times.dt.date, sort=True)[0]
    weeks = (day.max() + 1) // 7
    batch = np.minimum(day // 7, weeks - 1) if weeks >= _LEAST_WEEKS else day
    prices = hourly.drop_duplicates("time").sort_values("time")["price_da"]
    margin_usd = prices.iloc[-_WEEK_H:].mean() - battery.degradation_usd_per_mwh
    usd_per_mwh = EnergyStep.of(battery).discharge_mw(max(margin_usd, 0.0))

    names = hourly["strategy"].unique()
    by_batch = hourly.sort_values("time", kind="stable").assign(batch=pd.Series(batch, hourly.index))
    groups = by_batch.groupby(["batch", "strategy"])
    # Valuing each batch's change in energy keeps what is carried over out of the intervals.
    stored_mwh = groups["soc_mwh"].last().unstack()[names]
    gained_usd = usd_per_mwh * (
        stored_mwh - stored_mwh.shift(fill_value=battery.initial_soc * battery.energy_mwh)
    )
    worth_usd = groups["profit_usd"].sum().unstack()[names] + gained_usd
    rows = []
    for name in names:
        own, lead = worth_usd[name], worth_usd[name] - worth_usd[names[0]]
        bound = worth_usd.get(bound_of(name), pd.Series(np.nan, own.index))
        bound_usd = bound.sum() if bound.sum() > 0 else np.nan
        share = own.sum() / bound_usd
        rows.append(
            {
                "strategy": name,
                "stored_usd": gained_usd[name].sum(),
                "total_usd": own.sum(),
                "capture_pct": 100 * share,
                "capture_margin": 100 * _margin(own - share * bound) / bound_usd,
                "lead_usd": lead.sum(),
                "lead_margin": _margin(lead),
            }
        )
    return pd.DataFrame(rows)


def bound_of(strategy: str) -> str:
    """Return the perfect-foresight strategy that another is measured against."""
    return "perfect_real_time" if strategy in REAL_TIME_STRATEGIES else "perfect_foresight"


def _margin(parts: pd.Series) -> float:
    """Return half the width of a 95% interval for the sum of independent parts."""
    return float(stdtrit(len(parts) - 1, 0.975) * parts.std() * np.sqrt(len(parts)))
