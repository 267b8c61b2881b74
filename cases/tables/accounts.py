"""What is kept of a run so that its energy and its shortfalls can be valued at another run's prices too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from cases.study.setups import Setup
from cases.tables.frames import across
from cases.tables.reduced import Reduced
from pcm.results.resources import batteries_of
from pcm.results.timeline import Timeline
from pcm.system.components import ReserveRequirement
from pcm.system.system import System

MARKETS = ("da", "rt")
ENERGY = ""


class Trade(NamedTuple):
    """Where something is sold: the market, a VER's or a tie's name, and a reserve product or ``ENERGY``."""

    market: str
    site: str
    product: str


Trades = dict[Trade, np.ndarray]


class Stock(NamedTuple):
    """Energy that can be used on another day, by day and plant.

    Attributes
    ----------
    gained_mwh
        What the day added. For water, its even share of the budget less what was used.
    value_usd_per_mwh
        Its day-ahead value at the day's end. NaN where the market saw none.
    price_usd_per_mwh
        What it would have fetched at the day's mean day-ahead price.
    """

    gained_mwh: pd.DataFrame
    value_usd_per_mwh: pd.DataFrame
    price_usd_per_mwh: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Accounts:
    """A run's quantities and prices, kept apart.

    Attributes
    ----------
    first_hours, hours
        The place of each day's first hour, and the number of hours.
    prices
        At every VER and tie. Sites at one node share one array.
    hybrids_mw, imports_mw
        Day-ahead awards, and real-time deviations from them.
    water_days_left
        For each day, how many more days its water budget has to last.
    shortage_mw, requirements
        By reserve requirement. The first has only those that were ever short in real time.
    unserved_mwh
        By day: shed load, and exports that were not served.
    offered_usd
        By day, what has a price in the input, as fuel has: the variables of ``pcm.response_cost``.
    """

    first_hours: np.ndarray
    hours: int
    prices: Trades
    hybrids_mw: Trades
    imports_mw: Trades
    stores: Stock
    water: Stock
    water_days_left: np.ndarray
    shortage_mw: dict[str, np.ndarray]
    requirements: dict[str, ReserveRequirement]
    unserved_mwh: np.ndarray
    unserved_usd_per_mwh: float
    offered_usd: pd.DataFrame

    def daily_integral(self, rate: np.ndarray) -> np.ndarray:
        """Turn MW at any step into each day's MWh, or $/h into each day's dollars."""
        per_hour = len(rate) // self.hours
        return np.add.reduceat(rate, self.first_hours * per_hour) / per_hour


def accounts_of(setup: Setup, run: Reduced, clock: Timeline) -> Accounts:
    """Take what a comparison needs from a run."""
    system, dataset, short = setup.system, run.data, run.days["reliability"]
    water, days_left = _water(system, dataset, clock)
    shortage = _columns(dataset["rt_shortage_mw"], "requirement")
    return Accounts(
        first_hours=clock.first_hours,
        hours=len(clock.hour_s),
        prices=_prices(system, dataset),
        hybrids_mw=_settled(_hybrid_awards(system, dataset), clock),
        imports_mw=_settled(_tie_awards(dataset), clock),
        stores=_stores(system, dataset, clock),
        water=water,
        water_days_left=days_left,
        shortage_mw={name: mw.copy() for name, mw in shortage.items() if mw.any()},
        requirements={need.name: need for need in system.reserve_requirements},
        unserved_mwh=(short["unserved_mwh"] + short["unserved_export_mwh"]).to_numpy(),
        unserved_usd_per_mwh=setup.market.unserved_usd_per_mwh,
        offered_usd=pd.DataFrame({name: usd.to_numpy() for name, usd in run.days["response_cost"].items()}),
    )


def _prices(system: System, dataset: xr.Dataset) -> Trades:
    nodes = {
        site: node
        for kind in ("renewable", "tie")
        for site, node in zip(dataset[kind].to_numpy(), dataset[f"{kind}_node"].to_numpy(), strict=True)
    }
    zones = {hybrid.renewable: system.renewable_of(hybrid).zone for hybrid in system.hybrids}
    found: Trades = {}
    for market in MARKETS:
        energy = _kept(_columns(dataset[f"{market}_price"], "node"), list(nodes.values()))
        found |= {Trade(market, site, ENERGY): energy[node] for site, node in nodes.items()}
        for product in dataset["product"].to_numpy():
            by_zone = _columns(dataset[f"{market}_reserve_price"].sel(product=product), "zone")
            reserve = _kept(by_zone, list(zones.values()))
            found |= {Trade(market, site, product): reserve[zone] for site, zone in zones.items()}
    return found


def _hybrid_awards(system: System, dataset: xr.Dataset) -> Trades:
    found = {}
    for market in MARKETS:
        goods = {ENERGY: (dataset[f"{market}_ver_mw"], dataset[f"{market}_storage_mw"])}
        for product in dataset["product"].to_numpy():
            goods[product] = (
                dataset[f"{market}_renewable_reserve_mw"].sel(product=product),
                dataset[f"{market}_storage_reserve_mw"].sel(product=product),
            )
        for product, (of_vers, of_batteries) in goods.items():
            ver_mw, battery_mw = _columns(of_vers, "renewable"), _columns(of_batteries, "storage")
            for hybrid in system.hybrids:
                mw = ver_mw[hybrid.renewable] + battery_mw[hybrid.name]
                found[Trade(market, hybrid.renewable, product)] = mw
    return found


def _tie_awards(dataset: xr.Dataset) -> Trades:
    """Return the scheduled imports. A tie's offer steps are costed at their own prices instead."""
    found: Trades = {}
    for market in MARKETS:
        scheduled_mw = dataset[f"{market}_tie_mw"] - dataset.get(f"{market}_tie_step_mw", 0.0)
        found |= {Trade(market, tie, ENERGY): mw for tie, mw in _columns(scheduled_mw, "tie").items()}
    return found


