"""Read when each row's interval starts, from whichever columns say so."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.clock_changes import on_time_line
from pcm.formats.tables.sheet import CELL_END, Sheet
from pcm.formats.tables.steps import DAY_S, usual_step_s
from pcm.formats.tables.time_columns import TimeColumns, clock_named
from pcm.formats.tables.times import EXAMPLE, MONTH_NUMBER, DateOrder, choose_order, parse_time, with_minutes
from pcm.system.series import HOUR_S
from pcm.wording import shown

_RANGE = re.compile(r" (?:-|\u2013|to) ")
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=:00)")
_HOUR = re.compile(
    r"(?:h[eb]? ?)?(?P<hour>\d{1,3}?)(?:[.,]0+|:?(?P<minute>[0-5]\d)(?::00)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|(?P<mark>[abx*]|dst))?(?: ?(?:-|\u2013|to) ?\d\d?(?::\d\d)?)?"
)
_STORED_CLOCK = re.compile(
    r"(?:(?P<next>1900-01-01t|1904-01-02t|1 day, )|1899-12-3\dt|1904-01-01t)(?P<clock>.*)"
)
_PERIODS_PER_DAY = (24, 48, 96, 144, 288)
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Starts:
    """Each row's start in seconds since 1970 UTC, or NaN where it was refused.

    Attributes
    ----------
    lengths_s
        Each interval's length where the file states it, else NaN.
    offsets_s
        The UTC offset written with each time, else NaN.
    """

    starts_s: Floats
    lengths_s: Floats
    offsets_s: Floats


@dataclass
class _Clock:
    """Times as written, in seconds since 1970 on their own clock."""

    seconds: Floats
    offsets_s: Floats
    lengths_s: Floats
    day_ends: Bools
    again: Bools


def read_starts(
    sheet: Sheet,
    columns: TimeColumns,
    zone: tzinfo,
    date_order: DateOrder | None,
    groups: Ints | None = None,
    lone_step_s: int = HOUR_S,
) -> Starts:
    """Return when each row starts, leaving the faults in the sheet.

    Parameters
    ----------
    zone
        Clock of the times that name no other.
    groups
        In a table of several series, the number of each row's.
    lone_step_s
        Length of the interval, if the table has only one, stamped at its end.
    """
    roles = columns.roles
    zone = clock_named(columns.zone, zone) or zone
    numbered = "hour" in roles or "period" in roles
    if "date" in roles:
        if columns.ending and not numbered:
            place = sheet.places[roles["date"]]
            sheet.columns[place] = "".join(with_minutes(cell) + CELL_END for cell in sheet.column(place))
        order = choose_order(sheet, [roles["date"]], date_order, within_days=numbered)
        clock = _read_stamps(sheet, roles["date"], order, zone, roles.get("zone", ""))
        if "until" in roles and not numbered:
            ends = _read_stamps(sheet, roles["until"], order, zone, "", blank_ok=True)
            clock.lengths_s = ends.seconds - clock.seconds
    else:
        clock = _read_date_parts(sheet, roles)
    if "flag" in roles:
        clock.again = np.array(
            [tidy(cell).lower() in ("y", "yes", "true", "1") for cell in sheet.cells(roles["flag"])]
        )
    days_s = clock.seconds // DAY_S * DAY_S
    if numbered:
        ending = _add_hours(sheet, columns, clock, lone_step_s)
    else:
        ending = _ends_to_starts(sheet, columns, clock, lone_step_s)
        days_s = clock.seconds // DAY_S * DAY_S
    starts_s = clock.seconds - clock.offsets_s
    local = np.flatnonzero(np.isnan(clock.offsets_s) & ~np.isnan(clock.seconds))
    groups = np.zeros(len(sheet.rows), dtype=np.int64) if groups is None else groups
    starts_s[local] = on_time_line(
        days_s[local],
        (clock.seconds - days_s)[local],
        clock.again[local],
        groups[local],
        zone,
        ending,
        numbered,
    )
    for i in local[np.isnan(starts_s[local])]:
        moment = _EPOCH + timedelta(seconds=clock.seconds[i])
        problem = f"{moment:%Y-%m-%d %H:%M} does not exist in {zone}: the clocks go forward"
        if clock.seconds[i] - days_s[i] >= DAY_S:
            problem = f"{moment - timedelta(days=1):%Y-%m-%d} has no such hour in {zone}"
        remedy = "Remove the row. If the file keeps standard time all year, say so in this header: (UTC-5)"
        sheet.refuse(sheet.rows[i], columns.main, problem, remedy)
    return Starts(np.round(starts_s), clock.lengths_s, clock.offsets_s)


def _read_stamps(
    sheet: Sheet, name: str, order: DateOrder, zone: tzinfo, labels: str, *, blank_ok: bool = False
) -> _Clock:
    cells = sheet.cells(name)
    labelled = list(zip(cells, sheet.cells(labels) if labels else [""] * len(cells), strict=True))
    read: dict[tuple[str, str], tuple[float, ...]] = {}
    errors = {}
    for cell, label in set(labelled):
        try:
            read[cell, label] = _stamp(cell, tidy(label), order, zone, sheet.day_zero)
        except ValueError as error:
            read[cell, label] = (np.nan, np.nan, np.nan, False)
            errors[cell] = f"{shown(tidy(cell))} {error}" if cell.strip() else "A value is required"
    for row, cell in zip(sheet.rows, cells, strict=True) if errors and not blank_ok else ():
        if cell in errors:
            sheet.refuse(row, name, errors[cell], EXAMPLE)
    seconds, offsets_s, lengths_s, day_ends = np.array([read[pair] for pair in labelled]).reshape(-1, 4).T
    return _Clock(seconds, offsets_s, lengths_s, day_ends > 0, np.zeros(len(cells), dtype=bool))


def _stamp(cell: str, label: str, order: DateOrder, zone: tzinfo, day_zero: datetime) -> tuple[float, ...]:
    """Return a cell's clock time, UTC offset and length in seconds, and whether it is written as 24:00."""
    text, *until = _RANGE.split(cell, maxsplit=1) if cell.count(" ") > 1 else (cell,)
    text, day_end = _END_OF_DAY.subn("00", text) if "24:" in text else (text, 0)
    moment = parse_time(text, order, zone, day_zero)
    if label and not moment.tzinfo:
        moment = parse_time(f"{moment:%Y-%m-%d %H:%M:%S} {label}", order, zone, day_zero)
    seconds = (moment.replace(tzinfo=None) - _EPOCH).total_seconds() + DAY_S * day_end
    length_s = np.nan
    if until and (end := re.search(r"(\d\d?):(\d\d)", until[0])):
        length_s = (HOUR_S * int(end[1]) + 60 * int(end[2]) - seconds) % DAY_S or HOUR_S
    offset = moment.utcoffset()
    return seconds, np.nan if offset is None else offset.total_seconds(), length_s, day_end


