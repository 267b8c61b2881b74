"""Ties and loads that respond to price."""

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.model.arrays import column, places
from pcm.model.fleet import Fleet
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Problem, Solution
from pcm.system.series import Scheduled

CUT_SHARE = 0.98  # of the penalty on shed load: an export is given up just before load is


class TieModel:
    """Imports are the schedule, plus ``export_cut`` (tie, interval) and ``steps`` (step, interval)."""

    def __init__(self, fleet: Fleet, window: Window) -> None:
        self._fleet, self._window = fleet, window
        self.scheduled_mw = fleet.system.schedules.mean(window.edges_s, fleet.ties.names)
        rows = fleet.system.tie_steps
        self._tie = places((row.tie for row in rows), fleet.ties.names)
        self._sign = np.array([1.0 if row.direction == "import" else -1.0 for row in rows])[:, None]
        self.steps = np.full((0, len(window)), ABSENT)

    def add_to(self, problem: Problem, balance: Ints, unserved_usd_per_mwh: float) -> None:
        """Add the variables, and count them in the balance of their nodes."""
        ties, window, self._problem = self._fleet.ties, self._window, problem
        self.export_cut = problem.add_variables(
            "export_cut",
            (ties.names, window.times),
            upper=-self.scheduled_mw,
            cost=CUT_SHARE * unserved_usd_per_mwh * window.hours,
            where=(self.scheduled_mw < 0) & np.isfinite(unserved_usd_per_mwh),
        )
        if self._fleet.system.tie_steps:
            self._add_steps()
        self.add_changes(balance[ties.node], np.eye(len(ties)))

    def _add_steps(self) -> None:
        system, window, names = self._fleet.system, self._window, self._fleet.ties.names
        rows = system.tie_steps
        added_usd = Scheduled(system.schedules, [(0.0, row.price_schedule) for row in rows])
        price_usd = column(rows, "price_usd_per_mwh") + added_usd.mean(window.edges_s)
        self._step_usd = self._sign * price_usd * window.hours
        axes = [f"{row.tie} {row.direction} {i}" for i, row in enumerate(rows)], window.times
        self.steps = self._problem.add_variables(
            "tie_step", axes, upper=column(rows, "mw"), cost=self._step_usd
        )

        most_mw = np.maximum(column(system.ties, "import_limit_mw") - self.scheduled_mw, 0)
        least_mw = np.minimum(-column(system.ties, "export_limit_mw") - self.scheduled_mw, 0)
        stepped = np.isin(np.arange(len(names)), self._tie)[:, None]
        # Steps stay within the tie's limits, though its schedule need not:
        #   min(-export_limit_mw, scheduled_mw[t]) <= import[t] <= max(import_limit_mw, scheduled_mw[t])
        limits = self._problem.add_constraints(
            "tie_limit",
            (names, window.times),
            lower=least_mw,
            upper=most_mw,
            where=stepped & (np.isfinite(least_mw) | np.isfinite(most_mw)),
        )
        self.add_changes(limits, np.eye(len(names)))

    def add_changes(self, rows: Ints, weights: Floats) -> None:
        """Add (row, tie) multiples of the ties' changes from their schedules to (row, interval) rows."""
        row, tie = np.nonzero(weights)
        self._problem.add_terms(rows[row], self.export_cut[tie], weights[row, tie, None])
        if len(self.steps):
            by_step = weights[:, self._tie] * self._sign.T
            row, step = np.nonzero(by_step)
            self._problem.add_terms(rows[row], self.steps[step], by_step[row, step, None])

    def read(self, solution: Solution) -> dict[str, Floats]:
        """Return the results under their names in a dataset."""
        cut_mw = solution[self.export_cut]
        found = {"tie_mw": self.scheduled_mw + cut_mw, "export_cut_mw": cut_mw}
        if len(self.steps):
            of_tie, taken_mw = self._tie == np.arange(len(cut_mw))[:, None], solution[self.steps]
            found["tie_step_mw"] = of_tie @ (self._sign * taken_mw)
            found["tie_step_cost_usd"] = of_tie @ (self._step_usd * taken_mw)
            found["tie_mw"] += found["tie_step_mw"]
        return found


class PricedLoadModel:
    """All of ``wanted_mw`` counts as load, and ``dropped`` (load, interval) takes MW off it at their bid."""

    def __init__(self, fleet: Fleet, window: Window) -> None:
        self._sites, self._window = fleet.priced_loads, window
        rows, schedules = fleet.system.priced_loads, fleet.system.schedules
        self.wanted_mw = Scheduled(schedules, [(row.mw, row.schedule) for row in rows]).mean(window.edges_s)
        added_usd = Scheduled(schedules, [(0.0, row.price_schedule) for row in rows]).mean(window.edges_s)
        self._bid_usd = (column(rows, "price_usd_per_mwh") + added_usd) * window.hours

    def add_to(self, problem: Problem, balance: Ints) -> None:
        """Add the variables, and count them in the balance of their nodes."""
        axes = self._sites.names, self._window.times
        self.dropped = problem.add_variables("dropped_load", axes, upper=self.wanted_mw, cost=self._bid_usd)
        problem.add_terms(balance[self._sites.node], self.dropped)

    def read(self, solution: Solution) -> dict[str, Floats]:
        """Return the load served, and the bids of the rest, under their names in a dataset."""
        dropped_mw = solution[self.dropped]
        return {
            "priced_load_mw": self.wanted_mw - dropped_mw,
            "priced_load_cost_usd": dropped_mw * self._bid_usd,
        }
