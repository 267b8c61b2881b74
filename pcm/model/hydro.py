"""Hydro output and reserve, limited by monthly energy."""

import numpy as np

from pcm.arrays import Floats
from pcm.model.fleet import HydroPlants
from pcm.model.reserves import ReserveModel
from pcm.model.state import State
from pcm.model.window import Window
from pcm.solver.problem import Problem, Solution
from pcm.system.series import HOUR_S


class HydroModel:
    """``hydro`` is (plant, interval) MW. A rationed window gets its share of the month's remaining water."""

    def __init__(
        self,
        problem: Problem,
        plants: HydroPlants,
        window: Window,
        state: State,
        rationed: bool,
        reserves: ReserveModel,
    ) -> None:
        self._problem, self._window = problem, window
        self._axes = plants.names, window.times
        self.hydro = problem.add_variables("hydro", self._axes, lower=plants.min_mw, upper=plants.max_mw)
        self._add_reserve(plants, reserves)
        self._add_water(plants, state, rationed)

    def _add_reserve(self, plants: HydroPlants, reserves: ReserveModel) -> None:
        rules = reserves.rules
        self.reserve = reserves.add_awards("hydro_reserve", rules.hydro)
        #   hydro[t] + upward reserve[t] <= max_mw
        self._problem.add_constraints(
            "hydro_headroom",
            self._axes,
            [(self.hydro, 1), (self.reserve, rules.up)],
            upper=plants.max_mw,
            where=reserves.held(self.reserve, rules.up),
            lazy=True,
        )
        #   hydro[t] - downward reserve[t] >= min_mw
        self._problem.add_constraints(
            "hydro_footroom",
            self._axes,
            [(self.hydro, 1), (self.reserve, -1.0 * rules.down)],
            lower=plants.min_mw,
            where=reserves.held(self.reserve, rules.down),
            lazy=True,
        )

    def _add_water(self, plants: HydroPlants, state: State, rationed: bool) -> None:
        problem, window = self._problem, self._window
        months, month = np.unique(plants.month(window.edges_s[:-1]), return_inverse=True)
        left_mwh = plants.month_mwh[:, months].copy()
        left_mwh[:, 0] -= state.water_mwh
        from_s = np.maximum(plants.month_edges_s[months], window.edges_s[0])
        left_h = (plants.month_edges_s[months + 1] - from_s) / HOUR_S
        window_h = np.bincount(month, window.hours)
        if rationed:
            usable_mwh = left_mwh * window_h / left_h
        else:
            needed_later_mwh = plants.min_mw * (left_h - window_h)
            usable_mwh = left_mwh - needed_later_mwh
        usable_mwh = np.maximum(usable_mwh, plants.min_mw * window_h)  # only round-off can make it less
        #   sum(hours[t] * hydro[t] for t in a month) <= usable_mwh[month]
        rows = problem.add_constraints("water", (plants.names, len(months)), upper=usable_mwh)
        self.water = rows[:, month]
        problem.add_terms(self.water, self.hydro, window.hours)

    def value_usd_per_mwh(self, solution: Solution) -> Floats:
        """Return the value of water in each interval."""
        return -solution.duals(self.water)
