"""Time series that hold their value through each interval, on any grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pcm.arrays import Floats, Ints
from pcm.errors import InputError
from pcm.wording import listed

HOUR_S = 3600


def midnight_s(day: date, timezone: str) -> int:
    """Return the start of a local day, in seconds since 1970 UTC."""
    return int(datetime.combine(day, time(), ZoneInfo(timezone)).timestamp())


def local_time(seconds: float, timezone: str) -> datetime:
    """Return a moment given in seconds since 1970 UTC as local time."""
    return datetime.fromtimestamp(int(seconds), ZoneInfo(timezone))


@dataclass(frozen=True, eq=False)
class Series:
    """Named columns over adjoining intervals.

    Attributes
    ----------
    edges_s
        Start of each interval and the end of the last, in seconds since 1970 UTC.
    columns
        Column names.
    values
        One row per interval. It is a read-only copy.
    """

    edges_s: Ints
    columns: tuple[str, ...]
    values: Floats

    def __post_init__(self) -> None:
        for name, kind in (("edges_s", np.int64), ("values", np.float64)):
            array = np.array(getattr(self, name), dtype=kind)
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __repr__(self) -> str:
        if not self.columns:
            return "Series.empty()"
        first, last = (f"{local_time(s, 'UTC'):%Y-%m-%d %H:%M}" for s in self.edges_s[[0, -1]])
        return f"Series of {listed(self.columns)}: {len(self.values):,} intervals from {first} to {last} UTC"

    @classmethod
    def empty(cls) -> Self:
        """Return a series with no columns."""
        return cls(np.zeros(1, dtype=np.int64), (), np.zeros((0, 0)))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, end: datetime | None = None) -> Self:
        """Take a frame indexed by time-zone-aware interval starts.

        Without ``end``, the last interval is as long as the one before it, or an hour if there is none.
        """
        index = pd.DatetimeIndex(frame.index)
        if index.tz is None or index.empty or not index.is_monotonic_increasing or not index.is_unique:
            raise InputError("A series needs rising, distinct times with a time zone. Use tz_localize")
        starts = index.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
        last_s = starts[-1] - starts[-2] if len(starts) > 1 else HOUR_S
        end_s = starts[-1] + last_s if end is None else int(end.timestamp())
        return cls(np.append(starts, end_s), tuple(map(str, frame.columns)), frame.to_numpy(float))

    def to_frame(self, timezone: str = "UTC") -> pd.DataFrame:
        """Return a copy as a frame indexed by interval start."""
        index = pd.to_datetime(self.edges_s[:-1], unit="s", utc=True).tz_convert(timezone)
        return pd.DataFrame(self.values.copy(), index.rename("time"), list(self.columns))

    def scaled(self, factor: float | Floats) -> "Series":
        """Return the series times one factor, or one per column."""
        return Series(self.edges_s, self.columns, self.values * factor)

    def smoothed(self, step_s: int, columns: Sequence[str]) -> "Series":
        """Return the series in shorter steps, with some columns sloping towards their neighbours.

        Each interval keeps its mean, and stays between its neighbours' values (van Leer's monotonised
        central slope).
        """
        if not len(columns):
            return self
        edges_s = np.union1d(self.edges_s, np.arange(self.edges_s[0], self.edges_s[-1], step_s))
        old = self.edges_s.searchsorted(edges_s[:-1], "right") - 1
        change = np.diff(self.values, axis=0, prepend=self.values[:1], append=self.values[-1:])
        before, after = change[:-1], change[1:]
        rise = np.minimum(2 * np.minimum(abs(before), abs(after)), abs(before + after) / 2)
        rise *= np.sign(after) * (before * after > 0) * np.isin(self.columns, columns)
        elapsed = ((edges_s[:-1] + edges_s[1:]) / 2 - self.edges_s[old]) / np.diff(self.edges_s)[old]
        return Series(edges_s, self.columns, self.values[old] + rise[old] * (elapsed - 0.5)[:, None])

    @cached_property
    def position(self) -> dict[str, int]:
        """Each column's place in ``values``."""
        return {name: i for i, name in enumerate(self.columns)}

    def mean(self, edges_s: Ints, columns: Sequence[str]) -> Floats:
        """Average columns over the given intervals, by duration. The result is (column, interval)."""
        if not len(columns):
            return np.zeros((0, len(edges_s) - 1))
        if edges_s[0] < self.edges_s[0] or edges_s[-1] > self.edges_s[-1]:
            have, need = (
                " to ".join(local_time(s, "UTC").isoformat() for s in edges[[0, -1]])
                for edges in (self.edges_s, edges_s)
            )
            raise InputError(f"The series with {columns[0]} covers {have}, but {need} is needed. Extend it")
        picked = [self.position[name] for name in columns]
        first = self.edges_s.searchsorted(edges_s[:-1], "right") - 1
        last = self.edges_s.searchsorted(edges_s[1:], "left") - 1
        if (first == last).all():
            return self.values[first][:, picked].T
        cuts = np.union1d(edges_s, self.edges_s[first[0] + 1 : last[-1] + 1])
        pieces = self.values[self.edges_s.searchsorted(cuts[:-1], "right") - 1][:, picked]
        sums = np.add.reduceat(pieces * np.diff(cuts)[:, None], cuts.searchsorted(edges_s[:-1]))
        return sums.T / np.diff(edges_s)


class Scheduled:
    """One value for each row of a table: a constant, unless the row names a column of a series."""

    def __init__(self, series: Series, rows: Sequence[tuple[float | None, str]], blank: float = 0.0) -> None:
        self._series = series
        self._constants = np.array([blank if value is None else value for value, _ in rows], dtype=float)
        self._varying = [i for i, (_, name) in enumerate(rows) if name]
        self._names = [name for _, name in rows if name]

    def mean(self, edges_s: Ints) -> Floats:
        """Return each row's mean in each interval."""
        values = np.repeat(self._constants[:, None], len(edges_s) - 1, axis=1)
        if self._varying:
            values[self._varying] = self._series.mean(edges_s, self._names)
        return values
