"""A study's results, read from their folder."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

from cases.store.folder import ResultsFolder
from cases.store.manifest import locked, read_manifest
from cases.store.rules import as_it_was_run
from cases.study.file import STUDY_FILE, read_study
from cases.study.sweeps import expand
from cases.tables.stored_results import StoredResults
from cases.terminal import plain
from pcm.errors import Fault, InputError
from pcm.files import user_path
from pcm.formats.tables.table import write_table
from pcm.results.dataset import in_local_time
from pcm.wording import listed

REPORT_FILES = ("report.html", "report.xlsx", "report.md")


class Results(StoredResults):
    """The runs in a results folder, and their tables. Get one from ``run_study`` or ``open_results``.

    Attributes
    ----------
    folder
        Where they are stored.
    study
        The study as it was run.
    cases
        Each case, sweeps expanded, with its ``title``, ``system``, ``market`` and ``bidder``.
    runs
        Every (case, period, replicate) that has been asked for, finished or not.
    manifest
        The versions and the input's fingerprint.
    """

    def __repr__(self) -> str:
        finished, failed = len(self.finished), len(self.failures)
        counts = {"finished": finished, "failed": failed, "unfinished": len(self.runs) - finished - failed}
        periods = {run.period: self.study.periods[run.period] for run in self.runs}
        return (
            f"<Results of {self.study.name} in {self.folder}\n"
            f"  runs: {', '.join(f'{count} {state}' for state, count in counts.items() if count)}\n"
            f"  cases: {listed(dict.fromkeys(run.case for run in self.runs))}\n"
            f"  periods: {listed(f'{name} ({period.days} days)' for name, period in periods.items())}\n"
            "  see .summary(), .tables, .warnings and .dataset(case)>"
        )

    def dataset(
        self, case: str | int, period: str | None = None, replicate: int = 0, *, local_time: bool = False
    ) -> xr.Dataset:
        """Read one run's dataset. ``period`` may be left out if the case was run in only one.

        With ``local_time``, its times carry the market's time zone. Without, they are UTC and carry none.
        """
        dataset = super().dataset(case, period, replicate)
        return in_local_time(dataset) if local_time else dataset

    def write_report(self) -> None:
        """Rewrite the tables, report.html, report.xlsx and report.md in the results folder."""
        with locked(self.folder):
            write_outputs(self)
            write_report_files(self)


def open_results(folder: str | Path) -> Results:
    """Open a folder that ``run_study`` wrote. It needs nothing outside the folder."""
    stored = ResultsFolder(user_path(folder))
    manifest = read_manifest(stored.path)
    if not manifest.input_fingerprint:
        raise InputError(Fault("The run was stopped before it began", "Run the study again", str(folder)))
    study = as_it_was_run(read_study(stored.input / STUDY_FILE, check=False), manifest.rules)
    return Results(stored.path, study, expand(study), manifest)


def write_outputs(results: Results) -> None:
    """Write the tables, and remove the report of earlier ones. The caller holds the folder's lock."""
    for name in REPORT_FILES:
        with suppress(PermissionError):  # Writing the new one will say so.
            (results.folder / name).unlink(missing_ok=True)
    for name, table in results.tables.items():
        with _unless_open_elsewhere(path := ResultsFolder(results.folder).tables / f"{name}.csv"):
            write_table(table, path)


def write_report_files(results: Results) -> None:
    """Write the report. The caller holds the folder's lock."""
    from cases.report.files import write_files  # It is slow to import.

    with _unless_open_elsewhere(results.folder / "report.xlsx"):
        write_files(results)


@contextmanager
def _unless_open_elsewhere(path: Path) -> Iterator[None]:
    """Warn of a file that cannot be replaced, as on Windows while Excel has it open, and go on."""
    try:
        yield
    except PermissionError as error:
        if not (path := Path(error.filename2 or path)).exists():
            raise
        problem = f"{path} could not be replaced, and is OUT OF DATE. It may be open in another program"
        print(plain(f"Warning: {problem}: close it, and run pcm report."), file=sys.stderr)
