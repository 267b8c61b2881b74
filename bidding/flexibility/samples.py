"""Read one quantity over time, such as a regulation signal or irradiance."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from pcm.arrays import Floats
from pcm.errors import Fault, InputError
from pcm.formats.tables.numbers import choose_mark, is_number, read_numbers
from pcm.formats.tables.sheet import Sheet, open_sheet
from pcm.formats.tables.times import choose_order, read_times, to_seconds

TOLERANCE_S = 1e-3
UTC = ZoneInfo("UTC")


@dataclass(frozen=True, eq=False)
class Samples:
    """Values that each hold until the next. ``seconds`` counts from the file's first row."""

    seconds: Floats
    values: Floats
    file: str = ""

    def step_s(self) -> float:
        """Return the time between samples, which must be even."""
        steps = np.diff(self.seconds)
        if (uneven := np.abs(steps - steps[0]) > TOLERANCE_S).any():
            at = uneven.argmax()
            problem = (
                f"The step is {steps[0]:g} s at first, but {steps[at]:g} s after second {self.seconds[at]:g}"
            )
            raise InputError(Fault(problem, "Space the rows evenly", self.file))
        return float(steps.mean())

    def part(self, from_hour: float = 0.0, hours: float | None = None) -> Self:
        """Return the samples that begin within a span of time."""
        since_s = self.seconds - from_hour * 3600 + TOLERANCE_S
        kept = (since_s >= 0) & (since_s < (np.inf if hours is None else hours * 3600))
        if not kept.any():
            remedy = f"Choose hours from 0 to {self._end_s() / 3600:g}"
            raise InputError(Fault("It has no rows in the hours asked for", remedy, self.file))
        return replace(self, seconds=self.seconds[kept], values=self.values[kept])

    def at(self, seconds: Floats) -> Floats:
        """Return the value that holds at each moment. The last holds as long as the one before it."""
        if np.min(seconds) < self.seconds[0] or np.max(seconds) >= self._end_s():
            have = f"{self.seconds[0]:g} to {self._end_s():g}"
            problem = f"It covers seconds {have}, but {np.min(seconds):g} to {np.max(seconds):g} are needed"
            raise InputError(Fault(problem, "Extend it, or use fewer hours", self.file))
        return self.values[self.seconds.searchsorted(seconds, "right") - 1]

    def _end_s(self) -> float:
        return float(self.seconds[-1] + np.diff(self.seconds[-2:]).sum())


def read_samples(path: str | Path, low: float = -np.inf, high: float = np.inf) -> Samples:
    """Read a table of two columns under any headings: seconds or times, then values within the limits."""
    sheet = _two_columns(path)
    clock = sheet.header[0] or "time"
    name = sheet.header[1] if sheet.header[1] not in ("", clock) else "value"
    sheet.places = {clock: 0, name: 1}
    counted = is_number(sheet.cells(clock)[0])
    mark = choose_mark(sheet, [clock, name] if counted else [name], None)
    if counted:
        seconds = np.array(read_numbers(sheet, clock, mark, blank_ok=False))
    else:
        times = read_times(sheet, clock, choose_order(sheet, [clock], None), UTC, blank_ok=False)
        seconds = np.array(to_seconds(sheet, clock, times, UTC))
    values = np.array(read_numbers(sheet, name, mark, blank_ok=False))
    sheet.raise_faults()
    for i in np.flatnonzero(np.diff(seconds) <= 0):
        sheet.refuse(sheet.rows[i + 1], clock, "It is not later than the row above", "Sort the rows by time")
    for i in np.flatnonzero((values < low) | (values > high)):
        sheet.refuse(sheet.rows[i], name, f"{values[i]:g} is outside {low:g} to {high:g}", "Scale the column")
    sheet.raise_faults()
    return Samples(seconds - seconds[0], values, sheet.file)


def _two_columns(path: str | Path) -> Sheet:
    """Open a table whose columns are taken by place, as meters and markets head them in every way."""
    sheet = open_sheet(path, (), ())
    if sheet.above and is_number(sheet.header[-1]):
        # A header with one filled cell, or another separator, was skipped as a title. Ask for it by name.
        headings = re.split("[;\t]", ";".join(sheet.above[max(sheet.above)]))
        sheet = open_sheet(path, (), [heading for heading in headings if heading])
    if len(sheet.header) != 2 or len(sheet.rows) < 2 or is_number(sheet.header[1]):
        remedy = "Give a row of headings, then two or more rows of a time (or seconds) and a value"
        raise InputError(Fault("It is not one quantity over time", remedy, sheet.file))
    return sheet
