"""Read numbers with a decimal point or comma, and with or without thousands separators."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pcm.arrays import Floats
from pcm.formats.tables.cells import LIST_SEPARATOR, STORED_NUMBER, tidy
from pcm.formats.tables.sheet import CELL_END, Sheet
from pcm.wording import shown

DecimalMark = Literal["point", "comma"]
_VOTES = 200
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'"})
_TO_PLAIN = {
    "point": str.maketrans(dict.fromkeys(",' " + STORED_NUMBER)),
    "comma": str.maketrans({",": ".", ".": None, "'": None, " ": None}),
}
_PATTERN = {
    mark: rf"[+-]?+(?:(?:[0-9]++|[1-9][0-9]{{0,2}}+(?:[{group}' ][0-9]{{3}})++)"
    rf"(?:[{point}][0-9]*+)?|[{point}][0-9]++)(?:[eE][+-]?[0-9]{{1,3}})?"
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_NUMBER = {mark: re.compile(pattern) for mark, pattern in _PATTERN.items()}
_COLUMN = {mark: re.compile(rf"(?:{pattern}{CELL_END})*+") for mark, pattern in _PATTERN.items()}
_PLAIN_CHARACTERS = str.maketrans(dict.fromkeys("0123456789.eE+- " + CELL_END + STORED_NUMBER))
_MARKED_CELL = re.compile(rf"(?:^|(?<=[{CELL_END}|]))[^{CELL_END}{STORED_NUMBER}|.,]*+[.,][^{CELL_END}|]*+")


def parse_number(cell: str, mark: str) -> float | None:
    """Return a cell's finite value, or None. It may have a dollar or percent sign, or brackets for minus."""
    if cell.startswith(STORED_NUMBER):
        mark = "point"
    text = tidy(cell)
    if not text.isascii():
        if any(character.isdigit() and not character.isdecimal() for character in text):
            return None  # A power or a footnote.
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = re.sub(r"US ?\$|USD", "$", text)
    if re.fullmatch(r"\$ *-[ ?]*|- *\$", text) or (text == "-" and cell.endswith(("- ", "  "))):
        return 0.0  # As a spreadsheet's accounting format pads it. A bare dash may mean unknown.
    text = re.sub(r"^([-(]?)\$ *| *\$$", r"\1", text, count=1)
    if negative := re.fullmatch(r"\((.*)\)|(.*)-", text):
        text = "-" + (negative[1] or negative[2] or "")
    exponent = "e-2" if text.endswith("%") and "e" not in text.lower() else ""
    text = text[:-1].rstrip() if exponent else text
    if not _NUMBER[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PLAIN[mark]) + exponent)
    return value if np.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return any(parse_number(cell, mark) is not None for mark in _NUMBER)


def choose_mark(
    sheet: Sheet, numbers: Sequence[str], stated: DecimalMark | None, lists: Sequence[str] = ()
) -> str:
    """Return the decimal mark that a table's own numbers show, else the stated one, else refuse it.

    In the columns of ``lists``, only cells with a single value count.
    """
    columns = {name: sheet.columns[sheet.places[name]] for name in numbers}
    for name in lists:
        # Where commas separate cells, 9,12 is more likely a list than a decimal.
        marks = LIST_SEPARATOR + ("," if sheet.separator == "," else "")
        columns[name] = CELL_END.join(c for c in sheet.cells(name) if not any(m in c for m in marks))
    usually_point = sheet.separator in (",", "")
    if usually_point and not any("," in column for column in columns.values()):
        return "point"
    votes, doubtful = _votes(columns)
    if stated and votes.keys() <= {stated}:
        return stated
    if votes and not (usually_point and "." in doubtful and "point" not in votes):
        return "comma" if votes["comma"] > votes["point"] else "point"
    remedy = (
        "Save the file without thousands separators and with decimal points. For a system, you can instead"
        ' state decimal = "point" or "comma" in system.toml'
    )
    _refuse_doubt(sheet, doubtful, remedy)
    return "point"


