"""One day's scenarios from a plant's history."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from bidding.scenarios.generation import reduce_generation, sample_generation
from bidding.scenarios.prices import PRICE_HISTORY_DAYS, recent_days, towards_truth
from bidding.scenarios.tree import Scenarios
from pcm.errors import InputError
from pcm.system.components import Amount, Record, Share

HISTORY_COLUMNS = ("price_da", "forecast_mw", "actual_mw")
HORIZON_DAYS = 2


class ForecastSettings(Record):
    """How scenarios are made."""

    forecaster: Literal["twin", "history"] = "history"
    """history sees only the past. twin imitates a good forecaster by looking at the true prices."""
    price_scenarios: Annotated[int, Field(ge=1, le=PRICE_HISTORY_DAYS)] = 10
    """Most recent days of the same kind that become price scenarios."""
    price_error: Amount = 0.05
    """twin: the price scenarios' mean weekly-weighted absolute error."""
    generation_scenarios: Annotated[int, Field(ge=1)] = 20
    """Generation scenarios, the forecast among them."""
    generation_samples: Annotated[int, Field(ge=1, le=5000)] = 200
    """Paths sampled, from which the generation scenarios are selected."""
    forecast_probability: Share = 0.8
    """Probability of the forecast itself."""
    seed: Annotated[int, Field(ge=0)] = 0
    """With the plant's name and the date, it fixes the samples."""


@dataclass(frozen=True, eq=False)
class History:
    """A plant's hourly record. Make it with ``from_frame``, which checks it.

    Attributes
    ----------
    table
        ``price_da``, ``forecast_mw`` and ``actual_mw`` in consecutive hours of local time, NaN where unknown.
    ver_mw
        The VER's rating.
    name
        The plant's name, which seeds its samples.
    """

    table: pd.DataFrame
    ver_mw: float
    name: str = ""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, ver_mw: float, name: str = "") -> Self:
        """Take a frame indexed by the start of each hour, in the market's time zone.

        Without a VER only ``price_da`` is needed.
        """
        index = frame.index
        if not isinstance(index, pd.DatetimeIndex) or index.tz is None or index.empty or index.hasnans:
            raise InputError("A history needs an index of times in the market's time zone. Use tz_localize")
        if not index.is_unique:
            raise InputError(f"The history has {index[index.duplicated()][0].isoformat()} twice. Remove one")
        if (odd := index[(index.minute != 0) | (index.second != 0)]).size:
            raise InputError(
                f"The history has {odd[0].isoformat()}, which starts no hour. Average it to hours"
            )
        if not ver_mw:
            frame = frame.assign(forecast_mw=0.0, actual_mw=0.0)
        if missing := [column for column in HISTORY_COLUMNS if column not in frame]:
            raise InputError(f"The history has no column {missing[0]}. It needs {', '.join(HISTORY_COLUMNS)}")
        hours = pd.date_range(index.min(), index.max(), freq="h", name="time")
        table = (
            frame[list(HISTORY_COLUMNS)].reindex(hours).apply(pd.to_numeric, errors="coerce").astype(float)
        )
        for column in HISTORY_COLUMNS:
            values, given = table[column], frame[column].reindex(hours)
            fits = np.isfinite(values) if column == "price_da" else values.between(0, ver_mw * 1.001)
            for moment in hours[given.notna() & ~fits][:1]:
                remedy = "a finite number" if column == "price_da" else f"a number from 0 to {ver_mw:g} MW"
                raise InputError(f"{column} is {given[moment]} at {moment.isoformat()}. Give {remedy}")
        return cls(table, ver_mw, name)

    def hours(self, day: date, days: int = 1) -> pd.DatetimeIndex:
        """Return the hours of some local days."""
        zone = pd.DatetimeIndex(self.table.index).tz
        start, end = (
            pd.Timestamp(datetime.combine(d, time())).tz_localize(
                zone, ambiguous=True, nonexistent="shift_forward"
            )
            for d in (day, day + timedelta(days))
        )
        return pd.date_range(start, end, freq="h", inclusive="left")

    def known(self, day: date, columns: list[str]) -> pd.DataFrame:
        """Return columns for a day, and for as much of the next as follows without a gap."""
        ahead = self.table[columns].reindex(self.hours(day, HORIZON_DAYS))
        for row, column in np.argwhere(ahead.isna().to_numpy())[:1]:
            if row < len(self.hours(day)):
                whose = f" of {self.name}" if self.name else ""
                moment = ahead.index[row].isoformat()
                raise InputError(f"The history{whose} has no {columns[column]} for {moment}. Extend it")
            return ahead.iloc[:row]
        return ahead


def day_hours(hours: pd.DatetimeIndex) -> tuple[int, ...]:
    """Return the number of hours in each local day."""
    return tuple(np.unique(hours.date, return_counts=True)[1].tolist())


def make_scenarios(history: History, day: date, settings: ForecastSettings | None = None) -> Scenarios:
    """Return scenarios for a local day and the next, or for as much of the next as has a forecast.

    The ``history`` forecaster reads prices before the day, actual output before the day on which the bid is
    made, and the forecast for the two days.
    """
    settings = settings or ForecastSettings()
    twin, table = settings.forecaster == "twin", history.table
    ahead = history.known(day, ["forecast_mw", "price_da"] if twin else ["forecast_mw"])
    hours, forecast_mw = pd.DatetimeIndex(ahead.index), ahead["forecast_mw"].to_numpy()
    prices = recent_days(table["price_da"], hours, settings.price_scenarios)
    if twin:
        prices = towards_truth(prices, table["price_da"], hours, settings.price_error)
    elif not len(prices):
        raise InputError(
            f"The {PRICE_HISTORY_DAYS} days before {day} hold no whole day of prices. Start later"
        )
    rating = history.ver_mw or 1.0
    past = table if twin else table[table.index < history.hours(day - timedelta(1))[0]]
    digest = hashlib.sha256(f"{settings.seed}/{day.isoformat()}/{history.name}".encode()).digest()
    paths = sample_generation(
        forecast_mw / rating,
        past["forecast_mw"].to_numpy() / rating,
        past["actual_mw"].to_numpy() / rating,
        max(settings.generation_samples, settings.generation_scenarios),
        np.random.default_rng(list(digest)),
    )
    shares, probability = reduce_generation(
        forecast_mw / rating, paths, settings.generation_scenarios, settings.forecast_probability
    )
    paired = Scenarios.paired(prices, shares * rating, probability)
    return replace(paired, day_hours=day_hours(hours), forecast_mw=forecast_mw)
