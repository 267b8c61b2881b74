"""Read an owner's files of prices and output into even series, and say where they have gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from pcm.errors import Fault, InputError
from pcm.formats.prices.download import Download
from pcm.formats.prices.operators import DAY_AHEAD, REAL_TIME
from pcm.formats.prices.pieces import Piece, is_typical_year, read_pieces
from pcm.formats.prices.quantities import OUR_COLUMNS
from pcm.formats.prices.selection import tables_of
from pcm.formats.tables import limits
from pcm.formats.tables.steps import DAY_S, duration_text
from pcm.system.series import HOUR_S, local_time
from pcm.system.validation.clock import zone_named
from pcm.wording import MOST_REPEATS, shown

__all__ = ["Readings", "read_owner_files", "read_prices"]

Paths = str | Path | Sequence[str | Path]
Market = Literal["day_ahead", "real_time"]
_COLUMN_OF = {None: None, "day_ahead": DAY_AHEAD, "real_time": REAL_TIME}
# A typical year goes on past the prices, for the days that are bid next.
_DAYS_AHEAD = 4


@dataclass(frozen=True, eq=False)
class Readings:
    """What an owner's files hold.

    Attributes
    ----------
    columns
        Those of ``price_da``, ``price_rt`` (per MWh), ``forecast_mw`` and ``actual_mw`` that were found.
        Each is indexed by interval start at its own step, with NaN in its gaps.
    step_min
        Each column's step.
    timezone
        IANA name of the clock that defines days.
    warnings
        Gaps, unused columns, and whatever had to be assumed.
    """

    columns: dict[str, pd.Series]
    step_min: dict[str, int]
    timezone: str
    warnings: tuple[Fault, ...]

    def __repr__(self) -> str:
        return "\n".join(
            f"{name}: {values.count():,} intervals of {self.step_min[name]} minutes, from"
            f" {values.index[0]:%Y-%m-%d %H:%M} to {values.index[-1]:%Y-%m-%d %H:%M} in {self.timezone},"
            f" mean {values.mean():.4g}"
            for name, values in self.columns.items()
        )

    def frame(self, step_min: int | None = 60) -> pd.DataFrame:
        """Return all columns at one step, by default hourly, or with None at the finest that any has.

        A finer column is averaged, and is NaN where any part is missing. A coarser one is repeated.
        """
        step_s = 60 * (min(self.step_min.values()) if step_min is None else step_min)
        if step_s <= 0 or HOUR_S % step_s:
            raise InputError(f"A step of {step_min} minutes does not divide an hour")
        first = min(values.index[0] for values in self.columns.values())
        origin_s = int(first.timestamp()) - (60 * first.minute + first.second) % step_s
        columns = {}
        for name, values in self.columns.items():
            own_s, lead_s = 60 * self.step_min[name], int(values.index[0].timestamp()) - origin_s
            part_s = int(np.gcd.reduce([own_s, step_s, lead_s]))
            parts = np.append(np.full(lead_s // part_s, np.nan), values.to_numpy().repeat(own_s // part_s))
            per_step = step_s // part_s
            parts = np.append(parts, np.full(-len(parts) % per_step, np.nan))
            columns[name] = pd.Series(parts.reshape(-1, per_step).mean(axis=1))
        frame = pd.DataFrame(columns)
        return frame.set_axis(_index(origin_s + step_s * np.arange(len(frame)), self.timezone))


def read_prices(
    source: Paths, node: str | None = None, timezone: str | None = None, *, market: Market | None = None
) -> Readings:
    """Read downloads from ERCOT, CAISO, PJM, ISO-NE, MISO, SPP, NYISO, ENTSO-E or gridstatus.

    Parameters
    ----------
    source
        A file, a zip or a folder, or several.
    node
        Name or number of the node, hub or zone. It is needed if there are several.
    timezone
        Clock of the result, by default the market's. Times that no header or operator places need it.
    market
        For prices whose column and rows do not say which they are.
    """
    if market not in _COLUMN_OF:
        raise InputError(f"market cannot be {shown(market)}. Use day_ahead or real_time")
    tables, warnings = tables_of(source, [] if node is None else [node], (), prices_only=True)
    found = _read(tables, warnings, timezone, _COLUMN_OF[market], "unknown")
    columns = {name: values for name, values in found.columns.items() if name in (DAY_AHEAD, REAL_TIME)}
    if not columns:
        raise InputError(Fault("It holds no prices", "Download it again", tables[0].sheet.file))
    return replace(found, columns=columns, step_min={name: found.step_min[name] for name in columns})


def read_owner_files(
    paths: Paths,
    *,
    node: str | Sequence[str] | None = None,
    timezone: str | None = None,
    extra: Sequence[str] = (),
) -> Readings:
    """Read prices and a plant's output from downloads, or from tables with ``time`` and our own columns.

    Parameters
    ----------
    paths
        Files, zips or folders, over which the columns and the periods may be spread.
    node
        Names or numbers of nodes or areas. Each file gives the first that it has.
    timezone
        Clock of the result and of times with no zone. By default the market's, or else UTC, with a warning.
    extra
        Further columns of numbers to read by name.
    """
    nodes = [] if node is None else [node] if isinstance(node, str) else list(node)
    tables, warnings = tables_of(paths, nodes, extra, prices_only=False)
    return _read(tables, warnings, timezone, None, "assumed")


def _read(
    tables: list[Download], warnings: list[Fault], timezone: str | None, market: str | None, otherwise: str
) -> Readings:
    clock, how = _clock(tables, timezone, otherwise, warnings)
    pieces = [
        p
        for table in tables
        if not is_typical_year(table)
        for p in read_pieces(table, clock, how, market, ())
    ]
    first_s = min((int(piece.starts_s[0]) for piece in pieces), default=0)
    last_s = max((int(piece.starts_s[-1]) for piece in pieces), default=0) + _DAYS_AHEAD * DAY_S
    years = (
        range(local_time(first_s - DAY_S, clock).year, local_time(last_s, clock).year + 1) if pieces else ()
    )
    for table in filter(is_typical_year, tables):
        pieces += [
            _within(piece, first_s - DAY_S, last_s) for piece in read_pieces(table, clock, how, market, years)
        ]
    warnings += [warning for table in tables for warning in table.sheet.warnings] + _currencies(tables)
    columns, step_min = {}, {}
    for name in dict.fromkeys([*OUR_COLUMNS, *(piece.column for piece in pieces)]):
        if own := [piece for piece in pieces if piece.column == name and len(piece.values)]:
            columns[name], step_min[name] = _joined(own, clock)
            warnings += _gaps(columns[name], step_min[name], own)
    if not columns:
        raise InputError(Fault("It has no values", "Download it again", tables[0].sheet.file))
    if how in ("assumed", "unknown") and not any("have no zone" in warning.problem for warning in warnings):
        warnings.append(Fault("No file shows the market's clock, so days are in UTC", "Give the timezone"))
    return Readings(columns, step_min, clock, tuple(dict.fromkeys(warnings)))


def _clock(
    tables: list[Download], timezone: str | None, otherwise: str, warnings: list[Fault]
) -> tuple[str, str]:
    """Return the clock of the result, and how it is known."""
    if timezone is not None:
        return zone_named(timezone).key, "stated"
    shown_by = [(found, table) for table in tables if (found := table.stated_clock())]
    if not shown_by:
        return "UTC", otherwise
    (clock, is_sure), table = max(shown_by, key=lambda pair: (pair[0][1], pair[1].has_prices))
    if not is_sure:
        problem = f"From its name or its UTC offsets, the market's clock is taken to be {clock}"
        warnings.append(Fault(problem, "Give the timezone if it is another", table.sheet.file))
    return clock, "shown"


def _within(piece: Piece, first_s: int, last_s: int) -> Piece:
    kept = (piece.starts_s >= first_s) & (piece.starts_s <= last_s)
    return replace(
        piece, **{name: getattr(piece, name)[kept] for name in ("rows", "starts_s", "lengths_s", "values")}
    )


def _currencies(tables: list[Download]) -> list[Fault]:
    for table in tables:
        for name, quantity in table.quantities.items():
            if quantity.is_price and (currency := quantity.unit[:3]) in ("eur", "gbp"):
                problem = f"Prices are in {currency.upper()}, and are not converted"
                return [Fault(problem, f"Read every $ as {currency.upper()}", table.sheet.file, None, name)]
    return []


def _joined(pieces: list[Piece], clock: str) -> tuple[pd.Series, int]:
    """Put pieces on one grid, at the shortest of their steps. Where they overlap, they must agree."""
    first_s = min(int(piece.starts_s[0]) for piece in pieces)
    end_s = max(int((piece.starts_s + piece.lengths_s).max()) for piece in pieces)
    step_s = HOUR_S
    for piece in pieces:
        edges_s = np.column_stack([piece.starts_s - first_s, piece.lengths_s])
        step_s = int(np.gcd(step_s, np.gcd.reduce(edges_s.ravel())))
        if (odd := (edges_s % 60).any(axis=1)).any():
            problem = "The times are not at an even step of whole minutes"
            remedy = "Give settlement prices, not those of each dispatch"
            raise InputError(Fault(problem, remedy, piece.file, int(piece.rows[odd.argmax()])))
    if (end_s - first_s) // step_s > 3 * limits.MAX_ROWS:
        problem = f"The times span more than {3 * limits.MAX_ROWS:,} intervals, the limit"
        raise InputError(Fault(problem, "Look for a wrong year", pieces[-1].file))
    values = np.full((end_s - first_s) // step_s, np.nan)
    for piece in pieces:
        counts = piece.lengths_s // step_s
        source = np.arange(len(counts)).repeat(counts)
        places = (
            (piece.starts_s[source] - first_s) // step_s
            + np.arange(len(source))
            - (counts.cumsum() - counts)[source]
        )
        earlier = values[places]
        values[places[::-1]] = piece.values[source][::-1]
        for others, what in ((earlier, "an earlier file's"), (values[places], "an earlier row's")):
            for i in source[abs(others - piece.values[source]) > 0][:1]:
                moment = local_time(piece.starts_s[i], clock).isoformat()
                problem = f"{piece.column} at {moment} is repeated, and differs from {what}"
                remedy = "Give each value once. If several nodes share a name, give the node's number"
                raise InputError(Fault(problem, remedy, piece.file, int(piece.rows[i])))
    index = _index(first_s + step_s * np.arange(len(values)), clock)
    return pd.Series(values, index, name=pieces[0].column), step_s // 60


def _index(starts_s: np.ndarray, clock: str) -> pd.DatetimeIndex:
    return (
        pd.DatetimeIndex(starts_s.astype("datetime64[s]"), tz="UTC", name="time")
        .tz_convert(clock)
        .as_unit("us")
    )


def _gaps(values: pd.Series, step_min: int, pieces: list[Piece]) -> list[Fault]:
    edges = np.flatnonzero(np.diff(values.isna().to_numpy(), prepend=False, append=False)).reshape(-1, 2)
    file = pieces[0].file if len({piece.file for piece in pieces}) == 1 else ""
    problems = [
        f"{values.name} has a gap of {duration_text(60 * step_min * (end - start))}, with {end - start:,}"
        f" intervals missing, from {values.index[start].isoformat()} to {values.index[end].isoformat()}"
        for start, end in edges[:MOST_REPEATS]
    ]
    if len(edges) > MOST_REPEATS:
        problems.append(
            f"{values.name} has {len(edges):,} gaps in all, with {values.isna().sum():,} intervals missing"
        )
    return [Fault(problem, "Nothing was filled in", file) for problem in problems]
