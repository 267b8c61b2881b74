"""What the search knows of the thermal units in a problem, and how it fixes their status."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.solver.problem import Matrix


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """Column numbers as (unit, interval) arrays, some with a leading axis, and the units' time limits.

    Attributes
    ----------
    discounts
        One per start category but the coldest.
    output, raising, lowering
        Output segments, reserves that need room above the output, and other reserves. All need ``on``.
    range_mw
        What ``output`` and ``raising`` share.
    was_on, age_s
        Status before the first interval (NaN: any), and how long it has lasted.
    may_stop
        Where an outage waives the minimum up time.
    """

    on: Ints
    start: Ints
    discounts: Ints
    output: Ints
    raising: Ints
    lowering: Ints
    range_mw: Floats
    size_mw: Floats
    quick: Bools
    edges_s: Ints
    min_up_s: Floats
    min_down_s: Floats
    start_from_s: Floats
    was_on: Floats
    age_s: Floats
    may_stop: Bools

    @cached_property
    def running(self) -> Ints:
        """Every column that is zero while a unit is off."""
        return np.concatenate([self.output, self.raising, self.lowering])

    @cached_property
    def starting(self) -> Ints:
        """Every column that is zero unless a unit starts."""
        return np.concatenate([self.start[None], self.discounts])

    @cached_property
    def every(self) -> Ints:
        """Every column of the units."""
        return np.concatenate([self.on[None], self.starting, self.running])

    def read(self, values: Floats | Bools, columns: Ints, absent: float = 0.0) -> Floats:
        """Pick some columns' entries from a vector."""
        return np.append(values, absent)[columns]

    def limits(self, matrix: Matrix) -> tuple[Bools, Bools]:
        """Return where a problem's bounds say that a unit must be on, and may be."""
        return self.read(matrix.lower, self.on) > 0, self.read(matrix.upper, self.on) > 0

    def restricted(self, matrix: Matrix, must: Bools, may: Bools) -> Matrix:
        """Return the problem with some statuses fixed, and every column that then must be zero fixed too."""
        lower, upper = np.append(matrix.lower, 0), np.append(matrix.upper, 0)
        lower[self.on[must]] = 1
        upper[self.every[:, ~may]] = 0
        upper[self.starting[:, :, 1:][:, must[:, :-1]]] = 0
        return replace(matrix, lower=lower[:-1], upper=upper[:-1])

    def running_usd(self, net_cost: Floats, upper: Floats) -> Floats:
        """Return the least net cost of each interval on, filling the range with its best uses first."""
        uses = np.concatenate([self.output, self.raising])
        gain = np.minimum(self.read(net_cost, uses), 0)
        order = np.argsort(gain, axis=0)
        tops_mw = np.take_along_axis(self.read(upper, uses), order, axis=0).cumsum(axis=0)
        used_mw = np.diff(np.minimum(tops_mw, self.range_mw), axis=0, prepend=0)
        lowering_usd = np.minimum(self.read(net_cost, self.lowering), 0) * self.read(upper, self.lowering)
        used_usd = (np.take_along_axis(gain, order, axis=0) * used_mw).sum(axis=0)
        return self.read(net_cost, self.on) + used_usd + lowering_usd.sum(axis=0)

    def shared_rows(self, matrix: Matrix) -> Bools:
        """Return the rows that involve more than one unit's columns."""
        owner = np.full(len(matrix.cost) + 1, -1)
        owner[self.every] = np.arange(len(self.on))[:, None]
        a = matrix.a
        row = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
        owners = owner[a.indices]
        # Fixed columns, such as the status before the window, belong to no one.
        counted = (owners >= 0) | (matrix.lower != matrix.upper)[a.indices]
        first = np.full(a.shape[0], -1)
        first[row[counted]] = owners[counted]
        return np.bincount(row, counted & ((owners < 0) | (owners != first[row])), a.shape[0]) > 0
