"""Audit a results folder: each run against its input, and the stored tables against independent totals."""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from datetime import timedelta
from functools import cache
from math import isclose
from pathlib import Path

import pandas as pd
import xarray as xr

from cases.actions.audit_totals import ADDED, RELEASED, totals_of
from cases.actions.results import Results, open_results
from cases.store.folder import ResultsFolder
from cases.store.manifest import changes, identity
from cases.study.runs import Run
from cases.tables.phrases import COST_PARTS
from cases.tables.stored_results import opened
from pcm.errors import Fault, InputError
from pcm.formats.tables.cells import tidy
from pcm.formats.tables.table import read_table
from pcm.results.audit import Violation, audit, unchecked
from pcm.system.series import HOUR_S, midnight_s

MOST_SHOWN = 20
# These can have millions of rows, more than the reader of input takes.
_HOURLY = ("zonal_prices", "flows")
# These are blank for some kinds of row.
_MAY_BE_BLANK = {"units.starts", "units.on_h", "flow_summary.congestion_rent_usd"}
# The column that names a row's partner, and the total that its delta_pct compares.
_DELTAS = {"production_cost": ("base", "operating_cost_usd"), "hybrid_profit": ("against", "profit_usd")}

Totals = dict[Run, dict[str, float]]


def audit_results(results: Results | str | Path) -> list[str]:
    """Recheck every limit and dollar of a results folder, and return what is wrong. Nothing means it passed.

    A run that failed or is unfinished is a finding too, since it cannot be checked.
    """
    results = results if isinstance(results, Results) else open_results(results)
    findings = [
        f"case {case}: the input copy is not what was run: {change}."
        for case, stored in results.manifest.cases.items()
        for change in (
            changes(stored, identity(results.cases, case)) if case in results.cases else ["it is gone"]
        )
    ]
    totals: Totals = {}
    finished, failures = set(results.finished), results.failures
    for run in results.runs:
        if run not in finished:
            findings.append(f"{run}: {failures.get(run, 'Unfinished.')}")
            continue
        try:
            violations, totals[run], days = _audit_run(results, run)
        except InputError as error:
            findings.append(f"{run}: {error}")
            continue
        if days != results.study.periods[run.period].days:
            findings.append(f"{run}: its dataset has {days} days, which is not the whole period.")
        findings += [f"{run}: {violation}." for violation in violations[:MOST_SHOWN]]
        if len(violations) > MOST_SHOWN:
            findings.append(f"{run}: and {len(violations) - MOST_SHOWN:,} more violations.")
    shown = {run: money for run, money in totals.items() if not run.replicate}
    tables = ResultsFolder(results.folder).tables
    as_released = results.manifest.format_version == 1 and not (tables / "units.csv").exists()
    for name in RELEASED | ({} if as_released else ADDED):
        columns = {column: column for column in RELEASED.get(name, [])}
        columns |= {column: f"{name}.{column}" for column in ADDED.get(name, []) if not as_released}
        findings += _table_findings(tables / f"{name}.csv", columns, shown)
    if not as_released:
        findings += _total_cost_findings(tables / "total_cost.csv", shown)
    return findings


