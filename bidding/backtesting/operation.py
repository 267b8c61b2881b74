"""How a plant runs through hours whose output and prices are now known, and what it is paid."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bidding.day_ahead.formulation import deviation_prices
from bidding.plant import BidSettings, Plant
from bidding.real_time.offers import RealTimeBidder, RealTimeSettings
from bidding.scenarios.history import History
from pcm.arrays import Floats
from pcm.market.offers import OfferCurve
from pcm.system.energy import EnergyStep


class Operation(NamedTuple):
    """By hour: the VER's output, the battery's, and the energy stored at the hour's end."""

    ver_mw: Floats
    storage_mw: Floats
    soc_mwh: Floats


class Store:
    """A battery as it goes from hour to hour."""

    def __init__(self, plant: Plant, stored_mwh: float, discharged_mwh: float = 0.0) -> None:
        self.battery, self.step = plant.store, EnergyStep.of(plant.store)
        self.stored_mwh, self.discharged_mwh = stored_mwh, discharged_mwh

    def run(self, aim_mw: float) -> float:
        """Run for an hour as near to an output as the battery can, and return that output."""
        battery, full_mwh = self.battery, self.battery.energy_mwh
        held_mw = self.step.discharge_mw(self.stored_mwh - battery.min_soc * full_mwh)
        room_mw = self.step.charge_mw(battery.max_soc * full_mwh - self.stored_mwh)
        cycle_mw = (battery.cycles_per_day or np.inf) * full_mwh - self.discharged_mwh
        mw = max(min(aim_mw, battery.discharge_mw, held_mw, cycle_mw), -battery.charge_limit_mw, -room_mw)
        self.stored_mwh += self.step.gain_mwh(mw)
        self.discharged_mwh += max(mw, 0.0)
        return mw


def imbalance_prices(
    price_da: Floats, price_rt: Floats | None, settings: BidSettings, charge_usd_per_mwh: float
) -> tuple[Floats, Floats]:
    """Return the price paid for output above the award, and that charged for output below it."""
    if price_rt is None:
        return deviation_prices(price_da, price_da, settings.surplus_ratio, settings.shortfall_ratio)
    return price_rt - charge_usd_per_mwh, price_rt + charge_usd_per_mwh


def meet_awards(
    plant: Plant, stored_mwh: float, award_mw: Floats, available_mw: Floats, prices: tuple[Floats, Floats]
) -> Operation:
    """Run one day with the battery balancing the plant to its awards. ``prices`` are the imbalance prices."""
    (surplus, shortfall), cost = prices, plant.ver_cost_usd_per_mwh
    # Output is worth its cost up to the award if it avoids a dearer shortfall, and beyond if surplus pays.
    wanted_mw = np.where(surplus >= cost, plant.export_mw, np.where(shortfall >= cost, award_mw, -np.inf))
    store, rows = Store(plant, stored_mwh), []
    for award, wanted, available in zip(award_mw, wanted_mw, available_mw, strict=True):
        storage = store.run(award - (available if wanted >= award else 0.0))
        ver = min(max(max(wanted, plant.floor_mw) - storage, 0.0), available)
        rows.append((ver, storage, store.stored_mwh))
    return Operation(*np.transpose(rows))


class RealTimeTrader:
    """Offers each hour in real time, and runs the plant as each offer clears."""

    def __init__(self, history: History, plant: Plant, settings: RealTimeSettings) -> None:
        self._plant, self.bidder, table = plant, RealTimeBidder(history, plant, settings), history.table
        self._traded: list[tuple[float, float, float]] = []
        self._store = Store(plant, plant.store.initial_soc * plant.store.energy_mwh)
        self._outcome = table[["price_rt", "actual_mw"]].to_numpy()
        self._expected = table[["price_da", "forecast_mw"]].to_numpy()
        self._starts_day = ~pd.DatetimeIndex(table.index).tz_localize(None).normalize().duplicated()
        # The hours that have not ended when the next gate closes, each with the store as it began.
        self._unseen: list[tuple[int, OfferCurve, tuple[float, float]]] = []

    def trade(self, rows: range) -> None:
        """Trade some hours of the table, which follow those already traded."""
        for row in rows:
            curve = self.bidder.offer(row, *self._expected_state(row))
            self._unseen.append((row, curve, (self._store.stored_mwh, self._store.discharged_mwh)))
            del self._unseen[: max(len(self._unseen) - self.bidder.unseen_hours, 0)]
            ver, storage = self._clear(self._store, row, curve, self._outcome)
            self._traded.append((ver, storage, self._store.stored_mwh))

    def operation(self) -> Operation:
        """Return all the hours traded so far."""
        return Operation(*np.transpose(self._traded))

    def _expected_state(self, row: int) -> tuple[float, float]:
        """Return the stored energy and the day's discharge, if the unseen hours go as forecast."""
        store = Store(self._plant, *self._unseen[0][2]) if self._unseen else self._store
        for unseen_row, curve, _ in self._unseen:
            self._clear(store, unseen_row, curve, self._expected)
        return store.stored_mwh, 0.0 if self._starts_day[row] else store.discharged_mwh

    def _clear(self, store: Store, row: int, curve: OfferCurve, facts: Floats) -> tuple[float, float]:
        """Return VER and battery output. The battery keeps its plan, and the VER gives what it really has."""
        plant, (price, available_mw) = self._plant, facts[row]
        if self._starts_day[row]:
            store.discharged_mwh = 0.0
        cleared = curve.mw.index(curve.mw_at(price))
        net_mw, planned_mw = curve.mw[cleared], (curve.battery_mw or curve.mw)[cleared]
        storage_mw = store.run(max(planned_mw, plant.floor_mw - available_mw))
        sells_all = price - self.bidder.deviation_usd_per_mwh > plant.ver_cost_usd_per_mwh
        wanted_mw = plant.export_mw - storage_mw if sells_all else net_mw - planned_mw
        wanted_mw = min(max(wanted_mw, plant.floor_mw - storage_mw), plant.export_mw - storage_mw)
        return min(max(wanted_mw, 0.0), available_mw), storage_mw


def settle(
    plant: Plant, outcome: pd.DataFrame, award_mw: Floats, run: Operation, prices: tuple[Floats, Floats]
) -> pd.DataFrame:
    """Return the backtest's rows for some hours. ``prices`` are the imbalance prices."""
    deviation_mw = run.ver_mw + run.storage_mw - award_mw
    revenue = outcome["price_da"].to_numpy() * award_mw + deviation_mw * np.where(deviation_mw > 0, *prices)
    wear_usd = plant.store.degradation_usd_per_mwh * run.storage_mw.clip(min=0)
    charging_usd = plant.charge_cost_usd_per_mwh * -run.storage_mw.clip(max=0)
    columns = {
        "time": outcome.index,
        "price_da": outcome["price_da"].to_numpy(),
        "award_mw": award_mw,
        **run._asdict(),
        "deviation_mw": deviation_mw,
        "profit_usd": revenue - plant.ver_cost_usd_per_mwh * run.ver_mw - wear_usd - charging_usd,
    }
    if "price_rt" in outcome:
        columns["price_rt"] = outcome["price_rt"].to_numpy()
    return pd.DataFrame(columns)
