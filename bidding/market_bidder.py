"""The optimiser as a bidder in a market simulation."""

import hashlib
from collections.abc import MutableMapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from bidding.day_ahead.bands import band_of
from bidding.day_ahead.optimiser import optimise_bid
from bidding.day_ahead.spikes import with_spike_steps
from bidding.plant import BidSettings, Plant
from bidding.scenarios.forecaster import ForecastSettings, make_scenarios
from bidding.scenarios.history import History
from bidding.scenarios.prices import PRICE_HISTORY_DAYS
from bidding.scenarios.tree import Scenarios
from pcm.errors import InputError
from pcm.market.offers import Bidder, OfferCurve
from pcm.market.participation import participation_of
from pcm.market.plugins import load_plugin
from pcm.system.components import Battery, Hybrid, Renewable, Storage
from pcm.system.series import HOUR_S, midnight_s
from pcm.system.system import System

__all__ = ["PRICE_HISTORY_DAYS", "BidderSettings", "make_bidders"]

Memo = MutableMapping[str, tuple[OfferCurve, ...]]


class BidderSettings(BidSettings, ForecastSettings):
    """How the plants in a simulated market forecast and bid."""

    forecaster: Literal["twin", "history", "regression"] = "twin"
    """twin imitates a good forecaster by looking at the true prices. The others see only the past."""
    intraday_share: Annotated[float, Field(ge=0, le=0)] = 0.0
    """Always zero: the simulated market has no intraday trading."""
    search_nodes: Annotated[int, Field(ge=0, lt=2**31)] | None = 0
    """Nodes of the search over charging modes. Zero: round them. Blank: search small problems only."""
    factory: str = ""
    """Your own `module:function` of (system, plant record, prices) that returns each plant's bidder."""


def make_bidders(
    system: System,
    prices: pd.DataFrame,
    settings: BidderSettings,
    offer_steps: int = 11,
    *,
    memo: Memo | None = None,
) -> dict[str, Bidder]:
    """Return a bidder for every storage plant and hybrid whose participation model takes offers.

    Parameters
    ----------
    prices
        Hourly day-ahead prices with a time-zone-aware index and one column per zone or bus. They should
        run from ``PRICE_HISTORY_DAYS`` before the first day to a day after the last.
    offer_steps
        The market's limit on the steps in a curve.
    memo
        Offers by a digest of all that they depend on. Bidders that share one make each offer once.
    """
    records: tuple[Storage | Hybrid, ...] = (*system.storage, *system.hybrids)
    make = partial(MarketBidder, settings=settings, offer_steps=offer_steps, memo=memo)
    if settings.factory:
        make = load_plugin(settings.factory)
    return {
        record.name: make(system, record, prices)
        for record in records
        if participation_of(record).bids != "none"
    }


