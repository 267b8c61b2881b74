"""Read and write the system folder: system.toml, and one file per table or series."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import tomli_w

from pcm.errors import Fault, InputError
from pcm.files import user_path, write_whole
from pcm.formats.folder.layout import (
    FORMAT_VERSION,
    PARTS,
    SETTINGS_FILE,
    UNFINISHED,
    FolderSettings,
    beside,
    read_layout,
    table_files,
)
from pcm.formats.tables.cells import LIST_SEPARATOR, guarded, tidy
from pcm.formats.tables.headers import key_of, near_miss
from pcm.formats.tables.records import load_records
from pcm.formats.tables.series_file import END, START, load_series, series_frame
from pcm.formats.tables.sheet import Sheet
from pcm.formats.tables.table import write_table
from pcm.system.components import Record
from pcm.system.series import Series
from pcm.system.system import SERIES, TABLES, System
from pcm.system.validation import check_system
from pcm.system.validation.clock import zone_named
from pcm.system.validation.names import columns_wanted
from pcm.system.validation.review import SOURCES, Source
from pcm.wording import shown

__all__ = ["read_system", "write_system"]


def read_system(folder: str | Path, *, literal: bool = False) -> System:
    """Read and check a system folder.

    Raises
    ------
    InputError
        With all the faults found, each with its file, row, column and remedy.
    """
    system, faults = _load(user_path(folder))
    try:
        check_system(system)
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(*sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.row or np.inf)))
    return system


def _load(folder: Path) -> tuple[System, list[Fault]]:
    """Return as much of a system as can be read, and the faults within its files."""
    layout = read_layout(folder)
    faults, source = layout.faults, Source(partial=layout.refused, warnings=layout.warnings)
    source.files = {part: str(folder / f"{part}.csv") for part in PARTS} | {
        "system": str(folder / SETTINGS_FILE)
    }
    parts: dict[str, Any] = dict.fromkeys(TABLES, ()) | dict.fromkeys(SERIES, Series.empty())
    for part in PARTS:  # Tables come first: they say which columns the series should have.
        if part in layout.refused or part not in layout.files:
            continue
        path, settings = layout.files[part]
        source.files[part] = str(path)
        try:
            read = _read_table if part in TABLES else _read_series
            sheet, parts[part] = read(part, path, settings, parts, source)
        except InputError as error:
            faults += error.faults
            source.partial.add(part)
            continue
        source.rows[part] = sheet.rows
        if sheet.faults():
            faults += sheet.faults()
            source.damaged.add(part)
    system = System(timezone=layout.settings.timezone, co2_usd_per_t=layout.settings.co2_usd_per_t, **parts)
    SOURCES[system] = source
    return system, faults


def _read_table(
    part: str, path: Path, settings: FolderSettings, parts: dict[str, Any], source: Source
) -> tuple[Sheet, tuple[Record, ...]]:
    zone = ZoneInfo(settings.timezone)
    table = load_records(path, TABLES[part], zone, settings.decimal, settings.date_order)
    source.broken[part] = table.broken
    if table.sheet.rows_lost:
        source.partial.add(part)
    _warn_of_ignored(table.sheet, [name for _, name in table.sheet.others()], source)
    return table.sheet, table.records


def _read_series(
    part: str, path: Path, settings: FolderSettings, parts: dict[str, Any], source: Source
) -> tuple[Sheet, Series]:
    wanted = columns_wanted(parts, part)
    sheet, series = load_series(
        path, ZoneInfo(settings.timezone), settings.decimal, settings.date_order, wanted
    )
    if sheet.rows_lost and not sheet.rows:
        source.partial.add(part)
    named = {name for name in sheet.header if name and name[0] != "#"}
    spare = sorted(
        named - {sheet.header[sheet.places[n]] for n in (START, END, *wanted) if n in sheet.places}
    )
    if part == "fuel_prices" and source.partial.isdisjoint({"fuels", "zones"}):
        _refuse_price_slips(sheet, spare, [name for name in wanted if name not in series.position])
    if part in ("profile_actual", "profile_forecast", "schedules"):
        # A case may name a column that the tables do not.
        _warn_of_ignored(sheet, [name for name in spare if name not in series.position], source)
        return sheet, series
    _warn_of_ignored(sheet, spare, source)
    kept = [i for i, name in enumerate(series.columns) if name not in spare]
    if not kept and part == "load_forecast":  # Dropping them all would pass for a perfect forecast.
        return sheet, series
    return sheet, Series(series.edges_s, tuple(series.columns[i] for i in kept), series.values[:, kept])


def _refuse_price_slips(sheet: Sheet, spare: Sequence[str], absent: Sequence[str]) -> None:
    """No column of fuel_prices is required, so a misspelt one would leave another price in force."""
    for column in spare[:100]:
        if name := near_miss(column, absent):
            remedy = "Name it fuel or fuel:zone, or start its name with # to have it ignored"
            sheet.refuse(sheet.header_row, column, f"Unknown column. The nearest known one is {name}", remedy)


def _warn_of_ignored(sheet: Sheet, columns: Sequence[str], source: Source) -> None:
    remedy = "Check its name, or start it with # if the column is a note"
    source.warnings += [
        Fault("The column is not used, and is ignored", remedy, sheet.file, sheet.header_row, column)
        for column in columns
    ]


def write_system(system: System, folder: str | Path, extends: str | Path | None = None) -> None:
    """Write a folder that reads back as this system, replacing the system's files that it holds.

    Empty tables, and columns in which every value is the default, are left out.

    Parameters
    ----------
    extends
        Another system's folder, relative to ``folder``. Whatever equals it is left out too.
    """
    folder = user_path(folder)
    zone_named(system.timezone)
    _refuse_unwritable(system)
    base = _base(folder, extends) if extends else System(zones=(), load_actual=Series.empty())
    present = _replaceable_files(folder)
    settings: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if extends:
        settings["extends"] = Path(extends).as_posix()
    for key, value in (("timezone", system.timezone), ("co2_usd_per_t", float(system.co2_usd_per_t))):
        if not extends or value != getattr(base, key):
            settings[key] = value

    # Until the last line, readers refuse the folder, which may mix old and new files.
    write_whole(folder / SETTINGS_FILE, tomli_w.dumps(settings | {UNFINISHED: True}))
    for path in present:
        path.unlink()
    for part in PARTS:
        mine, theirs = getattr(system, part), getattr(base, part)
        if part in TABLES and tuple(mine) != theirs:
            write_table(_table_frame(mine, TABLES[part]), folder / f"{part}.csv")
        elif part in SERIES and not _same_series(mine, theirs):
            write_table(series_frame(mine, system.timezone), folder / f"{part}.csv")
    write_whole(folder / SETTINGS_FILE, tomli_w.dumps(settings))


def _base(folder: Path, extends: str | Path) -> System:
    other = beside(folder, extends)
    if os.path.realpath(folder) in map(os.path.realpath, read_layout(other).folders):
        raise InputError(Fault("The folder would extend itself", "Write to another folder", str(folder)))
    base, faults = _load(other)
    if faults:
        raise InputError(*faults)
    return base


def _replaceable_files(folder: Path) -> list[Path]:
    """Return the CSV files of the system that is there. A workbook may hold more than its table."""
    files = [path for path, part, _ in table_files(folder) if part] if folder.exists() else []
    for path in files:
        if not path.name.lower().endswith((".csv", ".csv.gz")) or not (folder / SETTINGS_FILE).exists():
            problem = "Writing a system here would replace or hide this file"
            raise InputError(Fault(problem, "Move it, or write to another folder", str(path)))
    return files


def _refuse_unwritable(system: System) -> None:
    remedy = "Rename it, without outer or no-break spaces, separate accents or, in a list, |"
    texts = [
        (table, column, text, isinstance(value, tuple))
        for table in TABLES
        for record in getattr(system, table)
        for column, value in record
        for text in (value if isinstance(value, tuple) else (value,))
        if isinstance(text, str)
    ]
    columns = [(name, column) for name in SERIES for column in getattr(system, name).columns]
    faults = [
        Fault(f"{shown(text)} would not read back the same", remedy, part, None, column)
        for part, column, text, in_list in (*texts, *((name, "", column, False) for name, column in columns))
        if tidy(guarded(text)) != text or "\r" in text or (in_list and LIST_SEPARATOR in text)
    ]
    faults += [
        Fault(f"{shown(column)} is kept for the column of times", "Rename it", name)
        for name, column in columns
        if key_of(column) in (key_of(START), key_of(END))
    ]
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _table_frame(records: Sequence[Record], kind: type[Record]) -> pd.DataFrame:
    fields = sorted(kind.model_fields.items(), key=lambda item: item[0] != "name")
    columns = [
        name
        for name, field in fields
        if field.is_required() or any(getattr(record, name) != field.default for record in records)
    ]
    return pd.DataFrame([vars(record) for record in records], columns=columns, dtype=object)


def _same_series(first: Series, second: Series) -> bool:
    return first.columns == second.columns and (
        not first.columns
        or (np.array_equal(first.edges_s, second.edges_s) and np.array_equal(first.values, second.values))
    )
