"""Read files that a program wrote, within the limits of our own."""

import csv
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pcm.errors import Fault, InputError
from pcm.formats.tables import limits
from pcm.formats.tables.text import decode, read_bytes

MOST_FAULTS = 20


def read_text(path: Path) -> str:
    """Return a file's text."""
    return decode(read_bytes(path, limits.MAX_FILE_BYTES), str(path))


def check_size(count: int, limit: int, what: str, file: object) -> None:
    """Refuse a file that has too many of something."""
    if count > limit:
        problem = f"It has more than {limit:,} {what}, the limit"
        raise InputError(Fault(problem, "Keep only what the study needs", str(file)))


def raise_faults(faults: Sequence[Fault]) -> None:
    """Raise the first of some faults, if there are any, and count the rest."""
    if len(faults) > MOST_FAULTS:
        raise InputError(*faults[:MOST_FAULTS], f"{len(faults) - MOST_FAULTS} more faults follow")
    if faults:
        raise InputError(*faults)


def read_rows(path: Path) -> list[list[str]]:
    """Return the rows of a comma-separated file whose header is its first row, all of one length."""
    text = read_text(path)
    check_size(text.count("\n"), limits.MAX_ROWS + 1, "rows", path)
    check_size(text.count(","), limits.MAX_CELLS, "cells", path)
    check_size(text.partition("\n")[0].count(","), limits.MAX_COLUMNS, "columns", path)
    reader = csv.reader(io.StringIO(text), strict=True)
    rows: list[list[str]] = []
    try:
        for row in filter(None, reader):
            width = len(rows[0]) if rows else len(row)
            if len(row) < width or any(row[width:]):
                problem = f"The row has {len(row)} cells, but the header has {width}"
                raise InputError(Fault(problem, "Give it one cell per column", str(path), reader.line_num))
            rows.append(row[:width])
    except csv.Error:
        problem = "A quotation mark is out of place or never closed, or a cell is far too long"
        raise InputError(Fault(problem, "Correct it", str(path), reader.line_num)) from None
    if not rows:
        raise InputError(Fault("It is empty", "Give it a header, or remove it", str(path)))
    return rows


def read_json(path: Path) -> Any:
    """Return a JSON file's content. A repeated key is an error, since it would hide the first."""
    text = read_text(path)
    check_size(text.count(","), limits.MAX_CELLS, "values", path)
    try:
        return json.loads(text, object_pairs_hook=_distinct)
    except (ValueError, RecursionError) as error:
        raise InputError(Fault(f"Not valid JSON: {error}", "Correct it", str(path))) from None


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} is repeated")
        found[key] = value
    return found
