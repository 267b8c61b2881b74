"""Run a study into a results folder."""

import sys
from collections.abc import Iterable
from pathlib import Path

from cases.actions.results import Results, write_outputs, write_report_files
from cases.matrix.jobs import Matrix
from cases.matrix.local import default_workers
from cases.matrix.pools import open_pool
from cases.matrix.progress import Progress
from cases.paths import file_name
from cases.store.folder import ResultsFolder
from cases.store.manifest import admit, locked
from cases.study.checks import check_study
from cases.study.file import load_study
from cases.study.records import Study
from cases.study.runs import select_runs
from cases.tables.build import score_run
from cases.terminal import plain
from pcm.errors import Fault, InputError, PcmError
from pcm.system.market_settings import Quality


def run_study(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    cases: Iterable[str | int] | None = None,
    periods: Iterable[str] | None = None,
    days: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    quality: Quality | None = None,
    solver: str | None = None,
    replicates: int = 1,
    progress: bool = True,
) -> Results:
    """Run a study, or resume it, and write its tables and report.

    A run that fails stops no other and raises nothing: see ``Results.failures``.

    Parameters
    ----------
    study
        A study, or whatever ``load_study`` takes.
    out
        The results folder: new, empty, or holding part of this study. Default: ``results/NAME``.
    cases, periods
        What to run, along with the bases and twins that it needs. Default: everything.
    days
        Run only this many days of each period.
    workers
        Local worker processes. Default: one per core. With 0, days are simulated in this process.
    scheduler
        Address of a dask scheduler to use instead.
    quality, solver
        Replace those of the study's market settings.
    replicates
        Runs of each case, which differ in tie-breaking alone. Two or more give ``noise_pct``.
    progress
        Show progress on standard error.
    """
    _check_options(days, workers, scheduler)
    study = study if isinstance(study, Study) else load_study(study)
    study = study.shortened(days) if days else study
    study = study.with_market(**{k: v for k, v in {"quality": quality, "solver": solver}.items() if v})
    setups = check_study(study)
    runs = select_runs(study, setups, cases, periods, replicates)
    folder = ResultsFolder(Path("results", file_name(study.name)) if out is None else Path(out))
    try:
        with locked(folder.path):
            manifest = admit(folder, study, setups, runs)
            matrix = Matrix(study, setups, runs, folder)
            shown = Progress(matrix.total_days, matrix.total_days - matrix.days_left(), shown=progress)
            for warning in manifest.input_warnings:
                shown.say(f"Warning: {warning}")
            scored = {}
            if matrix.jobs:
                count = min(default_workers() if workers is None else workers, len(matrix.jobs))
                with shown.showing(), open_pool(count, scheduler) as pool:
                    scored = {run: score_run(setups, folder, run) for run in matrix.work(pool, shown)}
            results = Results(folder.path, study, setups, manifest, scored)
            write_outputs(results)
            _try_report(results)
    except OSError as error:
        raise PcmError(
            f"Could not write the results in {folder.path}: {error.strerror or error}. "
            "Finished days are saved: mend that, and run the same command to resume"
        ) from error
    return results


def _try_report(results: Results) -> None:
    """Write the report. A fault in it must not cost the user the results."""
    try:
        write_report_files(results)
    except OSError:
        raise
    except Exception as error:
        problem = f"The runs and tables are saved, but the report failed: {type(error).__name__}: {error}"
        print(plain(f"Warning: {problem}. Run pcm report to try again."), file=sys.stderr)


def _check_options(days: int | None, workers: int | None, scheduler: str | None) -> None:
    faults = []
    if days is not None and days < 1:
        faults.append(Fault(f"days must be at least 1, not {days}"))
    if workers is not None and workers < 0:
        faults.append(Fault(f"workers must be 0 or more, not {workers}"))
    if workers is not None and scheduler:
        faults.append(
            Fault("A scheduler's cluster has its own workers", "Give workers or scheduler, not both")
        )
    if faults:
        raise InputError(*faults)
