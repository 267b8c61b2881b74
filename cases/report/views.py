"""Which charts the page offers, and the choices that lead to each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cases.report.bid_chart import bid_chart, default_bidder
from cases.report.difference_charts import differences_chart, explanation_chart
from cases.report.drawing import Chart
from cases.report.hybrid_chart import hybrid_chart
from cases.report.names import COMPARISONS, case_name, pair_name
from cases.report.packing import Packer
from cases.report.parts import explain_differences
from cases.report.stored import StoredRun, read_run
from cases.report.system_charts import congestion_chart, generation_chart, load_price_chart
from cases.study.runs import Run
from cases.tables.stored_results import StoredResults
from pcm.errors import PcmError

# These keep the page of a huge sweep small and quick to write. Its tables stay complete.
MOST_BYTES = 9_000_000
MOST_RUNS = 100
MOST_PAIRS = 200
_SELECTORS = {
    "differences": ["Comparison", "Cases"],
    "explanation": ["Period", "Difference"],
    "hybrid": ["Period", "Cases", "Hybrid"],
    "prices": ["Period", "Cases"],
    "generation": ["Period", "Case"],
    "congestion": ["Period", "Cases"],
    "bids": ["Case, plant and day"],
}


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
        self._read: dict[Run, StoredRun] = {}
        self._finished = [run for run in results.finished if not run.replicate]
        self._add_differences()
        self._add_bids()
        for runs in self._line_ups():
            if self.packer.size > MOST_BYTES or len(self._read) >= MOST_RUNS:
                for name in ("hybrid", "prices", "generation", "congestion"):
                    self.views[name].left_out = "To keep the page small, some cases have no chart here."
                break
            self._add_runs(runs)

    def _add(self, name: str, choices: Sequence[str], chart: Chart, over: StoredRun | None = None) -> None:
        weeks = list(over.weeks().items()) if over else []
        self.views[name].charts.append({"choices": choices, "weeks": weeks, "chart": self.packer.pack(chart)})

    def _stored(self, run: Run) -> StoredRun:
        if run not in self._read:
            self._read[run] = read_run(self._results, run)
        return self._read[run]

    def _add_differences(self) -> None:
        results, keys = self._results, ["case", "period", "against"]
        parts = explain_differences(results).groupby(keys)
        explained = set()
        for comparison, title in COMPARISONS.items():
            rows = self._found[self._found["comparison"] == comparison]
            pairs = rows[keys].drop_duplicates()
            if len(pairs) > MOST_PAIRS:
                for name in ("differences", "explanation"):
                    self.views[name].left_out = f"Only the first {MOST_PAIRS} of each kind are drawn."
                rows = rows.merge(pairs := pairs[:MOST_PAIRS])
            for group, own in self._by_base(rows):
                self._add("differences", [title, group], differences_chart(results, own))
            for case, period, against in pairs.itertuples(index=False):
                if (case, period, against) not in explained:
                    explained.add((case, period, against))
                    chart = explanation_chart(parts.get_group((case, period, against)))
                    self._add("explanation", [period, pair_name(results, case, against)], chart)

    def _by_base(self, rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield all rows, then those of each base, whose differences may need a scale of their own."""
        if len(rows):
            yield "All", rows
        bases = rows["case"].map(lambda case: self._results.cases[case].base)
        for base in filter(None, bases.unique() if bases.nunique() > 1 else []):
            yield f"Based on {case_name(self._results, base)}", rows[bases == base]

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
            self.views["bids"].left_out = f"Case {run.case} could not be bid again: {error}."
        else:
            self._add("bids", [f"{case_name(results, run.case)}; {plant}; {day}"], chart)

    def _line_ups(self) -> Iterator[list[Run]]:
        """Yield each 2R case with its 1R case, then other pairs, then the cases that are in no pair."""
        paired: set[Run] = set()
        for comparison in ("2R_vs_1R", "compare_with"):
            rows = self._found[self._found["comparison"] == comparison][["case", "period", "against"]]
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
            if all(chart["choices"] != [period, run.name] for chart in self.views["generation"].charts):
                self._add("generation", [period, run.name], generation_chart(run), run)
        base = Run(self._results.cases[line_up[0].case].base, period)
        if base in self._finished and base not in line_up:
            runs.append(self._stored(base))
        self._add("prices", choices, load_price_chart(runs), runs[0])
        if all(run.data.sizes["link"] for run in runs):
            self._add("congestion", choices, congestion_chart(runs))
