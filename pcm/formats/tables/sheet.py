"""Find the table in a text file or workbook: its header, and its cells as text."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Literal

from pcm.errors import Fault, InputError
from pcm.formats.tables import limits
from pcm.formats.tables.cells import SUMMARY, tidy
from pcm.formats.tables.headers import match_columns, near_miss
from pcm.formats.tables.pages import (
    DAY_ZERO,
    HEADER_WITHIN_ROWS,
    Page,
    Score,
    best_header,
    choose_page,
    too_large,
)
from pcm.wording import MOST_REPEATS, listed, shown

CELL_END = "\0"
_BATCH_CELLS = 20_000
_FOOTNOTE = re.compile(
    r"(sources?|notes?):.*|(generated|exported|printed)[: ].+|(\*|\u00a9) .+|```", re.IGNORECASE
)


@dataclass
class Sheet:
    """A table's cells, and the faults found in them so far.

    Attributes
    ----------
    separator
        Between the cells of a text file. Empty for a workbook.
    places
        Where each known column is in the header.
    above
        The rows above the header, by row number.
    rows
        The number in the file of each row that is kept.
    columns
        Each column as one string, every cell ended by ``CELL_END``: small, and quick to convert.
    day_zero
        The day from which dates that are plain numbers count.
    date_order
        The order of day and month, if its own dates have shown it.
    left_out
        The names of the rows that were taken for comments or totals.
    synonyms
        The known columns that have another name in the header.
    """

    file: str
    separator: str
    header_row: int
    header: list[str]
    places: dict[str, int] = field(default_factory=dict)
    above: dict[int, list[str]] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    rows_lost: bool = False
    day_zero: datetime = DAY_ZERO
    date_order: Literal["day_first", "month_first"] | None = None
    left_out: set[str] = field(default_factory=set)
    synonyms: set[str] = field(default_factory=set)
    warnings: list[Fault] = field(default_factory=list)
    _faults: list[Fault] = field(default_factory=list)
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def cells(self, name: str) -> list[str]:
        """Return a known column's cells."""
        return self.column(self.places[name])

    def column(self, place: int) -> list[str]:
        """Return the cells of the column at a place in the header."""
        return self.columns[place].split(CELL_END)[:-1]

    def row(self, i: int) -> list[str]:
        """Return the texts of one of the first rows."""
        return [tidy(column.split(CELL_END, i + 1)[i]) for column in self.columns]

    def keep(self, kept: Sequence[int]) -> None:
        """Keep only the rows at these positions."""
        self.rows = [self.rows[i] for i in kept]
        for place in range(len(self.columns)):
            cells = self.column(place)
            self.columns[place] = "".join([cells[i] + CELL_END for i in kept])

    def drop(self, dropped: Collection[int]) -> None:
        """Leave out the rows at these positions."""
        if dropped := set(dropped):
            self.keep([i for i in range(len(self.rows)) if i not in dropped])

    def others(self) -> list[tuple[int, str]]:
        """Return the place and name of each named column that is not a known one or a note."""
        taken = set(self.places.values())
        return [
            (i, text) for i, text in enumerate(self.header) if i not in taken and text[:1] not in ("", "#")
        ]

    def refuse(self, row: int | None, column: str, problem: str, remedy: str) -> None:
        """Note a fault. Past the first few with one column and remedy, they are only counted."""
        self._counts[column, remedy] += 1
        if self._counts[column, remedy] <= MOST_REPEATS:
            self._faults.append(Fault(problem, remedy, self.file, row, column))

    def warn(self, row: int | None, column: str, problem: str, remedy: str) -> None:
        """Note something that was read, but perhaps not as it was meant."""
        self.warnings.append(Fault(problem, remedy, self.file, row, column))

    def faults(self) -> list[Fault]:
        """Return the faults in row order."""
        return sorted(self._faults, key=lambda fault: fault.row or 0) + [
            Fault(f"{count - MOST_REPEATS} more rows have such a fault", remedy, self.file, None, column)
            for (column, remedy), count in self._counts.items()
            if count > MOST_REPEATS
        ]

    def raise_faults(self) -> None:
        """Raise an InputError if anything was refused."""
        if self._faults:
            raise InputError(*self.faults())


def open_sheet(
    source: str | Path | Page,
    required: Sequence[str],
    optional: Sequence[str],
    max_rows: int | None = None,
    unlisted: Sequence[str] = (),
) -> Sheet:
    """Read the table whose header best matches these columns. Faults that leave no table are raised.

    The ``unlisted`` columns are optional too, but a header that nearly matches one is not a fault.
    """
    known = [*required, *optional, *unlisted]
    remedy = f"Give it a header with {listed(required or known)}"
    sheet = find_sheet(source, lambda texts: len(match_columns(texts, known)), remedy, max_rows)
    place_columns(sheet, required, optional, unlisted)
    if known and not sheet.places and not required:
        sheet.refuse(None, "", "No row at its top names a known column", remedy)
        sheet.raise_faults()
    return sheet


def find_sheet(
    source: str | Path | Page,
    score: Score,
    remedy: str,
    max_rows: int | None = None,
    ragged: Callable[[list[str]], bool] | None = None,
) -> Sheet:
    """Read the table below the header with the best score. None of its columns is known yet.

    ``remedy`` is for an empty file. ``ragged`` says from the header whether rows may lack their last cells.
    """
    page = source if isinstance(source, Page) else choose_page(source, score)
    separator, read_rows = page.split(score)
    header_row = best_header(read_rows, score)[2]
    if not header_row:
        raise InputError(Fault("It is empty", remedy, page.file))
    rows: Iterator[tuple[int, list[str]]] = enumerate(read_rows(), 1)
    above = {number: list(map(tidy, cells)) for number, cells in islice(rows, header_row)}
    sheet = Sheet(
        page.file, separator, header_row, above.pop(header_row), above=above, day_zero=page.day_zero
    )
    if len(sheet.header) > limits.MAX_COLUMNS:
        raise too_large(page.file, limits.MAX_COLUMNS, "columns")
    if ragged and ragged(sheet.header):
        rows = ((number, cells + [""] * (len(sheet.header) - len(cells))) for number, cells in rows)
    _collect(sheet, rows, max_rows or limits.MAX_ROWS)
    return sheet


