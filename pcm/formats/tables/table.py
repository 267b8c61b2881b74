"""Read a table however it was saved, and write one that is safe to open in a spreadsheet.

Every reader takes CSV, with any common encoding and separator, gzipped or not, and .xlsx. It raises
an InputError with all the faults that it finds. Two keywords settle what a file leaves ambiguous:
``decimal`` ("point" or "comma") and ``date_order`` ("day_first" or "month_first").
"""

import csv
import gzip
import io
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from pcm.errors import Fault
from pcm.files import whole_file
from pcm.formats.tables.cells import LIST_SEPARATOR, guarded
from pcm.formats.tables.columns import (
    check_keywords,
    place_other_numbers,
    read_texts,
    refuse_data_above,
    warn_of_ignored,
)
from pcm.formats.tables.extra_rows import drop_comments, drop_totals, drop_units
from pcm.formats.tables.numbers import DecimalMark, choose_mark, read_numbers
from pcm.formats.tables.records import R, load_records
from pcm.formats.tables.series_file import load_series
from pcm.formats.tables.sheet import open_sheet
from pcm.formats.tables.times import DateOrder, choose_order, read_times, to_seconds
from pcm.formats.tables.units import unit_of
from pcm.system.series import Series
from pcm.system.validation.clock import zone_named

__all__ = ["read_records", "read_series", "read_table", "write_table"]

_ROWS_AT_ONCE = 50_000


def read_table(
    path: str | Path,
    numbers: Sequence[str] = (),
    texts: Sequence[str] = (),
    times: Sequence[str] = (),
    optional: Sequence[str] = (),
    timezone: str | None = None,
    rest: Literal["numbers"] | None = None,
    *,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    literal: bool = False,
    warnings: list[Fault] | None = None,
) -> pd.DataFrame:
    """Return the columns asked for, in the file's order, indexed by their row number in the file.

    Parameters
    ----------
    numbers, texts, times
        Names of the columns of each kind. A header matches whatever its case, spaces and punctuation.
    optional
        Those of them that may be absent, and are then left out, or blank (NaN, "" or NaT).
    timezone
        Clock of the result, and of times written without an offset. The default is UTC.
    rest
        With "numbers", every other column that holds any number is read as numbers.
    literal
        Take every row as data, even one that looks like a comment, a row of units or a total.
    warnings
        A list to which each row or column that is left out is added.
    """
    check_keywords(decimal, date_order)
    zone = zone_named(timezone or "UTC")
    asked = [*numbers, *texts, *times]
    required = [name for name in asked if name not in optional]
    sheet = open_sheet(path, required, [name for name in asked if name in optional])
    numbers = [name for name in numbers if name in sheet.places] + (
        place_other_numbers(sheet) if rest else []
    )
    times = [name for name in times if name in sheet.places]
    if not literal:
        labels = [name for name in texts if name in required]
        drop_comments(sheet)
        drop_units(sheet, {name: [unit] if (unit := unit_of(name)) else [] for name in numbers}, labels)
        drop_totals(sheet, numbers, labels, [name for name in required if name not in labels])
    refuse_data_above(sheet, required, numbers, times)
    mark, order = choose_mark(sheet, numbers, decimal), choose_order(sheet, times, date_order)
    columns: dict[str, Any] = {}
    for name in sorted(sheet.places, key=sheet.places.__getitem__):
        blank_ok = name in optional
        if name in times:
            seconds = to_seconds(sheet, name, read_times(sheet, name, order, zone, blank_ok=blank_ok), zone)
            microseconds = np.round(np.array(seconds) * 1e6).astype("datetime64[us]")
            columns[name] = pd.DatetimeIndex(microseconds, tz="UTC").tz_convert(zone.key)
        elif name in texts:
            columns[name] = read_texts(sheet, name, blank_ok=blank_ok)
        else:
            columns[name] = read_numbers(sheet, name, mark, blank_ok=blank_ok)
    sheet.raise_faults()
    if warnings is not None:
        warn_of_ignored(sheet, [text for _, text in sheet.others()])
        warnings += sheet.warnings
    return pd.DataFrame(columns, pd.Index(sheet.rows, dtype=np.int64))


def read_records(
    path: str | Path,
    record_class: type[R],
    *,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
) -> tuple[R, ...]:
    """Return one record per row. A blank cell takes its field's default; a list has ``|`` between values."""
    check_keywords(decimal, date_order)
    table = load_records(path, record_class, None, decimal, date_order)
    table.sheet.raise_faults()
    return table.records


def read_series(
    path: str | Path,
    timezone: str,
    *,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
) -> Series:
    """Return a table of evenly stepped times, with a column per name or a row per name, as a series."""
    check_keywords(decimal, date_order)
    sheet, series = load_series(path, zone_named(timezone), decimal, date_order)
    sheet.raise_faults()
    return series


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame's columns, without its index, as UTF-8 CSV that appears whole or not at all.

    Numbers keep full precision and times are ISO 8601. Text that a spreadsheet would run gets an
    apostrophe, which the readers take off. A path that ends in .gz is packed.
    """
    with whole_file(path) as scratch, scratch.open("wb") as file:
        packed = gzip.GzipFile("", "wb", fileobj=file, mtime=0) if Path(path).suffix == ".gz" else file
        with io.TextIOWrapper(packed, "utf-8", newline="") as text:
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(guarded(_text(name)) for name in frame.columns)
            for first in range(0, len(frame), _ROWS_AT_ONCE):
                part = frame.iloc[first : first + _ROWS_AT_ONCE]
                writer.writerows(zip(*(_cells(column) for _, column in part.items()), strict=True))


def _cells(column: pd.Series) -> list[Any]:
    if pd.api.types.is_numeric_dtype(column):
        return (column.astype(object).where(column.notna(), "") if column.hasnans else column).tolist()
    if pd.api.types.infer_dtype(column) in ("string", "datetime64", "categorical"):
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        return np.array([_cell(value) for value in distinct], dtype=object)[codes].tolist()
    return [_cell(value) for value in column.tolist()]


def _cell(value: object) -> str:
    return _text(value) if isinstance(value, int | float | np.number) else guarded(_text(value))


def _text(value: object) -> str:
    if isinstance(value, tuple | list):
        return LIST_SEPARATOR.join(map(_text, value))
    if pd.isna(value) is True:
        return ""
    # A bare carriage return is not quoted by the csv module, and would end the row.
    return value.isoformat() if isinstance(value, date) else str(value).replace("\r", "\n")
