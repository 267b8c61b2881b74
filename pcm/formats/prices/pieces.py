"""The values of one table, each on the time line with the length of its interval."""

import calendar
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.errors import Fault, InputError
from pcm.formats.nyiso.dispatch import DISPATCH_S, advisory_warning, means_over, settled_count, spans_s
from pcm.formats.prices import operators
from pcm.formats.prices.download import Download
from pcm.formats.prices.operators import DAY_AHEAD, REAL_TIME, market_in
from pcm.formats.prices.quantities import PRICE, Quantity
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.columns import refuse_data_above
from pcm.formats.tables.numbers import choose_mark, convert_column, why_not_number
from pcm.formats.tables.sheet import CELL_END
from pcm.formats.tables.starts import Starts, read_starts
from pcm.formats.tables.steps import usual_step_s
from pcm.formats.tables.times import standard_time
from pcm.system.series import HOUR_S

_UNKNOWN = re.compile(r"|-|n/?[ae]|nan|null|none|#n/a", re.IGNORECASE)
_STATE_ZONE = "Give the timezone, such as America/New_York, or write times with their UTC offset"


@dataclass(frozen=True)
class Piece:
    """Values for one of our columns from one table, with the row of each."""

    column: str
    file: str
    rows: Ints
    starts_s: Ints
    lengths_s: Ints
    values: Floats


def is_typical_year(table: Download) -> bool:
    """Whether a table has months and days but no year, as a model of a plant gives them."""
    return "month" in table.times.roles and "year" not in table.times.roles


def read_pieces(
    table: Download, clock: str, how: str, market: str | None, years: Sequence[int]
) -> list[Piece]:
    """Return a table's values, leaving its warnings in its sheet.

    Parameters
    ----------
    clock
        Clock of the times that name none.
    how
        How that is known: "stated" by the user, "shown" by another file, "assumed" with a warning,
        or "unknown", which refuses such times.
    market
        Column for prices whose market the file does not show.
    years
        Those on which a typical year is laid.
    """
    sheet, names = table.sheet, list(table.quantities)
    zone, is_sure = _stamps_clock(table, clock, how, years)
    refuse_data_above(sheet, table.times.keys, names, [table.times.main])
    mark = choose_mark(sheet, names, None)
    empty = np.isnan([_numbers(table, name, mark) for name in names]).all(axis=0)
    sheet.raise_faults()
    sheet.drop(np.flatnonzero(empty).tolist() if table.operator else [])  # As for the hour that spring skips.
    markets = _row_markets(table)
    groups = np.unique(markets, return_inverse=True)[1]
    lone_step_s = 300 if _market_named(table) == REAL_TIME or table.operator is operators.SPP else HOUR_S
    order = table.operator.date_order if table.operator else None
    starts = read_starts(sheet, table.times, zone, order, groups, lone_step_s) if sheet.rows else None
    sheet.raise_faults()
    if starts is None:
        return []
    if not is_sure and not table.times.zone and np.isnan(starts.offsets_s).any():
        _say_clock(table, clock, how)
    return [
        piece
        for name in names
        for piece in _split(table, name, _numbers(table, name, mark), starts, markets, market, zone)
    ]


def _stamps_clock(table: Download, clock: str, how: str, years: Sequence[int]) -> tuple[tzinfo, bool]:
    """Return the clock of a table's stamps, and whether the table itself says so."""
    if table.operator is operators.SPP and PRICE in table.quantities:
        remedy = "Check a day's first hour against a daily file"
        table.sheet.warn(None, "", "Its hours are read in GMT, as SPP's monthly files have them", remedy)
        return UTC, True
    if table.operator and table.operator.timezone:
        return ZoneInfo(table.operator.timezone), True
    if (hours := _title_number(table, "data timezone", "time zone")) is not None and abs(hours) <= 14:
        return timezone(timedelta(hours=hours)), True
    if not is_typical_year(table):
        return ZoneInfo(clock), False
    if how in ("assumed", "unknown"):
        raise InputError(
            Fault("It is on local standard time, but does not say where", _STATE_ZONE, table.sheet.file)
        )
    standard = standard_time(ZoneInfo(clock))
    _repeat_years(table, years, standard)
    return standard, True


