"""Parse a MATPOWER case file as data. It is a MATLAB function, and is never run."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pcm.arrays import Floats
from pcm.errors import Fault, InputError
from pcm.formats.instances.files import check_size
from pcm.formats.tables import limits
from pcm.formats.tables.text import decode, read_bytes
from pcm.wording import shown

_JOINED = "\1"  # stands for a line end that "..." has cancelled
_STRING = r"""'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_NUMBER = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?|[Ii]nf|NaN|nan)"
_COMMENT = re.compile(rf"({_STRING})|[%#][^\n]*|(\.\.\.[^\n]*\n)")
_GAP = re.compile(rf"[\s;,{_JOINED}]*")
_FUNCTION = re.compile(r"function\b[^=\n;]*=[ \t]*\w+(?:[ \t]*\([ \t]*\))?")
_CLOSING = re.compile(r"(?:(?:end|endfunction|return)\b[\s;]*)*\Z")
_ASSIGNMENT = re.compile(
    rf"""(?P<name>[A-Za-z][\w.]*+)[ \t]*=[ \t{_JOINED}]*
    (?: \[(?P<matrix>[^\]]*+)\]
      | \{{(?P<cells>(?:{_STRING}|{_NUMBER}|[\s;,{_JOINED}])*+)\}}
      | (?P<text>{_STRING})
      | (?P<number>{_NUMBER})
    )[ \t]*(?:[;,\n]|\Z)""",
    re.VERBOSE,
)
_SAVE_AGAIN = "Load it in MATPOWER and write plain tables with savecase('new.m', mpc)"


@dataclass(frozen=True)
class Table:
    """A matrix, and the line of the file that each row is on."""

    values: Floats
    lines: list[int]


@dataclass
class Fields:
    """What a file assigns to its case, by field. A number is a table of one value."""

    file: str
    tables: dict[str, Table] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)


def read_fields(path: Path) -> Fields:
    """Return the fields of a file that holds nothing but assignments of literal values."""
    text, fields = _without_comments(_read(path)), Fields(str(path))
    place, line, owner = 0, 1, "mpc"
    while True:
        start = _GAP.match(text, place).end()  # type: ignore[union-attr]
        line += _line_ends(text[place:start])
        if _CLOSING.match(text, start):
            return fields
        if place == 0 and (found := _FUNCTION.match(text, start)):
            owner = found[0].removeprefix("function").partition("=")[0].strip(" \t[]")
        elif found := _ASSIGNMENT.match(text, start):
            _assign(fields, found, owner, line)
        else:
            statement = shown(text[start : start + 200].partition("\n")[0].strip())
            problem = f"{statement} is not a complete table of plain values, and a case file is never run"
            raise InputError(Fault(problem, _SAVE_AGAIN, str(path), line))
        place, line = found.end(), line + _line_ends(found[0])


def _read(path: Path) -> str:
    content = read_bytes(path, limits.MAX_FILE_BYTES)
    if content.startswith(b"MATLAB "):
        raise InputError(Fault("It is a binary MAT-file", _SAVE_AGAIN, str(path)))
    text = decode(content, str(path))
    check_size(text.count("\n"), limits.MAX_ROWS, "rows", path)
    return text


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


def _without_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for i, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[i] = ""
            depth -= line.strip() == "%}"
    return _COMMENT.sub(lambda found: found[1] or (_JOINED if found[2] else ""), "\n".join(lines))


def _assign(fields: Fields, found: re.Match[str], owner: str, line: int) -> None:
    # Version 1 of the format returns each table as a variable of its own.
    has_struct = "," not in owner
    if has_struct and not found["name"].startswith(f"{owner}."):
        problem = f"It sets {shown(found['name'])}, which is no field of {owner}"
        raise InputError(Fault(problem, _SAVE_AGAIN, fields.file, line))
    name = found["name"].removeprefix(f"{owner}.")
    if found["cells"] is not None or found["text"]:
        strings = re.findall(_STRING, found["cells"] or found["text"] or "")
        fields.texts[name] = [text[1:-1].replace("''", "'") for text in strings]
    else:
        fields.tables[name] = _table(found["number"] or found["matrix"], name, fields.file, line)


def _table(body: str, name: str, file: str, line: int) -> Table:
    rows: list[list[float]] = []
    lines: list[int] = []
    longest = 40 * limits.MAX_COLUMNS
    check_size(body.count(";"), limits.MAX_RECORDS, f"rows in {name}", file)
    for text in body.split("\n"):
        for part in text.replace(",", " ").replace(_JOINED, " ").split(";"):
            check_size(len(part), longest, f"characters in a row of {name}", file)
            if not (cells := part.split()):
                continue
            try:
                rows.append([float(cell) for cell in cells])
            except ValueError:
                wrong = next(cell for cell in cells if not re.fullmatch(_NUMBER, cell))
                problem = f"{shown(wrong)} in {name} is not a plain number, and a case file is never run"
                raise InputError(Fault(problem, "Write its value", file, line)) from None
            lines.append(line)
            if len(cells) != len(rows[0]):
                problem = f"This row of {name} has {len(cells)} values, but its first has {len(rows[0])}"
                raise InputError(Fault(problem, "Give every row as many, padded with 0", file, line))
            check_size(len(rows), limits.MAX_RECORDS, f"rows in {name}", file)
            check_size(len(rows) * len(cells), limits.MAX_CELLS, f"values in {name}", file)
        line += 1 + text.count(_JOINED)
    return Table(np.array(rows).reshape(len(rows), -1) if rows else np.zeros((0, 0)), lines)
