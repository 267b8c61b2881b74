"""What the readers of tables, records and series share once a sheet is open."""

from collections import Counter
from collections.abc import Collection
from typing import get_args

from pcm.errors import InputError
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.numbers import DecimalMark, is_number
from pcm.formats.tables.sheet import CELL_END, Sheet
from pcm.formats.tables.times import DateOrder
from pcm.wording import shown


def check_keywords(decimal: str | None, date_order: str | None) -> None:
    """Refuse a reader's keyword that is not one of its choices."""
    for name, value, choices in (("decimal", decimal, DecimalMark), ("date_order", date_order, DateOrder)):
        if value not in (None, *get_args(choices)):
            raise InputError(f"{name} cannot be {shown(value)}. Use {' or '.join(get_args(choices))}")


def place_other_numbers(sheet: Sheet) -> list[str]:
    """Make every other column that holds a number a known one, and return their names."""
    others = [
        (place, name)
        for place, name in sheet.others()
        if not sheet.rows or holds_number(sheet.columns[place])
    ]
    for name, count in Counter(name for _, name in others).items():
        if count > 1:
            sheet.refuse(sheet.header_row, name, "The header has this column twice", "Remove or rename one")
    sheet.places |= {name: place for place, name in others}
    return list(dict.fromkeys(name for _, name in others))


def holds_number(column: str) -> bool:
    """Whether any cell of one of a sheet's columns is a number."""
    return is_number(column.partition(CELL_END)[0]) or any(map(is_number, set(column.split(CELL_END))))


def refuse_data_above(
    sheet: Sheet, required: Collection[str], numbers: Collection[str], times: Collection[str]
) -> None:
    """Rows above the header are skipped as a title, so refuse one that is data, as sorting leaves."""
    for row, cells in sheet.above.items():
        given = {name: cells[i] for name, i in sheet.places.items() if i < len(cells) and cells[i]}
        typed = [is_number(cell) for name, cell in given.items() if name in numbers]
        typed += [cell[0].isdigit() and len(cell) >= 5 for name, cell in given.items() if name in times]
        if (
            typed
            and all(typed)
            and not cells[0].startswith("#")
            and len(given) > 1
            and set(required) <= set(given)
        ):
            sheet.refuse(row, "", "This row of data is above the header", "Move the header above all data")
            sheet.rows_lost = True


def read_texts(sheet: Sheet, name: str, *, blank_ok: bool) -> list[str]:
    """Return a column's texts, and refuse blanks where a value is required."""
    cells = sheet.cells(name)
    text_of = {cell: tidy(cell) for cell in set(cells)}
    for row, cell in zip(sheet.rows, cells, strict=True):
        if not text_of[cell] and not blank_ok:
            sheet.refuse(row, name, "A value is required", "Give one")
    return [text_of[cell] for cell in cells]


def warn_of_ignored(sheet: Sheet, columns: Collection[str]) -> None:
    """Say that these columns are not used."""
    remedy = "Check its name, or start it with # if the column is a note"
    for column in columns:
        sheet.warn(sheet.header_row, column, "The column is not used, and is ignored", remedy)