def _read_date_parts(sheet: Sheet, roles: dict[str, str]) -> _Clock:
    count = len(sheet.rows)
    if "year" not in roles:
        sheet.refuse(sheet.header_row, roles["month"], "The dates have no year", "Add a column Year")
        sheet.raise_faults()
    days = ["1"] * count if roles["day"] == roles["month"] else sheet.cells(roles["day"])
    dates = list(zip(sheet.cells(roles["year"]), sheet.cells(roles["month"]), days, strict=True))
    seconds_of = {
        parts: _day_s(*(tidy(part).lower().removesuffix(".0") for part in parts)) for parts in set(dates)
    }
    seconds = np.array([seconds_of[parts] for parts in dates])
    for i in np.flatnonzero(np.isnan(seconds)):
        problem = f"{shown('-'.join(map(tidy, dates[i])))} is not a day of the calendar"
        sheet.refuse(sheet.rows[i], roles["day"], problem, "Give the year in full, the month and the day")
    return _Clock(seconds, np.full(count, np.nan), np.full(count, np.nan), *np.zeros((2, count), dtype=bool))


def _day_s(year: str, month: str, day: str) -> float:
    try:
        moment = datetime(int(year), MONTH_NUMBER.get(month) or int(month), int(day), tzinfo=UTC)
    except (ValueError, OverflowError):
        return np.nan
    return moment.timestamp() if 1900 <= moment.year < 2200 else np.nan


def _ends_to_starts(sheet: Sheet, columns: TimeColumns, clock: _Clock, lone_step_s: int) -> bool:
    """Move stamps back by a step if they are the ends of intervals, and return whether they are."""
    midnights = (clock.seconds % DAY_S == 0) & ~clock.day_ends
    if columns.ending is None and clock.day_ends.any() and not midnights.any():
        problem = "Its days run up to 24:00, so its times are read as the ends of intervals"
        sheet.warn(sheet.header_row, columns.main, problem, "Name it interval_end to say so")
    elif not columns.ending:
        for i in np.flatnonzero(clock.day_ends):
            problem = "24:00 looks like the end of an hour, but these times are starts, from 00:00"
            sheet.refuse(
                sheet.rows[i], columns.main, problem, "If they are ends, name the column interval_end"
            )
            clock.seconds[i] = np.nan
        return False
    clock.seconds = np.ceil(clock.seconds / 60) * 60  # An hour may be said to end at 00:59:59, or at 00:59.
    clock.seconds += 60 * (clock.seconds % HOUR_S == HOUR_S - 60) * (clock.seconds % 300 != 0).all()
    step_s = usual_step_s(clock.seconds - np.nan_to_num(clock.offsets_s), lone_step_s)
    if step_s >= DAY_S:
        problem = "It is not clear whether an interval that ends on a day includes that day"
        sheet.refuse(sheet.header_row, columns.main, problem, "Give the intervals' starts in a column time")
    clock.seconds -= step_s
    clock.lengths_s[:] = step_s
    return True