def _audit_run(results: Results, run: Run) -> tuple[list[Violation], dict[str, float], int]:
    """Return a run's violations, its totals and its number of days, holding a block of days at a time."""
    system, period = results.cases[run.case].system, results.study.periods[run.period]
    first_s, end_s = (midnight_s(period.start + timedelta(n), system.timezone) for n in (0, period.days))
    # Blocks share a day, so that each handover at midnight is checked. That day counts once.
    violations: dict[str, Violation] = {}
    totals: Counter[str] = Counter()
    days = 0
    for block in ResultsFolder(results.folder).blocks(run, overlap=1):
        violations |= {str(violation): violation for violation in audit(system, block)}
        new = _after_first_day(block) if days else block
        totals.update(totals_of(system, new, (end_s - first_s) // HOUR_S))
        days += new.sizes["day"]
    return list(violations.values()), dict(totals), days


def _after_first_day(block: xr.Dataset) -> xr.Dataset:
    dates = block.indexes["hour"].tz_localize("UTC").tz_convert(block.attrs["timezone"]).date
    hours = int((dates == dates[0]).sum())
    intervals = hours * 60 // block.attrs["step_min"]
    return block.isel(day=slice(1, None), hour=slice(hours, None), time=slice(intervals, None))


def unchecked_in(results: Results | str | Path) -> list[str]:
    """Return what ``audit_results`` cannot check: the rules of a user's own code, and seams."""
    results = results if isinstance(results, Results) else open_results(results)
    folder = ResultsFolder(results.folder)
    cases_of: dict[str, dict[str, None]] = {}
    for run in results.finished:
        # The audit itself reports a dataset that cannot be read.
        with suppress(InputError), opened(folder, run) as dataset:
            for what in unchecked(results.cases[run.case].system, dataset):
                cases_of.setdefault(what, {})[run.case] = None
    return [f"case {', '.join(cases)}: {what}" for what, cases in cases_of.items()]


def _table_findings(path: Path, columns: dict[str, str], totals: Totals) -> Iterator[str]:
    """Compare the sums of a table's ``columns`` with the totals whose names they map to."""
    partner, compared = _DELTAS.get(path.stem, ("", ""))
    numbers = [*columns, *(["delta_pct"] if partner else [])]
    try:
        table = _read(path, numbers, [partner] if partner else [])
    except InputError as error:
        yield f"{error} Rewrite the tables with pcm report."
        return
    places = table.groupby(["case", "period"]).indices
    for run, money in totals.items():
        rows = table.iloc[places.get((run.case, run.period), [])]
        for column, total in columns.items():
            cells = rows[column].dropna() if total in _MAY_BE_BLANK else rows[column]
            yield from _mismatch(run, path, column, cells, money[total], 0.01)
        other = totals.get(run._replace(case=rows[partner].iloc[0])) if partner and len(rows) else None
        if other and other[compared]:
            delta_pct = 100 * (money[compared] - other[compared]) / abs(other[compared])
            yield from _mismatch(run, path, "delta_pct", rows["delta_pct"], delta_pct, 1e-5)


def _total_cost_findings(path: Path, totals: Totals) -> Iterator[str]:
    """Each difference in total cost starts from the audited operating costs, and is the sum of its parts."""
    try:
        table = _read(path, [*COST_PARTS, "difference_usd"], ["against"])
    except InputError as error:
        yield f"{error} Rewrite the tables with pcm report."
        return
    for (case, period, against), rows in table.groupby(["case", "period", "against"], sort=False):
        run, other, row = Run(str(case), str(period)), Run(str(against), str(period)), rows[:1]
        if run in totals and other in totals:
            usd = totals[run]["operating_cost_usd"] - totals[other]["operating_cost_usd"]
            yield from _mismatch(run, path, "operating_usd", row["operating_usd"], usd, 0.01)
            parts_usd = row[list(COST_PARTS)].to_numpy().sum()
            yield from _mismatch(run, path, "difference_usd", row["difference_usd"], parts_usd, 0.01)


def _read(path: Path, numbers: list[str], texts: list[str]) -> pd.DataFrame:
    keys = ["case", "period"]
    if path.stem not in _HOURLY:
        table = read_table(
            path, numbers, keys + texts, optional=numbers + texts, decimal="point", literal=True
        )
        return table.reindex(columns=keys + texts + numbers)
    kinds: dict[Hashable, type] = {**dict.fromkeys(numbers, float)}
    try:
        table = pd.read_csv(
            path, usecols=keys + numbers, dtype=kinds, converters=dict.fromkeys(keys, cache(tidy))
        )
    except (OSError, ValueError) as error:
        raise InputError(Fault(f"It cannot be read: {error}", "", str(path))) from error
    return table


def _mismatch(
    run: Run, path: Path, column: str, cells: pd.Series, total: float, within: float
) -> Iterator[str]:
    stated = float(cells.sum(skipna=False))
    if not isclose(stated, total, rel_tol=1e-8, abs_tol=within):
        yield f"{run}: {path.name} gives {column} as {stated:,.6f}, but the audit finds {total:,.6f}."
