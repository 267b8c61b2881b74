"""Rows below the header that are not data: comments, units and totals."""

import re
from collections.abc import Collection, Mapping, Sequence
from math import isclose

from pcm.formats.tables.cells import COMMENT_MARKS, SUMMARY, tidy
from pcm.formats.tables.numbers import is_number, parse_number
from pcm.formats.tables.sheet import CELL_END, Sheet
from pcm.formats.tables.units import SHARE, unit_in, unit_text
from pcm.wording import shown

# "#2 oil" is a name, and "#N/A" a formula that failed.
_NOT_COMMENT = re.compile(r"#\d\d?[a-z]?( .*)?|#(n/a|ref!|value!|name\?|div/0!|num!|#+)", re.IGNORECASE)
_NOTHING = re.compile(r"\W*(|all|total|n/?a|none|text|str(ing)?|name|units?)\W*", re.IGNORECASE)
# Unless one of these words is in the first columns, only the last rows are searched for summaries.
_SUMMARY_WORDS, _LAST_ROWS = ("total", "sum", "average"), 10


def drop_comments(sheet: Sheet, names: Collection[str] = ()) -> None:
    """Leave out the rows whose first cell or name starts with #, except for these ``names``."""
    comments: dict[int, str] = {}
    for place in {0, sheet.places.get("name", 0)}:
        if not any(mark in sheet.columns[place] for mark in COMMENT_MARKS) or sheet.header[place].startswith(
            "#"
        ):
            continue
        texts = [tidy(cell) for cell in sheet.column(place)]
        marked = {
            i: text for i, text in enumerate(texts) if text.startswith(COMMENT_MARKS) and text not in names
        }
        if len(marked) == len(texts) > 1 and all(text[1:].isdigit() for text in texts):
            continue  # The rows are numbered.
        for i, text in marked.items():
            if not _NOT_COMMENT.fullmatch(text):
                comments[i] = text
            elif text[1].isdigit() and place in sheet.places.values():
                remedy = "To leave the row out, put a space after the #"
                sheet.warn(sheet.rows[i], "", f"{shown(text)} is read as a name, not as a comment", remedy)
    for i, text in sorted(comments.items()):
        remedy = "If it is a name, start it with a letter or digit"
        sheet.warn(sheet.rows[i], "", f"{shown(text)} marks a comment, so the row is left out", remedy)
    sheet.left_out |= set(comments.values())
    sheet.drop(comments)


def drop_units(sheet: Sheet, units: Mapping[str, Sequence[str]], labels: Collection[str]) -> None:
    """Leave out a row of units next to the header, and refuse the units that are not ours.

    ``units`` has each column of numbers, with the units that it may be in: any, if it lists none.
    ``labels`` are the columns of text that a row of data must fill.
    """
    above = sheet.above.get(sheet.header_row - 1, [])
    if len(above) > 1 and _holds_units(sheet, above, units, labels, every=True):
        _check_units(sheet, sheet.header_row - 1, above, units)
    below = sheet.row(0) if sheet.rows else []
    only_dashes = len(below) > 1 and not any(cell.strip("-\u2013\u2014[]() ") for cell in below)
    if only_dashes or _holds_units(sheet, below, units, labels, every=False):
        _check_units(sheet, sheet.rows[0], below, units)
        sheet.drop([0])


def _holds_units(
    sheet: Sheet, cells: list[str], numbers: Collection[str], labels: Collection[str], *, every: bool
) -> bool:
    cell_of = {name: cells[place] for name, place in sheet.places.items() if place < len(cells)}
    given = [cell_of[name] for name in numbers if _says_something(cell_of.get(name, ""))]
    known = [cell for cell in given if unit_in(cell)]
    unnamed = not any(_says_something(cell_of.get(name, "")) for name in labels)
    enough = len(known) >= (len(given) if every else len(given) / 2)
    return bool(known) and enough and not any(map(is_number, given)) and (unnamed or len(known) > 1)


