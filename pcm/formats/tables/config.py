"""Read TOML files of settings."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pcm.errors import Fault, InputError
from pcm.formats.tables.limits import MAX_KEY_PARTS, MAX_TOML_BYTES
from pcm.formats.tables.text import decode, read_bytes
from pcm.wording import shown

# Text in quotes, and comments: the places where any character may stand.
_FREE_TEXT = re.compile(
    r'("""(?:[^"\\]|\\.|"(?!""))*+"{3,5}|' + r"'{3}(?:[^']|'(?!''))*+'{3,5}|"
    r'"(?:[^"\\\n]|\\.)*+"?|' + r"'[^'\n]*+'?|#[^\n]*+)",
    re.DOTALL,
)
# What a web page or word processor puts for a space, or leaves unseen.
_SPACES = str.maketrans(
    dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
    | dict.fromkeys([0xAD, *range(0x200B, 0x2010), 0x2060, 0xFEFF], "")
)


def read_toml(path: str | Path, format_version: int = 1) -> dict[str, Any]:
    """Return a TOML file's content, refusing a ``format_version`` newer than the one given.

    The key stays in the result if the file has it. A file without it is of version 1.
    """
    file = str(path)
    pieces = _FREE_TEXT.split(decode(read_bytes(Path(path), MAX_TOML_BYTES), file))
    pieces[::2] = [piece.translate(_SPACES) for piece in pieces[::2]]
    _refuse_long_keys("".join(pieces[::2]), file)
    text = "".join(pieces)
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


def _refuse_long_keys(bare_text: str, file: str) -> None:
    """The parser's time and memory grow with the square of a key's parts."""
    if any(run.count(".") >= MAX_KEY_PARTS for run in re.split(r"[\n=,]", bare_text)):
        problem = f"A key has more than {MAX_KEY_PARTS} dotted parts, the limit"
        raise InputError(Fault(problem, "No setting needs so many: remove it", file))
