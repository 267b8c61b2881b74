"""A series as a table: when each interval starts, and a number for each name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pcm.arrays import Floats, Ints
from pcm.formats.tables.columns import holds_number, place_other_numbers, refuse_data_above
from pcm.formats.tables.extra_rows import check_unit, drop_comments, drop_totals, drop_units
from pcm.formats.tables.headers import key_of, match_columns
from pcm.formats.tables.numbers import DecimalMark, choose_mark, convert_column, read_numbers
from pcm.formats.tables.pages import Page
from pcm.formats.tables.reshaping import VALUE, LongTable, find_long, stack_hours
from pcm.formats.tables.sheet import Sheet, find_sheet, place_columns, place_exactly
from pcm.formats.tables.starts import read_starts
from pcm.formats.tables.steps import duration_text, implied_ends
from pcm.formats.tables.time_columns import END, START, TimeColumns, find_time_columns, time_score
from pcm.formats.tables.times import DateOrder, choose_order, read_times, to_seconds
from pcm.formats.tables.units import split_unit, unit_in
from pcm.system.series import Series, local_time
from pcm.wording import listed, shown

__all__ = ["END", "START", "Wanted", "load_series", "series_frame"]

_DESCRIPTIONS = {"load", "demand", "zone", "price", "profile", "energy", "actual", "forecast"}


@dataclass(frozen=True)
class Wanted:
    """The columns that a series should have, the ``units`` that it may be in, and its own name.

    With ``literal``, a column is found by its own name alone.
    """

    names: Sequence[str]
    units: Sequence[str] = ()
    subject: str = ""
    literal: bool = False


def load_series(
    source: str | Path | Page,
    zone: ZoneInfo,
    decimal: DecimalMark | None,
    date_order: DateOrder | None,
    wanted: Wanted | None = None,
) -> tuple[Sheet, Series]:
    """Read as much of a series as can be read, leaving its faults in the sheet.

    Headers take the spelling of the ``wanted`` names. If those are given, any other
    column is kept only if it is all numbers. With faults, the series' times mean nothing.
    """
    sheet, times = _open(source, wanted)
    strict = [name for name in (wanted.names if wanted else ()) if name in sheet.places]
    long = None
    if not strict and sheet.rows:
        repeats = (sheet.header[-1] == VALUE and times.main != START) or _repeats_times(sheet, times)
        long = find_long(
            sheet, wanted.names if wanted else [], wanted.subject if wanted else "", repeats=repeats
        )
    if wanted and not long and not wanted.literal:
        strict += _place_described(sheet, wanted)
    names = (
        [long.value] if long else sorted([*strict, *place_other_numbers(sheet)], key=sheet.places.__getitem__)
    )
    if long and wanted and wanted.units:
        _check_long_units(sheet, long, wanted.units)
    if not sheet.rows:
        if names and not sheet.rows_lost:
            sheet.refuse(None, "", "It has a header but no rows", "Add rows, or remove the file")
            sheet.raise_faults()
        return sheet, Series.empty()
    if not names:
        sheet.refuse(sheet.header_row, "", "It has no column of numbers", "Add one, or remove the file")
    refuse_data_above(sheet, times.keys, names, [times.main])
    mark = choose_mark(sheet, names, decimal)
    columns = {}
    for name in names:
        if wanted is None or long or name in strict:
            columns[name] = read_numbers(sheet, name, mark, blank_ok=False)
        elif not np.isnan(values := convert_column(sheet.columns[sheet.places[name]], mark)).any():
            columns[name] = values
        else:
            del sheet.places[name]
    starts_s = read_starts(sheet, times, zone, date_order, long.groups if long else None).starts_s
    ends_s = None
    if END in sheet.places:
        order = choose_order(sheet, [times.main, END], date_order or sheet.date_order)
        ends_s = np.round(to_seconds(sheet, END, read_times(sheet, END, order, zone, blank_ok=False), zone))
    if long:
        picked, columns = _widened(sheet, long, starts_s, columns[long.value], zone.key)
    else:
        picked = np.arange(len(starts_s))[:: -1 if _newest_first(starts_s) else 1]
        columns = {name: values[picked] for name, values in columns.items()}
    sheet.rows = [sheet.rows[i] for i in picked]
    edges_s = _edges(
        sheet, times.main, starts_s[picked], None if ends_s is None else ends_s[picked], zone.key
    )
    values = np.array(list(columns.values())).reshape(len(columns), len(sheet.rows)).T
    return sheet, Series(edges_s, tuple(columns), np.ascontiguousarray(values))


def _open(source: str | Path | Page, wanted: Wanted | None) -> tuple[Sheet, TimeColumns]:
    """Open a table, find its columns of times, and leave out the rows that are not data."""
    names = [START, END, *(wanted.names if wanted else ())]

    def score(texts: list[str]) -> int:
        known = match_columns(texts, names)
        # In a long table the rows of data hold known names too.
        timed = 3 if START in known else min(time_score(texts), 2)
        worded = 0 if any(text[:1].isdigit() for text in texts[:2]) else min(len(texts), 2)
        return worded + 3 * (len(known) + len(names) * timed)

    sheet = find_sheet(source, score, f"Give it a header with {START}")
    place_exactly(sheet, [], names)
    # Beside our own column of times, columns 1 to 24 may as well be buses.
    by_hour = sheet.rows and (START not in sheet.places or (len(sheet.places) == 1 and len(names) > 2))
    if by_hour and stack_hours(sheet) and wanted and len(wanted.names) == 1 and len(sheet.header) == 3:
        sheet.places[wanted.names[0]] = sheet.header.index(VALUE)
    drop_comments(sheet)
    times = find_time_columns(sheet)
    if not times:
        place_columns(sheet, [START], [], names)
        sheet.raise_faults()
    assert times
    times.roles.pop("until", None)
    timed = {*times.roles.values(), *times.spare, END}
    numeric = {text: place for place, text in sheet.others() if holds_number(sheet.columns[place])}
    for name in numeric.keys() & timed:
        sheet.refuse(sheet.header_row, name, "The header has this column twice", "Remove or rename one")
        sheet.raise_faults()
    known = [name for name in sheet.places if name not in timed]
    sheet.places |= numeric
    ours = wanted.units if wanted else ()
    drop_units(sheet, {name: ours if name in known or not known else () for name in (*known, *numeric)}, [])
    drop_totals(sheet, [*known, *numeric], [], times.keys)
    sheet.places = {name: place for name, place in sheet.places.items() if name not in numeric}
    return sheet, times


def _repeats_times(sheet: Sheet, times: TimeColumns) -> bool:
    return len(set(zip(*(sheet.cells(name) for name in times.keys), strict=True))) < 0.75 * len(sheet.rows)


def _place_described(sheet: Sheet, wanted: Wanted) -> list[str]:
    """Find the wanted columns whose headers add a unit or a word, such as West load (MW)."""
    absent = {key_of(name): name for name in wanted.names if name not in sheet.places}
    described = _DESCRIPTIONS - ({"actual", "forecast"} - set(wanted.subject.split("_")))
    found: dict[str, list[tuple[int, str, str]]] = {}
    for place, text in sheet.others() if absent else ():
        words, unit = split_unit(text)
        keys = (key_of(" ".join(words)), key_of(" ".join(word for word in words if word not in described)))
        if name := absent.get(keys[0]) or absent.get(keys[1]):
            found.setdefault(name, []).append((place, text, unit))
    for name, columns in found.items():
        place, text, unit = columns[0]
        sheet.places[name] = place
        if len(columns) > 1:
            problem = f"It could be any of the columns {listed(shown(column[1]) for column in columns)}"
            sheet.refuse(sheet.header_row, name, problem, f"Name one of them {name}")
        elif unit and wanted.units:
            check_unit(sheet, sheet.header_row, name, text, unit, wanted.units)
    return list(found)


def _check_long_units(sheet: Sheet, long: LongTable, units: Sequence[str]) -> None:
    """Refuse another unit than ours, in the name of the values or in a column of units."""
    stated = {long.value: (sheet.header_row, split_unit(long.value)[1])}
    for place, text in sheet.others():
        if key_of(text) in ("unit", "units", "uom"):
            sheet.places[text] = place
            cells = zip(sheet.column(place)[::-1], sheet.rows[::-1], strict=True)
            stated |= {cell: (row, unit_in(cell) or "") for cell, row in dict(cells).items()}
    for text, (row, unit) in stated.items():
        if unit:
            check_unit(sheet, row, long.value, text, unit, units)


def _newest_first(starts_s: Floats) -> bool:
    return len(starts_s) > 2 and bool((np.diff(starts_s) < 0).all())


def _widened(
    sheet: Sheet, long: LongTable, starts_s: Floats, values: Floats, timezone: str
) -> tuple[Ints, dict[str, Floats]]:
    """Return the first row of each time in order, and each name's values. Refuse repeats and holes."""
    read = np.flatnonzero(~np.isnan(starts_s))
    moments_s, first, time_of = np.unique(starts_s[read], return_index=True, return_inverse=True)
    if len(moments_s) * len(long.names) > 10 * len(starts_s) + 1000:
        problem = "Most names lack most times"
        sheet.refuse(sheet.header_row, long.keys[0], problem, "Give each name a row for every time")
        sheet.raise_faults()
    cell = time_of * len(long.names) + long.groups[read]
    for i in np.delete(read, np.unique(cell, return_index=True)[1]):
        moment = local_time(starts_s[i], timezone).isoformat()
        problem = f"{shown(long.names[long.groups[i]])} at {moment} is a duplicate of an earlier row"
        sheet.refuse(sheet.rows[i], long.keys[0], problem, "Give each name and time once")
    table = np.full((len(moments_s), len(long.names)), np.inf)
    table[time_of, long.groups[read]] = values[read]
    for t, n in np.argwhere(np.isinf(table)) if not sheet.faults() else ():
        problem = f"{shown(long.names[n])} has no row for {local_time(moments_s[t], timezone).isoformat()}"
        sheet.refuse(sheet.rows[read[first[t]]], long.keys[0], problem, "Give each name a row for every time")
    if sheet.faults():
        sheet.raise_faults()
    return read[first], dict(zip(long.names, table.T, strict=True))


