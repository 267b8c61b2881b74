"""Text in a cell: tidy it when reading, and keep spreadsheets from running it when writing."""

import re
import unicodedata

LIST_SEPARATOR = "|"
# Starts a workbook cell that is stored as a number, and so has no doubt about its decimal mark.
STORED_NUMBER = "\1"
COMMENT_MARKS = ("#", "//")
# The label of a row that sums up others.
SUMMARY = re.compile(
    r"\W*(\w+ ){0,2}((sub-?)?totals?|sum|summe|gesamt|totale|average|avg|mean|min(imum)?|max(imum)?"
    r"|peak|count|all|\u03a3)(\W+\w+){0,3}\W*",
    re.IGNORECASE,
)

_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, STORED_NUMBER: None})
# A spreadsheet in another locale starts a new cell after a semicolon or a tab.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[' \"]*[=+\-@])")
_GUARDED_FORMULA = re.compile(r"(^|[;\t\r\n])'(?=[' \"]*[=+\-@])")


def guarded(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA.sub(r"\1'", text)


def tidy(cell: str) -> str:
    """Return a cell's text without its guard, outer spaces or invisible characters."""
    text = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    return _GUARDED_FORMULA.sub(r"\1", text) if "'" in text else text
