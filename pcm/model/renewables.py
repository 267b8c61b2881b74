"""Wind and solar output and reserve (eq 1-4)."""

import numpy as np

from pcm.arrays import Bools
from pcm.model.fleet import Renewables
from pcm.model.reserves import ReserveModel
from pcm.model.window import Window
from pcm.solver.problem import Problem


class RenewableModel:
    """``ver`` is (renewable, interval) MW. Where the market does not see a forecast, the rating limits it."""

    def __init__(
        self,
        problem: Problem,
        vers: Renewables,
        window: Window,
        forecast: bool,
        seen: Bools,
        reserves: ReserveModel,
    ) -> None:
        least_mw, self.available_mw = vers.range_mw(window, forecast=forecast)
        axes, rules = (vers.names, window.times), reserves.rules
        upper_mw = np.where(seen, self.available_mw, vers.usable_mw)
        cost = vers.offer_usd_per_mwh * window.hours
        self.ver = problem.add_variables(
            "ver", axes, lower=least_mw, upper=upper_mw, cost=cost, where=upper_mw > 0
        )
        self.reserve = reserves.add_awards(
            "ver_reserve", rules.renewable, (self.available_mw - least_mw) * seen
        )
        # Upward reserve is output held back (eq 3):
        #   ver[t] + upward reserve[t] <= available_mw[t]
        problem.add_constraints(
            "ver_headroom",
            axes,
            [(self.ver, 1), (self.reserve, rules.up)],
            upper=upper_mw,
            where=reserves.held(self.reserve, rules.up),
        )
        # Downward reserve is output that can be curtailed (eq 4):
        #   ver[t] - downward reserve[t] >= least_mw[t]
        problem.add_constraints(
            "ver_footroom",
            axes,
            [(self.ver, 1), (self.reserve, -1.0 * rules.down)],
            lower=least_mw,
            where=reserves.held(self.reserve, rules.down),
        )