def _says_something(cell: str) -> bool:
    return bool(unit_in(cell)) or not _NOTHING.fullmatch(cell)


def _check_units(sheet: Sheet, row: int, cells: list[str], units: Mapping[str, Sequence[str]]) -> None:
    for name, ours in units.items():
        place = sheet.places[name]
        if ours and place < len(cells) and _says_something(cells[place]):
            check_unit(sheet, row, name, cells[place], unit_in(cells[place]) or "", ours)


def check_unit(sheet: Sheet, row: int, name: str, text: str, unit: str, ours: Sequence[str]) -> None:
    """Refuse a column whose ``text`` states another unit than ours. Cells such as 85% are shares."""
    filled = [cell for cell in sheet.cells(name) if is_number(cell)] if unit == "pct" else []
    # A bare $ under a price per MWh says less than our name, but nothing else.
    agrees = unit in ours or (unit and unit in ours[0].split(" per "))
    if not agrees and not (SHARE in ours and filled and all("%" in cell for cell in filled)):
        wanted = unit_text(ours[0])
        problem = f"{shown(text)} is not the unit of this column, which is in {wanted}"
        sheet.refuse(row, name, problem, f"Convert the values to {wanted}, and correct the unit")


def drop_totals(
    sheet: Sheet,
    numbers: Collection[str],
    labels: Collection[str],
    keys: Collection[str],
    names: Collection[str] | None = None,
) -> None:
    """Leave out the rows that sum up others, and could not be data.

    A row of data fills the ``labels``, which hold text, and the ``keys``, which hold times or numbers.
    If ``names`` are given, a last row with no more than a name such as Total and the sums goes too,
    unless it has one of them.
    """
    count = len(sheet.rows)
    anywhere = any(word in column.lower() for column in sheet.columns[:2] for word in _SUMMARY_WORDS)
    looked_at = count if anywhere else min(count, _LAST_ROWS)
    last_rows = [column.rsplit(CELL_END, looked_at + 1)[-looked_at - 1 : -1] for column in sheet.columns]
    totals = []
    for i, cells in enumerate(zip(*last_rows, strict=True), count - looked_at):
        place, text = next(((p, tidy(cell)) for p, cell in enumerate(cells) if cell.strip()), (0, ""))
        is_labelled, is_last = bool(SUMMARY.fullmatch(text)), i == count - 1 > 0
        if not (is_labelled or is_last):
            continue
        beside = {name: tidy(cells[p]) for name, p in sheet.places.items() if p != place or not is_labelled}
        if is_labelled and _is_no_data(beside, numbers, labels, keys):
            totals.append(i)
        elif is_last and not any(cell for name, cell in beside.items() if name not in numbers):
            is_incomplete = any(beside.get(name) == "" for name in (*labels, *keys))
            is_spare = is_labelled and names is not None and text not in names
            if (is_incomplete or is_spare) and _adds_up(sheet, numbers):
                totals.append(i)
                sheet.left_out.add(text)
    for i in totals:
        sheet.warn(sheet.rows[i], "", "The row sums up others, and is left out", "Remove it if you can")
    sheet.drop(totals)


def _is_no_data(
    beside: Mapping[str, str], numbers: Collection[str], labels: Collection[str], keys: Collection[str]
) -> bool:
    """Whether a row with a label such as Total, and these cells beside it, lacks what data needs."""
    if any(name not in beside for name in (*keys, *numbers)):
        return True  # The label stands where a time or a number must.
    others = [beside[name] for name in labels if name in beside]
    return not any(map(_says_something, others)) and (bool(others) or any(not beside[name] for name in keys))


def _adds_up(sheet: Sheet, numbers: Collection[str]) -> bool:
    """Whether each number in the last row is the sum of those above it."""
    for mark in ("point", "comma"):
        columns = [[parse_number(cell, mark) or 0.0 for cell in sheet.cells(name)] for name in numbers]
        sums = [isclose(sum(column[:-1]), column[-1], rel_tol=1e-3) for column in columns if column[-1]]
        if sums and all(sums):
            return True
    return False
