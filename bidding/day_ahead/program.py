"""The shape of the bidding problem, as both solvers take it. ``formulation`` fills it in.

The equalities are substituted out. That leaves a few variables and the same few inequalities in every
cell (one scenario's hour). Cells are tied together by stored energy, by the curves and by CVaR.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bidding.scenarios.tree import expectation
from pcm.arrays import Bools, Floats, Ints

# A cell's variables. Intraday trades of the VER and the battery, if any, come between the second and these.
PRODUCED, SHORTFALL, CHARGE, DISCHARGE, STORED, AWARD = 0, 1, -4, -3, -2, -1


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise expected profit plus weighted CVaR, less a tie-break. Cell arrays end in (scenario, hour).

    Attributes
    ----------
    rows, limits
        In every cell, ``rows @ variables <= limits``.
    profit, tie_break
        Dollars per unit of each variable.
    storing
        MWh stored per unit of each variable.
    soc_lower, soc_upper
        Limits on the MWh stored at each hour's end. They are among the rows too.
    largest_mw
        No flow exceeds twice this.
    points
        Each hour's price points. The curves' steps are numbered through all hours.
    step
        The step that is a cell's award.
    step_lower, step_upper
        Limits on each step's MW.
    rising
        Steps that must not exceed the next.
    cycle_hours, cycle_mwh
        The hours of each day with a limit on its discharge, and that limit.
    """

    rows: Floats
    limits: Floats
    profit: Floats
    tie_break: Floats
    storing: Floats
    initial_mwh: float
    soc_lower: Floats
    soc_upper: Floats
    charge_mw: float
    discharge_mw: float
    largest_mw: float
    points: tuple[Floats, ...]
    step: Ints
    step_lower: Floats
    step_upper: Floats
    rising: Ints
    cycle_hours: Bools
    cycle_mwh: float
    probability: Floats
    risk_weight: float
    risk_level: float

    def with_modes(self, may_charge: Bools, may_discharge: Bools) -> Self:
        """Return the problem with charging or discharging barred in some cells (eq 16)."""
        caps = np.array([may_charge * self.charge_mw, may_discharge * self.discharge_mw])
        rows = np.eye(self.rows.shape[1])[[CHARGE, DISCHARGE]]
        return replace(self, rows=np.vstack([self.rows, rows]), limits=np.vstack([self.limits, caps]))

    def value(self, cells: Floats) -> tuple[float, Floats]:
        """Return the objective of eq 1 less the tie-break, and each scenario's profit."""
        profits = (self.profit * cells).sum(axis=(0, 2))
        expected = float(expectation(self.probability, profits - (self.tie_break * cells).sum(axis=(0, 2))))
        return expected + self.risk_weight * cvar(profits, self.probability, self.risk_level), profits


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A solution, an upper bound on ``Program.value``, and the cells that charge and discharge at once.

    ``row_duals`` are the multipliers of the cells' rows that prove the bound, if the solver gives them.
    """

    step_mw: Floats
    cells: Floats
    bound: float
    overlap: Bools
    row_duals: Floats | None = None


def cvar(profits: Floats, probability: Floats, level: float) -> float:
    """Return the mean profit of the worst ``1 - level`` share of probability."""
    order = np.argsort(profits)
    shares = np.diff(np.minimum(np.cumsum(probability[order]), 1 - level), prepend=0.0)
    return float(expectation(shares, profits[order]) / shares.sum())
