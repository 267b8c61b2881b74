"""A series as a table: a column of interval starts, and a column of numbers per name."""

from collections.abc import Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pcm.arrays import Floats, Ints
from pcm.formats.tables.columns import place_other_numbers, refuse_data_above
from pcm.formats.tables.numbers import DecimalMark, choose_mark, convert_column, read_numbers
from pcm.formats.tables.sheet import Sheet, open_sheet
from pcm.formats.tables.steps import duration_text, implied_ends
from pcm.formats.tables.times import DateOrder, choose_order, read_times, to_seconds
from pcm.system.series import Series, local_time

START, END = "time", "time_until"


def load_series(
    path: str | Path,
    zone: ZoneInfo,
    decimal: DecimalMark | None,
    date_order: DateOrder | None,
    wanted: Sequence[str] | None = None,
) -> tuple[Sheet, Series]:
    """Read as much of a series as can be read, leaving its faults in the sheet.

    Headers take the spelling of the ``wanted`` names. If those are given, any other
    column is kept only if it is all numbers. With faults, the series' times mean nothing.
    """
    sheet = open_sheet(path, [START], [], unlisted=[END, *(wanted or ())])
    times = [name for name in (START, END) if name in sheet.places]
    strict = [name for name in sheet.places if name not in times]
    spare = place_other_numbers(sheet)
    names = sorted([*strict, *spare], key=sheet.places.__getitem__)
    if not sheet.rows:
        if names and not sheet.rows_lost:
            sheet.refuse(None, "", "It has a header but no rows", "Add rows, or remove the file")
            sheet.raise_faults()
        return sheet, Series.empty()
    if not names:
        sheet.refuse(sheet.header_row, "", "It has no column of numbers", "Add one, or remove the file")
    refuse_data_above(sheet, [START], names, times)
    mark = choose_mark(sheet, names, decimal)
    columns = {}
    for name in names:
        if wanted is None or name in strict:
            columns[name] = read_numbers(sheet, name, mark, blank_ok=False)
        elif not np.isnan(values := convert_column(sheet.columns[sheet.places[name]], mark)).any():
            columns[name] = values
    order = choose_order(sheet, times, date_order)
    seconds = {
        name: np.round(to_seconds(sheet, name, read_times(sheet, name, order, zone, blank_ok=False), zone))
        for name in times
    }
    values = np.array(list(columns.values())).reshape(len(columns), len(sheet.rows)).T
    return sheet, Series(_edges(sheet, seconds, zone.key), tuple(columns), np.ascontiguousarray(values))


def _edges(sheet: Sheet, seconds: dict[str, Floats], timezone: str) -> Ints:
    """Return the intervals' edges, and refuse gaps, overlaps and repeats among the times that were read."""
    read = np.flatnonzero(~np.isnan(sum(seconds.values(), np.zeros(1))))
    stand_in = np.arange(len(sheet.rows) + 1)
    if not len(read):
        return stand_in
    starts_s = seconds[START][read].astype(np.int64)
    if END in seconds:
        ends_s, step = seconds[END][read].astype(np.int64), ""
        for i in np.flatnonzero(ends_s <= starts_s):
            sheet.refuse(sheet.rows[read[i]], END, "The interval does not end after it starts", "Correct it")
    else:
        ends_s, step = implied_ends(starts_s, timezone)
    for i in np.flatnonzero((ends_s[:-1] != starts_s[1:]) & (np.diff(read) == 1)):
        if not (sheet.rows_lost and starts_s[i + 1] > ends_s[i]):
            problem, remedy = _mismatch(starts_s[i], ends_s[i], starts_s[i + 1], step, timezone)
            sheet.refuse(sheet.rows[read[i + 1]], START, problem, remedy)
    return stand_in if sheet.faults() else np.append(starts_s, ends_s[-1])


def _mismatch(start_s: int, end_s: int, next_s: int, step: str, timezone: str) -> tuple[str, str]:
    start, end, following = (local_time(s, timezone).isoformat() for s in (start_s, end_s, next_s))
    usual = f" (the step is {step})" if step else ""
    if next_s == start_s:
        return f"{following} is a duplicate of the row before", "Give each interval once"
    if next_s < start_s:
        return (
            f"{following} is before the previous row's {start}",
            "Sort the rows, and give each interval once",
        )
    uneven = f"For uneven intervals, give their ends in a column {END}"
    if next_s < end_s:
        return f"{following} overlaps the row before, which lasts until {end}{usual}", f"Correct it. {uneven}"
    problem = f"There is a gap of {duration_text(next_s - end_s)} from {end} to {following}{usual}"
    return problem, f"Add the missing rows. {uneven}"


def series_frame(series: Series, timezone: str) -> pd.DataFrame:
    """Return the table that reads back as this series, with interval ends only if no step implies them."""
    if not series.columns:
        return pd.DataFrame(columns=[START])
    frame = pd.DataFrame(series.values, columns=list(series.columns))
    times = [local_time(seconds, timezone).isoformat() for seconds in series.edges_s]
    if not np.array_equal(implied_ends(series.edges_s[:-1], timezone)[0], series.edges_s[1:]):
        frame.insert(0, END, times[1:])
    frame.insert(0, START, times[:-1])
    return frame
