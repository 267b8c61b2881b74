"""Read dates and times in their common spellings, and place local clock times on the time line."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from itertools import groupby, pairwise
from typing import Literal
from zoneinfo import ZoneInfo

from pcm.formats.tables.cells import tidy
from pcm.formats.tables.pages import DAY_ZERO
from pcm.formats.tables.sheet import Sheet
from pcm.wording import shown

DateOrder = Literal["day_first", "month_first"]
ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first")
STATE_ORDER = (
    "Write dates like 2019-07-31. For a system, you can instead state"
    ' date_order = "day_first" or "month_first" in system.toml'
)
_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBER = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_ISO = re.compile(r"(19|2[01])\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:[0-5]\d)?)?")
_YEAR_LAST = re.compile(r"(?:[a-zA-Z]+,? )?(\d\d?)([/-])(\d\d?)\2(?:\d{4}|\d\d)\b")
_DATES = (
    r"(?P<year>\d{4})(?P<s>[-/.])(?P<month>\d\d?|[a-z]{3,9})(?P=s)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<first>\d\d?)(?P<s>[-/])(?P<second>\d\d?)(?P=s)(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>\d{4}|\d\d)",
    r"(?P<month>[a-z]{3,9})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?P<year>\d{4}|\d\d)",
)
_MONTHS_ALONE = (r"(?P<year>\d{4})[-/](?P<month>\d\d?)", r"(?P<month>\d\d?|[a-z]{3,9})[-/ ](?P<year>\d{4})")
_CLOCK = (
    r"(?:(?:t|:|,? +)(?P<hour>\d\d?)(?=:\d\d|\d\d| ?[ap]\.?m)(?::?(?P<minute>\d\d)"
    r"(?::?(?P<seconds>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?\(?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[+-])(?P<offset_h>\d\d?)(?::?(?P<offset_min>[0-5]\d))?)?\)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_SPELLINGS = [re.compile(p) for p in (*(_WEEKDAY + day + _CLOCK for day in _DATES), *_MONTHS_ALONE)]
_UNIX = re.compile(r"1\d{9}(000)?")
_BARE_HOUR = re.compile(r"(?<=\d) (?:he ?)?([012]?\d)$", re.IGNORECASE)
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")
EXAMPLE = "Write it like 2019-07-31 13:00, or 2019-07-31T13:00-04:00"


def choose_order(
    sheet: Sheet, names: Sequence[str], stated: DateOrder | None, within_days: bool | None = None
) -> DateOrder:
    """Return the stated order of day and month, else the one that a table's dates show, else refuse it.

    For a series, ``within_days`` says whether other columns give times of day. Its dates then also show
    the order if only one leaves them without gaps.
    """
    if stated:
        return stated
    dates = [
        (int(found[1]), int(found[3]), row, name, found)
        for name in names
        for cell, row in _first_rows(sheet, name).items()
        if (found := _YEAR_LAST.match(cell.strip()))
    ]
    days_first, months_first = sum(d[0] > 12 for d in dates), sum(d[1] > 12 for d in dates)
    doubt = next((parts for parts in dates if parts[0] != parts[1]), None)
    if days_first or months_first:
        sheet.date_order = "day_first" if days_first > months_first else "month_first"
    elif doubt and within_days is not None:
        days = list({parts[4][0] for parts in dates})
        within_days = within_days or len(days) < len(dates)
        unbroken = [order for order in ORDERS if _is_unbroken(days, order, within_days=within_days)]
        sheet.date_order = unbroken[0] if len(unbroken) == 1 else None
    if doubt and not sheet.date_order:
        problem = (
            f"{shown(doubt[4][0])} is ambiguous: no date in the file shows whether day or month is first"
        )
        sheet.refuse(doubt[2], doubt[3], problem, STATE_ORDER)
        sheet.raise_faults()
    return sheet.date_order or "month_first"


def _first_rows(sheet: Sheet, name: str) -> dict[str, int]:
    first: dict[str, int] = {}
    for row, cell in zip(sheet.rows, sheet.cells(name), strict=True):
        first.setdefault(cell, row)
    return first


def _is_unbroken(texts: list[str], order: DateOrder, *, within_days: bool) -> bool:
    """Whether dates follow each other by the day or, unless they have times of day, by the week or month."""
    try:
        days = sorted({parse_time(text, order, None) for text in texts})
    except ValueError:
        return False
    steps = {(later - earlier).days for earlier, later in pairwise(days)}
    monthly = all(day.day == 1 for day in days) and max(steps, default=0) <= 31
    return steps <= {1} or (not within_days and (steps == {7} or monthly))


def is_date(cell: str) -> bool:
    """Whether a cell starts with a date, in either order of day and month."""
    text = with_minutes(cell.lower())
    if _SERIAL.fullmatch(text) or _UNIX.fullmatch(text):
        return True
    text = re.split(r" (?:-|\u2013|to) ", text)[0]
    found = next((found for spelling in _SPELLINGS if (found := spelling.fullmatch(text))), None)
    return bool(found and (len(found["year"]) == 2 or "1900" <= found["year"] < "2200"))


def with_minutes(cell: str) -> str:
    """Write an hour's number after a date, as in 2019-07-31 HE14, as a time of day."""
    return _BARE_HOUR.sub(r" \1:00", cell)