def choose_list_mark(sheet: Sheet, lists: Sequence[str], mark: str) -> str:
    """Return the decimal mark within lists. Spreadsheets take them for text, and never convert their mark."""
    votes, doubtful = _votes(
        {name: CELL_END.join(cell for cell in sheet.cells(name) if LIST_SEPARATOR in cell) for name in lists}
    )
    if votes:
        return "comma" if votes["comma"] > votes["point"] else "point"
    doubtful.pop("." if mark == "point" else ",", None)
    _refuse_doubt(sheet, doubtful, "In a list, use no thousands separators, and add a fourth decimal: 7.1250")
    return mark


def _votes(columns: dict[str, str]) -> tuple[Counter[str], dict[str, tuple[str, str]]]:
    """Count the numbers that only one mark can read, and find a column and cell that both can, by sign."""
    votes: Counter[str] = Counter()
    doubtful: dict[str, tuple[str, str]] = {}
    for name, column in columns.items():
        if votes.total() >= _VOTES or ("." not in column and "," not in column):
            continue
        for cell in dict.fromkeys(_MARKED_CELL.findall(column)):
            marks = [mark for mark in _NUMBER if parse_number(cell, mark) is not None]
            if len(marks) == 2:
                doubtful.setdefault("," if "," in cell else ".", (name, cell))
            else:
                votes.update(marks)
            if votes.total() >= _VOTES:
                break
    return votes, doubtful


def _refuse_doubt(sheet: Sheet, doubtful: dict[str, tuple[str, str]], remedy: str) -> None:
    if doubtful:
        name, cell = doubtful.get(",") or doubtful["."]
        row = next(row for row, text in zip(sheet.rows, sheet.cells(name), strict=True) if cell in text)
        low, high = sorted(parse_number(cell, mark) or 0.0 for mark in _NUMBER)
        sheet.refuse(row, name, f"{shown(tidy(cell))} is ambiguous: it could be {low:g} or {high:g}", remedy)
        sheet.raise_faults()


def convert_column(column: str, mark: str) -> Floats:
    """Return a column's values, with NaN for whatever is blank or not a number."""
    plain, others = "", column.translate(_PLAIN_CHARACTERS)
    if mark == "point" and not others:
        plain = column.replace(STORED_NUMBER, "")
    elif mark == "comma" and "." not in column and not others.strip(","):
        plain = column.replace(",", ".")
    elif _COLUMN[mark].fullmatch(spaced := column.replace("\xa0", " ").replace("\u202f", " ")):
        plain = spaced.translate(_TO_PLAIN[mark])
    if plain.strip(" " + CELL_END):
        try:
            values = np.loadtxt([plain[:-1].replace(CELL_END, ",")], delimiter=",", ndmin=1)
            return np.where(np.isfinite(values), values, np.nan)
        except ValueError:
            pass  # Some cell is blank or malformed.
    cells = column.split(CELL_END)[:-1]
    value_of = {cell: parse_number(cell, mark) for cell in set(cells)}
    return np.array([value_of[cell] for cell in cells], dtype=float)


def read_numbers(sheet: Sheet, name: str, mark: str, *, blank_ok: bool) -> Floats:
    """Return a column's values, and refuse the cells that are not numbers."""
    values = convert_column(sheet.columns[sheet.places[name]], mark)
    missing = np.flatnonzero(np.isnan(values))
    cells = sheet.cells(name) if len(missing) else []
    for i in missing:
        if cells[i].strip() or not blank_ok:
            sheet.refuse(sheet.rows[i], name, *why_not_number(cells[i], mark))
    return values


def why_not_number(cell: str, mark: str) -> tuple[str, str]:
    """Return the problem and the remedy for a cell that did not give a number."""
    text = tidy(cell)
    if not text:
        return "A value is required", "Give a number"
    if text.startswith("="):
        return f"{shown(text)} is a formula with no stored result", "Calculate and save it in a spreadsheet"
    if is_number(cell):
        problem = f"{shown(text)} does not fit the decimal {mark} that the file is read with"
        return problem, f"Use one decimal mark throughout, and {LIST_SEPARATOR} between the values of a list"
    return f"{shown(text)} is not a finite number", "Give a number, without a unit"
