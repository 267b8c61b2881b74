"""Gather the rows of all runs into the tables, holding one dataset at a time."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cases.store.folder import ResultsFolder
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup
from cases.tables.declaring import Row
from cases.tables.differences import cost_parts_row, rows_of
from cases.tables.intervals import LEVEL
from cases.tables.paired import Compared, compare
from cases.tables.pairs import Pair, pairs_of
from cases.tables.pooling import pooled_rows
from cases.tables.schema import TABLES
from cases.tables.scores import Scored, score
from cases.tables.shared_columns import DELTAS

OK, FAILED, UNFINISHED = "ok", "failed", "unfinished"
_OF_HYBRIDS = ("hybrid_profit", "plan_following")


class _Delta(NamedTuple):
    """The difference that a table with a row per run repeats, and its column that names the other case."""

    comparison: str
    quantity: str
    partner_column: str


_COMPARED = {
    "production_cost": _Delta("base", "operating_cost", "base"),
    "hybrid_profit": _Delta("2R_vs_1R", "hybrid_profit", "against"),
}


def status_of(folder: ResultsFolder, run: Run) -> str:
    """Say whether a run is ok, failed or unfinished."""
    return OK if folder.is_finished(run) else FAILED if folder.failure(run) else UNFINISHED


def score_run(setups: dict[str, Setup], folder: ResultsFolder, run: Run) -> Scored:
    """Score a finished run as it is stored."""
    return score(setups[run.case], folder.blocks(run), with_rows=not run.replicate)


def build_tables(
    study: Study,
    setups: dict[str, Setup],
    runs: Sequence[Run],
    folder: ResultsFolder,
    known: dict[Run, Scored],
    level: float = LEVEL,
) -> dict[str, pd.DataFrame]:
    """Return every table. A run that is not finished keeps its row, with its status and no numbers.

    ``known`` holds the runs that are scored already, and ``level`` is that of every interval.
    """
    status = {run: status_of(folder, run) for run in runs}
    scored = {run: known.get(run) or score_run(setups, folder, run) for run in runs if status[run] == OK}
    daily = {run: own.daily for run, own in scored.items()}
    pairs = pairs_of(setups)
    compared = {
        (pair, period): compare(pair, period, daily, setups)
        for period in study.periods
        for pair in pairs
        if Run(pair.case, period) in daily and Run(pair.against, period) in daily
    }
    differences = TABLES["differences"].from_rows(_differences(pairs, study, status, compared, level))

    frames = _frames_of_runs(setups, status, scored)
    for name, delta in _COMPARED.items():
        frames[name] = [_with_delta(frame, delta, pairs, differences, status) for frame in frames[name]]
    whole = {
        "differences": differences,
        "total_cost": TABLES["total_cost"].from_rows(map(cost_parts_row, compared.values())),
        "pooled": TABLES["pooled"].from_rows(pooled_rows(list(compared.values()), level)),
        "sweeps": TABLES["sweeps"].from_rows(_sweeps(study, setups, runs)),
        "runs": TABLES["runs"].from_rows(_runs(setups, status, folder)),
    }
    return {
        name: whole[name] if name in whole else table.from_frames(frames[name])
        for name, table in TABLES.items()
    }


def _frames_of_runs(
    setups: dict[str, Setup], status: dict[Run, str], scored: dict[Run, Scored]
) -> dict[str, list[pd.DataFrame]]:
    """Return each table's rows, a frame for each run's first replicate."""
    frames: dict[str, list[pd.DataFrame]] = {name: [] for name in TABLES}
    for run, state in status.items():
        if run.replicate:
            continue
        rows = scored[run].rows if run in scored else _blank_rows(setups[run.case])
        for name, frame in rows.items():
            ending = {"status": state} if TABLES[name].per_run else {}
            frames[name].append(frame.assign(case=run.case, period=run.period, **ending))
    return frames


def _blank_rows(setup: Setup) -> dict[str, pd.DataFrame]:
    return {
        name: table.from_rows([table.blank_row()])
        for name, table in TABLES.items()
        if table.per_run and (setup.system.hybrids or name not in _OF_HYBRIDS)
    }


def _differences(
    pairs: list[Pair],
    study: Study,
    status: dict[Run, str],
    compared: dict[tuple[Pair, str], Compared],
    level: float,
) -> Iterator[Row]:
    for period in study.periods:
        for pair in pairs:
            both = {status.get(Run(name, period)) for name in (pair.case, pair.against)}
            if both == {OK}:
                yield from rows_of(compared[pair, period], level)
            elif None not in both:
                missing = FAILED if FAILED in both else UNFINISHED
                yield TABLES["differences"].blank_row(
                    **pair._asdict(), period=period, quantity="operating_cost", verdict=missing
                )


def _with_delta(
    row: pd.DataFrame, delta: _Delta, pairs: list[Pair], differences: pd.DataFrame, status: dict[Run, str]
) -> pd.DataFrame:
    """Add to a run's row its difference from its first partner, and mark it if that has no result."""
    case, period, state = row.iloc[0][["case", "period", "status"]]
    partners = (pair.against for pair in pairs if (pair.case, pair.comparison) == (case, delta.comparison))
    partner = next(partners, "")
    wanted = [case, period, partner, delta.comparison, delta.quantity]
    found = differences[
        (differences[["case", "period", "against", "comparison", "quantity"]] == wanted).all(axis=1)
    ]
    figures = {column.name: float(found[column.name].iloc[0]) if len(found) else np.nan for column in DELTAS}
    theirs = status.get(Run(partner, period), OK)
    if state == OK and theirs != OK:
        state = f"partner_{theirs}"
    return row.assign(**figures, **{delta.partner_column: partner}, status=state)


def _sweeps(study: Study, setups: dict[str, Setup], runs: Sequence[Run]) -> Iterator[Row]:
    for run in runs:
        for name, value in setups[run.case].swept.items() if not run.replicate else ():
            yield {
                "case": run.case,
                "period": run.period,
                "origin": setups[run.case].origin,
                "sweep": name,
                "setting": study.sweeps[name].setting,
                "value": json.dumps(value, default=str) if isinstance(value, dict | list | tuple) else value,
            }


def _runs(setups: dict[str, Setup], status: dict[Run, str], folder: ResultsFolder) -> Iterator[Row]:
    for run, state in status.items():
        place = folder.of_run(run).relative_to(folder.path).as_posix()
        about = {"title": setups[run.case].title, "status": state, "message": folder.failure(run)}
        yield {**run._asdict(), **about, "folder": place}
