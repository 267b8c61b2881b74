"""The report's charts as plotly figures. ``period`` may be left out where the case was run in only one."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
import plotly.graph_objects as go

from cases.report.bid_chart import HOURS, bid_chart, default_bidder
from cases.report.difference_charts import differences_chart, explanation_chart
from cases.report.drawing import as_figure
from cases.report.hybrid_chart import hybrid_chart
from cases.report.names import COMPARISONS
from cases.report.parts import explain_differences
from cases.report.stored import StoredRun, read_run
from cases.report.system_charts import congestion_chart, generation_chart, load_price_chart
from cases.study.faults import unknown
from cases.tables.stored_results import StoredResults
from pcm.errors import Fault, InputError

Cases = str | int | Iterable[str | int]


def plot_differences(
    results: StoredResults, comparison: str | None = None, *, base: str | int | None = None
) -> go.Figure:
    """Plot the changes in cost and profit, in percent, with their 95% intervals.

    ``comparison`` is ``2R_vs_1R``, ``base`` or ``compare_with``. Default: the first that the results have.
    With ``base``, only the cases that are based on that one are drawn.
    """
    found = results.tables["differences"].dropna(subset="difference_usd")
    if base is not None:
        bases = found["case"].map(lambda case: results.cases[case].base)
        if str(base) not in set(bases):
            raise InputError(unknown("base", "base", str(base), filter(None, bases)))
        found = found[bases == str(base)]
    known = [name for name in COMPARISONS if name in set(found["comparison"])]
    if not known:
        raise InputError(Fault("No two finished runs are compared", "Run a case that has a base"))
    if (comparison := comparison or known[0]) not in known:
        raise InputError(unknown("comparison", "comparison", comparison, known))
    return as_figure(differences_chart(results, found[found["comparison"] == comparison]))


def plot_explanation(
    results: StoredResults, case: str | int, against: str | int, period: str | None = None
) -> go.Figure:
    """Plot the parts of one difference in cost and profit, as ``explain_differences`` gives them."""
    run, parts = results.find_run(case, period), explain_differences(results)
    parts = parts[(parts["case"] == run.case) & (parts["period"] == run.period)]
    if str(against) not in set(parts["against"]):
        known = ", ".join(parts["against"].unique()) or "none"
        problem = f"No finished comparison sets case {case} against case {against} in {run.period}"
        raise InputError(Fault(problem, f"Choose among those that it is set against: {known}"))
    return as_figure(explanation_chart(parts[parts["against"] == str(against)]))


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
    return as_figure(hybrid_chart(runs, plant), _span(runs[0], week))


def plot_load_prices(
    results: StoredResults, cases: Cases, period: str | None = None, *, week: int | None = None
) -> go.Figure:
    """Plot the load-weighted day-ahead and real-time prices of some cases. ``week`` counts from 1."""
    runs = _runs(results, cases, period)
    return as_figure(load_price_chart(runs), _span(runs[0], week))


def plot_generation(
    results: StoredResults, case: str | int, period: str | None = None, *, week: int | None = None
) -> go.Figure:
    """Plot a case's hourly real-time output, stacked by technology. ``week`` counts from 1."""
    (run,) = _runs(results, case, period)
    return as_figure(generation_chart(run), _span(run, week))


def plot_congestion(results: StoredResults, cases: Cases, period: str | None = None) -> go.Figure:
    """Plot the twelve links with the most congestion rent, and how often prices differ across each."""
    runs = _runs(results, cases, period)
    if not all(run.data.sizes["link"] for run in runs):
        raise InputError("A system without links or lines has no congestion to plot")
    return as_figure(congestion_chart(runs))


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
    return as_figure(bid_chart(results, run, plant, day, hours))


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