def place_columns(
    sheet: Sheet, required: Sequence[str], optional: Sequence[str], unlisted: Sequence[str] = ()
) -> None:
    """Make these columns known, and refuse near misses. A missing required column is raised."""
    place_exactly(sheet, [*required, *optional], unlisted)
    absent = [name for name in (*required, *optional) if name not in sheet.places]
    slips = {text: near for _, text in sheet.others() if (near := near_miss(text, absent))}
    for text, name in slips.items():
        refuse_unknown(sheet, text, name)
    require_columns(sheet, required, slips.values())


def place_exactly(sheet: Sheet, ours: Sequence[str], theirs: Sequence[str] = ()) -> None:
    """Make known the columns that have our names or the user's, whatever their case and punctuation."""
    for name, places in match_columns(sheet.header, [*ours, *theirs]).items():
        if name not in ours:  # The user's own names may differ by case alone.
            places = [place for place in places if sheet.header[place] == name] or places
        if len(places) > 1 and name not in sheet.places:
            sheet.refuse(sheet.header_row, name, "The header has this column twice", "Remove or rename one")
        sheet.places.setdefault(name, places[0])


def require_columns(sheet: Sheet, required: Sequence[str], refused: Collection[str] = ()) -> None:
    """Raise the header's faults if a column is missing. Those already ``refused`` are not named again."""
    missing = [name for name in required if name not in sheet.places]
    for name in missing:
        if name not in refused:
            remedy = f"Add it. The header has {listed(shown(text) for text in sheet.header if text)}"
            sheet.refuse(sheet.header_row, name, "This required column is missing", remedy)
    if missing:
        raise InputError(*(fault for fault in sheet.faults() if fault.row == sheet.header_row))


def refuse_unknown(sheet: Sheet, text: str, name: str) -> None:
    """Refuse a column that could be meant for a known one."""
    remedy = f"Rename it {name}, with values in that unit, or start its name with # to have it ignored"
    sheet.refuse(sheet.header_row, text, f"Unknown column. The nearest known one is {name}", remedy)


def _collect(sheet: Sheet, rows: Iterator[tuple[int, list[str]]], max_rows: int) -> None:
    """Keep the filled rows below the header, a batch at a time."""
    width = max(place for place, text in enumerate(sheet.header, 1) if text)
    parts: list[list[str]] = [[] for _ in range(width)]
    filled = _filled_rows(sheet, rows, width, max_rows)
    while batch := list(islice(filled, _BATCH_CELLS // width + 50)):
        for part, cells in zip(parts, zip(*batch, strict=False), strict=False):
            part.append(CELL_END.join(cells) + CELL_END)
    sheet.columns = ["".join(part) for part in parts]


def _filled_rows(
    sheet: Sheet, rows: Iterator[tuple[int, list[str]]], width: int, max_rows: int
) -> Iterator[list[str]]:
    cell_count, length = 0, 0
    for number, cells in rows:
        cell_count += max(len(cells), width) if cells else 0
        if cell_count > limits.MAX_CELLS:
            raise too_large(sheet.file, limits.MAX_CELLS, "cells")
        if number > limits.MAX_ROWS + 2 * HEADER_WITHIN_ROWS:
            raise too_large(sheet.file, limits.MAX_ROWS, "rows")
        if not any(map(str.strip, cells)) or (width > 1 and _is_remark(cells)):
            continue
        if len(sheet.rows) == max_rows:
            raise too_large(sheet.file, max_rows, "rows")
        # A separator too few or too many would move values into the wrong columns. Only
        # a closing separator on every row may make rows longer than the header.
        fits = len(cells) >= width and not "".join(cells[len(sheet.header) :]).strip()
        length = length or (len(cells) if fits and len(cells) <= len(sheet.header) + 1 else 0)
        if sheet.separator and not (fits and len(cells) == length):
            is_summary = SUMMARY.fullmatch(cells[0]) and not re.search("[a-zA-Z]", "".join(cells[1:]))
            if is_summary or re.match(r"#(?!\d\d?\b)", cells[0]):
                sheet.warn(
                    number, "", f"{shown(cells[0])} is not a row of data, and is left out", "Remove it"
                )
            else:
                _refuse_length(sheet, number, len(cells), length)
            continue
        sheet.rows.append(number)
        yield cells if len(cells) >= width else cells + [""] * (width - len(cells))


def _is_remark(cells: list[str]) -> bool:
    """Whether a row is a comment or a footnote, alone in its first cell."""
    if len(cells) > 1 and (cells[1].strip() or "".join(cells[2:]).strip()):
        return False
    return cells[0].startswith("# ") or bool(_FOOTNOTE.fullmatch(cells[0].strip()))


def _refuse_length(sheet: Sheet, row: int, found: int, usual: int) -> None:
    beside = f"row {sheet.rows[0]} has {usual}" if usual else f"the header has {len(sheet.header)}"
    remedy = (
        f"Give every row one cell per column, put quotes round a cell with {sheet.separator!r} in it,"
        " and remove notes below the table"
    )
    sheet.refuse(row, "", f"The row has {found} cell{'s' * (found > 1)}, but {beside}", remedy)
    sheet.rows_lost = True