def _settled(awards: Trades, clock: Timeline) -> Trades:
    """Return the MW that each market pays for: in real time, the change from the day-ahead award."""
    found = {
        trade: mw - awards[trade._replace(market="da")].repeat(clock.per_hour) if trade.market == "rt" else mw
        for trade, mw in awards.items()
    }
    return {trade: mw for trade, mw in found.items() if mw.any()}


def _stores(system: System, dataset: xr.Dataset, clock: Timeline) -> Stock:
    last_intervals = np.append(clock.first_hours[1:], len(clock.hour_s)) * clock.per_hour - 1
    ends = across(dataset["rt_soc_mwh"].isel(time=last_intervals), "storage")
    batteries = batteries_of(system)
    efficiency = [batteries[name].discharge_efficiency for name in ends.columns]
    return Stock(
        ends - across(dataset["initial_soc_mwh"], "storage"),
        across(dataset["stored_value_usd_per_mwh"], "storage"),
        _mean_price(dataset, clock, "storage") * efficiency,
    )


def _water(system: System, dataset: xr.Dataset, clock: Timeline) -> tuple[Stock, np.ndarray]:
    used = across(clock.daily_integral(dataset["rt_hydro_mw"]), "hydro")
    midnights_s = clock.edges_s("da")[np.append(clock.first_hours, -1)]
    share, days_left = used.copy(), np.zeros(len(used), dtype=int)
    if system.hydro:
        budgets = system.hydro_energy
        for name in used.columns:
            granted_mwh = np.append(0.0, budgets.values[:, budgets.position[name]].cumsum())
            share[name] = np.diff(np.interp(midnights_s, budgets.edges_s, granted_mwh))
        closes_s = budgets.edges_s[
            budgets.edges_s.searchsorted(midnights_s[1:]).clip(max=len(budgets.edges_s) - 1)
        ]
        days_left = np.round((closes_s - midnights_s[1:]) / 86_400).clip(min=0).astype(int)
    value = across(dataset["water_value_usd_per_mwh"], "hydro")
    return Stock(share - used, value, _mean_price(dataset, clock, "hydro")), days_left


def _mean_price(dataset: xr.Dataset, clock: Timeline, kind: str) -> pd.DataFrame:
    hours = np.diff(clock.first_hours, append=len(clock.hour_s))
    by_node = across(clock.daily_sum(dataset["da_price"]), "node").div(hours, axis=0)
    return by_node[dataset[f"{kind}_node"].to_numpy()].set_axis(dataset[kind].to_numpy(), axis=1)


def _columns(array: xr.DataArray, dim: str) -> dict[str, np.ndarray]:
    return dict(zip(array[dim].to_numpy(), array.transpose(dim, ...).to_numpy(), strict=True))


def _kept(columns: dict[str, np.ndarray], names: Sequence[str]) -> dict[str, np.ndarray]:
    """Copy some columns, so that the rest of the dataset can be freed."""
    return {name: columns[name].copy() for name in set(names)}
