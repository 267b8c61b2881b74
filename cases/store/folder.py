"""The results folder: where each thing is stored."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
import xarray as xr

from cases.paths import file_name
from cases.store.days import DATASET, PRICES, Days, is_intact
from cases.store.failure import Failure
from cases.store.packing import pack_prices, prices_in, unpack
from cases.store.run_file import read_blocks
from cases.study.runs import Run
from pcm.errors import Fault, InputError
from pcm.files import PARTIAL_SUFFIX, write_whole
from pcm.results.dataset import read_dataset

_RELAXED = "relaxed_prices.npz"


class ResultsFolder:
    """The runs stored below one folder. Every file appears whole or not at all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.input = path / "input"
        self.tables = path / "tables"

    def of_case(self, case: str) -> Path:
        """Return the folder of all a case's runs."""
        return self.path / "runs" / file_name(case)

    def of_run(self, run: Run) -> Path:
        """Return a run's folder."""
        folder = self.of_case(run.case) / file_name(run.period)
        return folder / f"replicate-{run.replicate}" if run.replicate else folder

    def has_work(self, case: str, period: str) -> bool:
        """Tell whether anything that was computed is stored for a case and period."""
        return any(path.suffix in (".nc", ".npz") for path in self.of_run(Run(case, period)).rglob("*"))

    def is_finished(self, run: Run) -> bool:
        """Tell whether a run has its dataset."""
        return (self.of_run(run) / DATASET).is_file()

    def dataset(self, run: Run) -> xr.Dataset:
        """Read a finished run."""
        with self.readable(path := self.of_run(run) / DATASET):
            return read_dataset(path)

    def blocks(self, run: Run, days: int = 32, overlap: int = 0) -> Iterator[xr.Dataset]:
        """Read a finished run some whole days at a time, each block after ``overlap`` days of the last."""
        with self.readable(path := self.of_run(run) / DATASET):
            yield from read_blocks(path, days, overlap)

    @contextmanager
    def readable(self, path: Path) -> Iterator[None]:
        """Turn the netCDF library's failure to read a file into a fault that names it."""
        try:
            yield
        except (OSError, RuntimeError) as error:
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            remedy = "Delete it, and run the study again"
            raise InputError(Fault(f"It cannot be read: {error}", remedy, str(path))) from error

    def days(self, run: Run) -> Days:
        """Return a run's checkpoints."""
        return Days(self.of_run(run))

    def remove(self, run: Run) -> None:
        """Remove a run's folder, all at once."""
        if (path := self.of_run(run)).exists():
            shutil.rmtree(path.rename(path.with_name(f".{path.name}{PARTIAL_SUFFIX}")))
        with suppress(OSError):
            self.of_case(run.case).rmdir()

    def prices(self, run: Run) -> pd.DataFrame:
        """Read a finished run's day-ahead prices, spin-up included."""
        return prices_in(unpack(self.of_run(run) / PRICES))

    def relaxed_prices(self, run: Run) -> pd.DataFrame:
        """Read the relaxed prices around a run."""
        return prices_in(unpack(self.of_run(run) / _RELAXED))

    def relaxed_days(self, run: Run) -> set[date]:
        """Return the days whose relaxed prices are stored, or were found to lie outside the data."""
        path = self.of_run(run) / _RELAXED
        return set(map(date.fromisoformat, unpack(path, only=()).attrs["days"])) if is_intact(path) else set()

    def add_relaxed_prices(self, run: Run, days: list[date], packed: bytes) -> None:
        """Store the relaxed prices of further days around a run."""
        prices, before = prices_in(unpack(packed)), self.relaxed_days(run)
        if before:
            prices = pd.concat([self.relaxed_prices(run), prices]).sort_index()
        tried = sorted(day.isoformat() for day in {*before, *days})
        write_whole(self.of_run(run) / _RELAXED, pack_prices(prices, days=tried))

    def save_failure(self, run: Run, failure: Failure, when: str) -> str:
        """Store why a run failed, with its model or traceback, and return the message."""
        message = f"Failed {when}: {failure.message.rstrip('.')}."
        for name, text, what in (
            ("infeasible.mps", failure.model_mps, "model"),
            ("traceback.txt", failure.details, "traceback"),
        ):
            if text:
                write_whole(self.of_run(run) / name, text)
                message += f" The {what} is in {(self.of_run(run) / name).relative_to(self.path).as_posix()}."
        write_whole(self.of_run(run) / "failure.txt", message + "\n")
        return f"{run}: {message}"

    def failure(self, run: Run) -> str:
        """Return why a run failed, or nothing."""
        path = self.of_run(run) / "failure.txt"
        return path.read_text(encoding="utf-8").strip() if path.is_file() else ""

    def clear_failure(self, run: Run) -> None:
        """Forget a failure, before the run is tried again."""
        for name in ("failure.txt", "infeasible.mps", "traceback.txt"):
            (self.of_run(run) / name).unlink(missing_ok=True)
