"""Find the table in a text file or workbook: its header, and its cells as text."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from pcm.errors import Fault, InputError
from pcm.formats.tables import limits
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.headers import key_of, match_columns, near_miss
from pcm.formats.tables.text import decode, read_bytes
from pcm.wording import MOST_REPEATS, listed, shown

CELL_END = "\0"
_HEADER_WITHIN_ROWS = 50
_BATCH_CELLS = 20_000
Rows = Callable[[], Iterator[list[str]]]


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
    _faults: list[Fault] = field(default_factory=list)
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def cells(self, name: str) -> list[str]:
        """Return a known column's cells."""
        return self.columns[self.places[name]].split(CELL_END)[:-1]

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
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str],
    max_rows: int | None = None,
    unlisted: Sequence[str] = (),
) -> Sheet:
    """Read the table whose header best matches these columns. Faults that leave no table are raised.

    The ``unlisted`` columns are optional too, but a header that nearly matches one is not a fault.
    """
    file, known = str(path), [*required, *optional, *unlisted]
    content = read_bytes(Path(path), limits.MAX_FILE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        problem = "It is an old .xls workbook, or has a password"
        raise InputError(Fault(problem, "Save it as .xlsx without a password, or as CSV", file))
    if content.startswith(b"PK\3\4"):
        separator, read_rows = "", _choose_sheet(content, Path(path), known)
    else:
        separator, read_rows = _choose_separator(decode(content, file), file, known)
    del content
    score, _, header_row = _best_header(read_rows, known)
    if not header_row:
        raise InputError(Fault("It is empty", f"Give it a header with {listed(required or known)}", file))
    rows = enumerate(read_rows(), 1)
    above = {number: list(map(tidy, cells)) for number, cells in islice(rows, header_row)}
    sheet = Sheet(file, separator, header_row, above.pop(header_row), above=above)
    _place_columns(sheet, required, optional, known)
    if known and not score and not required:
        sheet.refuse(None, "", "No row at its top names a known column", f"Add a header with {listed(known)}")
    if set(required) - set(sheet.places) or (known and not score):
        sheet.raise_faults()
    _collect(sheet, rows, max_rows or limits.MAX_ROWS)
    return sheet


def _choose_sheet(content: bytes, path: Path, known: Sequence[str]) -> Rows:
    from pcm.formats.tables.workbook import sheets_of  # openpyxl is slow to import.

    sheets = sheets_of(content, str(path))
    scores = {title: _best_header(rows, known)[0] for title, rows in sheets.items()}
    named = [title for title in sheets if key_of(title) == key_of(path.stem)]
    best = named or [title for title in sheets if scores[title] == max(scores.values())]
    if not best or (len(best) > 1 and scores[best[0]]):
        problem = f"The table could be on any of the sheets {listed(best)}" if best else "It shows no sheet"
        raise InputError(Fault(problem, f"Name the one to read {shown(path.stem)}", str(path)))
    return sheets[best[0]]


def _choose_separator(text: str, file: str, known: Sequence[str]) -> tuple[str, Rows]:
    if text.count("\n") > limits.MAX_ROWS + _HEADER_WITHIN_ROWS:
        raise _too_large(file, limits.MAX_ROWS, "rows")
    counts = {separator: text.count(separator) for separator in ",;\t"}
    if max(counts.values()) > limits.MAX_CELLS:
        raise _too_large(file, limits.MAX_CELLS, "cells")
    stated = re.match(r'"?sep=([^\w"\n])"?\n', text)
    choices = [stated[1]] if stated else [s for s in counts if counts[s] or s == ","]
    separator = choices[0]
    if len(choices) > 1:
        separator = max(
            choices, key=lambda s: _best_header(partial(_text_rows, text, s, file, False), known)[:2]
        )
    return separator, partial(_text_rows, text, separator, file, True)


def _text_rows(text: str, separator: str, file: str, strict: bool) -> Iterator[list[str]]:
    def lines() -> Iterator[str]:
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            if end - start > limits.MAX_COLUMNS and text.count(separator, start, end) > limits.MAX_COLUMNS:
                raise _too_large(file, limits.MAX_COLUMNS, "columns")
            yield text[start:end]
            start = end

    done = 0
    try:
        for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=strict):
            done += 1
            yield row
    except csv.Error:
        if strict:
            problem = "A quotation mark is out of place or never closed, or a cell is far too long"
            remedy = 'Put quotes round whole cells only, and write a quote inside one as ""'
            raise InputError(Fault(problem, remedy, file, done + 1)) from None


