"""A screen that knows what a unit forgoes while it ramps up from a start, and in its last interval on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.search.screening import Screen
from pcm.search.self_commitment import Choices
from pcm.search.units import UnitColumns


@dataclass(frozen=True, eq=False)
class LimitedColumns(UnitColumns):
    """The units of a tightened problem.

    Attributes
    ----------
    matches
        Columns that pair a start with an earlier stop.
    risen_mw, last_mw
        Limits on ``range_mw``: (intervals since a start, unit, 1), and (unit, 1) in the last interval on.
        No run may be short enough for both to be finite in one interval.
    """

    matches: Ints
    risen_mw: Floats
    last_mw: Floats

    @cached_property
    def starting(self) -> Ints:
        return np.concatenate([self.start[None], self.discounts, self.matches])

    def forgone_usd(self, net_cost: Floats, upper: Floats) -> Floats:
        """Return column costs that charge each start and stop for the earnings that its limits prevent."""
        free_usd, count = self.running_usd(net_cost, upper), self.on.shape[1]

        def loss_usd(limit_mw: Floats) -> Floats:
            limited = replace(self, range_mw=np.minimum(self.range_mw, limit_mw))
            return limited.running_usd(net_cost, upper) - free_usd

        start_usd, stop_usd = np.zeros((2, *self.on.shape))
        for lag, limit_mw in enumerate(self.risen_mw[:count]):
            start_usd[:, : count - lag] += loss_usd(limit_mw)[:, lag:]
        stop_usd[:, 1:] = loss_usd(self.last_mw)[:, :-1]
        cost = np.zeros(len(net_cost) + 1)
        cost[self.start] = start_usd + stop_usd  # a stop is start - on + on before
        cost[self.on] = np.diff(stop_usd, axis=1, append=0)
        return cost[:-1]


class LimitedScreen(Screen):
    """Frees fewer statuses in vain, and proves a higher bound, where starts and stops are slow."""

    def choices(self, row_duals: Floats) -> Choices:
        net_cost = self._net_cost(row_duals)
        if isinstance(self.units, LimitedColumns):
            net_cost = net_cost + self.units.forgone_usd(net_cost, self._matrix.upper)
        return self._programme.choices(net_cost)
