"""A text file, or one sheet of a workbook, as rows of text. Find the row that is its header."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path

from pcm.errors import Fault, InputError
from pcm.formats.tables import limits
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.text import decode, read_bytes
from pcm.wording import listed, shown

HEADER_WITHIN_ROWS = 50
DAY_ZERO = datetime(1899, 12, 30)
Rows = Callable[[], Iterator[list[str]]]
# How well a row's filled cells would do as the header. Zero: not at all.
Score = Callable[[list[str]], int]


@dataclass(frozen=True)
class Page:
    """What may hold one table.

    Attributes
    ----------
    file
        Its name in messages.
    text
        The content of a text file.
    title, rows
        The name and rows of a workbook's sheet.
    day_zero
        The day from which its dates count, where they are plain numbers.
    """

    file: str
    text: str = ""
    title: str = ""
    rows: Rows | None = None
    day_zero: datetime = DAY_ZERO

    def split(self, score: Score) -> tuple[str, Rows]:
        """Return the separator that gives the best header, empty in a workbook, and the rows."""
        if self.rows:
            return "", self.rows
        text = self.text
        if text.count("\n") > limits.MAX_ROWS + 2 * HEADER_WITHIN_ROWS:
            raise too_large(self.file, limits.MAX_ROWS, "rows")
        counts = {separator: text.count(separator) for separator in ",;\t"}
        if max(counts.values()) > limits.MAX_CELLS:
            raise too_large(self.file, limits.MAX_CELLS, "cells")
        stated = re.match(r'"?sep=([^\w"\n])"?\n', text)
        choices = [stated[1]] if stated else [s for s in counts if counts[s] or s == ","]
        separator = choices[0]
        if len(choices) > 1:
            separator = max(
                choices, key=lambda s: best_header(partial(_text_rows, text, s, self.file, False), score)[:2]
            )
        return separator, partial(_text_rows, text, separator, self.file, True)


def pages_of(path: str | Path, file: str = "", *, by_sheet: bool = False) -> list[Page]:
    """Return a text file's one page, or a workbook's visible sheets.

    ``file`` names it in messages, and ``by_sheet`` adds each sheet's title to that.
    """
    file = file or str(path)
    content = read_bytes(Path(path), limits.MAX_FILE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        problem = "It is an old .xls workbook, or has a password"
        raise InputError(Fault(problem, "Save it as .xlsx without a password, or as CSV", file))
    if not content.startswith(b"PK\3\4"):
        return [Page(file, decode(content, file))]
    from pcm.formats.tables.workbook import sheets_of  # openpyxl is slow to import.

    sheets, day_zero = sheets_of(content, file)
    return [
        Page(f"{file}[{title}]" if by_sheet else file, title=title, rows=rows, day_zero=day_zero)
        for title, rows in sheets.items()
    ]


def choose_page(path: str | Path, score: Score) -> Page:
    """Return a file's only page, or the sheet named like the file, or else the one with the best header."""
    pages, stem = pages_of(path), Path(path).stem
    if len(pages) == 1:
        return pages[0]
    scores = {page.title: best_header(page.split(score)[1], score)[0] for page in pages}
    named = [page for page in pages if key_of(page.title) == key_of(stem)]
    best = named or [page for page in pages if scores[page.title] == max(scores.values())]
    if not best or (len(best) > 1 and scores[best[0].title]):
        titles = listed(page.title for page in best)
        problem = f"The table could be on any of the sheets {titles}" if best else "It shows no sheet"
        raise InputError(Fault(problem, f"Name the one to read {shown(stem)}", str(path)))
    return best[0]


def best_header(read_rows: Rows, score: Score) -> tuple[int, int, int]:
    """Return the score, the width and the number of the first row with the best score."""
    best = (0, 0, 0)
    for number, cells in enumerate(islice(read_rows(), HEADER_WITHIN_ROWS), 1):
        texts = [tidy(cell[:300]) for cell in cells if cell]
        points, width = score(texts), sum(map(bool, texts))
        if points > best[0] or (width and not best[0] and min(width, 2) > min(best[1], 2)):
            best = (points, width, number)
    return best


def _text_rows(text: str, separator: str, file: str, strict: bool) -> Iterator[list[str]]:
    def lines() -> Iterator[str]:
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            if end - start >= limits.MAX_COLUMNS and text.count(separator, start, end) >= limits.MAX_COLUMNS:
                raise too_large(file, limits.MAX_COLUMNS, "columns")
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


def too_large(file: str, limit: int, what: str) -> InputError:
    """Return the error for input past a limit."""
    problem = f"It has more than {limit:,} {what}, the limit"
    return InputError(Fault(problem, "Keep only what the study needs", file))