def _best_header(read_rows: Rows, known: Sequence[str]) -> tuple[int, int, int]:
    """Return the count of known names, the width and the number of the first row with most known names."""
    best = (0, 0, 0)
    for number, cells in enumerate(islice(read_rows(), _HEADER_WITHIN_ROWS), 1):
        texts = [tidy(cell[:300]) for cell in cells if cell]
        score, width = len(match_columns(texts, known)), sum(map(bool, texts))
        if score > best[0] or (width and not best[0] and min(width, 2) > min(best[1], 2)):
            best = (score, width, number)
        if known and score == len(known):
            break
    return best


def _place_columns(
    sheet: Sheet, required: Sequence[str], optional: Sequence[str], known: Sequence[str]
) -> None:
    for name, places in match_columns(sheet.header, known).items():
        if name not in required and name not in optional:  # The user's own names may differ by case alone.
            places = [place for place in places if sheet.header[place] == name] or places
        sheet.places[name] = places[0]
        if len(places) > 1:
            sheet.refuse(sheet.header_row, name, "The header has this column twice", "Remove or rename one")
    absent = [name for name in (*required, *optional) if name not in sheet.places]
    slips = {text: near for _, text in sheet.others() if (near := near_miss(text, absent))}
    for text, name in slips.items():
        remedy = f"Rename it {name}, with values in that unit, or start its name with # to have it ignored"
        sheet.refuse(sheet.header_row, text, f"Unknown column. The nearest known one is {name}", remedy)
    for name in required:
        if name in absent and name not in slips.values():
            remedy = f"Add it. The header has {listed(shown(text) for text in sheet.header if text)}"
            sheet.refuse(sheet.header_row, name, "This required column is missing", remedy)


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
            raise _too_large(sheet.file, limits.MAX_CELLS, "cells")
        if number > limits.MAX_ROWS + _HEADER_WITHIN_ROWS:
            raise _too_large(sheet.file, limits.MAX_ROWS, "rows")
        if not any(map(str.strip, cells)) or (width > len(cells) == 1 and cells[0].startswith("# ")):
            continue
        if len(sheet.rows) == max_rows:
            raise _too_large(sheet.file, max_rows, "rows")
        # A separator too few or too many would move values into the wrong columns. Only
        # a closing separator on every row may make rows longer than the header.
        fits = len(cells) >= width and not "".join(cells[len(sheet.header) :]).strip()
        length = length or (len(cells) if fits and len(cells) <= len(sheet.header) + 1 else 0)
        if sheet.separator and not (fits and len(cells) == length):
            _refuse_length(sheet, number, len(cells), length)
            continue
        sheet.rows.append(number)
        yield cells if len(cells) >= width else cells + [""] * (width - len(cells))


def _refuse_length(sheet: Sheet, row: int, found: int, usual: int) -> None:
    beside = f"row {sheet.rows[0]} has {usual}" if usual else f"the header has {len(sheet.header)}"
    remedy = (
        f"Give every row one cell per column, put quotes round a cell with {sheet.separator!r} in it,"
        " and remove notes below the table"
    )
    sheet.refuse(row, "", f"The row has {found} cell{'s' * (found > 1)}, but {beside}", remedy)
    sheet.rows_lost = True


def _too_large(file: str, limit: int, what: str) -> InputError:
    problem = f"It has more than {limit:,} {what}, the limit"
    return InputError(Fault(problem, "Keep only what the study needs", file))
