"""The bidding problem as an interior-point method sees it, with its matrices applied and never formed.

Minimise ``cost @ z`` with ``G z <= limits`` and ``A z = start``, where A is the energy balance.
"""

from itertools import accumulate
from math import prod

import numpy as np
from scipy import sparse

from bidding.day_ahead.program import AWARD, DISCHARGE, Program
from pcm.arrays import Floats

_CYCLE_PENALTY = 1e3  # In multiples of the highest price: far above any value of one more cycle.


class StandardForm:
    """A program in units of its largest power and its mean price.

    ``z`` holds the cells' own variables, the stored energy, the shared variables (the steps, then the
    value at risk) and each scenario's excess over each total row. Total rows sum over a scenario's hours:
    one for CVaR (eq 30), and one for each day's cycle limit. The rows of G are, in order, the cells', the
    limits on stored energy, those on the steps, the totals, and the sign of the excesses.
    """

    def __init__(self, program: Program) -> None:
        p = self.program = program
        self.mw = max(p.charge_mw, p.discharge_mw, float(np.abs(p.limits).max()) / 2) or 1.0
        self.price = float(np.abs(p.profit).mean()) or 1.0
        profit = p.profit / self.price
        scenarios, hours = shape = p.step.shape
        self.shared_count = len(p.step_lower) + bool(p.risk_weight)
        self.step_rows, step_limits = self._step_rows()
        self._step_columns = self.step_rows.T
        self.totals, self.total_shared, total_limits, excess_cost = self._total_rows(profit)
        self._z_parts = _parts((len(profit) - 1, *shape), shape, (self.shared_count,), excess_cost.shape)
        self._row_parts = _parts(p.limits.shape, (2, *shape), step_limits.shape, *[excess_cost.shape] * 2)

        cell_cost = (p.tie_break / self.price - profit) * p.probability[:, None]
        shared_cost = self.gather(cell_cost[AWARD])
        shared_cost[len(p.step_lower) :] = -p.risk_weight
        self.cost = _flat(cell_cost[:AWARD], np.zeros(shape), shared_cost, excess_cost)
        limits = (p.limits, -p.soc_lower, p.soc_upper, step_limits, total_limits, np.zeros_like(excess_cost))
        self.limits = _flat(*limits) / self.mw
        self.start = np.zeros(shape)
        self.start[:, 0] = p.initial_mwh / self.mw

        # Barriers weighted by the root of probability take half the iterations of equal or proportional ones.
        self.share = np.sqrt(np.maximum(p.probability, 1e-3 / scenarios))
        self.share /= self.share.sum()
        self.weight = np.empty(len(self.limits))
        cells, soc, steps, totals, signs = self.split_rows(self.weight)
        cells[:] = soc[:] = self.share[:, None]
        steps[:], totals[:], signs[:] = 0.02, 30 * self.share, 30 * self.share
        # No variable of an optimal solution is further than this from a feasible one.
        power = 2 + float(np.abs(p.limits).max()) / self.mw
        self.reach = np.full(len(self.cost), power)
        _, soc, shared, excess = self.split(self.reach)
        soc[:] = (p.soc_upper - p.soc_lower) / self.mw
        excess[:] = shared[len(p.step_lower) :] = power * max(np.abs(profit).sum(axis=(0, 2)).max(), hours)

    def _step_rows(self) -> tuple[sparse.csr_array, Floats]:
        p, unit = self.program, np.eye(self.shared_count)
        steps = np.arange(len(p.step_lower))
        first, last = np.setdiff1d(steps, p.rising + 1), np.setdiff1d(steps, p.rising)
        rows = sparse.csr_array(np.vstack([unit[p.rising] - unit[p.rising + 1], -unit[first], unit[last]]))
        return rows, np.concatenate([np.zeros(len(p.rising)), -p.step_lower[first], p.step_upper[last]])

    def _total_rows(self, profit: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        p, risk = self.program, int(self.program.risk_weight > 0)
        count = risk + len(p.cycle_hours)
        totals, shared = np.zeros((count, *profit.shape)), np.zeros((count, self.shared_count))
        limits, cost = np.zeros((2, count, len(p.probability)))
        totals[:risk], shared[:risk, -1] = -profit, 1.0
        cost[:risk] = p.risk_weight * p.probability / (1 - p.risk_level)
        totals[risk:, DISCHARGE], limits[risk:] = p.cycle_hours[:, None], p.cycle_mwh
        cost[risk:] = _CYCLE_PENALTY * (np.abs(profit).max() + 1) / len(p.probability)
        return totals, shared, limits, cost

    def split(self, z: Floats) -> list[Floats]:
        """Return views of a vector's own variables, stored energy, shared variables and excesses."""
        return [z[part].reshape(shape) for part, shape in self._z_parts]

    def split_rows(self, y: Floats) -> list[Floats]:
        """Return views of the five groups in a vector with one entry per row of G."""
        return [y[part].reshape(shape) for part, shape in self._row_parts]

    def gather(self, by_cell: Floats) -> Floats:
        """Sum values on the cells' awards by step."""
        return np.asarray(np.bincount(self.program.step.ravel(), by_cell.ravel(), self.shared_count), float)

    def cells(self, z: Floats) -> Floats:
        """Return every cell's variables, the award among them."""
        own, _, shared, _ = self.split(z)
        return np.concatenate([own, shared[self.program.step][None]])

    def rows(self, z: Floats, result: Floats) -> Floats:
        """Write ``G z`` into ``result`` and return it."""
        _, soc, shared, excess = self.split(z)
        cells = self.cells(z)
        cell_rows, soc_rows, step_rows, total_rows, sign_rows = self.split_rows(result)
        np.matmul(self.program.rows, by_variable(cells), out=by_variable(cell_rows))
        soc_rows[0], soc_rows[1] = -soc, soc
        step_rows[:] = self.step_rows @ shared
        total_rows[:] = np.einsum("kvst,vst->ks", self.totals, cells) - excess
        total_rows += (self.total_shared @ shared)[:, None]
        sign_rows[:] = -excess
        return result

    def columns(self, y: Floats) -> Floats:
        """Return ``G' y``."""
        cell_rows, soc_rows, step_rows, total_rows, sign_rows = self.split_rows(y)
        cells = (self.program.rows.T @ by_variable(cell_rows)).reshape(self.program.profit.shape)
        for total, multiplier in zip(self.totals, total_rows, strict=True):
            cells += total * multiplier[:, None]
        shared = (
            self.gather(cells[AWARD]) + self._step_columns @ step_rows + total_rows.sum(1) @ self.total_shared
        )
        return _flat(cells[:AWARD], soc_rows[1] - soc_rows[0], shared, -total_rows - sign_rows)

    def balance(self, z: Floats) -> Floats:
        """Return ``A z``."""
        own, soc, _, _ = self.split(z)
        return rise(soc) - np.einsum("vst,vst->st", self.program.storing[:AWARD], own)

    def balance_columns(self, multiplier: Floats) -> Floats:
        """Return ``A' multiplier``."""
        result = np.zeros(len(self.cost))
        own, soc, _, _ = self.split(result)
        own -= self.program.storing[:AWARD] * multiplier
        soc += fall(multiplier)
        return result


def rise(values: Floats) -> Floats:
    """Return each hour's value less the hour before's."""
    result = values.copy()
    result[:, 1:] -= values[:, :-1]
    return result


def fall(values: Floats) -> Floats:
    """Return each hour's value less the next hour's: the transpose of ``rise``."""
    result = values.copy()
    result[:, :-1] -= values[:, 1:]
    return result


def by_variable(cells: Floats) -> Floats:
    """View a (variable, scenario, hour) array as a matrix."""
    return cells.reshape(len(cells), -1)


def _flat(*arrays: Floats) -> Floats:
    return np.concatenate([array.ravel() for array in arrays])


def _parts(*shapes: tuple[int, ...]) -> list[tuple[slice, tuple[int, ...]]]:
    ends = accumulate(map(prod, shapes))
    return [(slice(end - prod(shape), end), shape) for end, shape in zip(ends, shapes, strict=True)]
