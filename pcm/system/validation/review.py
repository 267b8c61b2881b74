"""A system under review: its sound rows, and where each row came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import ValidationError

from pcm.arrays import Bools
from pcm.errors import Fault, InputError
from pcm.record_faults import faults_from
from pcm.system.components import Record
from pcm.system.series import Series, local_time
from pcm.system.system import SERIES, TABLES, System
from pcm.system.validation.clock import zone_named
from pcm.wording import shown


@dataclass
class Source:
    """What a reader knows of a system's files, by table or series.

    Attributes
    ----------
    rows
        Each record's or interval's row in its file.
    broken
        Positions of the records that lack a field because it was refused.
    damaged
        Those with any fault already reported.
    partial
        Those that lost rows or could not be read at all, so that a name missing from them proves nothing.
    strict
        Whether values in plainly the wrong unit are refused.
    """

    files: dict[str, str] = field(default_factory=dict)
    rows: dict[str, Sequence[int]] = field(default_factory=dict)
    broken: dict[str, frozenset[int]] = field(default_factory=dict)
    damaged: set[str] = field(default_factory=set)
    partial: set[str] = field(default_factory=set)
    warnings: list[Fault] = field(default_factory=list)
    strict: bool = False


# A system never changes, so it may keep its source for as long as it lives. Its variants have none.
SOURCES: WeakKeyDictionary[System, Source] = WeakKeyDictionary()


class Review:
    """Lets each check work on sound rows and place its faults.

    Attributes
    ----------
    system
        The system without its faulty rows and malformed series.
    every
        All rows by table. A faulty one may lack fields.
    faults
        Those within single fields that no reader has reported.
    """

    def __init__(self, system: System) -> None:
        self.source = source = SOURCES.get(system, Source())
        self.faults: list[Fault] = []
        self.damaged, self.partial = set(source.damaged), set(source.partial)
        self.every: dict[str, list[Any]] = {table: [] for table in TABLES}
        self._places: dict[int, tuple[str, int]] = {}
        parts: dict[str, Any] = {table: tuple(self._sound_rows(system, table)) for table in TABLES}
        parts |= {name: self._sound_series(getattr(system, name), name) for name in SERIES}
        self.system = replace(system, timezone=self._sound_timezone(system.timezone), **parts)

    def _sound_rows(self, system: System, table: str) -> Iterator[Record]:
        """Validate each row afresh, because ``model_copy`` does not."""
        kind = TABLES[table]
        for i, record in enumerate(getattr(system, table)):
            if not isinstance(record, kind):
                problem = f"Item {i + 1} is a {type(record).__name__}"
                self.faults.append(Fault(problem, f"Give a tuple of {kind.__name__} records", table))
                self.partial.add(table)
                continue
            sound, faults = i not in self.source.broken.get(table, ()), []
            try:
                record = type(record).model_validate(vars(record)) if sound else record
            except ValidationError as error:
                sound, faults = False, faults_from(error, kind, table, row=0)
                refused = {fault.column for fault in faults}
                record = kind.model_construct(**{k: v for k, v in vars(record).items() if k not in refused})
            self.every[table].append(record)
            self._places[id(record)] = table, i
            self.faults += [self.fault(record, f.column, f.problem, f.remedy) for f in faults]
            if sound:
                yield record
            else:
                self.damaged.add(table)

    def _sound_series(self, series: Series, name: str) -> Series:
        if not isinstance(series, Series):
            problem = f"It is a {type(series).__name__}, not a Series"
        elif not series.columns:
            return series
        elif series.values.shape != (len(series.edges_s) - 1, len(series.columns)) or not len(series.values):
            problem = "It needs one value per interval and column, and one more edge than intervals"
        elif (np.diff(series.edges_s) <= 0).any():
            problem = "Its times overlap or are out of order"
        elif len(series.position) < len(series.columns):
            twice = next(c for i, c in enumerate(series.columns) if series.position[c] != i)
            problem = f"It has the column {shown(twice)} twice"
        else:
            return series
        self.faults.append(
            Fault(problem, "Make it with Series.from_frame, from distinct times and names", name)
        )
        self.partial.add(name)
        return Series.empty()

    def _sound_timezone(self, timezone: str) -> str:
        try:
            return zone_named(timezone).key
        except InputError as error:
            self.faults += error.faults
            return "UTC"

    def file(self, part: str) -> str:
        """Return the file of a table or series, or its name if it has none."""
        return self.source.files.get(part, part)

    def is_whole(self, *parts: str) -> bool:
        """Whether these tables and series are all there, with no faulty field."""
        return self.damaged.isdisjoint(parts) and self.partial.isdisjoint(parts)

    def by_name(self, table: str) -> Mapping[str, Any]:
        """Return a table's sound rows by name."""
        return {record.name: record for record in getattr(self.system, table)}

    def where(self, record: Record) -> str:
        """Say where a row is, for a message about another."""
        table, i = self._places[id(record)]
        return f"row {self.source.rows[table][i]} of {table}" if table in self.source.rows else table

    def fault(self, record: Record, column: str, problem: str, remedy: str) -> Fault:
        """Return a fault of one row."""
        table, i = self._places[id(record)]
        row = self.source.rows[table][i] if table in self.source.rows else None
        keys = ("name", "unit", "seller", "line", "tie", "constraint")
        label = next((vars(record)[key] for key in keys if key in vars(record)), "")
        label = label if label.isprintable() else shown(label)
        label = label or ("" if row else f"Item {i + 1}")
        return Fault(f"{label}: {problem}" if label else problem, remedy, self.file(table), row, column)

    def series_faults(
        self, name: str, column: str, wrong: Bools, problem: str, remedy: str
    ) -> Iterator[Fault]:
        """Yield one fault for the intervals in which a column is wrong, placed at the first."""
        if not wrong.any():
            return
        series, i, others = getattr(self.system, name), int(wrong.argmax()), int(wrong.sum()) - 1
        text = shown(float(series.values[i, series.position[column]]))
        if name not in self.damaged:
            text += f" at {local_time(series.edges_s[i], self.system.timezone).isoformat()}"
        text += f" {problem}" + (f", as in {others} more row{'s' * (others > 1)}" if others else "")
        row = self.source.rows[name][i] if name in self.source.rows else None
        yield Fault(text, remedy, self.file(name), row, column)