def standard_time(zone: tzinfo, year: int = 2020) -> timezone:
    """Return the clock that a zone keeps in its winter."""
    winter = min(
        (datetime(year, month, 15, tzinfo=zone) for month in (1, 7)),
        key=lambda t: t.utcoffset() or timedelta(),
    )
    return timezone(winter.utcoffset() or timedelta(), winter.tzname() or "")


def read_times(
    sheet: Sheet, name: str, order: DateOrder, zone: ZoneInfo | None, *, blank_ok: bool
) -> list[datetime | None]:
    """Return a column's times as written, with or without an offset. Blank and refused cells give None."""
    times: list[datetime | None] = []
    for row, cell in zip(sheet.rows, sheet.cells(name), strict=True):
        times.append(None)
        if cell.strip():
            try:
                times[-1] = parse_time(cell, order, zone, sheet.day_zero)
            except ValueError as error:
                sheet.refuse(row, name, f"{shown(tidy(cell))} {error}", EXAMPLE)
        elif not blank_ok:
            sheet.refuse(row, name, "A value is required", EXAMPLE)
    return times


def parse_time(cell: str, order: DateOrder, zone: tzinfo | None, day_zero: datetime = DAY_ZERO) -> datetime:
    """Return a cell's time, or raise a ValueError whose text continues a sentence about the cell."""
    if _ISO.fullmatch(cell) and cell[11:13] != "24":
        try:
            return datetime.fromisoformat(cell)
        except ValueError:
            pass  # The general path says why.
    text = tidy(cell).lower().replace("\u2212", "-")
    if _SERIAL.fullmatch(text):  # A spreadsheet's count of days, perhaps rounded to a few decimals.
        days = float(text.replace(",", "."))
        step_s = 60 if len(text) <= 10 else 1
        return day_zero + timedelta(seconds=step_s * round(days * 86400 / step_s))
    if _UNIX.fullmatch(text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    found = next((found for spelling in _SPELLINGS if (found := spelling.fullmatch(text))), None)
    if not found:
        raise ValueError("is not a date, or a date and time")
    parts = {key: value for key, value in found.groupdict().items() if value}
    return _with_offset(datetime.combine(_day(parts, order), _clock(parts)), parts, zone)


def _day(parts: dict[str, str], order: DateOrder) -> date:
    day, month, how = parts.get("day", "1"), parts.get("month", ""), ""
    if "first" in parts:
        day, month = (parts["first"], parts["second"])[:: 1 if order == "day_first" else -1]
        how = f" when read {order.replace('_', ' ')}"
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    if not 1900 <= year < 2200:
        raise ValueError("is not within the years 1900 to 2199")
    try:
        return date(year, MONTH_NUMBER.get(month) or int(month), int(day))
    except ValueError:
        raise ValueError(f"is not a day of the calendar{how}") from None


def _clock(parts: dict[str, str]) -> time:
    hour = int(parts.get("hour", 0))
    if hour == 24:
        raise ValueError("looks like the end of an hour, but times are the starts of intervals, from 00:00")
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "p") if hour <= 12 else -1
    seconds = float(parts.get("seconds", "0").replace(",", "."))
    try:
        return time(hour, int(parts.get("minute", 0)), int(seconds), min(round(seconds % 1 * 1e6), 999_999))
    except ValueError:
        raise ValueError("is not a time of day") from None


