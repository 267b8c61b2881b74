"""What each unit would do on its own at given prices, by dynamic programming over its runs and rests.

The programme keeps minimum times and start categories, and leaves out ramps. It is therefore a relaxation,
and gives a true Lagrangian bound.
"""

from dataclasses import dataclass

import numpy as np

from pcm.arrays import Bools, Floats
from pcm.search.units import UnitColumns
from pcm.solver.problem import Matrix

NEVER = 1e18


@dataclass(frozen=True)
class Choices:
    """(unit, interval) least net cost over the window with the unit on then, and with it off."""

    on_usd: Floats
    off_usd: Floats

    @property
    def best_usd(self) -> Floats:
        """Each unit's least net cost."""
        return np.minimum(self.on_usd[:, 0], self.off_usd[:, 0])

    @property
    def regret_usd(self) -> Floats:
        """What being on loses against being off. Negative where the unit wants to be on."""
        return self.on_usd - self.off_usd


class SelfCommitment:
    """A run or a rest covers intervals ``a`` to ``b - 1``. Arrays over them are (a, b, unit), for speed."""

    def __init__(self, matrix: Matrix, units: UnitColumns) -> None:
        self._units, self._upper = units, matrix.upper
        must, may = units.limits(matrix)
        count = units.on.shape[1]
        length_s = (units.edges_s[None, :] - units.edges_s[:-1, None])[:, :, None]
        first, last = np.arange(count)[:, None, None] == 0, np.arange(count + 1)[:, None] == count
        was_on, was_off = (~(units.was_on == status) for status in (0, 1))
        waived = np.hstack([units.may_stop, units.may_stop[:, :1]]).T | last
        min_up_s, min_down_s = units.min_up_s.T[:, None], units.min_down_s.T[:, None]

        # The bounds already hold a unit to the minimum time that it began before the window.
        long_run = (length_s >= min_up_s) | waived | (first & was_on)
        long_rest = (length_s >= min_down_s) | last | (first & was_off)
        self._run_usd = np.where((length_s > 0) & long_run & (_spanned(~may) == 0), 0.0, NEVER)
        self._rest_usd = np.where((length_s > 0) & long_rest & (_spanned(must) == 0), 0.0, NEVER)
        earlier_s = np.where(units.was_on == 0, units.age_s, np.where(units.was_on == 1, 0, np.inf))
        self._category = self._categories(length_s + np.where(first, earlier_s, 0))[:, :, :-1]
        self._first_category = self._categories(units.age_s[None, None])[:, 0, 0]

    def _categories(self, off_s: Floats) -> Bools:
        from_s = self._units.start_from_s[:, None, None, :, 0]
        return (off_s >= from_s[:-1]) & (off_s < from_s[1:])

    def choices(self, net_cost: Floats) -> Choices:
        """Return the choices at column costs that are net of what the shared rows pay."""
        units = self._units
        size, count = units.on.shape
        start_usd = units.read(net_cost, units.start)
        discount_usd = np.minimum(units.read(net_cost, units.discounts), 0)
        run_usd = self._run_usd + _spanned(units.running_usd(net_cost, self._upper))
        first_usd = start_usd[:, 0] + (discount_usd[:, :, 0] * self._first_category).sum(axis=0)
        run_usd[0] += np.where(units.was_on == 0, first_usd, 0)
        rest_usd = self._rest_usd.copy()  # a rest pays for the start that ends it
        rest_usd[:, :-1] += start_usd.T.copy()
        for category, usd in zip(self._category, discount_usd, strict=True):
            rest_usd[:, :-1] += category * usd.T.copy()

        to_run, to_rest, from_run, from_rest = np.zeros((4, count + 1, size))
        for b in range(1, count):
            to_rest[b] = (to_run[:b] + run_usd[:b, b]).min(axis=0)
            to_run[b] = (to_rest[:b] + rest_usd[:b, b]).min(axis=0)
        for a in reversed(range(count)):
            run_usd[a, a + 1 :] += from_rest[a + 1 :]
            rest_usd[a, a + 1 :] += from_run[a + 1 :]
            from_run[a], from_rest[a] = run_usd[a, a + 1 :].min(axis=0), rest_usd[a, a + 1 :].min(axis=0)
        return Choices(_least_covering(to_run, run_usd), _least_covering(to_rest, rest_usd))


def _spanned(values: Floats | Bools) -> Floats:
    """Return the sum of (unit, interval) values over intervals a to b - 1."""
    sums = np.zeros((values.shape[1] + 1, len(values)))
    sums[1:] = np.cumsum(values, axis=1).T
    return sums - sums[:-1, None]


def _least_covering(before_usd: Floats, onward_usd: Floats) -> Floats:
    """Return, for each unit and interval t, the least cost through a span with a <= t < b."""
    by_end, least = np.full(before_usd.shape, NEVER), np.empty((len(onward_usd), before_usd.shape[1]))
    for t in range(len(least)):
        later = by_end[t + 1 :]
        np.minimum(later, before_usd[t] + onward_usd[t, t + 1 :], out=later)
        least[t] = later.min(axis=0)
    return least.T
