"""The report's charts as plotly figures. ``period`` may be left out where the case was run in only one."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cases.report import effect_charts
from cases.report.bid_chart import HOURS, bid_chart, default_bidder
from cases.report.choices import families
from cases.report.difference_charts import differences_chart, explanation_chart
from cases.report.drawing import as_figure
from cases.report.hybrid_chart import hybrid_chart
from cases.report.layout import lay_out
from cases.report.panels import Panels
from cases.report.parts import explain_differences
from cases.report.price_charts import binding_chart, duration_chart
from cases.report.stored import StoredRun, read_run, rows_of_run
from cases.report.system_charts import congestion_chart, generation_chart, load_price_chart
from cases.study.faults import unknown
from cases.study.runs import Run
from cases.tables.pairs import leading_rows
from cases.tables.phrases import COMPARISONS
from cases.tables.pooling import ALL
from cases.tables.stored_results import StoredResults
from pcm.errors import Fault, InputError
from pcm.wording import listed

Cases = str | int | Iterable[str | int]


def plot_answer(
    results: StoredResults, comparison: str | None = None, period: str | None = None
) -> go.Figure:
    """Plot the report's first chart: each pair's change in total cost and in profit at common prices.

    ``comparison`` is ``2R_vs_1R``, ``compare_with`` or ``base``. Default: the first that the results have.
    Without ``period``, all periods are pooled.
    """
    rows = _pooled(results, comparison)
    if period is not None:
        found = results.tables["differences"].dropna(subset="difference_usd")
        found = found[found["comparison"] == rows["comparison"].iloc[0]]
        if period not in set(found["period"]):
            raise InputError(unknown("period", "period", period, found["period"].unique()))
        rows = found[found["period"] == period]
    return _figure(effect_charts.pairs_chart(results, rows))


def plot_seasons(results: StoredResults, case: str | int, against: str | int) -> go.Figure:
    """Plot one pair's effects over all its days, and in each season."""
    pooled = results.tables["pooled"].drop_duplicates(["case", "against", "period", "quantity"])
    rows = pooled[(pooled["case"] == str(case)) & (pooled["against"] == str(against))]
    if rows.empty:
        known = listed(
            dict.fromkeys(f"{own} against {other}" for own, other in effect_charts.pairs_in(pooled))
        )
        problem = f"No finished comparison sets case {case} against case {against}"
        raise InputError(Fault(problem, f"Choose among {known}" if known else "Run a case that has a base"))
    return _figure(effect_charts.seasons_chart(rows))


def plot_choices(results: StoredResults, case: str | int) -> go.Figure:
    """Plot how a case's answer moves among the study's other comparisons that ask the same question."""
    found = families(results)
    for family in found:
        if str(case) in set(family.rows["case"]):
            return _figure(effect_charts.effects_chart(family.rows, family.names, from_first=True))
    known = listed(dict.fromkeys(name for family in found for name in family.rows["case"]))
    remedy = f"Choose among {known}" if known else "Add cases that differ from it in one setting"
    raise InputError(Fault(f"The comparisons of case {case} have no variants", remedy))


def plot_sweep(results: StoredResults, sweep: str, comparison: str | None = None) -> go.Figure:
    """Plot each comparison as a line along a sweep's values, with the band of its 95% intervals."""
    if sweep not in results.study.sweeps:
        raise InputError(unknown("sweep", "sweep", sweep, results.study.sweeps))
    present = [kind for kind in COMPARISONS if kind in set(results.tables["pooled"]["comparison"])]
    for kind in [comparison] if comparison else present:
        if lines := effect_charts.sweep_lines(results, _pooled(results, kind), sweep):
            return _figure(effect_charts.sweep_chart(results, sweep, lines))
    raise InputError(
        Fault(f"No finished comparison is in the sweep {sweep}", "Run a swept case that has a base")
    )


def plot_price_duration(results: StoredResults, case: str | int, period: str | None = None) -> go.Figure:
    """Plot each zone's hourly prices from the dearest to the cheapest, for the 14 largest zones."""
    return _figure(duration_chart(rows_of_run(results, "zonal_prices", _finished(results, case, period))))


def plot_binding_limits(results: StoredResults, case: str | int, period: str | None = None) -> go.Figure:
    """Plot the twelve lines, interfaces or constraints with the most rent, and how often each bound."""
    rows = rows_of_run(results, "binding_limits", _finished(results, case, period))
    if rows.empty:
        raise InputError(f"No limit is known to have bound in case {case}")
    return _figure(binding_chart(rows))


def plot_differences(
    results: StoredResults, comparison: str | None = None, *, base: str | int | None = None
) -> go.Figure:
    """Plot each period's changes in operating cost and in profit at own prices, with their 95% intervals.

    ``comparison`` is ``2R_vs_1R``, ``base`` or ``compare_with``. Default: the first that the results have.
    With ``base``, only the cases that are based on that one are drawn.
    """
    found = results.tables["differences"].dropna(subset="difference_usd")
    if base is not None:
        bases = found["case"].map(lambda case: results.cases[case].base)
        if str(base) not in set(bases):
            raise InputError(unknown("base", "base", str(base), filter(None, bases)))
        found = found[bases == str(base)]
    known = [name for name in ("2R_vs_1R", "base", "compare_with") if name in set(found["comparison"])]
    if not known:
        raise InputError(Fault("No two finished runs are compared", "Run a case that has a base"))
    if (comparison := comparison or known[0]) not in known:
        raise InputError(unknown("comparison", "comparison", comparison, known))
    return _figure(differences_chart(results, found[found["comparison"] == comparison]))


