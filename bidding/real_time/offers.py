"""An owner's real-time offers, each from what is known when its gate closes."""

from datetime import datetime
from math import ceil
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from bidding.plant import Plant
from bidding.real_time.curves import Hour, offer_curve
from bidding.real_time.spreads import SpreadModel
from bidding.scenarios.history import History
from pcm.arrays import Floats
from pcm.errors import InputError
from pcm.market.energy_value import MOST_STEPS, Outlook, value_of_energy
from pcm.market.offers import OfferCurve
from pcm.system.components import Amount, Record
from pcm.system.energy import EnergyStep

_AHEAD_H, _FITTED_H = 26, 365 * 24
# Stored energy is cut into slices, at least so many to an hour's discharge.
_SLICES_AN_HOUR, _LEAST_SLICES, _MOST_SLICES = 20, 40, 1000
_ERROR_KEPT = 0.8  # of the VER's forecast error, from one hour to the next


class RealTimeSettings(Record):
    """The real-time market's rules, as the owner sees them."""

    steps: Annotated[int, Field(ge=4, le=MOST_STEPS)] = MOST_STEPS
    """Most steps in an hour's curve."""
    gate_closure_min: Annotated[int, Field(ge=0, le=720)] = 0
    """An hour's offer is fixed this long before it starts, knowing only the hours that have ended by then."""
    published_hour: Annotated[int, Field(ge=0, le=24)] = 14
    """The clock hour at which tomorrow's day-ahead prices and awards become known."""
    deviation_usd_per_mwh: Amount = 0.0
    """A charge, beside the real-time price, on each MWh delivered above or below the day-ahead award."""


def real_time_offer(
    history: History,
    plant: Plant,
    hour: datetime,
    settings: RealTimeSettings | None = None,
    *,
    discharged_mwh: float = 0.0,
) -> OfferCurve:
    """Return the real-time offer of net output for one hour.

    Parameters
    ----------
    history
        It needs the hour's ``price_da``, and learns from past ``price_rt``. ``award_mw`` is the day-ahead
        award, by default zero. Nothing that becomes known after the gate closes is read.
    plant
        Its battery's ``initial_soc`` is the state of charge expected at the hour's start.
    hour
        The hour's start. With no time zone it is on the history's clock.
    discharged_mwh
        The day's discharge so far, which counts against ``cycles_per_day``.
    """
    hours, start = pd.DatetimeIndex(history.table.index), pd.Timestamp(hour)
    if start.tz is None:
        start = start.tz_localize(hours.tz, ambiguous=True, nonexistent="shift_forward")
    if "price_rt" not in history.table:
        raise InputError("A real-time offer is made from past real-time prices. Add a column price_rt")
    for column in ("price_da", "forecast_mw"):
        if pd.isna(history.table[column].get(start)):
            raise InputError(f"The history has no {column} for an hour starting {start.isoformat()}. Add it")
    bidder = RealTimeBidder(history, plant, settings or RealTimeSettings())
    stored_mwh = plant.store.initial_soc * plant.store.energy_mwh
    return bidder.offer(int(hours.searchsorted(start)), stored_mwh, discharged_mwh)