def _edges(sheet: Sheet, column: str, starts: Floats, ends: Floats | None, timezone: str) -> Ints:
    """Return the intervals' edges, and refuse gaps, overlaps and repeats among the times that were read."""
    read = np.flatnonzero(~np.isnan(starts if ends is None else starts + ends))
    stand_in = np.arange(len(sheet.rows) + 1)
    if not len(read):
        return stand_in
    starts_s = starts[read].astype(np.int64)
    if ends is not None:
        ends_s, step = ends[read].astype(np.int64), ""
        for i in np.flatnonzero(ends_s <= starts_s):
            sheet.refuse(sheet.rows[read[i]], END, "The interval does not end after it starts", "Correct it")
    else:
        ends_s, step = implied_ends(starts_s, timezone)
    for i in np.flatnonzero((ends_s[:-1] != starts_s[1:]) & (np.diff(read) == 1)):
        if not (sheet.rows_lost and starts_s[i + 1] > ends_s[i]):
            problem, remedy = _mismatch(starts_s[i], ends_s[i], starts_s[i + 1], step, timezone)
            sheet.refuse(sheet.rows[read[i + 1]], column, problem, remedy)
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
    if start[-6:] != end[-6:]:
        return problem, (
            "The clocks change here: give the repeated hour twice. If the file keeps standard time all year,"
            " say so in this header: (UTC-5)"
        )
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