def plot_explanation(
    results: StoredResults, case: str | int, against: str | int, period: str | None = None
) -> go.Figure:
    """Plot the parts of one difference in cost and profit, as ``explain_differences`` gives them."""
    run, parts = results.find_run(case, period), explain_differences(results, total_cost=True)
    parts = parts[(parts["case"] == run.case) & (parts["period"] == run.period)]
    if str(against) not in set(parts["against"]):
        known = ", ".join(parts["against"].unique()) or "none"
        problem = f"No finished comparison sets case {case} against case {against} in {run.period}"
        raise InputError(Fault(problem, f"Choose among those that it is set against: {known}"))
    return _figure(explanation_chart(parts[parts["against"] == str(against)]))


def plot_hybrid(
    results: StoredResults, cases: Cases, plant: str, period: str | None = None, *, week: int | None = None
) -> go.Figure:
    """Plot a hybrid's award and delivery, VER, battery power, SoC and prices, in a column for each case.

    ``week`` counts from 1 at the period's start. Default: the whole period.
    """
    runs = _runs(results, cases, period)
    for run in runs:
        if plant not in (names := [hybrid.name for hybrid in run.system.hybrids]):
            raise InputError(unknown(f"case {run.run.case}", "hybrid", plant, names))
    return _figure(hybrid_chart(runs, plant), _span(runs[0], week))


def plot_load_prices(
    results: StoredResults, cases: Cases, period: str | None = None, *, week: int | None = None
) -> go.Figure:
    """Plot the load-weighted day-ahead and real-time prices of some cases. ``week`` counts from 1."""
    runs = _runs(results, cases, period)
    return _figure(load_price_chart(runs), _span(runs[0], week))


def plot_generation(
    results: StoredResults, case: str | int, period: str | None = None, *, week: int | None = None
) -> go.Figure:
    """Plot a case's hourly real-time output, stacked by technology. ``week`` counts from 1."""
    (run,) = _runs(results, case, period)
    return _figure(generation_chart(run), _span(run, week))


def plot_congestion(results: StoredResults, cases: Cases, period: str | None = None) -> go.Figure:
    """Plot the twelve links with the most congestion rent, and how often prices differ across each."""
    runs = _runs(results, cases, period)
    if not all(run.data.sizes["link"] for run in runs):
        raise InputError("A system without links or lines has no congestion to plot")
    return _figure(congestion_chart(runs))


def plot_bid_curves(
    results: StoredResults,
    case: str | int,
    plant: str | None = None,
    period: str | None = None,
    *,
    day: date | None = None,
    hours: Sequence[int] = HOURS,
) -> go.Figure:
    """Plot a plant's bid curves for all seven bands of SoC, which takes seven runs of its bidder.

    The default is the largest hybrid that bids, on the period's first day. ``hours`` count from its midnight.
    """
    (run,) = _runs(results, case, period)
    setup, dates = results.cases[run.run.case], results.study.periods[run.run.period].dates()
    names = [each.name for each in setup.bidding_plants]
    if not names:
        raise InputError(Fault(f"No plant bids in case {case}", "Choose a 1R case"))
    if (plant := plant or default_bidder(setup).name) not in names:
        raise InputError(unknown(f"case {case}", "plant that bids", plant, names))
    if (day := day or dates[0]) not in dates:
        raise InputError(
            Fault(f"{day} is not a day of the period", f"Give a date from {dates[0]} to {dates[-1]}")
        )
    length = np.diff(run.clock.first_hours, append=len(run.clock.hour_s))[dates.index(day)]
    if not len(hours) or any(hour not in range(length) for hour in hours):
        raise InputError(f"hours must be whole numbers from 0 to {length - 1}, not {hours}")
    return _figure(bid_chart(results, run, plant, day, hours))


def _figure(panels: Panels, span_ms: tuple[float, float] = (-np.inf, np.inf)) -> go.Figure:
    return as_figure(lay_out(panels), span_ms)


def _pooled(results: StoredResults, comparison: str | None) -> pd.DataFrame:
    rows = results.tables["pooled"][results.tables["pooled"]["period"] == ALL]
    if rows.empty:
        raise InputError(Fault("No two finished runs are compared", "Run a case that has a base"))
    if comparison is None:
        return leading_rows(rows)
    if comparison not in set(rows["comparison"]):
        raise InputError(unknown("comparison", "comparison", comparison, rows["comparison"].unique()))
    return rows[rows["comparison"] == comparison]


def _finished(results: StoredResults, case: str | int, period: str | None) -> Run:
    run = results.find_run(case, period)
    if run not in results.finished:
        results.dataset(*run)  # It raises, and says why.
    return run


def _runs(results: StoredResults, cases: Cases, period: str | None) -> list[StoredRun]:
    names = [cases] if isinstance(cases, str | int) else list(cases)
    if not names:
        raise InputError("Name at least one case")
    return [read_run(results, results.find_run(name, period)) for name in names]


def _span(run: StoredRun, week: int | None) -> tuple[float, float]:
    weeks = list(run.weeks().values())
    if week is not None and week not in range(1, len(weeks) + 1):
        raise InputError(f"week must be from 1 to {len(weeks)}, not {week}")
    return (-np.inf, np.inf) if week is None else weeks[week - 1]
