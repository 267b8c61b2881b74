"""A system in a notebook: its tables as DataFrames, one value changed, and a short description."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args, get_origin

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pcm.errors import Fault, InputError
from pcm.record_faults import faults_from
from pcm.system.components import Record
from pcm.system.series import Series, local_time
from pcm.wording import listed, nearest_hint, shown


def table_frame(records: Sequence[Record], kind: type[Record]) -> pd.DataFrame:
    """Return one row per record, indexed by name if they have one. A list of one number is that number."""
    frame = pd.DataFrame([vars(record) for record in records], columns=list(kind.model_fields))
    for column, field in kind.model_fields.items():
        if get_origin(field.annotation) is tuple:
            cells = [cell[0] if len(cell) == 1 else cell or None for cell in frame[column]]
            frame[column] = pd.Series(cells, dtype=object if any(len(c) > 1 for c in frame[column]) else None)
        if _holds(field.annotation, bool):
            frame[column] = frame[column].astype("boolean")  # So that a new row can leave it blank.
        elif frame[column].isna().all() and _holds(field.annotation, float):
            frame[column] = np.nan
    return frame.set_index("name") if "name" in frame else frame


def _holds(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_holds(argument, kind) for argument in get_args(annotation))


def records_from(frame: pd.DataFrame, kind: type[Record], table: str) -> tuple[Record, ...]:
    """Return one record per row. A missing value takes its default, and an unknown column is refused."""
    if "name" in kind.model_fields and "name" not in frame and not isinstance(frame.index, pd.RangeIndex):
        frame = frame.rename_axis("name").reset_index()
    frame = frame[[column for column in frame if not str(column).startswith("#")]]
    _refuse_unknown(list(map(str, frame.columns)), kind, table)
    records = []
    faults: list[Fault] = []
    for i, values in enumerate(frame.to_dict("records")):
        try:
            records.append(_record(kind, values, table, str(values.get("name", f"Item {i + 1}"))))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return tuple(records)


def _refuse_unknown(columns: Sequence[str], kind: type[Record], table: str) -> None:
    unknown = [column for column in columns if column not in kind.model_fields]
    if unknown:
        raise InputError(
            *(Fault("Unknown column", nearest_hint(c, kind.model_fields), table, None, c) for c in unknown)
        )


def _record(kind: type[Record], values: Mapping[str, Any], table: str, label: str) -> Record:
    given: dict[str, Any] = {}
    for column, value in values.items():
        annotation = kind.model_fields[column].annotation
        if isinstance(value, list | tuple | np.ndarray):
            given[column] = tuple(value)
        elif not pd.isna(value):
            value = value.to_pydatetime() if isinstance(value, pd.Timestamp) else value
            value = value.item() if isinstance(value, np.generic) else value
            if get_origin(annotation) is tuple:
                value = tuple(value.split("|")) if isinstance(value, str) else (value,)
            given[column] = str(value) if annotation is str and type(value) is int else value
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        faults = faults_from(error, kind, table, row=0)
        raise InputError(*(replace(f, problem=f"{label}: {f.problem}", row=None) for f in faults)) from None


def changed_rows(
    records: Sequence[Record], kind: type[Record], table: str, name: str | int, values: Mapping[str, Any]
) -> tuple[Record, ...]:
    """Return the records with new values in the one that has this name, or this position."""
    names = [str(getattr(record, "name", i)) for i, record in enumerate(records)]
    if str(name) not in names:
        remedy = nearest_hint(str(name), names) or "The table is empty"
        raise InputError(Fault(f"It has no row {shown(name)}", remedy, table))
    _refuse_unknown(list(values), kind, table)
    i = names.index(str(name))
    return (*records[:i], _record(kind, {**vars(records[i]), **values}, table, names[i]), *records[i + 1 :])


def series_from(frame: pd.DataFrame, before: Series, timezone: str) -> Series:
    """Return a frame indexed by interval start as a series. Unchanged times keep their last interval."""
    if frame.columns.empty:
        return Series.empty()
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.tz is None:
        try:
            frame = frame.tz_localize(timezone, ambiguous="infer")
        except Exception as error:  # What pandas raises depends on its version.
            raise InputError(
                f"The times do not fit the clock of {timezone} ({error}). Use tz_localize"
            ) from None
    series = Series.from_frame(frame)
    if np.array_equal(series.edges_s[:-1], before.edges_s[:-1]):
        return replace(series, edges_s=before.edges_s)
    if (frame.index.day == 1).all() and (frame.index.hour == 0).all():
        return Series.from_frame(frame, frame.index[-1] + pd.DateOffset(months=1))
    return series


def describe_system(timezone: str, tables: Mapping[str, Sequence[Any]], series: Mapping[str, Series]) -> str:
    """Return a few lines: the clock, each table's size, and the time that the series cover."""
    lines = [f"System in {timezone}"]
    others = []
    for table, rows in tables.items():
        if rows and hasattr(rows[0], "max_mw"):
            lines.append(f"  {table}: {len(rows):,}, of {sum(row.max_mw for row in rows):,.0f} MW")
        elif rows and hasattr(rows[0], "energy_mwh"):
            mw, mwh = sum(row.discharge_mw for row in rows), sum(row.energy_mwh for row in rows)
            lines.append(f"  {table}: {len(rows):,}, of {mw:,.0f} MW and {mwh:,.0f} MWh")
        elif rows and table == "zones":
            lines.append(f"  zones: {listed(row.name for row in rows)}")
        elif rows:
            others.append(f"{table}: {len(rows):,}")
    lines += [f"  {', '.join(others)}"] if others else []
    if given := {name: values.edges_s for name, values in series.items() if values.columns}:
        span_s = max(edges[0] for edges in given.values()), min(edges[-1] for edges in given.values())
        first, last = (f"{local_time(s, timezone):%Y-%m-%d %H:%M}" for s in span_s)
        lines.append(f"  series from {first} to {last}: {', '.join(given)}")
    if "load_actual" in given:
        lines.append(f"  peak load: {series['load_actual'].values.sum(axis=1).max():,.0f} MW")
    return "\n".join(lines)