def _title_number(table: Download, *labels: str) -> float | None:
    """Return the number after a label above the header, or below it."""
    above = table.sheet.above
    for row, cells in above.items():
        for place, cell in enumerate(cells):
            if cell.lower().startswith(labels):
                for text in (*cells[place + 1 : place + 2], *above.get(row + 1, [])[place : place + 1]):
                    if re.fullmatch(r"[+-]?\d+(\.\d+)?", text):
                        return float(text)
    return None


def _repeat_years(table: Download, years: Sequence[int], standard: tzinfo) -> None:
    sheet, roles = table.sheet, table.times.roles
    if not years:
        raise InputError(
            Fault("Its dates have no year", "Give it with the prices that it is to go with", sheet.file)
        )
    days = [
        (tidy(m), tidy(d)) for m, d in zip(*(sheet.cells(roles[r]) for r in ("month", "day")), strict=True)
    ]
    common = [(i, day) for i, (month, day) in enumerate(days) if (month, day) != ("2", "29")]
    own, before = ([i for i, date in enumerate(days) if date == ("2", day)] for day in ("29", "28"))
    leap = [*common, *((i, "29") for i in own or before)]
    kept = [(year, *row) for year in years for row in (leap if calendar.isleap(year) else common)]
    sheet.keep([i for _, i, _ in kept])
    sheet.columns[sheet.places[roles["day"]]] = "".join(day + CELL_END for _, _, day in kept)
    roles["year"], sheet.places["year"] = "year", len(sheet.columns)
    sheet.columns.append("".join(f"{year}{CELL_END}" for year, _, _ in kept))
    hours = (standard.utcoffset(None) or timedelta()) / timedelta(hours=1)
    problem = f"It is a typical year, laid on the other files' dates in standard time, UTC{hours:+g}"
    if before and not own and any(map(calendar.isleap, years)):
        problem += ", with 28 February repeated on a leap day"
    sheet.warn(None, "", problem, "Its weather is not that of the prices, so prefer metered output")
    if (longitude := _title_number(table, "long")) is not None and abs(abs(longitude) / 15 - abs(hours)) > 2:
        problem = f"Its site, at longitude {longitude:g}, is far from that clock"
        sheet.warn(None, "", problem, "Check that it is the right file and timezone")


def _say_clock(table: Download, clock: str, how: str) -> None:
    sheet = table.sheet
    if how == "unknown":
        raise InputError(Fault("Its times have no zone", _STATE_ZONE, sheet.file, None, table.times.main))
    if how != "stated":
        sheet.warn(
            None, table.times.main, f"Its times have no zone, and are taken to be in {clock}", _STATE_ZONE
        )


def _numbers(table: Download, name: str, mark: str) -> Floats:
    """Return a column's values, with NaN for those that it leaves unknown."""
    sheet = table.sheet
    values = convert_column(sheet.columns[sheet.places[name]], mark)
    cells = sheet.cells(name) if np.isnan(values).any() else []
    for i in np.flatnonzero(np.isnan(values)):
        if not _UNKNOWN.fullmatch(tidy(cells[i])):
            sheet.refuse(sheet.rows[i], name, *why_not_number(cells[i], mark))
    return values


def _row_markets(table: Download) -> list[str]:
    """Return the market that each row names, or an empty text."""
    if table.is_ours or (place := table.place("marketrunid", "market")) is None:
        return [""] * len(table.sheet.rows)
    texts = table.texts(place)
    market_of = {text: market_in(text) for text in set(texts)}
    if table.operator is operators.CAISO and (other := [text for text in market_of if not market_of[text]]):
        problem = f"{other[0]} is neither the day-ahead nor the real-time market"
        raise InputError(Fault(problem, "Download DAM, RTM or RTPD prices", table.sheet.file))
    return [market_of[text] or "" for text in texts]


def _market_named(table: Download) -> str | None:
    return market_in(table.title()) or market_in(table.file_name)


