"""When thermal units are on: starts, stops, minimum times and start categories.

The rows are those of Rajan and Takriti (2005) and Morales-España, Latorre and Ramos (2013), with a stop
written as ``start - on + on before`` and not as a variable.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pcm.arrays import Bools, Floats, Ints
from pcm.model.arrays import after, before
from pcm.model.fleet import Units
from pcm.model.state import State
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Problem, Solution, Term


@dataclass(frozen=True)
class CommitmentLimits:
    """What a cycle may do with each unit in each interval.

    Attributes
    ----------
    must, may
        The unit must be on; it may be on.
    decides
        The cycle chooses the status, so minimum times are its concern. One per unit.
    available_mw, cap_mw
        Capacity after outages, and the most output above the minimum that lets it stop on schedule.
    """

    must: Bools
    may: Bools
    decides: Bools
    available_mw: Floats
    cap_mw: Floats | float = np.inf


class CommitmentModel:
    """The ``on`` and ``start`` variables, and the rows among them."""

    def __init__(
        self,
        problem: Problem,
        units: Units,
        window: Window,
        state: State,
        limits: CommitmentLimits,
        fuel_usd: Floats,
    ) -> None:
        self._problem, self._units, self._window, self._state = problem, units, window, state
        self._axes = axes = units.names, window.times
        # Fast-start pricing frees quick-starts afterwards, so their rows must hold for any status.
        self.surely_on = limits.must & ~units.quick_start
        self.free = limits.may & ~self.surely_on
        self.on = problem.add_variables(
            "on", axes, lower=limits.must, upper=1, integer=True, where=limits.may
        )
        was_on, unknown = state.on[:, None] == 1, np.isnan(state.on[:, None])
        initial = problem.add_variables("initial_on", (units.names, 1), lower=1, upper=1, where=was_on)
        self.on_before = before(self.on, np.where(unknown, self.on[:, :1], initial))

        can_start = limits.may & ~before(self.surely_on, was_on | unknown)
        self.start_usd = units.start_usd + units.start_mmbtu * fuel_usd
        self.start = problem.add_variables("start", axes, upper=1, cost=self.start_usd[-1], where=can_start)
        # A unit that comes on has started:
        #   stop[t] = start[t] - on[t] + on[t-1] >= 0
        problem.add_constraints("start_logic", axes, self.stop(1), lower=0, where=can_start)
        for columns, coefficient in self.stop(units.stop_usd):
            problem.add_cost(columns, coefficient)

        self.discount = self._add_start_categories()
        chosen = limits.decides & limits.may.any(axis=1, keepdims=True)
        # With categories, a false start and stop could buy a hot start, so even one interval needs its row.
        guarded = np.count_nonzero(self.discount >= 0, axis=(0, 2))[:, None] > 0
        self._add_min_up(chosen, guarded, limits.available_mw)
        self._add_min_down(chosen, guarded)

    def stop(self, coefficient: ArrayLike) -> list[Term]:
        """Return the terms of a multiple of the stop in each interval."""
        return [(self.start, coefficient), (self.on, np.negative(coefficient)), (self.on_before, coefficient)]

    def next_stop(self, coefficient: ArrayLike) -> list[Term]:
        """Return the terms of a multiple of the stop in the interval after each."""
        return [(after(columns), factor) for columns, factor in self.stop(coefficient)]

    def _recent(self, span_s: Floats) -> list[tuple[int, Bools]]:
        """Return each lag in intervals, and where that earlier interval began less than a span ago."""
        elapsed_s, lags = self._window.elapsed_s, []
        for lag in range(len(elapsed_s)):
            ago_s = elapsed_s[lag:] - elapsed_s[: len(elapsed_s) - lag]
            recent = ago_s < np.maximum(span_s, 1)
            if not recent.any():
                break
            lags.append((lag, recent))
        return lags

    def _add_min_up(self, chosen: Bools, guarded: Bools, available_mw: Floats) -> None:
        span_s = self._units.min_up_s * chosen
        lags = self._recent(span_s)
        needed = (self.on >= 0) & (guarded | self._spans_several(lags))
        # A recent start keeps a unit on, unless an outage came between:
        #   sum(start[s] for s within min_up_h before t) <= on[t]
        rows = self._problem.add_constraints(
            "min_up", self._axes, [(self.on, -1)], upper=0, where=needed, lazy=True
        )
        outages = np.cumsum(available_mw == 0, axis=1)
        for lag, recent in lags if needed.any() else ():
            earlier = slice(len(self._window) - lag)
            unbroken = outages[:, lag:] == outages[:, earlier]
            self._add_where(recent & unbroken, rows[:, lag:], self.start[:, earlier], 1)

    def _add_min_down(self, chosen: Bools, guarded: Bools) -> None:
        lags = self._recent(self._units.min_down_s * chosen)
        needed = (self.on >= 0) & (guarded | self._spans_several(lags))
        # A recent stop keeps a unit off. With `first` the earliest interval within min_down_h before t:
        #   sum(start[s] for s from first to t) + on[first-1] <= 1
        rows = self._problem.add_constraints("min_down", self._axes, upper=1, where=needed, lazy=True)
        if not needed.any():
            return
        # The stops within the span add up to its starts, plus the status before it, less the status now.
        spanned = np.zeros(self.on.shape, dtype=np.int64)
        for lag, recent in lags:
            earlier = slice(len(self._window) - lag)
            self._add_where(recent, rows[:, lag:], self.start[:, earlier], 1)
            spanned[:, lag:] += recent
        first = np.arange(len(self._window)) + 1 - spanned
        self._problem.add_terms(rows, np.take_along_axis(self.on_before, first, axis=1))

    def _spans_several(self, lags: list[tuple[int, Bools]]) -> Bools:
        several = np.zeros(self.on.shape, dtype=bool)
        if len(lags) > 1:
            several[:, 1:] = lags[1][1]
        return several

    def _add_where(self, where: Bools, rows: Ints, columns: Ints, coefficient: float) -> None:
        kept = where & (rows >= 0) & (columns >= 0)
        self._problem.add_terms(rows[kept], columns[kept], coefficient)

    def _add_start_categories(self) -> Ints:
        """A start costs its coldest price, less a discount that a recent enough stop unlocks."""
        problem, units, elapsed_s = self._problem, self._units, self._window.elapsed_s
        self._saving_usd = self.start_usd[-1] - self.start_usd[:-1]
        exists = (self._saving_usd > 0) & (self.start >= 0)
        if not exists.any():
            return np.full(exists.shape, ABSENT)
        axes = len(exists), *self._axes
        discount = problem.add_variables("warm_start", axes, upper=1, cost=-self._saving_usd, where=exists)
        # A start earns at most one discount:
        #   sum(discount[c, t] for each category c) <= start[t]
        problem.add_constraints(
            "one_category", self._axes, [(discount, 1), (self.start, -1)], upper=0, where=exists.any(axis=0)
        )

        # A discount needs a stop whose age falls in its category. `unlocked` is a stop before the window:
        #   discount[c, t] <= unlocked[c, t] + sum(stop[s] for from_s[c] <= t - s < to_s[c])
        from_s, to_s = units.start_from_s[:-1], units.start_from_s[1:]
        off_at_first_s = np.where(self._state.on == 0, self._state.age_s, np.inf)
        off_s = off_at_first_s[:, None] + elapsed_s
        unlocked = (off_s >= from_s) & (off_s < to_s)
        rows = problem.add_constraints(
            "start_category", axes, [(discount, 1)], upper=1.0 * unlocked, where=exists
        )
        shortest_rest_s = np.maximum(from_s, units.min_down_s * ~units.must_run)
        for lag in range(1, len(elapsed_s)):
            earlier = slice(len(elapsed_s) - lag)
            rest_s = elapsed_s[lag:] - elapsed_s[earlier]
            within = (rest_s >= shortest_rest_s) & (rest_s < to_s)
            if not within.any():
                continue
            for columns, sign in self.stop(-1):
                stops = np.broadcast_to(columns[:, earlier], within.shape)
                self._add_where(within, rows[:, :, lag:], stops, sign)
        return discount

    def cost_usd(self, solution: Solution) -> Floats:
        """Return each unit's start and stop cost in each interval."""
        stop_usd = sum(
            solution[columns] * np.asarray(usd) for columns, usd in self.stop(self._units.stop_usd)
        )
        saved_usd = (solution[self.discount] * self._saving_usd).sum(axis=0)
        return solution[self.start] * self.start_usd[-1] - saved_usd + stop_usd
