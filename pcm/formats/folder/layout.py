"""Which files make up a system: its folder's settings, and the folders that it extends."""

import os
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.tables.config import read_toml
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.numbers import DecimalMark
from pcm.formats.tables.times import DateOrder
from pcm.record_faults import faults_from
from pcm.system.components import Amount, Record
from pcm.system.system import SERIES, TABLES
from pcm.system.validation.clock import zone_named
from pcm.wording import listed, shown

FORMAT_VERSION = 1
SETTINGS_FILE = "system.toml"
UNFINISHED = "unfinished"
PARTS = (*TABLES, *SERIES)
_PART_OF_KEY = {key_of(part): part for part in PARTS}
_READABLE = ("csv", "csv.gz", "tsv", "txt", "xlsx")
_UNREADABLE = (
    "xls",
    "xlsb",
    "xlsm",
    "ods",
    "numbers",
    "parquet",
    "zip",
    "csv.zip",
    "csv.csv",
    "csv.txt",
    "csv.xlsx",
)
_INHERITED = ("timezone", "co2_usd_per_t")


class FolderSettings(Record):
    """The keys of system.toml."""

    format_version: int = FORMAT_VERSION
    """Version of the folder's format."""
    timezone: str = "UTC"
    """IANA name of the clock, such as America/New_York, that defines days and times with no offset."""
    co2_usd_per_t: Amount = Field(default=0.0, strict=True)
    """Emission price, per metric tonne."""
    extends: str = ""
    """Another system's folder, relative to this one. Absent files and the two keys above come from there."""
    decimal: DecimalMark | None = None
    """Decimal mark of this folder's files, where their numbers leave it in doubt. Blank: refuse those."""
    date_order: DateOrder | None = None
    """How to read dates like 01/02/2019 in this folder's files. Blank: as other dates in the file show."""


@dataclass
class Layout:
    """A folder's settings, and each table's or series' file with the settings of the folder that it is in."""

    settings: FolderSettings
    files: dict[str, tuple[Path, FolderSettings]] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    refused: set[str] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def read_layout(folder: Path) -> Layout:
    """Find a system's files. A fault that hides them is raised; any other is left in the result."""
    layout = Layout(FolderSettings())
    for place, document in reversed(_chain(folder)):
        given = layout.settings.model_dump(include=set(_INHERITED), exclude_unset=True)
        layout.settings = _settings(given | document, str(place / SETTINGS_FILE), layout.faults)
        layout.folders.append(place)
        _add_files(layout, place)
    if "timezone" not in layout.settings.model_fields_set and not layout.faults:
        problem = "It names no timezone, so days and clock times are in UTC"
        remedy = 'Add a line such as timezone = "America/New_York"'
        layout.warnings.append(Fault(problem, remedy, str(folder / SETTINGS_FILE)))
    return layout


def beside(folder: Path, relative: str | Path) -> Path:
    """Return the folder that ``extends`` names. The first folder need not exist yet."""
    path = folder / user_path(str(relative).replace("\\", "/"))
    short = Path(os.path.normpath(path))
    return short if os.path.realpath(short) == os.path.realpath(path) else Path(os.path.realpath(path))


def _chain(folder: Path) -> list[tuple[Path, dict[str, Any]]]:
    chain: list[tuple[Path, dict[str, Any]]] = []
    while True:
        file = folder / SETTINGS_FILE
        if not os.path.isdir(folder):  # noqa: PTH112 (it takes any text, however long)
            if not chain:
                raise InputError(Fault("There is no such folder", "Give the system's folder", str(folder)))
            problem, remedy = f"extends: there is no folder {folder}", "Give it relative to this folder"
            raise InputError(Fault(problem, remedy, str(chain[-1][0] / SETTINGS_FILE)))
        if any(folder.samefile(earlier) for earlier, _ in chain):
            problem = f"extends leads in a circle, back to {folder}"
            raise InputError(Fault(problem, "Remove it", str(chain[-1][0] / SETTINGS_FILE)))
        if not os.path.lexists(file):
            remedy = 'Add one, with lines such as format_version = 1 and timezone = "America/New_York"'
            raise InputError(Fault(f"The folder has no {SETTINGS_FILE}", remedy, str(folder)))
        document = read_toml(file, FORMAT_VERSION)
        if UNFINISHED in document:
            raise InputError(Fault("Writing this folder was interrupted", "Write it again", str(file)))
        chain.append((folder, document))
        extends = document.get("extends", "")
        if not isinstance(extends, str) or "\0" in extends:
            raise InputError(Fault(f"extends cannot be {shown(extends)}", "Give a path in quotes", str(file)))
        if not extends:
            return chain
        folder = beside(folder, extends)


def _settings(document: dict[str, Any], file: str, faults: list[Fault]) -> FolderSettings:
    try:
        settings = FolderSettings.model_validate(document)
    except ValidationError as error:
        faults += faults_from(error, FolderSettings, file)
        refused = {detail["loc"][0] for detail in error.errors()}
        settings = FolderSettings(**{key: value for key, value in document.items() if key not in refused})
    try:
        zone_named(settings.timezone, file)
    except InputError as error:
        faults += error.faults
        return settings.model_copy(update={"timezone": "UTC"})
    return settings


def table_files(folder: Path) -> list[tuple[Path, str | None, bool]]:
    """Return each file that looks like a table, the part that it is named for, and whether it is readable."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "#")))
    except OSError as error:
        raise InputError(Fault(f"It cannot be listed ({error.strerror})", "Check it", str(folder))) from None
    names = [(path, *path.name.lower().partition(".")[::2]) for path in paths]
    return [
        (path, _PART_OF_KEY.get(key_of(stem)), suffix in _READABLE)
        for path, stem, suffix in names
        if suffix in (*_READABLE, *_UNREADABLE)
    ]


def _add_files(layout: Layout, folder: Path) -> None:
    files = table_files(folder)
    for part in dict.fromkeys(part for _, part, _ in files if part):
        paths = [path for path, named, readable in files if named == part and readable]
        layout.refused.discard(part)
        if len(paths) == 1:
            layout.files[part] = paths[0], layout.settings
            continue
        layout.refused.add(part)
        names = listed(path.name for path, named, _ in files if named == part)
        problem = f"Several files hold {part}: {names}" if paths else f"{names} is not in a form that is read"
        layout.faults.append(Fault(problem, f"Keep one file, {part}.csv or {part}.xlsx", str(folder)))
    absent = [key for key, part in _PART_OF_KEY.items() if all(part != named for _, named, _ in files)]
    for path in (path for path, part, _ in files if not part):
        if close := get_close_matches(key_of(path.name.partition(".")[0]), absent, n=1, cutoff=0.8):
            part = _PART_OF_KEY[close[0]]
            remedy = "Rename it, or start its name with # to have it ignored"
            layout.faults.append(Fault(f"Unknown table. The nearest known one is {part}", remedy, str(path)))
            layout.refused.add(part)
        elif path.suffix.lower() != ".txt":
            remedy = "Name it after a table or series, or start its name with # if it is a note"
            layout.warnings.append(
                Fault("It is not one of a system's files, and is ignored", remedy, str(path))
            )
