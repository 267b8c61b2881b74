"""The bidding problem as an interior-point method sees it, with its matrices applied and never formed.

Minimise ``cost @ z`` with ``G z <= limits`` and ``A z = start``, where A is the energy balance.
"""

from typing import NamedTuple

import numpy as np

from bidding.day_ahead import program as variables
from bidding.day_ahead.program import Program
from pcm.arrays import Floats, Ints

# The last of a cell's unknowns. The balance's multiplier has a place among the variables.
CHARGE, DISCHARGE, BALANCE, STORED, AWARD = -5, -4, -3, -2, -1
_CYCLE_PENALTY = 1e3  # In multiples of the highest price: far above any value of one more cycle.


class Unknowns(NamedTuple):
    """A value for each entry of ``z``."""

    cells: Floats  # (hour, unknown, scenario); a cell's award is a copy of its step
    shared: Floats  # the steps, then the value at risk
    excess: Floats  # (total row, scenario)


class StandardForm:
    """A program in units of its largest power and its mean price.

    G has the cells' rows, and a few others: those on the steps, the totals, and the sign of each scenario's
    excess over each total. Totals sum over a scenario's hours: one for CVaR (eq 30), and one for each day's
    cycle limit.
    """

    def __init__(self, program: Program) -> None:
        p = self.program = program
        self.mw = p.largest_mw or 1.0
        self.price = float(np.abs(p.profit).mean()) or 1.0
        profit = _by_hour(p.profit / self.price)
        self.step = np.ascontiguousarray(p.step.T, dtype=np.uint64)
        self.cell_rows = np.insert(p.rows, variables.STORED, 0.0, axis=1)
        self.cell_limits = np.ascontiguousarray(p.limits.transpose(2, 0, 1)) / self.mw
        self.balances = -_by_hour(p.storing)
        self.balances[:, STORED] = 1.0
        self.shared_count = len(p.step_lower) + bool(p.risk_weight)
        self.plus, self.minus, step_limits = self._step_rows()
        self.totals, self.total_shared, total_limits, excess_cost = self._total_rows(profit)
        self.other_limits = _flat(step_limits, total_limits, np.zeros_like(excess_cost)) / self.mw

        shared_cost = np.zeros(self.shared_count)
        shared_cost[len(p.step_lower) :] = -p.risk_weight
        cell_cost = (_by_hour(p.tie_break / self.price) - profit) * p.probability
        self.cost = Unknowns(cell_cost, shared_cost, excess_cost)

        # Barriers weighted by the root of probability take half the iterations of equal or proportional ones.
        self.share = np.sqrt(np.maximum(p.probability, 1e-3 / len(p.probability)))
        self.share /= self.share.sum()
        self.other_weight = np.empty(len(self.other_limits))
        steps, totals, signs = self.split(self.other_weight)
        steps[:], totals[:], signs[:] = 0.02, 30 * self.share, 30 * self.share

    def _step_rows(self) -> tuple[Ints, Ints, Floats]:
        """Return rows ``shared[plus] - shared[minus] <= limit``. The place after the last stands for none."""
        p, steps = self.program, np.arange(len(self.program.step_lower))
        first, last = np.setdiff1d(steps, p.rising + 1), np.setdiff1d(steps, p.rising)
        none = np.full(len(first), self.shared_count)
        limits = np.concatenate([np.zeros(len(p.rising)), -p.step_lower[first], p.step_upper[last]])
        return np.concatenate([p.rising, none, last]), np.concatenate([p.rising + 1, first, none]), limits

    def _total_rows(self, profit: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each total's coefficients on the cells and on the value at risk, its limit and its cost."""
        p, risk = self.program, int(self.program.risk_weight > 0)
        count = risk + len(p.cycle_hours)
        totals, shared = np.zeros((count, *profit.shape)), np.zeros((count, 1))
        limits, cost = np.zeros((2, count, len(p.probability)))
        totals[:risk], shared[:risk] = -profit, 1.0
        cost[:risk] = p.risk_weight * p.probability / (1 - p.risk_level)
        totals[risk:, :, DISCHARGE], limits[risk:] = p.cycle_hours[:, :, None], p.cycle_mwh
        cost[risk:] = _CYCLE_PENALTY * (np.abs(profit).max() + 1) / len(p.probability)
        return totals, shared, limits, cost

    def zeros(self) -> Unknowns:
        """Return a new ``z``."""
        return Unknowns(*map(np.zeros_like, self.cost))

    def split(self, others: Floats) -> tuple[Floats, Floats, Floats]:
        """Return views of the steps', totals' and signs' parts of a value for each of the other rows."""
        others, steps = others.reshape(-1), len(self.plus)
        totals, signs = others[steps:].reshape(2, *self.cost.excess.shape)
        return others[:steps], totals, signs

    def on_steps(self, on_plus: Floats, on_minus: Floats) -> Floats:
        """Sum values on the steps' rows by the shared variable that each row adds, and that it subtracts."""
        places = self.shared_count + 1
        sums = np.bincount(self.plus, on_plus, places) + np.bincount(self.minus, on_minus, places)
        return np.asarray(sums[:-1], dtype=float)

    def other_rows(self, z: Unknowns, totals: Floats | None = None) -> Floats:
        """Return the other rows' part of ``G z``, with the ``totals`` given if they are known."""
        if totals is None:
            totals = (self.totals * z.cells).sum(axis=(1, 2)) + self.total_shared * z.shared[-1] - z.excess
        padded = np.append(z.shared, 0.0)
        return _flat(padded[self.plus] - padded[self.minus], totals, -z.excess)

    def imbalance(self, cells: Floats) -> Floats:
        """Return ``A z - start``, as (hour, scenario)."""
        result = cells[:, STORED] + self.balances[:, CHARGE] * cells[:, CHARGE]
        result += self.balances[:, DISCHARGE] * cells[:, DISCHARGE]
        result[0] -= self.program.initial_mwh / self.mw
        result[1:] -= cells[:-1, STORED]
        return result

    def cells_mw(self, cells: Floats) -> Floats:
        """Return the cells as the program has them."""
        return np.ascontiguousarray(np.delete(cells, BALANCE, axis=1).transpose(1, 2, 0)) * self.mw


def _by_hour(cells: Floats) -> Floats:
    """Turn the program's (variable, scenario, hour) into (hour, unknown, scenario)."""
    return np.ascontiguousarray(np.insert(cells, variables.STORED, 0.0, axis=0).transpose(2, 0, 1))


def _flat(*arrays: Floats) -> Floats:
    return np.concatenate([array.ravel() for array in arrays])
