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

from pcm.files import write_whole
from pcm.formats.tables.cells import LIST_SEPARATOR, guarded
from pcm.formats.tables.columns import check_keywords, place_other_numbers, read_texts, refuse_data_above
from pcm.formats.tables.numbers import DecimalMark, choose_mark, read_numbers
from pcm.formats.tables.records import R, load_records
from pcm.formats.tables.series_file import load_series
from pcm.formats.tables.sheet import open_sheet
from pcm.formats.tables.times import DateOrder, choose_order, read_times, to_seconds
from pcm.system.series import Series
from pcm.system.validation.clock import zone_named

__all__ = ["read_records", "read_series", "read_table", "write_table"]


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
    """Return a table with a ``time`` column of evenly stepped interval starts as a series."""
    check_keywords(decimal, date_order)
    sheet, series = load_series(path, zone_named(timezone), decimal, date_order)
    sheet.raise_faults()
    return series


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame's columns, without its index, as UTF-8 CSV that appears whole or not at all.

    Numbers keep full precision and times are ISO 8601. Text that a spreadsheet would run gets an
    apostrophe, which the readers take off. A path that ends in .gz is packed.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(guarded(_text(name)) for name in frame.columns)
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    content = text.getvalue().encode()
    write_whole(path, gzip.compress(content, mtime=0) if Path(path).suffix == ".gz" else content)


def _cells(column: pd.Series) -> list[Any]:
    values = column.tolist()
    if pd.api.types.is_numeric_dtype(column) and not column.hasnans:
        return values
    return [
        _text(value) if isinstance(value, int | float | np.number) else guarded(_text(value))
        for value in values
    ]


def _text(value: object) -> str:
    if isinstance(value, tuple | list):
        return LIST_SEPARATOR.join(map(_text, value))
    if pd.isna(value) is True:
        return ""
    # A bare carriage return is not quoted by the csv module, and would end the row.
    return value.isoformat() if isinstance(value, date) else str(value).replace("\r", "\n")
