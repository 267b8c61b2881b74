"""A plant's hourly record of prices and output."""

import warnings
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pcm.errors import InputError

HISTORY_COLUMNS = ("price_da", "forecast_mw", "actual_mw")
OPTIONAL_COLUMNS = ("price_rt", "price_forecast", "award_mw")
HORIZON_DAYS = 2
# A stand-in forecast averages these earlier days. When the bid for the day before is made, they are over.
_TYPICAL_DAYS = range(3, 10)


@dataclass(frozen=True, eq=False)
class History:
    """A plant's hourly record. Make it with ``from_frame``, which checks it.

    Attributes
    ----------
    table
        ``price_da``, ``forecast_mw`` and ``actual_mw`` in consecutive hours of local time, NaN where unknown.
        It may also have ``price_rt``, the owner's own day-ahead ``price_forecast``, and ``award_mw``.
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

        Without a VER only ``price_da`` is needed. With no ``forecast_mw``, recent output stands in for it.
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
        if unforecast := "actual_mw" in frame and "forecast_mw" not in frame:
            frame = frame.assign(forecast_mw=np.nan)
        if missing := [column for column in HISTORY_COLUMNS if column not in frame]:
            raise InputError(f"The history has no column {missing[0]}. It needs {', '.join(HISTORY_COLUMNS)}")
        hours = pd.date_range(index.min(), index.max(), freq="h", name="time")
        columns = [*HISTORY_COLUMNS, *(column for column in OPTIONAL_COLUMNS if column in frame)]
        table = frame[columns].reindex(hours).apply(pd.to_numeric, errors="coerce").astype(float)
        for column in columns:
            values, given = table[column], frame[column].reindex(hours)
            is_output = column in ("forecast_mw", "actual_mw")
            fits = values.between(0, ver_mw * 1.001) if is_output else np.isfinite(values)
            for moment in hours[given.notna() & ~fits][:1]:
                remedy = f"a number from 0 to {ver_mw:g} MW" if is_output else "a finite number"
                raise InputError(f"{column} is {given[moment]} at {moment.isoformat()}. Give {remedy}")
        history = cls(table, ver_mw, name)
        return history.continued() if unforecast else history

    def continued(self) -> Self:
        """Return the history three days longer, with a stand-in for the forecast after the last one given."""
        hours = pd.date_range(self.table.index[0], periods=len(self.table) + 72, freq="h", name="time")
        table = self.table.reindex(hours)
        if not self.ver_mw:
            return replace(self, table=table.assign(forecast_mw=0.0))
        last = table["forecast_mw"].last_valid_index()
        typical = pd.concat([table["actual_mw"].shift(24 * days) for days in _TYPICAL_DAYS], axis=1)
        lacking = np.ones(len(hours), dtype=bool) if last is None else hours > last
        table.loc[lacking, "forecast_mw"] = typical.mean(axis=1)[lacking]
        when = "" if last is None else f" after {last:%Y-%m-%d %H:%M}"
        stand_in = "each hour's mean output three to nine days earlier stands in"
        warnings.warn(
            f"There is no forecast_mw{when}, so {stand_in}. A real forecast earns more", stacklevel=2
        )
        return replace(self, table=table)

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

    @cached_property
    def whole_days(self) -> dict[str, pd.DataFrame]:
        """``price_da`` and ``price_forecast`` as (date, clock hour), on days that have all their hours."""
        index = pd.DatetimeIndex(self.table.index)
        hours = self.hours(index[0].date(), (index[-1].date() - index[0].date()).days + 1)
        dates, found = hours.tz_localize(None).normalize(), {}
        for column in ("price_da", "price_forecast"):
            values = self.table.get(column, pd.Series(np.nan, index)).reindex(hours)
            by_clock = values.groupby([dates, hours.hour]).mean().unstack().reindex(columns=range(24))
            whole = ~values.isna().groupby(dates).any()
            found[column] = by_clock[whole].ffill(axis=1).bfill(axis=1)  # Spring's missing hour.
        return found


def day_hours(hours: pd.DatetimeIndex) -> tuple[int, ...]:
    """Return the number of hours in each local day."""
    return tuple(np.unique(hours.date, return_counts=True)[1].tolist())