def _split(
    table: Download,
    name: str,
    values: Floats,
    starts: Starts,
    markets: list[str],
    market: str | None,
    zone: tzinfo,
) -> Iterator[Piece]:
    """Yield a column's values, a piece for each market that its rows name."""
    sheet, quantity = table.sheet, table.quantities[name]
    for row_market in sorted(set(markets)):
        given = np.flatnonzero(np.array(markets) == row_market)
        given = given[np.argsort(starts.starts_s[given], kind="stable")]
        starts_s, rows = starts.starts_s[given].astype(np.int64), np.array(sheet.rows)[given]
        lengths_s, kept = _lengths_s(starts_s, starts.lengths_s[given]), values[given]
        column = quantity.column
        if column == PRICE:
            column = row_market or market or _market_of(table, int(lengths_s.min()))
        if table.operator is operators.NYISO and (lengths_s.min() < HOUR_S or (starts_s % HOUR_S).any()):
            rows, starts_s, lengths_s, kept = _dispatch_means(table, rows, starts_s, kept)
        elif not quantity.is_price and not table.is_ours:
            starts_s, kept = _as_output(table, name, quantity, starts_s, lengths_s, kept, zone)
        known = ~np.isnan(kept)
        if known.any():
            yield Piece(column, sheet.file, rows[known], starts_s[known], lengths_s[known], kept[known])


def _lengths_s(starts_s: Ints, stated_s: Floats) -> Ints:
    """Return each interval's stated length, or else the usual step, up to the next start and an hour."""
    distinct_s = np.unique(starts_s)
    to_next_s = np.append(np.diff(distinct_s), np.inf)[distinct_s.searchsorted(starts_s)]
    usual_s = min(usual_step_s(starts_s.astype(float), HOUR_S), HOUR_S)
    if len(distinct_s) > 2 and distinct_s[-1] - distinct_s[-2] < usual_s:
        to_next_s[starts_s == distinct_s[-1]] = distinct_s[-1] - distinct_s[-2]
    stated_s = (np.ceil(stated_s / 300) * 300 - 1) % HOUR_S + 1  # A clock change moves an end by an hour.
    return np.minimum(np.where(np.isnan(stated_s), usual_s, stated_s), to_next_s).astype(np.int64)


def _market_of(table: Download, step_s: int) -> str:
    """Return the market of prices whose column does not name it."""
    if table.operator is operators.ERCOT:
        return REAL_TIME if step_s < HOUR_S else DAY_AHEAD
    if named := _market_named(table):
        return named
    column = REAL_TIME if step_s < HOUR_S else DAY_AHEAD
    if not table.operator or (step_s == HOUR_S and table.operator is not operators.SPP):
        problem = f"It does not say which market its prices are of, and is read as {column}"
        table.sheet.warn(None, "", problem, "Put day_ahead or real_time in the file's name")
    return column


def _dispatch_means(
    table: Download, rows: Ints, ends_s: Ints, values: Floats
) -> tuple[Ints, Ints, Ints, Floats]:
    """NYISO stamps each dispatch at its end, and runs extra ones. Average them over five minutes."""
    last = np.append(np.diff(ends_s) > 0, True)  # Of a dispatch posted twice, the later stands.
    rows, ends_s, values = rows[last], ends_s[last], values[last]
    if said := advisory_warning(ends_s):
        table.sheet.warn(None, "", said, "Download the day again once it is over")
    count = settled_count(ends_s)
    spans = spans_s(ends_s[:count], hourly=False)
    starts_s = np.arange(spans[0, 0] // DISPATCH_S * DISPATCH_S, spans[1, -1], DISPATCH_S)
    means, covered_s = means_over(spans, values[:count], starts_s, DISPATCH_S)
    means = np.where(covered_s >= DISPATCH_S / 2, means.round(4), np.nan)
    return rows[ends_s.searchsorted(starts_s, "right")], starts_s, np.full(len(starts_s), DISPATCH_S), means


def _as_output(
    table: Download,
    name: str,
    quantity: Quantity,
    starts_s: Ints,
    lengths_s: Ints,
    values: Floats,
    zone: tzinfo,
) -> tuple[Ints, Floats]:
    """Return a plant's output in MW, with samples from the middle of an hour given to that hour."""
    sheet, mw = table.sheet, values * quantity.factor(float(np.median(lengths_s)) / HOUR_S)
    if (mw < 0).any():
        problem = f"Output below zero, down to {np.nanmin(mw):g} MW, is read as none"
        sheet.warn(None, name, problem, "Count the plant's own use apart")
    past_s = (starts_s + (standard_time(zone).utcoffset(None).total_seconds())) % HOUR_S
    if "minute" in table.times.roles and (lengths_s == HOUR_S).all() and past_s.all():
        starts_s = starts_s - past_s.astype(np.int64)
    return starts_s, np.maximum(mw, 0)
