"""Batteries and pumped storage (eq 5-11)."""

from functools import partial

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.model.arrays import after, before
from pcm.model.fleet import Stores
from pcm.model.reserves import ReserveModel
from pcm.model.state import State
from pcm.model.window import Window
from pcm.solver.problem import ABSENT, Problem, Solution, Term

BOTH_MW = 1e-6


class StorageModel:
    """``charge``, ``discharge`` and ``soc`` are (store, interval). Only ``tracked`` stores have an SoC."""

    def __init__(
        self,
        problem: Problem,
        stores: Stores,
        window: Window,
        state: State,
        tracked: Bools,
        reserves: ReserveModel,
    ) -> None:
        self._problem, self._stores, self._tracked = problem, stores, tracked
        self._axes = axes = stores.names, window.times
        hours = window.hours
        self.discharge_mw, self.charge_mw = stores.ratings_mw(window.edges_s)
        self.charge = problem.add_variables("charge", axes, upper=self.charge_mw)
        cost = stores.degradation_usd_per_mwh * hours
        self.discharge = problem.add_variables("discharge", axes, upper=self.discharge_mw, cost=cost)
        self.net: list[Term] = [(self.discharge, 1), (self.charge, -1)]
        self.soc = problem.add_variables(
            "soc", axes, lower=stores.min_mwh, upper=stores.max_mwh, where=tracked
        )

        self._add_soc_balance(window, state)
        if np.isfinite(stores.daily_mwh).any():
            self._add_cycle_limit(window, state)
        self._add_reserve(reserves)
        if len(window) > 1:
            # A store that goes one way at a time keeps to this, and it tightens the relaxation:
            #   charge_mw * discharge[t] + discharge_mw * charge[t] <= charge_mw * discharge_mw
            size_mw = np.maximum(self.charge_mw + self.discharge_mw, 1e-9)
            shares = [(self.discharge, self.charge_mw / size_mw), (self.charge, self.discharge_mw / size_mw)]
            upper_mw = self.charge_mw * self.discharge_mw / size_mw
            problem.add_constraints("by_turns", axes, shares, upper=upper_mw, where=tracked, lazy=True)

    def _add_soc_balance(self, window: Window, state: State) -> None:
        stores, step, hours = self._stores, self._stores.step, window.hours
        lost, inflow_mw = stores.lost_share(hours), stores.inflow_mw(window.edges_s)
        given_mwh = lost * stores.min_mwh + inflow_mw * hours
        given_mwh[:, 0] += (1 - lost[:, 0]) * state.soc_mwh
        self.spill = np.full(self.soc.shape, ABSENT)
        if inflow_mw.any():
            where = self._tracked & (inflow_mw > 0)
            self.spill = self._problem.add_variables("spill", self._axes, upper=inflow_mw, where=where)
        # Energy carries over, less losses (eq 7 and 9):
        #   soc[t] = soc[t-1] - lost * (soc[t-1] - min_mwh) + hours * (inflow_mw[t] - spill[t])
        #            + hours * (charge_efficiency * charge[t] - discharge[t] / discharge_efficiency)
        self._soc_balance = self._problem.add_constraints(
            "soc_balance",
            self._axes,
            [
                (self.soc, 1),
                (before(self.soc), lost - 1),
                (self.charge, -step.stored_mwh(1.0, hours)),
                (self.discharge, step.drawn_mwh(1.0, hours)),
                (self.spill, hours),
            ],
            lower=given_mwh,
            upper=given_mwh,
            where=self._tracked,
        )

    def _add_cycle_limit(self, window: Window, state: State) -> None:
        stores, day = self._stores, window.day_numbers
        left_mwh = np.repeat(stores.daily_mwh, day[-1] + 1, axis=1)
        left_mwh[:, 0] = np.maximum(left_mwh[:, 0] - state.discharged_mwh, 0)
        where = self._tracked & np.isfinite(left_mwh)
        #   sum(hours[t] * discharge[t] for t in a day) <= cycles_per_day * energy_mwh - discharged already
        rows = self._problem.add_constraints(
            "cycle_limit", (stores.names, int(day[-1]) + 1), upper=left_mwh, where=where
        )
        self._problem.add_terms(rows[:, day], self.discharge, window.hours)

    def _add_reserve(self, reserves: ReserveModel) -> None:
        stores, axes, rules = self._stores, self._axes, reserves.rules
        add = partial(self._problem.add_constraints, lazy=True)
        self.reserve = reserve = reserves.add_awards("storage_reserve", rules.storage)
        up, down = reserves.held(reserve, rules.up), reserves.held(reserve, rules.down)

        # Reserve needs spare power (eq 5 and 6):
        #   discharge[t] - charge[t] + upward reserve[t] <= discharge_mw
        raised = [*self.net, (reserve, rules.up)]
        add("storage_headroom", axes, raised, upper=self.discharge_mw, where=up)
        #   discharge[t] - charge[t] - downward reserve[t] >= -charge_mw
        lowered = [*self.net, (reserve, -1.0 * rules.down)]
        add("storage_footroom", axes, lowered, lower=-self.charge_mw, where=down)

        # It also needs room or energy for as long as it may be deployed (eq 10 and 11):
        #   soc[t] + duration_h * downward reserve[t] * charge_efficiency <= max_mwh
        filled = [(self.soc, 1), (reserve, stores.step.stored_mwh(rules.down, rules.duration_h))]
        add("reserve_energy_down", axes, filled, upper=stores.max_mwh, where=down & self._tracked)
        #   soc[t] - duration_h * upward reserve[t] / discharge_efficiency >= min_mwh
        drained = [(self.soc, 1), (reserve, -stores.step.drawn_mwh(rules.up, rules.duration_h))]
        add("reserve_energy_up", axes, drained, lower=stores.min_mwh, where=up & self._tracked)

    def net_mw(self, solution: Solution) -> Floats:
        """Return discharge less charge."""
        return solution[self.discharge] - solution[self.charge]

    def both_ways(self, solution: Solution) -> Bools:
        """Return where a store with an SoC charges and discharges at once."""
        return self._tracked & (np.minimum(solution[self.charge], solution[self.discharge]) > BOTH_MW)

    def add_modes(self, where: Bools) -> None:
        """Let a binary choose between charging and discharging. Few intervals need one."""
        problem, axes = self._problem, self._axes
        mode = problem.add_variables("discharging", axes, upper=1, integer=True, where=where)
        #   discharge[t] <= discharge_mw * mode[t]
        discharging = [(self.discharge, 1), (mode, -self.discharge_mw)]
        problem.add_constraints("discharge_mode", axes, discharging, upper=0, where=where)
        #   charge[t] <= charge_mw * (1 - mode[t])
        charging = [(self.charge, 1), (mode, self.charge_mw)]
        problem.add_constraints("charge_mode", axes, charging, upper=self.charge_mw, where=where)

    def value_usd_per_mwh(self, solution: Solution) -> Floats:
        """Return the value of the energy left at each interval's end, or zero where it is not tracked.

        That is the next interval's dual. An interval's own also reflects the SoC limit that it reaches.
        """
        return -solution.duals(after(self._soc_balance, self._soc_balance[:, -1:]))
