"""Which files make up a system: its folder's settings, and the folders that it extends."""

import os
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.folder.versions import FIRST_PARTS, FORMAT_VERSION
from pcm.formats.folder.workbooks import is_settings, is_workbook, settings_in, sheets_in
from pcm.formats.tables.config import read_toml
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.numbers import DecimalMark
from pcm.formats.tables.pages import Page
from pcm.formats.tables.times import DateOrder
from pcm.record_faults import faults_from
from pcm.system.components import Amount, Record
from pcm.system.system import SERIES, TABLES
from pcm.system.validation.clock import zone_named
from pcm.wording import listed, shown

SETTINGS_FILE = "system.toml"
WORKBOOK = "system.xlsx"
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
_ESSENTIAL = ("zones", "load_actual")
# What other people call a table, and the parts of which it may hold one.
_OTHER_NAMES = {
    r"(actual|hourly)?(load|demand)s?(actual)?": ("load_actual",),
    r"forecast(load|demand)|demandforecast": ("load_forecast",),
    r"(thermal)?(gen(erator)?s?|units|plants|fleet)": ("thermal",),
    r"batter(y|ies)|bess|storageunits|stores|pumped(hydro|storage)": ("storage", "hybrids"),
    r"transmission|transfers|branch(es)?|interconnect(ors|ions)": ("links", "lines"),
    r"areas|regions": ("zones",),
    r"ver|vre|wind(farms)?|solar(farms)?": ("renewables",),
    r"profiles?|capacityfactors": ("profile_actual",),
    r"maintenance|(planned|unit)outages": ("outages",),
    r"reserves?": ("reserve_requirements",),
    r"(gas|fuel)(prices?|costs?)": ("fuel_prices",),
}


class FolderSettings(Record):
    """The keys of system.toml."""

    format_version: int = 1
    """Version of the folder's format, 1 or 2. Write 2 so that a release that knows only 1 refuses it."""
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
    literal: bool = False
    """Every row of a table is data, columns and files have only our names, and odd units only warn."""


@dataclass
class Layout:
    """A folder's settings, and each table's or series' file with the settings of the folder that it is in."""

    settings: FolderSettings
    files: dict[str, tuple[Path | Page, FolderSettings]] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    refused: set[str] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


@dataclass(frozen=True)
class _Place:
    """A folder or workbook in a chain of ``extends``, with its settings as written and their file."""

    folder: Path
    document: dict[str, Any]
    file: str
    workbook: Path | None = None
    sheets: dict[str, Page] = field(default_factory=dict)


def read_layout(folder: Path, *, literal: bool = False) -> Layout:
    """Find a system's files. A fault that hides them is raised; any other is left in the result."""
    layout, chain = Layout(FolderSettings()), _chain(folder)
    strays: list[tuple[str, Path | Page, FolderSettings]] = []
    for place in reversed(chain):
        given = layout.settings.model_dump(include=set(_INHERITED), exclude_unset=True)
        forced = {"literal": True} if literal else {}
        layout.settings = _settings(given | place.document | forced, place.file, layout.faults)
        layout.folders.append(place.workbook or place.folder)
        if place.workbook:
            unknown = _add_sheets(layout, place.sheets)
        else:
            unknown = _add_workbooks(layout, _add_files(layout, place.folder), place)
        strays += [(name, source, layout.settings) for name, source in unknown]
    for stray in strays:
        _judge_stray(layout, *stray)
    if "timezone" not in layout.settings.model_fields_set and not layout.faults:
        problem = "It names no timezone, so days and clock times are in UTC"
        remedy = 'Add a line such as timezone = "America/New_York"'
        layout.warnings.append(Fault(problem, remedy, chain[0].file))
    return layout


def beside(folder: Path, relative: str | Path) -> Path:
    """Return the folder that ``extends`` names. The first folder need not exist yet."""
    path = folder / user_path(str(relative).replace("\\", "/"))
    short = Path(os.path.normpath(path))
    return short if os.path.realpath(short) == os.path.realpath(path) else Path(os.path.realpath(path))


def _chain(path: Path) -> list[_Place]:
    chain: list[_Place] = []
    while True:
        path = path.parent if path.name == SETTINGS_FILE and os.path.isfile(path) else path  # noqa: PTH113
        if not os.path.isdir(path) and not (os.path.isfile(path) and is_workbook(path)):  # noqa: PTH112, PTH113
            if not chain:
                raise InputError(Fault("There is no such folder", "Give the system's folder", str(path)))
            problem, remedy = f"extends: there is no folder {path}", "Give it relative to this folder"
            raise InputError(Fault(problem, remedy, chain[-1].file))
        if any(path.samefile(earlier.workbook or earlier.folder) for earlier in chain):
            raise InputError(Fault(f"extends leads in a circle, back to {path}", "Remove it", chain[-1].file))
        chain.append(place := _place(path))
        if UNFINISHED in place.document:
            raise InputError(Fault("Writing this folder was interrupted", "Write it again", place.file))
        extends = place.document.get("extends", "")
        if not isinstance(extends, str) or "\0" in extends:
            raise InputError(
                Fault(f"extends cannot be {shown(extends)}", "Give a path in quotes", place.file)
            )
        if not extends:
            return chain
        path = beside(place.folder, extends)


