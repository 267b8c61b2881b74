"""A study's results, read from their folder."""

from pathlib import Path

from cases.store.folder import ResultsFolder
from cases.store.manifest import locked, read_manifest
from cases.study.file import STUDY_FILE, read_study
from cases.study.sweeps import expand
from cases.tables.stored_results import StoredResults
from pcm.errors import Fault, InputError
from pcm.formats.tables.table import write_table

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

    def write_report(self) -> None:
        """Rewrite the tables, report.html, report.xlsx and report.md in the results folder."""
        with locked(self.folder):
            write_outputs(self)
            write_report_files(self)


def open_results(folder: str | Path) -> Results:
    """Open a folder that ``run_study`` wrote. It needs nothing outside the folder."""
    stored = ResultsFolder(Path(folder))
    manifest = read_manifest(stored.path)
    if not manifest.input_fingerprint:
        raise InputError(Fault("The run was stopped before it began", "Run the study again", str(folder)))
    study = read_study(stored.input / STUDY_FILE, check=False)
    return Results(stored.path, study, expand(study), manifest)


def write_outputs(results: Results) -> None:
    """Write the tables, and remove the report of earlier ones. The caller holds the folder's lock."""
    for name in REPORT_FILES:
        (results.folder / name).unlink(missing_ok=True)
    for name, table in results.tables.items():
        write_table(table, ResultsFolder(results.folder).tables / f"{name}.csv")


def write_report_files(results: Results) -> None:
    """Write the report. The caller holds the folder's lock."""
    from cases.report.files import write_files  # It is slow to import.

    write_files(results)
