"""The intervals that one market covers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.system.series import HOUR_S, Series, local_time


@dataclass(frozen=True, eq=False)
class Window:
    """Adjoining intervals of any lengths, of which the first ``binding`` are final.

    Attributes
    ----------
    known_s
        The moment up to which a real-time market knows actuals. None: throughout.
    """

    edges_s: Ints
    binding: int
    timezone: str
    known_s: int | None = None

    def __len__(self) -> int:
        return len(self.edges_s) - 1

    @cached_property
    def hours(self) -> Floats:
        """Length of each interval."""
        return np.diff(self.edges_s) / HOUR_S

    @cached_property
    def elapsed_s(self) -> Ints:
        """Time from the window's start to each interval's start."""
        return self.edges_s[:-1] - self.edges_s[0]

    @cached_property
    def ramp_min(self) -> Floats:
        """Minutes in which output moves from the interval before to each interval."""
        return 30 * (self.hours + np.append(self.hours[0], self.hours[:-1]))

    @cached_property
    def times(self) -> list[str]:
        """Local start of each interval, as text."""
        return [local_time(s, self.timezone).isoformat(timespec="minutes") for s in self.edges_s[:-1]]

    @cached_property
    def day_numbers(self) -> Ints:
        """Local day of each interval, counted from the first."""
        days = np.array([date.fromisoformat(time[:10]).toordinal() for time in self.times])
        return days - days[0]

    def index(self, seconds: Ints | int) -> Ints:
        """Return the interval that holds each moment, or the nearest one."""
        return self.edges_s[1:-1].searchsorted(seconds, "right")

    def expected(self, actual: Series, forecast: Series, columns: Sequence[str]) -> Floats:
        """Return actuals as far as they are known, and after that the forecast plus its present error."""
        if actual is forecast:
            return actual.mean(self.edges_s, columns)
        return self.foreseen(partial(actual.mean, columns=columns), partial(forecast.mean, columns=columns))

    def foreseen(self, actual: Callable[[Ints], Floats], forecast: Callable[[Ints], Floats]) -> Floats:
        """Do the same with two functions, which give means over the intervals between some edges."""
        if self.known_s is None or self.known_s >= self.edges_s[-1]:
            return actual(self.edges_s)
        known_s = np.array([self.edges_s[0], self.known_s])
        now, ahead = actual(known_s), forecast(self.edges_s)
        # A forecast of nothing, such as solar's at night, has no error to carry.
        values = ahead + (now - forecast(known_s)) * (ahead != 0)
        values = np.where((ahead >= 0) & (now >= 0), np.maximum(values, 0), values)
        if self.known_s == self.edges_s[1]:
            values[:, :1] = now
        return values
