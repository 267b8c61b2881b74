"""Find the files of an RTS-GMLC download, and read its time series."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pcm.arrays import Ints
from pcm.errors import Fault, InputError
from pcm.formats.tables.table import read_table
from pcm.system.series import Series

# The system is placed in the US Southwest, and its days all have 24 hours.
TIMEZONE = "America/Phoenix"
DAY_S = 86400
_DATE = ["Year", "Month", "Day"]


def find(folder: Path, relative: str) -> Path | None:
    """Return a path whatever its case: the pointers spell some names differently from the files."""
    for part in relative.replace("\\", "/").split("/"):
        if not (folder / part).exists():
            names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
            part = next((name for name in names if name.lower() == part.lower()), "")
            if not part:
                return None
        folder = folder / part
    return folder


def source_data(source: Path) -> Path:
    """Return the SourceData folder, given it, its parent, or the top of the repository."""
    for relative in ("gen.csv", "SourceData/gen.csv", "RTS_Data/SourceData/gen.csv"):
        if found := find(source, relative):
            return found.parent
    remedy = "Give the unpacked RTS-GMLC repository, or its RTS_Data folder"
    raise InputError(Fault("It holds no SourceData/gen.csv", remedy, str(source)))


def required(folder: Path, relative: str) -> Path:
    """Return a file that the download must have."""
    if path := find(folder, relative):
        return path
    raise InputError(
        Fault("There is no such file", "Add it, or download the data again", str(folder / relative))
    )


@dataclass(frozen=True)
class _Days:
    """Whole days of evenly stepped values: ``values`` is (day, period, column)."""

    path: Path
    midnights_s: Ints
    columns: list[str]
    values: np.ndarray

    def column(self, name: str, parameter: str) -> np.ndarray:
        # A row a day names no column, and inflow is named after the plant where the pointer names its store.
        unnamed = self.columns == [""] or (parameter == "Natural_Inflow" and len(self.columns) == 1)
        if name not in self.columns and not unnamed:
            raise InputError(Fault("This required column is missing", "Add it", str(self.path), None, name))
        return self.values[:, :, self.columns.index(name) if name in self.columns else 0]


class Pointers:
    """The time series that timeseries_pointers.csv leads to. Their values are already in MW."""

    def __init__(self, folder: Path, timezone: str = TIMEZONE) -> None:
        self._timezone = timezone
        self._folder, self._path = folder, required(folder, "timeseries_pointers.csv")
        rows = read_table(self._path, texts=["Simulation", "Object", "Parameter", "Data File"])
        self._files = rows.set_index(["Simulation", "Object", "Parameter"])["Data File"].to_dict()
        self._read: dict[str, _Days] = {}
        self.days_without_real_time = 0

    def has(self, name: str, parameter: str) -> bool:
        """Tell whether an object's parameter has a day-ahead series."""
        return ("DAY_AHEAD", name, parameter) in self._files

    def is_same(self, name: str, parameter: str, other: str) -> bool:
        """Tell whether two of an object's parameters follow one day-ahead file."""
        first, second = (self._files.get(("DAY_AHEAD", name, key)) for key in (parameter, other))
        return first == second

    def day_ahead(self, wanted: dict[str, tuple[str, str]]) -> Series:
        """Return the day-ahead series of each (object, parameter), under the name that it is asked for."""
        return self._series({key: self._by_day("DAY_AHEAD", *pointer) for key, pointer in wanted.items()})

    def real_time(self, wanted: dict[str, tuple[str, str]]) -> Series:
        """Likewise in real time. Days that have no real-time data take the day-ahead values."""
        columns = {}
        for key, pointer in wanted.items():
            ahead = self._by_day("DAY_AHEAD", *pointer)
            real = self._by_day("REAL_TIME", *pointer) if ("REAL_TIME", *pointer) in self._files else {}
            self.days_without_real_time = max(self.days_without_real_time, len(ahead.keys() - real.keys()))
            columns[key] = {midnight_s: real.get(midnight_s, day) for midnight_s, day in ahead.items()}
        return self._series(columns)

    def _series(self, columns: dict[str, dict[int, np.ndarray]]) -> Series:
        """Join the days that all columns have, each at the finest step that any of them gives it."""
        if not columns:
            return Series.empty()
        by_day = columns.values()
        midnights_s = sorted(set.intersection(*map(set, by_day)))
        if not midnights_s:
            raise InputError(Fault("Its series have no day in common", "Cut them alike", str(self._path)))
        starts_s, blocks = [], []
        for midnight_s in midnights_s:
            days = [column[midnight_s] for column in by_day]
            periods = int(np.lcm.reduce([len(day) for day in days]))
            starts_s.append(midnight_s + np.arange(periods) * (DAY_S // periods))
            blocks.append(np.column_stack([day.repeat(periods // len(day)) for day in days]))
        return Series(
            np.append(np.concatenate(starts_s), midnights_s[-1] + DAY_S), tuple(columns), np.vstack(blocks)
        )

    def _by_day(self, simulation: str, name: str, parameter: str) -> dict[int, np.ndarray]:
        relative = self._files.get((simulation, name, parameter))
        if relative is None:
            problem = f"There is no {simulation} row for the {parameter} of {name}"
            raise InputError(Fault(problem, "Add one", str(self._path)))
        if relative not in self._read:
            self._read[relative] = _read_days(
                required(self._folder, relative), self._timezone, gaps_ok=simulation == "REAL_TIME"
            )
        days = self._read[relative]
        return dict(zip(days.midnights_s.tolist(), days.column(name, parameter), strict=True))


def _read_days(path: Path, timezone: str, *, gaps_ok: bool) -> _Days:
    """Read a file with one row per period, or with one row per day and a column per period."""
    rows = read_table(path, numbers=[*_DATE, "Period"], optional=["Period"], rest="numbers")
    dates = pd.to_datetime(rows[_DATE], errors="coerce")
    columns = [name for name in rows if name not in (*_DATE, "Period")]
    if rows.empty or not columns:
        raise InputError(Fault("It has no values", "Download it again", str(path)))
    _refuse(path, dates.isna(), "This is not a day of the calendar")
    _refuse(path, rows[columns].isna().any(axis=1), "A value is missing")
    by_period = "Period" in rows
    per_day = int((dates == dates.iloc[0]).sum()) if by_period else 1
    if DAY_S % (per_day if by_period else len(columns)):
        raise InputError(Fault("Its first day's periods do not divide a day", "Give all of them", str(path)))
    period = np.arange(len(rows)) % per_day + 1
    if by_period:
        cut_short = (rows.index == rows.index[-1]) & (period < per_day)
        _refuse(path, (rows.Period != period) | cut_short, f"Each day needs periods 1 to {per_day}, in order")
    step_days = dates.diff().dt.days.fillna(1)
    follows = (step_days >= 1) if gaps_ok else (step_days == 1)
    _refuse(path, ~follows.where(period == 1, step_days == 0), "This date does not follow the one before")
    midnights_s = pd.DatetimeIndex(dates[period == 1], tz=timezone).as_unit("s").asi8
    values = rows[columns].to_numpy(float)
    if by_period:
        return _Days(path, midnights_s, columns, values.reshape(-1, per_day, len(columns)))
    return _Days(path, midnights_s, [""], values[:, :, None])


def _refuse(path: Path, faulty: pd.Series, problem: str) -> None:
    if faulty.any():
        raise InputError(
            Fault(problem, "Correct it, or download the file again", str(path), int(faulty.idxmax()))
        )
