"""The daily differences between two runs, in each quantity that is compared."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cases.study.runs import Run
from cases.study.setups import Setup
from cases.tables.common_prices import further_costs, revenue_usd, stored_gain_usd
from cases.tables.pairs import Pair
from cases.tables.scores import Daily

QUANTITIES = (
    "operating_cost",
    "net_cost",
    "hybrid_profit",
    "storage_profit",
    "total_cost",
    "profit_at_common_prices",
)
# The two that answer a study's question.
LEADING = ("total_cost", "profit_at_common_prices")


class Paired(NamedTuple):
    """By day: the difference, the same with stored energy and water priced in, and the other case's own."""

    usd: np.ndarray
    net_usd: np.ndarray
    reference_usd: np.ndarray


class Compared(NamedTuple):
    """A pair in one period.

    Attributes
    ----------
    replicates
        Each quantity's daily differences, for every replicate that both cases have.
    cost_parts_usd
        The first replicate's difference in each part of total cost.
    """

    pair: Pair
    period: str
    dates: pd.DatetimeIndex
    replicates: dict[str, list[Paired]]
    cost_parts_usd: dict[str, float]


def compare(pair: Pair, period: str, daily: dict[Run, Daily], setups: dict[str, Setup]) -> Compared:
    """Subtract the finished runs of a pair, replicate by replicate."""
    numbers = sorted(run.replicate for run in daily if run[:2] == (pair.case, period))
    both = [
        (daily[Run(pair.case, period, n)], daily[Run(pair.against, period, n)])
        for n in numbers
        if Run(pair.against, period, n) in daily
    ]
    systems = setups[pair.case].system, setups[pair.against].system
    hybrids = {hybrid.name for system in systems for hybrid in system.hybrids}
    found = [
        _at_own_prices(case, against, hybrids) | _at_common_prices(case, against, hybrids)
        for case, against in both
    ]
    left_out = {"storage_profit"} if systems[0].storage == systems[1].storage else set()
    replicates = {
        name: [each[name] for each in found] for name in QUANTITIES if name in found[0].keys() - left_out
    }
    case, against = both[0]
    parts = (_total_cost(case, against) - _total_cost(against, case)).sum()
    return Compared(pair, period, case.dates, replicates, dict(zip(parts.index, parts, strict=True)))


def _total_cost(own: Daily, other: Daily) -> pd.DataFrame:
    parts = further_costs(own.accounts, other.accounts)
    return pd.DataFrame({"operating": own.usd["operating_cost"].to_numpy(), **parts})


def _at_common_prices(case: Daily, against: Daily, hybrids: set[str]) -> dict[str, Paired]:
    cost, other_cost = (
        _total_cost(*order).to_numpy().sum(axis=1) for order in ((case, against), (against, case))
    )
    found = {"total_cost": Paired(cost - other_cost, cost - other_cost, other_cost)}
    if "hybrid_profit" in case.usd and "hybrid_profit" in against.usd:
        profit, stored = _hybrid_earnings(case, against, hybrids)
        other_profit, other_stored = _hybrid_earnings(against, case, hybrids)
        usd = profit - other_profit
        found["profit_at_common_prices"] = Paired(usd, usd + stored - other_stored, other_profit)
    return found


def _hybrid_earnings(own: Daily, other: Daily, hybrids: set[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the hybrids' daily profit at common prices, and the gain in what their batteries hold."""
    ours, theirs = own.accounts, other.accounts
    repriced_usd = revenue_usd(ours.hybrids_mw, ours, theirs) - revenue_usd(ours.hybrids_mw, ours, ours)
    stored_usd = stored_gain_usd(ours, theirs)
    owned_usd = stored_usd.loc[:, stored_usd.columns.isin(hybrids)].sum(axis=1)
    return own.usd["hybrid_profit"].to_numpy() + repriced_usd, owned_usd.to_numpy()


def _at_own_prices(case: Daily, against: Daily, hybrids: set[str]) -> dict[str, Paired]:
    # Both runs' energy is priced alike, at its mean value, so that only a difference in MWh counts.
    price = {
        kind: pd.concat([case.usd_per_mwh[kind], against.usd_per_mwh[kind]]).groupby(level=0).mean()
        for kind in ("storage", "hydro")
    }
    stored = case.accounts.stores.gained_mwh.sub(against.accounts.stores.gained_mwh, fill_value=0.0)
    water = (case.hydro_mwh - against.hydro_mwh).fillna(0.0)
    owned = stored.columns.isin(hybrids)
    hybrid_usd, alone_usd = (_worth(stored.loc[:, plants], price["storage"]) for plants in (owned, ~owned))
    carried_usd = {
        "operating_cost": _worth(water, price["hydro"]) - hybrid_usd - alone_usd,
        "hybrid_profit": hybrid_usd,
        "storage_profit": alone_usd,
    }
    found = {}
    for name in case.usd.columns.intersection(against.usd.columns):
        usd = (case.usd[name] - against.usd[name]).to_numpy()
        found[name] = Paired(usd, usd + carried_usd[name], against.usd[name].to_numpy())
    found["net_cost"] = found["operating_cost"]._replace(usd=found["operating_cost"].net_usd)
    return found


def _worth(mwh: pd.DataFrame, usd_per_mwh: pd.Series) -> np.ndarray:
    return mwh.to_numpy(float) @ usd_per_mwh.reindex(mwh.columns).to_numpy(float)