class RealTimeBidder:
    """Makes the offers for a history's hours, which it names by their row."""

    def __init__(self, history: History, plant: Plant, settings: RealTimeSettings) -> None:
        if plant.battery_only:
            raise InputError("Real-time offers are for the whole plant. Leave out battery_only")
        self._plant, self._settings, table = plant, settings, history.table
        self.unseen_hours = ceil(settings.gate_closure_min / 60)
        self.deviation_usd_per_mwh = settings.deviation_usd_per_mwh
        self._price_da, self._price_rt = table["price_da"].to_numpy(), table["price_rt"].to_numpy()
        self._forecast_mw, self._actual_mw = table["forecast_mw"].to_numpy(), table["actual_mw"].to_numpy()
        self.award_mw = (
            table["award_mw"].fillna(0).to_numpy(copy=True) if "award_mw" in table else np.zeros(len(table))
        )
        local = pd.date_range(table.index[0], periods=len(table) + _AHEAD_H, freq="h").tz_localize(None)
        self._clock, self._days = local.hour.to_numpy().astype(int), local.normalize().to_numpy()
        self._fitted: tuple[int, SpreadModel] | None = None
        battery = plant.store
        hourly_mwh = EnergyStep.of(battery).drawn_mwh(battery.discharge_mw)
        hours = (battery.max_soc - battery.min_soc) * battery.energy_mwh / (hourly_mwh or np.inf)
        self._slices = int(np.clip(round(_SLICES_AN_HOUR * hours), _LEAST_SLICES, _MOST_SLICES))

    def offer(self, row: int, stored_mwh: float, discharged_mwh: float) -> OfferCurve:
        """Return an hour's offer, given the energy stored at its start and the day's discharge before it."""
        plant, battery = self._plant, self._plant.store
        seen = max(row - self.unseen_hours, 0)
        rows, now = np.arange(seen, row + _AHEAD_H), row - seen
        published = self._published(row)
        model, price_da = self._model(row), _repeated(self._price_da, rows, published)
        prices, state = model.ahead(self._price_da[:seen], self._price_rt[:seen], price_da)
        transitions = model.transitions[(self._clock[rows] - 1) % 24]
        chances = transitions[0, state]
        for following in transitions[1 : now + 1]:
            chances = chances @ following
        ver_mw, award_mw = self._ver_mw(rows, published), _repeated(self.award_mw, rows, published)

        left_mwh = max((battery.cycles_per_day or np.inf) * battery.energy_mwh - discharged_mwh, 0.0)
        if battery.cycles_per_day:
            today = price_da[now:][self._days[rows[now:]] == self._days[row]]
            plant = _sparing_cycles(plant, today, left_mwh)
        later, ones = slice(now + 1, None), np.ones(_AHEAD_H - 1)
        outlook = Outlook(
            hours=ones,
            price=prices[later],
            ver_mw=ver_mw[later],
            floor_mw=plant.floor_mw * ones,
            export_mw=plant.export_mw * ones,
            transitions=transitions[later],
            award_mw=award_mw[later],
            deviation_usd_per_mwh=self.deviation_usd_per_mwh,
            ver_cost_usd_per_mwh=plant.ver_cost_usd_per_mwh,
            charge_cost_usd_per_mwh=plant.charge_cost_usd_per_mwh,
        )
        final_usd = EnergyStep.of(battery).discharge_mw(
            np.median(price_da) - plant.store.degradation_usd_per_mwh
        )
        value = value_of_energy(plant.store, outlook, final_usd, self._slices)
        hour = Hour(stored_mwh, ver_mw[now], award_mw[now], left_mwh, prices[now], chances)
        return offer_curve(plant, hour, value, self._settings.steps, self.deviation_usd_per_mwh)

    def _published(self, row: int) -> int:
        """Return the first row whose day-ahead results are unknown when an hour's gate closes."""
        gate_min = 60 * self._clock[row] - self._settings.gate_closure_min
        days = 2 if gate_min >= 60 * self._settings.published_hour else 1
        end = self._days.searchsorted(self._days[row] + np.timedelta64(days, "D"))
        return min(int(end), len(self._price_da))

    def _model(self, row: int) -> SpreadModel:
        """Return the day's model, fitted to what was known when its first gate closed."""
        end = max(int(self._days.searchsorted(self._days[row])) - self.unseen_hours, 0)
        if self._fitted is None or self._fitted[0] != end:
            past = slice(max(end - _FITTED_H, 0), end)
            self._fitted = end, SpreadModel.fit(self._price_da[past], self._price_rt[past], self._clock[past])
        return self._fitted[1]

    def _ver_mw(self, rows: np.ndarray, published: int) -> Floats:
        """Return the forecast, corrected by a fading share of the last error seen."""
        forecast_mw, last = _repeated(self._forecast_mw, rows, published + 24), rows[0] - 1
        error_mw = np.nan_to_num(self._actual_mw[last] - self._forecast_mw[last]) if last >= 0 else 0.0
        corrected_mw = np.clip(forecast_mw + error_mw * _ERROR_KEPT ** (rows - last), 0, self._plant.ver_mw)
        return np.where(forecast_mw > 0, corrected_mw, 0.0)


def _repeated(values: Floats, rows: np.ndarray, end: int) -> Floats:
    """Return values at some rows. One from ``end`` on, or missing, is taken from a day earlier."""
    end, result = min(end, len(values)), np.full(len(rows), np.nan)
    for days_back in range(3):
        earlier = rows - 24 * days_back
        wanted = np.isnan(result) & (earlier >= 0) & (earlier < end)
        result[wanted] = values[earlier[wanted]]
    known = np.isfinite(result)
    return np.where(known, result, result[known].mean() if known.any() else 0.0)


def _sparing_cycles(plant: Plant, price_today: Floats, left_mwh: float) -> Plant:
    """Return the plant with a wear cost at which a day like the rest of this one keeps to its cycle limit.

    That cost is the margin on the best MWh that the limit forbids: the dearest hour left unserved, less the
    cheapest one left unused for charging.
    """
    battery, step = plant.store, EnergyStep.of(plant.store)
    hours, ranked = int(left_mwh / (battery.discharge_mw or np.inf)), np.sort(price_today)
    if 2 * hours >= len(ranked):
        return plant
    margin = ranked[-1 - hours] - step.charge_mw(step.drawn_mwh(ranked[hours]))
    wear_usd = max(battery.degradation_usd_per_mwh, float(margin))
    return plant.model_copy(
        update={"battery": battery.model_copy(update={"degradation_usd_per_mwh": wear_usd})}
    )
