"""Rows of text from the sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import openpyxl

from pcm.errors import Fault, InputError
from pcm.formats.tables.cells import STORED_NUMBER
from pcm.formats.tables.limits import MAX_WORKBOOK_BYTES

_MAX_PARTS = 10_000


def sheets_of(content: bytes, file: str) -> tuple[dict[str, Callable[[], Iterator[list[str]]]], datetime]:
    """Return, for each visible sheet, a function that starts reading its rows, and the dates' day zero."""
    with _refusing_damage(file):
        plain, has_formulas = _unpacked(content, file)
        values = openpyxl.load_workbook(io.BytesIO(plain), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(plain), read_only=True) if has_formulas else None
        sheets: dict[str, Callable[[], Iterator[list[str]]]] = {
            sheet.title: partial(_rows, sheet, formulas[sheet.title] if formulas else None, file)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        }
        return sheets, values.epoch


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and features that hold no values.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        problem = f"It is damaged, or is not an .xlsx workbook ({type(error).__name__})"
        raise InputError(Fault(problem, "Save it again as .xlsx or CSV", file)) from error


def _unpacked(content: bytes, file: str) -> tuple[bytes, bool]:
    """Store each part unpacked, reading no more than its stated size, so that no size can lie later."""
    plain, has_formulas = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(plain, "w") as target:
        parts = source.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_WORKBOOK_BYTES:
            raise _too_large(file)
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("workbooks use no other compression")
            with source.open(part) as packed:
                data = packed.read(part.file_size)
            if b"<!ENTITY" in data.replace(b"\0", b""):
                raise zipfile.BadZipFile("workbooks declare no XML entities")
            has_formulas = has_formulas or re.search(rb"[<:]f[ >]", data) is not None
            target.writestr(part.filename, data)
    return plain.getvalue(), has_formulas


def _too_large(file: str) -> InputError:
    problem = f"It unpacks to more than {MAX_WORKBOOK_BYTES / 1e6:g} MB, the limit for a workbook"
    return InputError(Fault(problem, "Save the table as CSV", file))


def _rows(sheet: Any, formula_sheet: Any, file: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # The stated size may be wrong, or pad every row to the sheet's edge.
    if formula_sheet is None:
        rows = (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))
    else:
        formula_sheet.reset_dimensions()
        pairs = zip(sheet.iter_rows(), formula_sheet.iter_rows(), strict=True)
        rows = (list(map(_result, *pair)) for pair in pairs)
    characters = 0  # One long shared string can stand in every cell.
    while True:
        with _refusing_damage(file):
            row = next(rows, None)
        if row is None:
            return
        characters += sum(map(len, row))
        if characters > MAX_WORKBOOK_BYTES:
            raise _too_large(file)
        yield row


def _result(cell: Any, formula: Any) -> str:
    """A formula that was never calculated must not pass for a blank."""
    if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
        return formula.value if isinstance(formula.value, str) else "="
    return _text(cell.value)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return STORED_NUMBER + repr(value).removesuffix(".0")
    if isinstance(value, datetime):  # Times filled down by adding 1/24 drift by milliseconds.
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    return str(value)
