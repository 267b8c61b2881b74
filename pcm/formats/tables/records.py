"""Read a table as one record per row."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from pcm.formats.tables.cells import LIST_SEPARATOR, tidy
from pcm.formats.tables.columns import refuse_data_above
from pcm.formats.tables.extra_rows import drop_comments, drop_totals, drop_units
from pcm.formats.tables.headers import key_of, match_columns
from pcm.formats.tables.limits import MAX_RECORDS
from pcm.formats.tables.numbers import (
    DecimalMark,
    choose_list_mark,
    choose_mark,
    parse_number,
    why_not_number,
)
from pcm.formats.tables.pages import Page
from pcm.formats.tables.sheet import Sheet, find_sheet, open_sheet, place_exactly, require_columns
from pcm.formats.tables.synonyms import Synonyms, read_synonyms, refuse_resembling, refuse_switched_off
from pcm.formats.tables.times import DateOrder, choose_order, read_times
from pcm.formats.tables.units import unit_in, unit_of
from pcm.record_faults import faults_from
from pcm.wording import listed

R = TypeVar("R", bound=BaseModel)
_REFUSED = object()
_WITH_UNIT = re.compile(r"([^a-zA-Z]*\d) ?([a-zA-Z$][a-zA-Z/ ]*)")
# Spreadsheets save TRUE and FALSE in their own language, and scripts as decimals.
_TRUTH = {
    key_of(word): truth
    for truth, words in ((True, "wahr vrai verdadero vero waar 1.0"), (False, "falsch faux falso onwaar 0.0"))
    for word in words.split()
}


@dataclass(frozen=True)
class RecordTable(Generic[R]):
    """One record per row of a sheet. Those at the positions in ``broken`` lack their refused fields."""

    sheet: Sheet
    records: tuple[R, ...]
    broken: frozenset[int]


@dataclass(frozen=True)
class Reading:
    """How far to go in reading a table as it was meant.

    Attributes
    ----------
    literal
        Not at all: every row is data, and columns have only their own names.
    names
        Names in use, which mark no comment or total however they look.
    by_own_name
        Fields that no column with another name may give.
    unread
        Fields that are not looked for.
    newer
        Fields that the file's version lacks, so that a column only loosely like one is no slip.
    """

    literal: bool = False
    names: Collection[str] = ()
    by_own_name: Collection[str] = ()
    unread: Collection[str] = ()
    newer: Collection[str] = ()


def load_records(
    source: str | Path | Page,
    record_class: type[R],
    zone: ZoneInfo | None,
    decimal: DecimalMark | None,
    date_order: DateOrder | None,
    reading: Reading | None = None,
) -> RecordTable[R]:
    """Read as much of a table as can be read, leaving its faults in the sheet."""
    fields = record_class.model_fields
    required = [name for name, field in fields.items() if field.is_required()]
    sheet = _open(source, record_class, reading or Reading())
    kinds = {name: set(_kinds(fields[name].annotation)) for name in sheet.places}
    numeric = [name for name in kinds if kinds[name] & {float, int}]
    lists = [name for name in numeric if tuple in kinds[name]]
    numbers = [name for name in numeric if name not in lists]
    times = [name for name in kinds if kinds[name] & {datetime, date}]
    refuse_data_above(sheet, required, numbers, times)
    mark, order = choose_mark(sheet, numbers, decimal, lists), choose_order(sheet, times, date_order)
    list_mark = choose_list_mark(sheet, lists, mark)

    given: list[dict[str, Any]] = [{} for _ in sheet.rows]
    for name, kind in kinds.items():
        moments = read_times(sheet, name, order, zone, blank_ok=True) if name in times else []
        for i, cell in enumerate(sheet.cells(name)):
            if (
                tidy(cell) in ("-", "\u2013", "\u2014")
                and name in numeric
                and fields[name].default in (0, (), (0,))
            ):
                continue  # Whether it means none or nought, the default is meant.
            if tidy(cell) and moments:
                given[i][name] = moments[i] or _REFUSED
            elif tidy(cell):
                as_list = LIST_SEPARATOR in cell or (name in lists and parse_number(cell, mark) is None)
                cell_mark = list_mark if as_list else mark
                given[i][name] = _value(sheet, i, name, cell, kind, cell_mark)
    made = [_record(sheet, row, record_class, values) for row, values in zip(sheet.rows, given, strict=True)]
    broken = frozenset(i for i, (_, sound) in enumerate(made) if not sound)
    return RecordTable(sheet, tuple(record for record, _ in made), broken)


def _open(source: str | Path | Page, record_class: type[BaseModel], reading: Reading) -> Sheet:
    """Open a table, find the columns that hold its fields, and leave out the rows that are not data."""
    fields = {n: f.is_required() for n, f in record_class.model_fields.items() if n not in reading.unread}
    required = [name for name in fields if fields[name]]
    if reading.literal:
        return open_sheet(source, required, [name for name in fields if not fields[name]], MAX_RECORDS)
    kinds = {name: set(_kinds(record_class.model_fields[name].annotation)) for name in fields}
    numeric = [name for name in fields if kinds[name] & {float, int}]
    synonyms = Synonyms(record_class)

    def score(texts: list[str]) -> int:
        return 2 * len(match_columns(texts, fields)) + sum(
            bool(synonyms.meant_by(t, fields)) for t in texts[:99]
        )

    sheet = find_sheet(source, score, f"Give it a header with {listed(required or fields)}", MAX_RECORDS)
    place_exactly(sheet, list(fields))
    if not sheet.places and not required:
        sheet.refuse(
            None, "", "No row at its top names a known column", f"Add a header with {listed(fields)}"
        )
        sheet.raise_faults()
    open_to = {name: needed for name, needed in fields.items() if name not in reading.by_own_name}
    read_synonyms(sheet, synonyms, numeric, [name for name in open_to if name not in sheet.places])
    drop_comments(sheet, reading.names)
    numbers = [name for name in numeric if name in sheet.places]
    labels = [name for name in required if name in sheet.places and kinds[name] <= {str, tuple, Annotated}]
    drop_units(sheet, {name: [unit] if (unit := unit_of(name)) else [] for name in numbers}, labels)
    keys = [name for name in required if name in sheet.places and name not in labels]
    drop_totals(sheet, numbers, labels, keys, reading.names)
    require_columns(sheet, required, refuse_resembling(sheet, synonyms, open_to, numeric, reading.newer))
    refuse_switched_off(sheet)
    return sheet


def _kinds(annotation: Any) -> Iterator[Any]:
    """Yield the plain types and the text choices that an annotation is made of."""
    if get_origin(annotation) is Literal:
        yield from (choice if isinstance(choice, str) else type(choice) for choice in get_args(annotation))
    elif isinstance(kind := get_origin(annotation) or annotation, type) or get_args(annotation):
        yield kind
        for argument in get_args(annotation):
            yield from _kinds(argument)


def _value(sheet: Sheet, i: int, name: str, cell: str, kinds: set[Any], mark: str) -> Any:
    items = cell.split(LIST_SEPARATOR) if tuple in kinds else [cell]
    values: list[Any] = []
    if kinds & {float, int}:
        for item in items:
            number = parse_number(_without_unit(item, name), mark)
            if number is None:
                problem, remedy = why_not_number(item, mark)
                if tuple in kinds:
                    remedy = (
                        f"Give numbers with {LIST_SEPARATOR} between them, and one decimal mark throughout"
                    )
                sheet.refuse(sheet.rows[i], name, problem, remedy)
                return _REFUSED
            values.append(int(number) if int in kinds and number.is_integer() else number)
    else:
        words = _TRUTH if bool in kinds else {key_of(kind): kind for kind in kinds if isinstance(kind, str)}
        texts = (
            [item.strip() for item in tidy(cell).split(LIST_SEPARATOR)] if tuple in kinds else [tidy(cell)]
        )
        values = [words.get(key_of(text).removesuffix("coupled"), text) if words else text for text in texts]
    return tuple(values) if tuple in kinds else values[0]


def _without_unit(cell: str, name: str) -> str:
    """Take off a unit that is typed after a number, if it is the column's own."""
    found = _WITH_UNIT.fullmatch(cell)
    return found[1] if found and unit_in(found[2]) == unit_of(name) else cell


def _record(sheet: Sheet, row: int, record_class: type[R], values: dict[str, Any]) -> tuple[R, bool]:
    refused = {name for name, value in values.items() if value is _REFUSED}
    kept = {name: value for name, value in values.items() if name not in refused}
    try:
        return record_class.model_validate(kept), not refused
    except ValidationError as error:
        faults = faults_from(error, record_class, sheet.file, row)
    for fault in faults:
        if fault.column not in refused and (fault.column or not refused):
            sheet.refuse(row, fault.column, fault.problem, fault.remedy)
        kept.pop(fault.column, None)
    return record_class.model_construct(**kept), False
