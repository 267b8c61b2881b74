"""Newton steps in time linear in the number of scenarios.

The system ``G' W G dz + A' dm = r``, ``A dz = q`` is eliminated in the order of its structure, each stage for
all scenarios at once: a cell's own variables, the chain of energy balances (tridiagonal), a scenario's total
rows, and last one dense system in the curves' steps.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dpttrs

from bidding.day_ahead.solver.standard_form import StandardForm, by_variable, fall, rise
from pcm.arrays import Floats

# Added to the diagonal, absolutely and in proportion, so that rounding cannot make a pivot negative.
_ABSOLUTE, _RELATIVE = 1e-9, 1e-14
_FEW_PATTERNS = 50


class Newton:
    """Factorises and solves the Newton system of one problem."""

    def __init__(self, form: StandardForm) -> None:
        self.form = form
        rows, step = form.program.rows, form.program.step.T
        self._own = rows.shape[1] - 1
        self._pairs = [(i, j) for i in range(self._own + 1) for j in range(i, self._own + 1)]
        self._products = np.array(
            [rows[:, i] * rows[:, j] * (1 + _RELATIVE * (i == j)) for i, j in self._pairs]
        )
        # Where each pair of a scenario's hours lands in the dense system. Scenarios that share their
        # prices land together, and are summed first.
        patterns, pattern = np.unique(step, axis=1, return_inverse=True)
        self._members = np.eye(patterns.shape[1])[pattern] if patterns.shape[1] <= _FEW_PATTERNS else None
        step = step if self._members is None else patterns
        self._places = np.concatenate(
            [step[t] * form.shared_count + step[t:] for t in range(len(step))][::-1]
        )
        self._couplings = np.empty((len(self._places), len(pattern)))
        self._totals = np.empty((len(form.totals), self._own + 2, *form.start.shape))
        self._total_shared = np.tile(form.total_shared, (len(pattern), 1, 1))
        self._step_squares = form.step_rows.T.power(2)

    def factorise(self, weights: Floats) -> None:
        """Factorise for the diagonal W."""
        form = self.form
        cell_w, soc_w, step_w, self._total_w, self._sign_w = form.split_rows(weights)
        least = _ABSOLUTE * form.share[:, None]
        award, self._coupling, resistance = self._eliminate_cells(cell_w, least)
        self._soc_inverse = 1 / (soc_w[0] + soc_w[1] + least)
        dense = self._eliminate_chain(resistance)
        rising = form.program.rising
        dense[rising, rising + 1] -= step_w[: len(rising)]
        dense += self._eliminate_totals(1 / self._total_w + 1 / self._sign_w)
        diagonal = np.diag_indices_from(dense)
        dense[diagonal] = (dense[diagonal] + form.gather(award) + self._step_squares @ step_w) * (
            1 + _RELATIVE
        ) + _ABSOLUTE
        self._dense = cho_factor(dense.T, lower=True, overwrite_a=True, check_finite=False)

    def _eliminate_cells(self, weights: Floats, least: Floats) -> tuple[Floats, Floats, Floats]:
        """Eliminate each cell's own variables. What is left couples its award and its balance multiplier."""
        storing, award, balance = self.form.program.storing, self._own, self._own + 1
        entries = (self._products @ by_variable(weights)).reshape(-1, *weights.shape[1:])
        kept = [product.any() for product in self._products]
        upper = {pair: entry for pair, entry, keep in zip(self._pairs, entries, kept, strict=True) if keep}
        upper |= {(i, balance): -storing[i] for i in range(award) if storing[i].any()}
        self._pivot_inverse = np.empty((award, *weights.shape[1:]))
        self._factors: list[tuple[int, int, Floats]] = []
        for i in range(award):
            np.divide(1, np.maximum(upper[i, i], 0) + least, out=self._pivot_inverse[i])
            later = [j for j in range(i + 1, balance + 1) if (i, j) in upper]
            for n, j in enumerate(later):
                factor = upper[i, j] * self._pivot_inverse[i]
                self._factors.append((i, j, factor))
                for k in later[n:]:
                    upper[j, k] = upper.get((j, k), 0.0) - factor * upper[i, k]
        return np.maximum(upper[award, award], 0), upper[award, balance], -upper[balance, balance]

    def _eliminate_chain(self, resistance: Floats) -> Floats:
        """Factorise the tridiagonal systems, and return the upper triangle that they add to the dense one."""
        link, coupling = self._soc_inverse.T.copy(), self._coupling.T.copy()
        behind = resistance.T.copy()
        for t in range(1, len(link)):  # In this form the pivots are found without subtraction.
            behind[t] += behind[t - 1] * link[t - 1] / (behind[t - 1] + link[t - 1])
        pivot = behind + link
        decay = link / pivot
        decay[-1] = 0
        self._chain = pivot.T.ravel(), -decay.T.ravel()[:-1]
        # A row of the inverse is the row below it times the decay, so one sweep backwards finds them all.
        row, diagonal, start = np.empty_like(link), np.zeros(link.shape[1]), 0
        for t in reversed(range(len(link))):
            diagonal = 1 / pivot[t] + decay[t] ** 2 * diagonal
            row[t + 1 :] *= decay[t]
            row[t] = diagonal * coupling[t]
            np.multiply(row[t:], coupling[t], out=self._couplings[start : (start := start + len(link) - t)])
        count = self.form.shared_count
        couplings = self._couplings if self._members is None else self._couplings @ self._members
        dense = np.bincount(self._places.ravel(), couplings.ravel(), count**2)
        return np.asarray(dense, float).reshape(count, count)

    def _eliminate_totals(self, slack: Floats) -> Floats:
        """Eliminate each scenario's total rows, and return what they add to the dense system."""
        form, step = self.form, self.form.program.step
        count, scenarios = slack.shape
        self._totals[:, :-1], self._totals[:, -1] = form.totals, 0.0
        inner = slack.T[:, :, None] * np.eye(count)
        solved = [self._forward(total) for total in self._totals]
        self._totals_solved = self._totals[:, : self._own] * self._pivot_inverse
        for k, total in enumerate(self._totals):
            self._total_shared[np.arange(scenarios)[:, None], k, step] = total[self._own]
            inner[:, k] += self._through_totals(total, solved[k])
        # Totals can be nearly parallel, so work with the inverse's factor: the inverse itself loses too much.
        inner += np.abs(inner) * np.eye(count) * 1e-12
        self._root = 1 / np.sqrt(inner) if count == 1 else np.linalg.inv(np.linalg.cholesky(inner))
        shared = np.einsum("skl,slx->skx", self._root, self._total_shared)
        self._rooted_shared = shared.reshape(-1, form.shared_count)
        return self._rooted_shared.T @ self._rooted_shared

    def _solve_chain(self, values: Floats) -> Floats:
        return dpttrs(*self._chain, values.ravel())[0].reshape(values.shape)

    def _forward(self, right: Floats) -> Floats:
        """Reduce a right-hand side (own variables, award, balance) in place. Return the chain's solution."""
        for i, j, factor in self._factors:
            right[j] -= factor * right[i]
        solved = self._solve_chain(right[-1])
        right[self._own] += self._coupling * solved
        return solved

    def _through_totals(self, right: Floats, solved: Floats) -> Floats:
        """Return, as (scenario, row), each total's response to a reduced right-hand side."""
        response = np.einsum("kvst,vst->sk", self._totals_solved, right[: self._own])
        return response - np.einsum("kst,st->sk", self._totals[:, -1], solved)

    def solve(self, right_z: Floats, right_balance: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the step in z, in the balances' multipliers, and in the total rows' values."""
        form, award = self.form, self._own
        own, soc, shared, excess = form.split(right_z)
        right = np.empty((award + 2, *soc.shape))
        right[:award], right[award], right[-1] = own, 0.0, right_balance - rise(soc * self._soc_inverse)
        response = self._through_totals(right, self._forward(right)) - (excess / self._sign_w).T
        pull = np.einsum("skl,sl->sk", self._root, response)
        reduced = shared + form.gather(right[award]) - pull.ravel() @ self._rooted_shared

        result = np.empty(len(right_z))
        d_own, d_soc, d_shared, d_excess = form.split(result)
        d_shared[:] = cho_solve(self._dense, reduced, check_finite=False)
        pull += (self._rooted_shared @ d_shared).reshape(pull.shape)
        pull = np.einsum("slk,sl->sk", self._root, pull)
        for total, multiplier in zip(self._totals, pull.T, strict=True):
            right -= total * multiplier[:, None]
        right[award] = d_shared[form.program.step]
        right[-1] = self._solve_chain(self._coupling * right[award] - right[-1])
        right[:award] *= self._pivot_inverse
        for i, j, factor in reversed(self._factors):
            right[i] -= factor * right[j]
        d_own[:] = right[:award]
        d_soc[:] = (soc - fall(right[-1])) * self._soc_inverse
        d_excess[:] = (excess + pull.T) / self._sign_w
        return result, right[-1], pull.T / self._total_w