def _add_hours(sheet: Sheet, columns: TimeColumns, clock: _Clock, lone_step_s: int) -> bool:
    """Add the time of day to dates, and return whether it was given as the ends of intervals."""
    roles, has_hours = columns.roles, "hour" in columns.roles
    name = roles["hour" if has_hours else "period"]
    numbers, again = _read_hours(sheet, name, of_day=has_hours)
    clock.again |= again
    if np.isnan(numbers).all():
        clock.seconds[:] = np.nan
        return False
    is_clock = ":" in sheet.columns[sheet.places[name]] or bool((numbers % 1 > 0).any())
    ending = columns.ending if has_hours else None
    if ending is None:
        ending = _counts_from_one(sheet, name, numbers, is_clock=is_clock, is_hour=has_hours)
    if has_hours:
        step_s = min(usual_step_s(numbers * HOUR_S, lone_step_s), HOUR_S) if is_clock else HOUR_S
    else:  # An autumn day has an hour's periods more.
        per_day = next((n for n in _PERIODS_PER_DAY if np.nanmax(numbers) <= n * 25 / 24), 288)
        step_s, numbers = DAY_S // per_day, numbers * 24 / per_day
    if ending:
        numbers = np.where(_ends_day(clock.seconds, numbers), 24, numbers)
    within_s = np.round(numbers * HOUR_S) - step_s * ending
    if has_hours and "period" in roles and not is_clock:
        parts = _read_hours(sheet, roles["period"], of_day=False)[0]
        if np.nanmin(parts, initial=1) >= 1 and np.nanmax(parts, initial=1) <= 12:
            step_s = _part_s(int(np.nanmax(parts, initial=1)), hours=len(np.unique(numbers)))
            within_s += (parts - 1) * step_s
    elif "minute" in roles:
        minutes = _read_hours(sheet, roles["minute"], of_day=False)[0]
        step_s = usual_step_s(within_s + 60 * minutes, HOUR_S)
        within_s += 60 * minutes - step_s * (np.nanmax(minutes, initial=0) == 60)
    clock.seconds = clock.seconds + within_s
    clock.lengths_s[:] = step_s if ending else np.nan
    return ending


def _ends_day(days_s: Floats, hours: Floats) -> Bools:
    """Return the rows at 00:00 that follow their own day's last hour, as a spreadsheet shows 24:00."""
    follows = np.append(False, (np.diff(days_s) == 0) & (hours[:-1] >= 23))
    return np.isin(days_s, days_s[follows & (hours == 0)]) & (hours == 0)


def _part_s(most: int, hours: int) -> int:
    """Return the length of an hour's numbered parts. A file of an hour or two may lack the last ones."""
    if hours > 2 and most <= 2:
        return HOUR_S // most
    return HOUR_S // next(count for count in (4, 6, 12) if most <= count)


def _counts_from_one(sheet: Sheet, name: str, numbers: Floats, *, is_clock: bool, is_hour: bool) -> bool:
    """Whether hours or periods whose name does not say are numbered by their ends."""
    least, most = np.nanmin(numbers), np.nanmax(numbers)
    if least > 0 and (most >= 24 or not is_hour):
        return True
    if (least > 0 and not is_clock) or (is_hour and most >= 25):
        problem = f"Hours from {least:g} to {most:g} could be the hours' starts or their ends"
        sheet.refuse(sheet.header_row, name, problem, "Name the column hour_beginning or hour_ending")
        sheet.raise_faults()
    return False


def _read_hours(sheet: Sheet, name: str, *, of_day: bool) -> tuple[Floats, Bools]:
    """Return a column's hours or counts, and which of them are marked as the repeated hour."""
    cells = sheet.cells(name)
    read = {cell: _hour(tidy(cell).lower(), of_day=of_day) for cell in set(cells)}
    numbers, again = np.array([read[cell] for cell in cells]).reshape(-1, 2).T
    for i in np.flatnonzero(np.isnan(numbers)):
        problem = f"{shown(tidy(cells[i]))} is not {'an hour of the day' if of_day else 'a count'}"
        sheet.refuse(
            sheet.rows[i], name, problem, "Write it like 13 or 13:00" if of_day else "Give a whole number"
        )
    return numbers, again > 0


def _hour(text: str, *, of_day: bool) -> tuple[float, bool]:
    if not of_day:
        found = re.fullmatch(r"(\d{1,3})(?:[.,]0+)?([x*])?", text)
        return (float(found[1]), bool(found[2])) if found else (np.nan, False)
    stored = _STORED_CLOCK.fullmatch(text)
    if not (found := _HOUR.fullmatch(stored["clock"] if stored else text)):
        return np.nan, False
    hour = int(found["hour"]) + (24 if stored and stored["next"] else 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    hours = hour + int(found["minute"] or 0) / 60
    return hours if hours <= 25 else np.nan, found["mark"] not in (None, "a")
