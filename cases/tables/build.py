"""Gather the rows of all runs into the tables, holding one dataset at a time."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from cases.store.folder import ResultsFolder
from cases.study.records import Study
from cases.study.runs import Run
from cases.study.setups import Setup
from cases.tables.columns import COLUMNS, DELTAS, OF_HYBRIDS, ONE_ROW_PER_RUN
from cases.tables.differences import Pair, difference_rows, pairs_of
from cases.tables.scores import Daily, Row, Scored, score

OK, FAILED, UNFINISHED = "ok", "failed", "unfinished"


def status_of(folder: ResultsFolder, run: Run) -> str:
    """Say whether a run is ok, failed or unfinished."""
    return OK if folder.is_finished(run) else FAILED if folder.failure(run) else UNFINISHED


def score_run(setups: dict[str, Setup], folder: ResultsFolder, run: Run) -> Scored:
    """Score a finished run as it is stored."""
    return score(setups[run.case], folder.dataset(run), with_rows=not run.replicate)


def build_tables(
    study: Study,
    setups: dict[str, Setup],
    runs: Sequence[Run],
    folder: ResultsFolder,
    known: dict[Run, Scored],
) -> dict[str, pd.DataFrame]:
    """Return every table. A run that is not finished keeps its row, with its status and no numbers.

    ``known`` holds the runs that are scored already.
    """
    status = {run: status_of(folder, run) for run in runs}
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    daily: dict[Run, Daily] = {}
    for run in runs:
        setup = setups[run.case]
        rows = {name: pd.DataFrame(index=[0]) for name in ONE_ROW_PER_RUN}
        if status[run] == OK:
            daily[run], rows = known.get(run) or score_run(setups, folder, run)
        for name, frame in rows.items():
            if not run.replicate and (setup.system.hybrids or name not in OF_HYBRIDS) and len(frame):
                parts[name].append(frame.assign(case=run.case, period=run.period, status=status[run]))
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    pairs = pairs_of(setups)
    tables["differences"] = pd.DataFrame(_differences(pairs, study, setups, status, daily))
    tables["sweeps"] = pd.DataFrame(_sweeps(study, setups, runs))
    tables["runs"] = pd.DataFrame(_runs(setups, status, folder))
    tables = {name: tables.get(name, pd.DataFrame()).reindex(columns=own) for name, own in COLUMNS.items()}
    found = tables["differences"]
    for name, column, comparison, quantity in (
        ("production_cost", "base", "base", "operating_cost"),
        ("hybrid_profit", "against", "2R_vs_1R", "hybrid_profit"),
    ):
        partner = {pair.case: pair.against for pair in reversed(pairs) if pair.comparison == comparison}
        chosen = found[(found["comparison"] == comparison) & (found["quantity"] == quantity)]
        tables[name] = _with_deltas(tables[name], column, partner, chosen, status)
    return tables


def _differences(
    pairs: list[Pair], study: Study, setups: dict[str, Setup], status: dict[Run, str], daily: dict[Run, Daily]
) -> Iterator[Row]:
    for period in study.periods:
        for pair in pairs:
            both = {status.get(Run(name, period)) for name in (pair.case, pair.against)}
            if both == {OK}:
                yield from difference_rows(pair, period, daily, setups)
            elif None not in both:
                missing = FAILED if FAILED in both else UNFINISHED
                yield {**pair._asdict(), "period": period, "quantity": "operating_cost", "verdict": missing}


def _with_deltas(
    table: pd.DataFrame,
    column: str,
    partner: dict[str, str],
    differences: pd.DataFrame,
    status: dict[Run, str],
) -> pd.DataFrame:
    """Copy each row's difference from its partner, and mark the rows whose partner has no result."""
    if table.empty:
        return table
    table = table.assign(**{column: [partner.get(case, "") for case in table["case"]]})
    keys = pd.MultiIndex.from_frame(table[["case", "period", column]])
    table[DELTAS] = differences.set_index(["case", "period", "against"])[DELTAS].reindex(keys).to_numpy(float)
    theirs = [status.get(Run(other, period), OK) for _, period, other in keys]
    table["status"] = [
        f"partner_{other}" if own == OK and other != OK else own
        for own, other in zip(table["status"], theirs, strict=True)
    ]
    return table


def _sweeps(study: Study, setups: dict[str, Setup], runs: Sequence[Run]) -> Iterator[Row]:
    for run in runs:
        for name, value in setups[run.case].swept.items() if not run.replicate else ():
            yield {
                **run._asdict(),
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
