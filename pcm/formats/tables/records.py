"""Read a table as one record per row."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from pcm.formats.tables.cells import LIST_SEPARATOR, tidy
from pcm.formats.tables.columns import refuse_data_above
from pcm.formats.tables.headers import key_of
from pcm.formats.tables.limits import MAX_RECORDS
from pcm.formats.tables.numbers import (
    DecimalMark,
    choose_list_mark,
    choose_mark,
    parse_number,
    why_not_number,
)
from pcm.formats.tables.sheet import Sheet, open_sheet
from pcm.formats.tables.times import DateOrder, choose_order, read_times
from pcm.record_faults import faults_from

R = TypeVar("R", bound=BaseModel)
_REFUSED = object()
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


def load_records(
    path: str | Path,
    record_class: type[R],
    zone: ZoneInfo | None,
    decimal: DecimalMark | None,
    date_order: DateOrder | None,
) -> RecordTable[R]:
    """Read as much of a table as can be read, leaving its faults in the sheet."""
    fields = record_class.model_fields
    required = [name for name, field in fields.items() if field.is_required()]
    sheet = open_sheet(path, required, [name for name in fields if name not in required], MAX_RECORDS)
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
            if tidy(cell) and moments:
                given[i][name] = moments[i] or _REFUSED
            elif tidy(cell):
                cell_mark = list_mark if LIST_SEPARATOR in cell else mark
                given[i][name] = _value(sheet, i, name, cell, kind, cell_mark)
    made = [_record(sheet, row, record_class, values) for row, values in zip(sheet.rows, given, strict=True)]
    broken = frozenset(i for i, (_, sound) in enumerate(made) if not sound)
    return RecordTable(sheet, tuple(record for record, _ in made), broken)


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
            number = parse_number(item, mark)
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
        values = [words.get(key_of(text), text) if words else text for text in texts]
    return tuple(values) if tuple in kinds else values[0]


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
