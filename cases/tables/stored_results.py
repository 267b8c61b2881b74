"""The runs in a results folder, and the tables made from them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from cases.store.folder import ResultsFolder
from cases.store.manifest import Manifest
from cases.study.faults import unknown
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup
from cases.tables import printing
from cases.tables.answer import answer_in_words
from cases.tables.build import OK, build_tables, status_of
from cases.tables.intervals import LEVEL, LEVEL_AFTER_STOPPING
from cases.tables.notices import Notice, notices
from cases.tables.precision import needs_in_words, precision_needs
from cases.tables.scores import Scored
from pcm.errors import Fault, InputError, PcmError
from pcm.files import ascii_path


class StoredResults:
    """What can be read from a results folder. The report is drawn from it, and ``Results`` can write that."""

    def __init__(
        self,
        folder: Path,
        study: Study,
        cases: dict[str, Setup],
        manifest: Manifest,
        scored: dict[Run, Scored] | None = None,
    ) -> None:
        self.folder, self.study, self.cases, self.manifest = folder, study, cases, manifest
        self._stored = ResultsFolder(folder)
        self._scored = scored or {}
        asked = set(manifest.runs)
        last = max((run.replicate for run in asked), default=0)
        every = (Run(case, period, n) for period in study.periods for case in cases for n in range(last + 1))
        self.runs = tuple(run for run in every if run in asked)

    def __repr__(self) -> str:
        return f"<Results of {self.study.name}: {len(self.runs)} runs in {self.folder}>"

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, computed from the datasets. Each has the columns ``case`` and ``period``."""
        return build_tables(self.study, self.cases, self.runs, self._stored, self._scored, self._level)

    @property
    def _level(self) -> float:
        return LEVEL_AFTER_STOPPING if self.manifest.until_precise else LEVEL

    def precision_needs(self, wanted: float | Mapping[str, float]) -> pd.DataFrame:
        """Return how many more days, or replicates, each leading comparison needs for a precision.

        ``wanted`` is the pooled interval's half-width in percent: of total cost, or by quantity, as in
        ``{"total_cost": 0.02, "profit_at_common_prices": 1}``.
        """
        return precision_needs(self.tables["pooled"], wanted, self._level)

    @property
    def finished(self) -> tuple[Run, ...]:
        """The runs that have a dataset."""
        return tuple(run for run in self.runs if status_of(self._stored, run) == OK)

    @property
    def failures(self) -> dict[Run, str]:
        """Why each failed run failed."""
        return {run: message for run in self.runs if (message := self._stored.failure(run))}

    @property
    def warnings(self) -> list[str]:
        """Doubts about the input, wide gaps, shed load, failed runs and all else that a reader must know."""
        return [notice.text for notice in notices_of(self)]

    def dataset(self, case: str | int, period: str | None = None, replicate: int = 0) -> xr.Dataset:
        """Read one run's dataset. ``period`` may be left out if the case was run in only one."""
        run = self.find_run(case, period, replicate)
        if not self._stored.is_finished(run):
            raise PcmError(f"{run}: {self._stored.failure(run) or 'Unfinished. Run the study again'}")
        return self._stored.dataset(run)

    def find_run(self, case: str | int, period: str | None = None, replicate: int = 0) -> Run:
        """Return the run that these name, or raise an InputError that says what there is."""
        periods = list(dict.fromkeys(run.period for run in self.runs if run.case == str(case)))
        if not periods:
            raise InputError(unknown(str(self.folder), "run of case", str(case), (r.case for r in self.runs)))
        if period is None and len(periods) > 1:
            raise InputError(Fault(f"Case {case} has several periods", f"Name one of {', '.join(periods)}"))
        run = Run(str(case), periods[0] if period is None else period, replicate)
        if run.period not in periods:
            raise InputError(unknown(f"case {case}", "run in period", run.period, periods))
        if run not in self.runs:
            raise InputError(Fault(f"{run} was not run", "Run the study with more replicates"))
        return run

    def summary(self) -> str:
        """Return what ``pcm run`` prints: the answer, each effect, the main tables and the warnings."""
        return printing.summary(self.tables, self.cases, opening_of(self), notices_of(self))


@contextmanager
def opened(folder: ResultsFolder, run: Run) -> Iterator[xr.Dataset]:
    """Open a finished run's dataset, of which only the variables that are used are read."""
    with (
        folder.readable(path := folder.of_run(run) / "run.nc"),
        ascii_path(path) as plain,
        xr.open_dataset(plain, engine="netcdf4", decode_timedelta=False) as dataset,
    ):
        yield dataset


def opening_of(results: StoredResults) -> list[str]:
    """Return the answer in a sentence, then how sure it is, and what a precision that was asked for needs."""
    manifest = results.manifest
    found = answer_in_words(results.tables, results.cases, stopped=manifest.until_precise)
    if manifest.precision:
        found += needs_in_words(results.precision_needs(manifest.precision), results.cases)
    return found


def notices_of(results: StoredResults, *, in_words: bool = False) -> list[Notice]:
    """Return what a reader of these results must know, the gravest last."""
    return notices(results.tables, results.cases, results.manifest.input_warnings, in_words=in_words)
