"""Run a study into a results folder."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from cases.actions.lengthening import By, next_stage, precision_by_quantity, with_stored_lengths
from cases.actions.released import finished_earlier
from cases.actions.results import Results, write_outputs, write_report_files
from cases.matrix.jobs import Matrix
from cases.matrix.local import default_workers
from cases.matrix.pools import open_pool
from cases.matrix.progress import Progress
from cases.paths import file_name
from cases.store.admission import Admission
from cases.store.folder import ResultsFolder
from cases.store.manifest import locked, manifest_if_any
from cases.study.checks import check_study, study_warnings
from cases.study.file import load_study
from cases.study.records import Study
from cases.study.runs import Run, names_in, select_runs
from cases.study.setups import Setup
from cases.tables.build import score_run
from cases.terminal import plain
from pcm.errors import Fault, InputError, PcmError
from pcm.files import user_path
from pcm.system.market_settings import Quality


@dataclass(frozen=True)
class _Options:
    cases: list[str] | None
    periods: list[str] | None
    workers: int | None
    scheduler: str | None
    precision: dict[str, float]
    until_precise: By | None
    progress: bool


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
    split: int | Literal["month"] | None = None,
    precision: float | str | Mapping[str, float] | None = None,
    until_precise: By | None = None,
) -> Results:
    """Run a study, or resume or extend it, and write its tables and report.

    A run that fails stops no other and raises nothing: see ``Results.failures``. Stored results are
    solved again only if they would change. Then standard error says why, and they are kept in ``earlier``.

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
    split
        Replaces the study's: cuts each period into pieces of this many days, or months, that run at once.
    precision
        The half-width wanted of each leading comparison, in percent of total cost or by quantity. The
        summary says how many more days or replicates it needs.
    until_precise
        Go on adding ``"days"`` or ``"replicates"`` until the precision is reached.
    """
    wanted = precision_by_quantity(precision)
    _check_options(days, workers, scheduler, wanted, until_precise)
    study = study if isinstance(study, Study) else load_study(study)
    study = study.shortened(days) if days else study
    study = study.with_market(**{k: v for k, v in {"quality": quality, "solver": solver}.items() if v})
    study = study if split is None else study.with_value("split", split)
    cases, periods = (None if given is None else names_in(given) for given in (cases, periods))
    folder = ResultsFolder(Path("results", file_name(study.name)) if out is None else user_path(out))
    if stored := manifest_if_any(folder.path):
        study = with_stored_lengths(study, stored, periods or study.periods, goes_on=until_precise == "days")
        if until_precise == "replicates" and stored.until_precise:
            replicates = max([replicates, *(run.replicate + 1 for run in stored.runs)])
    setups = check_study(study)
    runs = select_runs(study, setups, cases, periods, replicates)
    options = _Options(cases, periods, workers, scheduler, wanted, until_precise, progress)
    try:
        with locked(folder.path):
            if not until_precise and (results := finished_earlier(folder, study, setups, runs)):
                results.manifest = results.manifest.model_copy(update={"precision": wanted})
                rules = f"the market rules of hybrid-pcm {results.manifest.package_version}"
                _tell(
                    f"These results were finished under {rules}, and stay. For new ones, use another --out."
                )
                if (folder.path / "report.html").exists():
                    return results
            else:
                with ExitStack() as pools:
                    results = _run_stages(folder, study, setups, runs, options, pools)
            write_outputs(results)
            _try_report(results)
    except OSError as error:
        raise PcmError(
            f"Could not write the results in {folder.path}: {error.strerror or error}. "
            "Finished days are saved: mend that, and run the same command to resume"
        ) from error
    return results


def _run_stages(
    folder: ResultsFolder,
    study: Study,
    setups: dict[str, Setup],
    runs: list[Run],
    options: _Options,
    pools: ExitStack,
) -> Results:
    """Finish the runs, and then for as long as a precision asks for it, longer ones or more of them."""
    warnings = [str(warning) for warning in study_warnings(study)]
    for warning in warnings if options.progress else ():
        _tell(f"Warning: {warning}")
    stored = manifest_if_any(folder.path)
    has_looked = bool(options.until_precise or (stored and stored.until_precise))
    records = {"input_warnings": warnings, "precision": options.precision, "until_precise": has_looked}
    pool = None
    while True:
        manifest, notes = Admission(folder, study, setups, runs).admit(**records)
        for note in notes:
            _tell(note)
        progress = Progress(shown=options.progress)
        matrix, scored = Matrix(study, setups, runs, folder, progress), {}
        if matrix.jobs:
            with progress.showing():
                pool = pool or pools.enter_context(open_pool(_workers(options, matrix), options.scheduler))
                scored = {run: score_run(setups, folder, run) for run in matrix.work(pool)}
        results = Results(folder.path, study, setups, manifest, scored)
        if not options.until_precise:
            return results
        stage = next_stage(results, runs, options.until_precise)
        if isinstance(stage, str):
            _tell(stage)
            return results
        study, replicates = stage
        runs = select_runs(study, setups, options.cases, options.periods, replicates)


def _workers(options: _Options, matrix: Matrix) -> int:
    count = default_workers() if options.workers is None else options.workers
    return count if options.until_precise == "replicates" else min(count, len(matrix.jobs))


def _tell(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def _try_report(results: Results) -> None:
    """Write the report. A fault in it must not cost the user the results."""
    try:
        write_report_files(results)
    except OSError:
        raise
    except Exception as error:
        problem = f"The runs and tables are saved, but the report failed: {type(error).__name__}: {error}"
        _tell(f"Warning: {problem}. Run pcm report to try again.")


def _check_options(
    days: int | None,
    workers: int | None,
    scheduler: str | None,
    precision: dict[str, float],
    until: By | None,
) -> None:
    faults = []
    if until is not None and until not in get_args(By):
        faults.append(Fault(f"until_precise is days or replicates, not {until!r}"))
    if until and not precision:
        faults.append(Fault("until_precise has no precision to reach", "Give one, such as --precision 0.02"))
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
