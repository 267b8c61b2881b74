"""Which charts the page offers, and the choices that lead to each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cases.report import effect_charts
from cases.report.bid_chart import bid_chart, default_bidder
from cases.report.choices import families
from cases.report.difference_charts import AT_OWN_PRICES, explanation_chart
from cases.report.hybrid_chart import hybrid_chart
from cases.report.layout import lay_out
from cases.report.names import case_names, pair_names
from cases.report.packing import Packer
from cases.report.panels import Panels
from cases.report.parts import explain_differences
from cases.report.price_charts import binding_chart, duration_chart
from cases.report.stored import StoredRun, read_run, rows_of_run
from cases.report.system_charts import congestion_chart, generation_chart, load_price_chart
from cases.study.runs import Run
from cases.tables.answer import answering_rows, has_interval, leading_quantities
from cases.tables.pairs import leading_rows
from cases.tables.phrases import COMPARISONS
from cases.tables.pooling import ALL
from cases.tables.stored_results import StoredResults
from pcm.errors import PcmError

# These keep the page of a huge sweep small and quick to write. Its tables stay complete.
MOST_BYTES = 9_000_000
MOST_RUNS = 100
MOST_PAIRS = 200
# With more pairs than fit on a screen, a study that sweeps opens with its sweep.
FIRST_SCREEN_PAIRS = 12
_SELECTORS: dict[str, list[str]] = {
    "headline": [],
    "seasons": ["Comparison"],
    "choices": ["Question"],
    "sweeps": ["Sweep", "Comparison"],
    "differences": ["Comparison", "Period", "Measure"],
    "explanation": ["Period", "Difference"],
    "durations": ["Period", "Case"],
    "binding": ["Period", "Case"],
    "congestion": ["Period", "Cases"],
    "hybrid": ["Period", "Cases", "Hybrid"],
    "prices": ["Period", "Cases"],
    "generation": ["Period", "Case"],
    "bids": ["Case, plant and day"],
}
_OF_RUNS = ("durations", "binding", "congestion", "hybrid", "prices", "generation")
_KEYS = ["case", "period", "against"]


@dataclass
class View:
    """A place on the page. Each chart has a choice per selector, and those over time their weeks."""

    selectors: list[str]
    charts: list[dict[str, Any]] = field(default_factory=list)
    left_out: str = ""


class Views:
    """All the charts of a page, packed."""

    def __init__(self, results: StoredResults) -> None:
        self._results, self.packer = results, Packer()
        self.views = {name: View(selectors) for name, selectors in _SELECTORS.items()}
        self._found = results.tables["differences"].dropna(subset="difference_usd")
        self._names = case_names(results)
        self._read: dict[Run, StoredRun] = {}
        self._drawn: set[Run] = set()
        self._finished = [run for run in results.finished if not run.replicate]
        self._add_sweeps()
        self._add_headline()
        self._add_seasons()
        for family in families(results)[:MOST_PAIRS]:
            chart = effect_charts.effects_chart(family.rows, family.names, from_first=True)
            self._add("choices", [family.title], chart)
        self._add_differences()
        self._add_bids()
        for runs in self._line_ups():
            if self.packer.size > MOST_BYTES or len(self._read) >= MOST_RUNS:
                for name in _OF_RUNS:
                    self.views[name].left_out = "To keep the page small, some cases have no chart here."
                break
            self._add_runs(runs)

    def _add(self, name: str, choices: Sequence[str], panels: Panels, over: StoredRun | None = None) -> None:
        weeks = list(over.weeks().items()) if over else []
        layouts = {"wide": lay_out(panels), "narrow": lay_out(panels, narrow=True)}
        self.views[name].charts.append(
            {"choices": choices, "weeks": weeks, "chart": self.packer.pack(layouts)}
        )

    def _stored(self, run: Run) -> StoredRun:
        if run not in self._read:
            self._read[run] = read_run(self._results, run, self._names[run.case])
        return self._read[run]

    def _first_pairs(self, rows: pd.DataFrame, *views: str) -> pd.DataFrame:
        pairs = rows[["case", "against"]].drop_duplicates()
        if len(pairs) <= MOST_PAIRS:
            return rows
        for name in views:
            self.views[name].left_out = f"Only the first {MOST_PAIRS} comparisons of each kind are drawn."
        return rows.merge(pairs[:MOST_PAIRS])

    def _add_headline(self) -> None:
        """A run too short for an interval has no such chart, which would seem to name a winner."""
        rows = answering_rows(self._results.tables)
        if not has_interval(rows):
            return
        if len(set(effect_charts.pairs_in(rows))) > FIRST_SCREEN_PAIRS and self.views["sweeps"].charts:
            self.views["headline"].charts.append(self.views["sweeps"].charts[0])
        else:
            chart = effect_charts.pairs_chart(self._results, self._first_pairs(rows, "headline"))
            self._add("headline", [], chart)

    def _add_seasons(self) -> None:
        rows = self._first_pairs(leading_rows(self._results.tables["pooled"]))
        names = pair_names(self._results, effect_charts.pairs_in(rows))
        for (case, against), own in rows.groupby(["case", "against"], sort=False):
            if has_interval(own[own["period"] != ALL]):
                name = names[str(case), str(against)].replace("\n", " ")
                self._add("seasons", [name], effect_charts.seasons_chart(own))

    def _add_sweeps(self) -> None:
        pooled, most = self._results.tables["pooled"], effect_charts.MOST_LINES
        for comparison, title in COMPARISONS.items():
            rows = pooled[(pooled["period"] == ALL) & (pooled["comparison"] == comparison)]
            for sweep in self._results.study.sweeps:
                lines = effect_charts.sweep_lines(self._results, rows, sweep)[:MOST_PAIRS]
                for first in range(0, len(lines), most):
                    own = lines[first : first + most]
                    words = (
                        title if len(lines) <= most else f"{title}, lines {first + 1} to {first + len(own)}"
                    )
                    self._add("sweeps", [sweep, words], effect_charts.sweep_chart(self._results, sweep, own))

    def _add_differences(self) -> None:
        parts = explain_differences(self._results, total_cost=True).groupby(_KEYS)
        explained = set()
        for comparison, title in COMPARISONS.items():
            rows = self._found[self._found["comparison"] == comparison]
            rows = self._first_pairs(rows, "differences", "explanation")
            for period, own in rows.groupby("period", sort=False):
                measures = {
                    "At common prices": leading_quantities(own),
                    "At each case's own prices": [
                        name for name in AT_OWN_PRICES if name in set(own["quantity"])
                    ],
                }
                for measure, quantities in measures.items():
                    chart = effect_charts.pairs_chart(self._results, own, quantities)
                    self._add("differences", [title, str(period), measure], chart)
            for key in rows[_KEYS].drop_duplicates().itertuples(index=False, name=None):
                if key not in explained:
                    explained.add(key)
                    case, period, against = key
                    words = f"{self._names[case]} against {self._names[against]}"
                    self._add("explanation", [period, words], explanation_chart(parts.get_group(key)))

    def _add_bids(self) -> None:
        """Draw one plant on one day, because seven bands take the bidder a few seconds."""
        results = self._results
        run = next((run for run in self._finished if results.cases[run.case].bidding_plants), None)
        if run is None:
            return
        plant, day = default_bidder(results.cases[run.case]).name, results.study.periods[run.period].start
        try:
            chart = bid_chart(results, self._stored(run), plant, day)
        except (PcmError, FileNotFoundError) as error:  # The twin's folder may have been deleted.
            self.views["bids"].left_out = f"{self._names[run.case]} could not be bid again: {error}."
        else:
            self._add("bids", [f"{self._names[run.case]}; {plant}; {day}"], chart)

    def _line_ups(self) -> Iterator[list[Run]]:
        """Yield each 2R case with its 1R case, then other pairs, then the cases that are in no pair."""
        paired: set[Run] = set()
        for comparison in ("2R_vs_1R", "compare_with"):
            rows = self._found[self._found["comparison"] == comparison][_KEYS]
            for case, period, against in rows.drop_duplicates().itertuples(index=False):
                paired.update(runs := [Run(case, period), Run(against, period)])
                yield runs
        yield from ([run] for run in self._finished if run not in paired)

    def _add_runs(self, line_up: list[Run]) -> None:
        runs, period = [self._stored(run) for run in line_up], line_up[0].period
        choices = [period, " beside ".join(run.name for run in runs)]
        if any(chart["choices"] == choices for chart in self.views["prices"].charts):
            return
        for plant in dict.fromkeys(hybrid.name for run in runs for hybrid in run.system.hybrids):
            having = [run for run in runs if any(hybrid.name == plant for hybrid in run.system.hybrids)]
            self._add("hybrid", [*choices, plant], hybrid_chart(having, plant), runs[0])
        for run in runs:
            if run.run not in self._drawn:
                self._add_one_run(run)
        base = Run(self._results.cases[line_up[0].case].base, period)
        if base in self._finished and base not in line_up:
            runs.append(self._stored(base))
        self._add("prices", choices, load_price_chart(runs), runs[0])
        if all(run.data.sizes["link"] for run in runs):
            self._add("congestion", choices, congestion_chart(runs))

    def _add_one_run(self, run: StoredRun) -> None:
        self._drawn.add(run.run)
        choices = [run.run.period, run.name]
        self._add("generation", choices, generation_chart(run), run)
        self._add("durations", choices, duration_chart(rows_of_run(self._results, "zonal_prices", run.run)))
        if len(limits := rows_of_run(self._results, "binding_limits", run.run)):
            self._add("binding", choices, binding_chart(limits))
