"""Newton steps in time linear in the number of scenarios.

The system ``G' W G dz + A' m = r``, ``A dz = q`` is eliminated in the order of its structure: each scenario's
cells in the order of time, then its total rows, and last one dense system in the curves' steps.
"""

import numpy as np

from bidding.day_ahead.solver import elimination
from bidding.day_ahead.solver.standard_form import AWARD, BALANCE, STORED, StandardForm, Unknowns
from pcm.arrays import Bools, Floats

# Added to the diagonal, absolutely and in proportion, so that rounding cannot make a pivot negative.
_ABSOLUTE, _RELATIVE = 1e-9, 1e-14


class Newton:
    """Factorises and solves the Newton system of one problem."""

    def __init__(self, form: StandardForm) -> None:
        self.form = form
        hours, size, scenarios = form.balances.shape
        self._filled = _filled(form)
        self._factors = np.zeros((hours, size, size, scenarios))
        self._totals = np.empty_like(form.totals)
        padded = -(-form.shared_count // elimination.PANEL) * elimination.PANEL
        self._dense = np.empty((padded, padded))

    def factorise(self, slack: Floats, dual: Floats, other_w: Floats) -> None:
        """Factorise for the diagonal W, which is ``dual / slack`` in the cells' rows."""
        form, rising = self.form, self.form.program.rising
        step_w, self._total_w, self._sign_w = form.split(other_w)
        least = _ABSOLUTE * form.share
        elimination.factorise_cells(
            form.cell_rows, slack, dual, form.balances, least, self._filled, self._factors
        )
        self._eliminate_totals(1 / self._total_w + 1 / self._sign_w)
        self._dense.fill(0.0)
        elimination.add_couplings(self._factors, self._on_awards, form.step, self._dense)
        dense = self._dense[: form.shared_count, : form.shared_count]
        if form.program.risk_weight:
            dense[:, -1] += self._on_shared(0.0, self._on_risk)
        dense[rising, rising + 1] -= step_w[: len(rising)]
        diagonal = dense.diagonal() + form.on_steps(step_w, step_w)
        np.fill_diagonal(dense, diagonal * (1 + _RELATIVE) + _ABSOLUTE)
        elimination.cholesky(self._dense)

    def _eliminate_totals(self, slack: Floats) -> None:
        """Find ``root``, whose square inverts each scenario's system of total rows, and what it couples."""
        count, scenarios = slack.shape
        self._totals[:] = self.form.totals
        inner = np.zeros((count, count, scenarios))
        for k, total in enumerate(self._totals):
            elimination.reduce(self._factors, self._filled, total, np.zeros(scenarios))
            inner[k, : k + 1] = self._responses(total, k + 1)
            inner[k, k] = (np.abs(inner[k, k]) + slack[k]) * (1 + 1e-12)
        # Totals can be nearly parallel, so work with the inverse's factor: the inverse itself loses too much.
        self._root = np.zeros_like(inner)
        for k in range(count):
            overlap = (self._root[:k] * inner[k]).sum(axis=1)
            self._root[k] = -(self._root[:k] * overlap[:, None]).sum(axis=0)
            self._root[k, k] = 1.0
            self._root[k] /= np.sqrt(np.abs(inner[k, k] - (overlap**2).sum(axis=0)))
        self._on_awards = (self._root[:, :, None] * self._totals[:, :, AWARD]).sum(axis=1)
        self._on_risk = (self._root * self.form.total_shared).sum(axis=1)

    def _responses(self, right: Floats, count: int) -> Floats:
        """Return, as (row, scenario), the first totals' responses to a reduced right-hand side."""
        result = np.zeros((count, right.shape[2]))
        for total, response in zip(self._totals, result, strict=False):
            elimination.add_inner_products(self._factors, total, right, response)
        return result

    def _on_shared(self, on_awards: Floats | float, pull: Floats) -> Floats:
        """Return what values on the awards, and a pull on the rooted totals, do to the shared variables."""
        result = np.zeros(self.form.shared_count)
        elimination.gather(self.form.step, on_awards + (self._on_awards * pull[:, None]).sum(axis=0), result)
        result[-1] += (self._on_risk * pull).sum()
        return result

    def solve(self, right: Unknowns, total_pull: Floats) -> Floats:
        """Turn ``right`` into the solution, in place, and return the step in the total rows' values.

        The cells' place for the balance holds q on entry and the multipliers m on return.
        ``total_pull`` is the total rows' multipliers, which ``right`` leaves out.
        """
        form = self.form
        cells, shared, excess = right
        scenarios = cells.shape[2]
        elimination.reduce(self._factors, self._filled, cells, np.zeros(scenarios))
        response = self._responses(cells, len(excess)) - excess / self._sign_w + total_pull / self._total_w
        pull = (self._root * response).sum(axis=1)
        shared += self._on_shared(cells[:, AWARD], -pull)
        elimination.solve_dense(self._dense, shared)

        awards = shared.take(form.step.view(np.int64))
        pull += (self._on_awards * awards).sum(axis=1) + self._on_risk * shared[-1]
        pull = (self._root * pull[:, None]).sum(axis=0)
        for total, multiplier in zip(self._totals, pull, strict=True):
            elimination.add_scaled(total, -multiplier, cells)
        cells[:, AWARD] = awards
        elimination.substitute(self._factors, self._filled, cells, np.zeros(scenarios))
        excess[:] = (excess + pull) / self._sign_w
        return (pull - total_pull) / self._total_w


def _filled(form: StandardForm) -> Bools:
    """Return the entries of a cell's upper triangle that its rows, its balance or elimination fill."""
    used = form.cell_rows != 0
    filled = (used[:, :, None] & used[:, None]).any(axis=0)
    filled[BALANCE] = filled[:, BALANCE] = form.balances.any(axis=(0, 2))
    filled[[BALANCE, STORED], AWARD] = True
    np.fill_diagonal(filled, True)
    for i in range(len(filled)):
        filled[i + 1 :, i + 1 :] |= filled[i, i + 1 :, None] & filled[i, i + 1 :]
    return filled