def _place(path: Path) -> _Place:
    """Find the settings of a folder or workbook: in system.toml, or else on a sheet."""
    workbook = None if path.is_dir() else path
    folder = path.parent if workbook else path
    file, book = _in_any_case(folder, SETTINGS_FILE), workbook or _in_any_case(folder, WORKBOOK)
    has_file = os.path.lexists(file)
    if not has_file and not book.exists():
        remedy = 'Add one, with lines such as format_version = 1 and timezone = "America/New_York"'
        raise InputError(Fault(f"The folder has no {SETTINGS_FILE}", remedy, str(folder)))
    sheets = sheets_in(book) if workbook or not has_file else {}
    keys = {key_of(name): name for name in FolderSettings.model_fields}
    document = settings_in(sheets, lambda text: keys.get(key_of(text)))
    if has_file and not document:
        return _Place(folder, read_toml(file, FORMAT_VERSION), str(file), workbook, sheets)
    if isinstance(version := document.get("format_version"), int) and version > FORMAT_VERSION:
        problem = f"Its format_version is {version}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(Fault(problem, "Upgrade hybrid-pcm", str(book)))
    return _Place(folder, document, str(book), workbook, sheets)


def _in_any_case(folder: Path, name: str) -> Path:
    """Return a folder's file as Windows would find it."""
    alike = (path for path in folder.glob("[sS]*") if path.name.lower() == name)
    return folder / name if os.path.lexists(folder / name) else next(alike, folder / name)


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


def _add_files(layout: Layout, folder: Path) -> list[Path]:
    """Add the files that are named for a part, and return the others."""
    settings = layout.settings
    known = FIRST_PARTS if settings.literal and settings.format_version == 1 else PARTS
    files = [(path, part if part in known else None, ok) for path, part, ok in table_files(folder)]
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
    absent = [key_of(part) for part in known if all(part != named for _, named, _ in files)]
    others = [path for path, part, _ in files if not part]
    return [path for path in others if not _refuse_near_miss(layout, path.name, str(path), absent)]


def _refuse_near_miss(layout: Layout, name: str, file: str, absent: list[str]) -> bool:
    close = get_close_matches(key_of(name.partition(".")[0]), absent, n=1, cutoff=0.8)
    if close:
        _refuse_table(layout, _PART_OF_KEY[close[0]], file)
    return bool(close)


def _refuse_table(layout: Layout, part: str, file: str) -> None:
    remedy = "Rename it, or start its name with # to have it ignored"
    layout.faults.append(Fault(f"Unknown table. The nearest known one is {part}", remedy, file))
    layout.refused.add(part)


def _add_workbooks(layout: Layout, others: list[Path], place: _Place) -> list[tuple[str, Path | Page]]:
    """Add the sheets of a folder's workbook of the whole system. Return the files and sheets left over.

    Where the folder's own files make a system, a workbook that repeats any is only their source.
    """
    complete = all(part in layout.files or part in layout.refused for part in _ESSENTIAL)
    own = {
        part for part, (source, _) in layout.files.items() if getattr(source, "parent", "") == place.folder
    }
    strays: list[tuple[str, Path | Page]] = []
    for path in others:
        is_named = path.name.lower() == WORKBOOK
        sheets: dict[str, Page] = {}
        if is_workbook(path) and not layout.settings.literal and (is_named or not complete):
            try:
                sheets = place.sheets if is_named and place.sheets else sheets_in(path)
            except InputError as error:
                layout.faults += [] if complete else error.faults
        held = {part for title in sheets if (part := _PART_OF_KEY.get(key_of(title))) and title[0] != "#"}
        if not held or (complete and held & own):
            strays.append((path.name, path))
            continue
        for part in sorted(held & own):
            problem = f"It holds {part}, and so does another file in the folder"
            layout.faults.append(Fault(problem, "Remove one, or start its name with #", str(path)))
        own |= held
        strays += _add_sheets(layout, sheets)
    return strays


def _add_sheets(layout: Layout, sheets: dict[str, Page]) -> list[tuple[str, Path | Page]]:
    """Add the sheets that are named for a part, and return the others."""
    others, added = {}, set()
    for title, page in sheets.items():
        if title.startswith("#") or is_settings(title) or not page.rows or not any(map(any, page.rows())):
            continue
        if (part := _PART_OF_KEY.get(key_of(title.removesuffix(".csv")))) is None:
            others[title] = page
            continue
        if part in added:
            layout.faults.append(Fault(f"Several sheets hold {part}", "Keep one", page.file))
        added.add(part)
        layout.refused.discard(part)
        layout.files[part] = page, layout.settings
    absent = [key_of(part) for part in PARTS if part not in added]
    return [(t, page) for t, page in others.items() if not _refuse_near_miss(layout, t, page.file, absent)]


def _judge_stray(layout: Layout, name: str, source: Path | Page, settings: FolderSettings) -> None:
    """Read, refuse or ignore a file or sheet that has none of our names."""
    file, key = source.file if isinstance(source, Page) else str(source), key_of(name.partition(".")[0])
    parts = next((parts for pattern, parts in _OTHER_NAMES.items() if re.fullmatch(pattern, key)), ())
    is_note = name.lower().endswith(".txt")
    if parts and not (settings.literal or is_note) and {*layout.files, *layout.refused}.isdisjoint(parts):
        if parts[0] not in _ESSENTIAL:
            _refuse_table(layout, parts[0], file)
            return
        layout.files[parts[0]] = source, settings
        layout.warnings.append(Fault(f"It is read as {parts[0]}", "Rename it so", file))
    elif not is_note:
        remedy = "Name it after a table or series, or start its name with # if it is a note"
        layout.warnings.append(Fault("It is not one of a system's files, and is ignored", remedy, file))