@dataclass(frozen=True, eq=False)
class MarketBidder:
    """One plant's bidder. Its offers depend only on its inputs, the day and the SoC band."""

    system: System
    record: Storage | Hybrid
    prices: pd.DataFrame
    settings: BidderSettings
    offer_steps: int
    memo: Memo | None = None

    def offer(self, day: date, stored_mwh: float) -> tuple[OfferCurve, ...]:
        """Return one curve per hour of the day and the next, or fewer where the data ends."""
        band = band_of(stored_mwh / self.record.energy_mwh)
        fixed = participation_of(self.record).self_scheduled
        steps = 1 if fixed else min(self.settings.steps, self.offer_steps)
        settings = self.settings.model_copy(update={"steps": steps})
        scenarios, plant = self.scenarios(day), self.plant.starting_at(band.soc)
        max_steps = 1 if fixed else self.offer_steps
        memo = {} if self.memo is None else self.memo
        key = _digest(scenarios, plant.model_dump_json(), settings.model_dump_json(), band, max_steps)
        if key not in memo:
            bid = optimise_bid(scenarios, plant, settings)
            memo[key] = with_spike_steps(bid, max_steps, band, battery_plan=True)
        return memo[key]

    def scenarios(self, day: date) -> Scenarios:
        """Return the scenarios that a day's offers are made from."""
        settings = self.settings
        if self.plant.battery_only:  # The market checks a battery's schedule against the forecast.
            settings = settings.model_copy(update={"generation_scenarios": 1})
        scenarios = make_scenarios(self._history, day, settings)
        record = self.record
        if isinstance(record, Hybrid) and record.floor_schedule and not record.grid_charging:
            edges_s = midnight_s(day, self.system.timezone) + HOUR_S * np.arange(len(scenarios.day) + 1)
            floor_mw = self.system.schedules.mean(edges_s, [record.floor_schedule])
            return replace(scenarios, optional={"floor_mw": floor_mw})
        return scenarios

    @cached_property
    def plant(self) -> Plant:
        """The plant, within its own limits and those of every connection that it stands behind."""
        record, ver = self.record, self._ver
        if isinstance(record, Hybrid):
            limits = [self.system.poi_mw(record)]
        else:
            limits = [(record.discharge_mw, record.charge_limit_mw)]
        connections = {connection.name: connection for connection in self.system.connections}
        name = record.connection
        while shared := connections.pop(name, None):
            limits.append(
                (shared.export_mw, shared.export_mw if shared.import_mw is None else shared.import_mw)
            )
            name = shared.parent
        return Plant(
            ver_mw=self.system.usable_mw(ver) if ver else 0.0,
            battery=Battery(**{field: getattr(record, field) for field in Battery.model_fields}),
            poi_mw=min(export_mw for export_mw, _ in limits),
            poi_import_mw=min(import_mw for _, import_mw in limits),
            grid_charging=not isinstance(record, Hybrid) or record.grid_charging,
            ver_cost_usd_per_mwh=ver.offer_usd_per_mwh if ver else 0.0,
            ver_cost_basis="produced",
            battery_only=ver is not None and participation_of(record).bids == "battery",
        )

    @property
    def _ver(self) -> Renewable | None:
        return self.system.renewable_of(self.record) if isinstance(self.record, Hybrid) else None

    @cached_property
    def _history(self) -> History:
        system, ver = self.system, self._ver
        start_s, end_s = system.span_s()
        on_the_hour_s = midnight_s(date(2000, 1, 1), system.timezone)
        edges_s = np.arange(start_s + (on_the_hour_s - start_s) % HOUR_S, end_s + 1, HOUR_S)
        hours = pd.to_datetime(edges_s[:-1], unit="s", utc=True).tz_convert(system.timezone)
        table = pd.DataFrame(
            {"price_da": self._node_prices().reindex(hours), "forecast_mw": 0.0, "actual_mw": 0.0}
        )
        if ver is not None:
            for column, forecast in (("forecast_mw", True), ("actual_mw", False)):
                shares = system.profiles(forecast=forecast).mean(edges_s, [ver.profile])[0]
                table[column] = np.minimum(shares.clip(0, 1) * ver.max_mw, self.plant.ver_mw)
        return History(table, self.plant.ver_mw, self.record.name)

    def _node_prices(self) -> pd.Series:
        site = self.system.renewable_of(self.record) if isinstance(self.record, Hybrid) else self.record
        # A bus may share its name with a zone, so the columns as a whole say which they are.
        zonal = set(self.prices.columns) <= {zone.name for zone in self.system.zones}
        node = site.zone if zonal or not site.bus else site.bus
        if node not in self.prices:
            raise InputError(f"The prices have no column {node}, which {self.record.name} bids at. Add it")
        if getattr(self.prices.index, "tz", None) is None or not self.prices.index.is_unique:
            raise InputError("The prices need an index of distinct times with a time zone. Use tz_localize")
        return self.prices[node]


def _digest(scenarios: Scenarios, *others: object) -> str:
    """Return a digest of some scenarios, and of the other values as they are written."""
    digest = hashlib.sha256(repr((scenarios.day_hours, list(scenarios.optional), others)).encode())
    arrays = [scenarios.probability, scenarios.price_da, scenarios.generation_mw, scenarios.forecast_mw]
    for array in (*arrays, *scenarios.optional.values()):
        digest.update(np.asarray(array, dtype=float).tobytes())
    return digest.hexdigest()
