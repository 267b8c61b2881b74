"""A system in one workbook: a sheet per table or series, and perhaps one of settings."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from pcm.formats.tables.cells import tidy
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.pages import Page, pages_of

SUFFIXES = (".xlsx", ".xlsm")
_SETTINGS_SHEETS = ("system", "settings", "systemtoml")
_MOST_SETTINGS = 100


def is_workbook(path: Path) -> bool:
    """Whether a path is named like a workbook, and is not a folder."""
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


def sheets_in(path: Path) -> dict[str, Page]:
    """Return a workbook's sheets by title, each named in messages as ``file[title]``."""
    return {page.title: page for page in pages_of(path, by_sheet=True)}


def is_settings(title: str) -> bool:
    """Whether a sheet is named for the keys of system.toml."""
    return key_of(title) in _SETTINGS_SHEETS


def settings_in(sheets: dict[str, Page], known: Callable[[str], str | None]) -> dict[str, Any]:
    """Return the keys that a sheet of settings gives, each with its value beside it or below it."""
    page = next((page for title, page in sheets.items() if is_settings(title)), None)
    if page is None or page.rows is None:
        return {}
    rows = [[tidy(cell) for cell in row] for row in islice(page.rows(), _MOST_SETTINGS)]
    rows = [row for row in rows if any(row)]
    if len(rows) == 2 and all(known(cell) for cell in rows[0] if cell):
        rows = [list(pair) for pair in zip(*rows, strict=False)]
    pairs = [filled[:2] for row in rows if len(filled := [cell for cell in row if cell]) > 1]
    return {name: _typed(value) for key, value in pairs if (name := known(key))}


def _typed(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text
