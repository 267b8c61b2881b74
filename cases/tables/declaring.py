"""How a result table is declared, and the check that rows have exactly its columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Row = dict[str, Any]


class Column(NamedTuple):
    """One column. Text and counts have no unit."""

    name: str
    unit: str
    meaning: str


class SchemaError(Exception):
    """Code made rows that are not those of the declared table."""


@dataclass(frozen=True)
class Table:
    """A result table.

    Attributes
    ----------
    row
        What each row stands for.
    own
        Its columns, after ``case`` and ``period``.
    per_run
        Whether every run has one row, finished or not. Such a table ends with ``status``.
    """

    name: str
    row: str
    own: tuple[Column, ...]
    per_run: bool = False

    @property
    def columns(self) -> list[str]:
        """Every column's name, in order."""
        status = ["status"] if self.per_run else []
        return ["case", "period", *(column.name for column in self.own), *status]

    def blank_row(self, **known: Any) -> Row:
        """Return a row that is blank but for the known cells."""
        return dict.fromkeys(self.columns, np.nan) | known

    def from_rows(self, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
        """Build the table from rows, each of which must have exactly the declared columns."""
        listed = list(rows)
        for row in listed:
            self._check(row)
        return pd.DataFrame(listed, columns=self.columns)

    def from_frames(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """Stack frames, each of which must have exactly the declared columns."""
        listed = list(frames)
        for frame in listed:
            self._check(frame.columns)
        filled = [frame[self.columns] for frame in listed if len(frame)]
        return pd.concat(filled, ignore_index=True) if filled else self.from_rows([])

    def _check(self, names: Iterable[str]) -> None:
        given, declared = list(names), self.columns
        faults = [f"{name} is not declared" for name in given if name not in declared]
        faults += [f"{name} is missing" for name in declared if name not in given]
        if faults:
            raise SchemaError(f"In the table {self.name}, {' and '.join(faults)}")
