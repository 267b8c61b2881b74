"""Audit a results folder: each run against its input, and the stored tables against independent totals."""

from collections.abc import Iterator
from math import isclose
from pathlib import Path

import pandas as pd

from cases.actions.results import Results, open_results
from cases.store.folder import ResultsFolder
from cases.store.manifest import changes, identity
from cases.study.runs import Run
from pcm.errors import InputError
from pcm.formats.tables.table import read_table
from pcm.results.audit import audit, audit_money, unchecked

MOST_SHOWN = 20
_EARNINGS = ["da_revenue_usd", "rt_revenue_usd", "reserve_revenue_usd", "degradation_usd", "profit_usd"]
# Summed over a run's rows, each of these columns must equal the audit's total of the same name.
_TOTALS = {
    "production_cost": ["operating_cost_usd", "da_cost_usd", "import_cost_usd"],
    "hybrid_profit": _EARNINGS,
    "hybrid_plants": _EARNINGS,
    "load_payment": ["load_mwh", "da_payment_usd", "rt_payment_usd", "payment_usd"],
    "settlement": ["supplier_energy_usd", "reserve_usd", "congestion_rent_usd", "make_whole_usd"],
    "make_whole": ["make_whole_usd"],
    "generation": ["co2_t"],
    "daily": ["operating_cost_usd"],
}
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
            system, dataset = results.cases[run.case].system, results.dataset(*run)
            violations, totals[run] = audit(system, dataset), audit_money(system, dataset)
        except InputError as error:
            findings.append(f"{run}: {error}")
            continue
        if (days := dataset.sizes["day"]) != results.study.periods[run.period].days:
            findings.append(f"{run}: its dataset has {days} days, which is not the whole period.")
        findings += [f"{run}: {violation}." for violation in violations[:MOST_SHOWN]]
        if len(violations) > MOST_SHOWN:
            findings.append(f"{run}: and {len(violations) - MOST_SHOWN:,} more violations.")
    shown = {run: money for run, money in totals.items() if not run.replicate}
    for name in _TOTALS:
        findings += _table_findings(ResultsFolder(results.folder).tables / f"{name}.csv", shown)
    return findings


def unchecked_in(results: Results | str | Path) -> list[str]:
    """Return what ``audit_results`` cannot check: the rules of a user's own models and extensions."""
    results = results if isinstance(results, Results) else open_results(results)
    cases_of: dict[str, list[str]] = {}
    for case, run in {run.case: run for run in results.finished}.items():
        try:
            skipped = unchecked(results.cases[case].system, results.dataset(*run))
        except InputError:
            continue  # The audit itself reports a dataset that cannot be read.
        for what in skipped:
            cases_of.setdefault(what, []).append(case)
    return [f"case {', '.join(cases)}: {what}" for what, cases in cases_of.items()]


def _table_findings(path: Path, totals: Totals) -> Iterator[str]:
    name = path.stem
    partner, compared = _DELTAS.get(name, ("", ""))
    numbers = [*_TOTALS[name], *(["delta_pct"] if partner else [])]
    texts = ["case", "period", *([partner] if partner else [])]
    try:
        table = read_table(path, numbers, texts, optional=[*numbers, partner], decimal="point")
    except InputError as error:
        yield f"{error} Rewrite the tables with pcm report."
        return
    table = table.reindex(columns=[*texts, *numbers])
    for run, money in totals.items():
        rows = table[(table["case"] == run.case) & (table["period"] == run.period)]
        for column in _TOTALS[name]:
            yield from _mismatch(run, path, column, rows[column], money[column], 0.01)
        other = totals.get(run._replace(case=rows[partner].iloc[0])) if partner and len(rows) else None
        if other and other[compared]:
            delta_pct = 100 * (money[compared] - other[compared]) / abs(other[compared])
            yield from _mismatch(run, path, "delta_pct", rows["delta_pct"], delta_pct, 1e-5)


def _mismatch(
    run: Run, path: Path, column: str, cells: pd.Series, total: float, within: float
) -> Iterator[str]:
    stated = float(cells.sum(skipna=False))
    if not isclose(stated, total, rel_tol=1e-8, abs_tol=within):
        yield f"{run}: {path.name} gives {column} as {stated:,.6f}, but the audit finds {total:,.6f}."