def _with_offset(clock: datetime, parts: dict[str, str], zone: tzinfo | None) -> datetime:
    label = parts.get("zone", "")
    if "sign" in parts and label in ("", "utc", "gmt") and int(parts["offset_h"]) < 24:
        offset = timedelta(hours=int(parts["offset_h"]), minutes=int(parts.get("offset_min", 0)))
        return clock.replace(tzinfo=timezone(-offset if parts["sign"] == "-" else offset))
    if "sign" not in parts:
        if label in ("", "z", "utc", "gmt"):
            return clock.replace(tzinfo=UTC if label else None)
        for month in (clock.month, 1, 7):  # Standard time may be written all year.
            sample = datetime(clock.year, month, 15, tzinfo=zone)
            if (sample.tzname() or "").lower() == label:
                return clock.replace(tzinfo=timezone(sample.utcoffset() or timedelta()))
    raise ValueError("has a time zone that is neither an offset nor the local one")


def to_seconds(sheet: Sheet, name: str, times: Sequence[datetime | None], zone: ZoneInfo) -> list[float]:
    """Return seconds since 1970 UTC, or NaN. Row order tells the two passes of a repeated hour apart."""
    seconds, repeated = [], {}
    dates_alone = all(moment.time() == time() for moment in times if moment)
    for i, moment in enumerate(times):
        if moment is None or moment.tzinfo:
            seconds.append(moment.timestamp() if moment else float("nan"))
            continue
        early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        seconds.append(early if early <= late or dates_alone else float("nan"))
        if dates_alone:  # A date means the day's first moment, whatever the clock then shows.
            continue
        if early < late:
            repeated[i] = late
        elif early > late:
            problem = f"{moment:%Y-%m-%d %H:%M} does not exist in {zone.key}: the clocks go forward"
            remedy = "Remove the row. If the file keeps standard time all year, write its UTC offset"
            sheet.refuse(sheet.rows[i], name, problem, remedy)
    for _, pairs in groupby(enumerate(repeated), lambda pair: pair[1] - pair[0]):
        run = [i for _, i in pairs]
        second_pass = _second_pass(run, seconds)
        if not second_pass:
            problem = (
                f"{times[run[0]]:%Y-%m-%d %H:%M} is ambiguous: it comes twice in {zone.key},"
                " and the rows do not show which is meant"
            )
            remedy = "Give both passes of the repeated hour in order, or write times with their UTC offset"
            sheet.refuse(sheet.rows[run[0]], name, problem, remedy)
        for i in second_pass or run:
            seconds[i] = repeated[i] if second_pass else float("nan")
    return seconds


def _second_pass(run: list[int], seconds: list[float]) -> list[int]:
    """Of adjoining rows within the repeated hour, return those after the clocks went back."""
    back = [later for earlier, later in pairwise(run) if seconds[later] < seconds[earlier]]
    if back:
        return run[run.index(back[0]) :] if len(back) == 1 else []
    # An hourly table gives the same time twice as often as the hour beside it.
    half = len(run) // 2
    before, after = seconds[max(run[0] - half - 1, 0) : run[0]], seconds[run[-1] + 1 : run[-1] + half + 2]
    beside = before.count(before[-1]) if before else after.count(after[0]) if after else 1
    return run[half:] if len(run) == 2 * beside and seconds[run[0]] == seconds[run[-1]] else []
