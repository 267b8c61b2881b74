"""Read and write the system folder: system.toml, and one file per table or series."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from pcm.errors import Fault, InputError
from pcm.files import user_path, write_whole
from pcm.formats.folder.layout import (
    PARTS,
    SETTINGS_FILE,
    UNFINISHED,
    WORKBOOK,
    beside,
    read_layout,
    table_files,
)
from pcm.formats.folder.loading import load_system
from pcm.formats.folder.versions import FORMAT_VERSION, version_needed
from pcm.formats.tables.cells import COMMENT_MARKS, LIST_SEPARATOR, SUMMARY, guarded, tidy
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.series_file import END, START, series_frame
from pcm.formats.tables.table import write_table
from pcm.system.components import Record
from pcm.system.series import Series
from pcm.system.system import SERIES, TABLES, System
from pcm.system.validation import check_system, unit_faults
from pcm.system.validation.clock import zone_named
from pcm.system.validation.review import SOURCES
from pcm.wording import shown

__all__ = ["read_system", "write_system"]


def read_system(folder: str | Path, *, literal: bool = False) -> System:
    """Read and check a system's folder or workbook.

    Parameters
    ----------
    literal
        Read it as if its system.toml had ``literal = true``.

    Raises
    ------
    InputError
        With all the faults found, each with its file, row, column and remedy.
    """
    system, faults = load_system(user_path(folder), literal=literal)
    try:
        check_system(system)
    except InputError as error:
        faults += error.faults
    faults += unit_faults(system) if SOURCES[system].strict else []
    if faults:
        raise InputError(*sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.row or np.inf)))
    return system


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
    settings: dict[str, Any] = {"format_version": version_needed(system)}
    if _needs_literal(system):
        settings = {"format_version": FORMAT_VERSION, "literal": True}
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


def _needs_literal(system: System) -> bool:
    """Whether any of a system's rows would be taken for a comment or a total, or its values for slips."""
    for table in TABLES:
        names = [
            str(vars(row).get("name") or next(iter(vars(row).values()))) for row in getattr(system, table)
        ]
        if any(name.startswith(COMMENT_MARKS) for name in names) or any(
            map(SUMMARY.fullmatch, names[1:][-1:])
        ):
            return True
    return bool(unit_faults(system))


def _base(folder: Path, extends: str | Path) -> System:
    other = beside(folder, extends)
    if os.path.realpath(folder) in map(os.path.realpath, read_layout(other).folders):
        raise InputError(Fault("The folder would extend itself", "Write to another folder", str(folder)))
    base, faults = load_system(other)
    if faults:
        raise InputError(*faults)
    return base


def _replaceable_files(folder: Path) -> list[Path]:
    """Return the CSV files of the system that is there. A workbook may hold more than its table."""
    found = table_files(folder) if folder.exists() else []
    files = [path for path, part, _ in found if part or path.name.lower() == WORKBOOK]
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
