"""The results folder: where each thing is stored, and how a stopped run is picked up."""

import io
import shutil
import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import xarray as xr

from cases.paths import file_name
from cases.store.failure import Failure
from cases.store.packing import pack_prices, prices_in, state_in, unpack
from cases.study.runs import Run
from pcm.errors import Fault, InputError
from pcm.files import write_whole
from pcm.results.dataset import join_days, read_dataset, write_dataset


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
        return (self.of_run(run) / "run.nc").is_file()

    def dataset(self, run: Run) -> xr.Dataset:
        """Read a finished run."""
        path = self.of_run(run) / "run.nc"
        try:
            return read_dataset(path)
        except (OSError, RuntimeError) as error:
            remedy = "Delete it, and run the study again"
            raise InputError(Fault(f"It cannot be read: {error}", remedy, str(path))) from error

    def save_day(self, run: Run, day: date, packed: bytes) -> None:
        """Store one day's checkpoint."""
        write_whole(self._day(run, day), packed)

    def resume(self, run: Run, dates: list[date]) -> tuple[int, str]:
        """Return how many of a run's days are stored intact, from the first on, and the state after them."""
        done = next((n for n, day in enumerate(dates) if not _is_intact(self._day(run, day))), len(dates))
        return done, state_in(self._day(run, dates[done - 1]).read_bytes()) if done else ""

    def finish(self, run: Run, dates: list[date], spin_up_days: int) -> None:
        """Join a run's checkpoints into its dataset, and remove them."""
        days = [unpack(self._day(run, day).read_bytes()) for day in dates]
        write_whole(self.of_run(run) / "prices.npz", pack_prices(pd.concat(map(prices_in, days))))
        joined = join_days(days[spin_up_days:])
        del days
        try:
            write_dataset(joined, self.of_run(run) / "run.nc")
        except RuntimeError as error:  # All that the netCDF library says of a full disk.
            raise OSError(f"run.nc was cut short, as by a full disk ({error})") from error
        self.remove_checkpoints(run)

    def remove_checkpoints(self, run: Run) -> None:
        """Remove the days of a finished run."""
        shutil.rmtree(self.of_run(run) / "days", ignore_errors=True)

    def prices(self, run: Run) -> pd.DataFrame:
        """Read a finished run's day-ahead prices, spin-up included."""
        return prices_in(unpack((self.of_run(run) / "prices.npz").read_bytes()))

    def has_relaxed_prices(self, run: Run) -> bool:
        """Tell whether the relaxed prices around a run are stored."""
        return _is_intact(self.of_run(run) / "relaxed_prices.npz")

    def save_relaxed_prices(self, run: Run, packed: bytes) -> None:
        """Store the relaxed prices around a run."""
        write_whole(self.of_run(run) / "relaxed_prices.npz", packed)

    def relaxed_prices(self, run: Run) -> pd.DataFrame:
        """Read the relaxed prices around a run."""
        return prices_in(unpack((self.of_run(run) / "relaxed_prices.npz").read_bytes()))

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

    def _day(self, run: Run, day: date) -> Path:
        return self.of_run(run) / "days" / f"{day}.npz"


def _is_intact(path: Path) -> bool:
    try:
        return zipfile.ZipFile(io.BytesIO(path.read_bytes())).testzip() is None
    except (FileNotFoundError, zipfile.BadZipFile, ValueError, EOFError):
        return False
