"""Read TOML files of settings."""

import tomllib
from pathlib import Path
from typing import Any

from pcm.errors import Fault, InputError
from pcm.formats.tables.limits import MAX_TOML_BYTES
from pcm.formats.tables.text import decode, read_bytes
from pcm.wording import shown


def read_toml(path: str | Path, format_version: int = 1) -> dict[str, Any]:
    """Return a TOML file's content, refusing a ``format_version`` newer than the one given.

    The key stays in the result if the file has it. A file without it is of version 1.
    """
    file = str(path)
    text = decode(read_bytes(Path(path), MAX_TOML_BYTES), file)
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = 'Put text in "straight quotes", write paths with / and decimals with a point'
        raise InputError(Fault(f"It is not valid TOML: {error}", remedy, file)) from None
    found = content.get("format_version", 1)
    if type(found) is not int or found < 1:
        remedy = f"Write format_version = {format_version}"
        raise InputError(Fault(f"format_version {shown(found)} is not a version", remedy, file))
    if found > format_version:
        problem = f"Its format_version is {found}, and this release reads up to {format_version}"
        raise InputError(Fault(problem, "Upgrade hybrid-pcm", file))
    return content
