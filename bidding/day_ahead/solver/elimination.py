"""The loops of a Newton step. Cell arrays are (hour, unknown, scenario), so that scenarios run side by side.

A cell's unknowns are its own variables, the multiplier of its energy balance, its stored energy and its
award. ``factors[t, i, j]`` is the cell's LDL' factorisation in that order, with each pivot's inverse on the
diagonal. Hours are chained because one's stored energy enters the next one's balance with coefficient -1.
"""

import numpy as np
from numpy.typing import NDArray

from pcm.arrays import Bools, Floats
from pcm.compiled import compiled

Places = NDArray[np.uint64]  # Unsigned, which spares a check for counting from the end.

# A pivot that rounding has left below this share of its diagonal is dropped, and its step is zero.
_LOST_PIVOT = 1e-15
PANEL = 8


@compiled
def gather(step: Places, by_cell: Floats, result: Floats) -> None:
    """Add values on the cells' awards to their steps. Both are (hour, scenario)."""
    for s in range(step.shape[1]):
        for t in range(step.shape[0]):
            result[step[t, s]] += by_cell[t, s]


@compiled
def add_scaled(cells: Floats, by_scenario: Floats, result: Floats) -> None:
    """Add each scenario's multiple of ``cells`` to ``result``."""
    for t in range(cells.shape[0]):
        for i in range(cells.shape[1]):
            for s in range(cells.shape[2]):
                result[t, i, s] += cells[t, i, s] * by_scenario[s]


@compiled
def add_inner_products(factors: Floats, first: Floats, second: Floats, result: Floats) -> None:
    """Add each scenario's ``first' K^-1 second`` to ``result``, for two sides that ``reduce`` has passed."""
    for t in range(first.shape[0]):
        for i in range(first.shape[1] - 1):
            for s in range(first.shape[2]):
                result[s] += first[t, i, s] * factors[t, i, i, s] * second[t, i, s]


@compiled
def factorise_cells(
    rows: Floats, slack: Floats, dual: Floats, balances: Floats, least: Floats, filled: Bools, factors: Floats
) -> None:
    """Factorise ``rows' W rows``, bordered by the energy balance, in every cell. W is ``dual / slack``.

    ``filled`` marks the entries that can be other than zero, and ``least`` keeps each pivot from zero.
    """
    hours, size, scenarios = balances.shape
    balance, stored, award = size - 3, size - 2, size - 1
    weights = np.zeros((len(rows), scenarios))
    for t in range(hours):
        cell = factors[t]
        for r in range(len(rows)):
            for s in range(scenarios):
                weights[r, s] = dual[t, r, s] / slack[t, r, s]
        for i in range(size):
            for j in range(i, size):
                if filled[i, j]:
                    other = i if j == balance else j
                    bordering = 1.0 if i == balance or j == balance else 0.0
                    for s in range(scenarios):
                        cell[i, j, s] = bordering * balances[t, other, s]
                    for r in range(len(rows)):
                        product = rows[r, i] * rows[r, j]
                        if product:
                            for s in range(scenarios):
                                cell[i, j, s] += product * weights[r, s]
        if t:
            for s in range(scenarios):
                cell[balance, balance, s] = -factors[t - 1, stored, stored, s]
        for i in range(award):
            sign = -1.0 if i == balance else 1.0
            floor = 0.0 if i == balance else 1.0
            for s in range(scenarios):
                cell[i, i, s] = sign / (abs(cell[i, i, s]) + floor * least[s])
            for j in range(i + 1, size):
                if filled[i, j]:
                    for k in range(j, size):
                        if filled[i, k]:
                            for s in range(scenarios):
                                cell[j, k, s] -= cell[i, j, s] * cell[i, i, s] * cell[i, k, s]
                    for s in range(scenarios):
                        cell[i, j, s] *= cell[i, i, s]


@compiled
def reduce(factors: Floats, filled: Bools, right: Floats, later: Floats) -> None:
    """Eliminate all but the awards from a right-hand side, in place. ``later`` starts as zeros."""
    hours, size, scenarios = right.shape
    balance, stored, award = size - 3, size - 2, size - 1
    for t in range(hours):
        if t:
            for s in range(scenarios):
                right[t, balance, s] += factors[t - 1, stored, stored, s] * right[t - 1, stored, s]
        for i in range(award):
            for j in range(i + 1, size):
                if filled[i, j]:
                    for s in range(scenarios):
                        right[t, j, s] -= factors[t, i, j, s] * right[t, i, s]
    # An award also feels the later hours, through the next hour's multiplier.
    for t in range(hours - 1, -1, -1):
        cell = factors[t]
        for s in range(scenarios):
            right[t, award, s] -= cell[stored, award, s] * later[s]
        for s in range(scenarios):
            energy = cell[stored, stored, s] * (right[t, stored, s] + later[s])
            later[s] = cell[balance, balance, s] * right[t, balance, s] - cell[balance, stored, s] * energy


@compiled
def substitute(factors: Floats, filled: Bools, right: Floats, load: Floats) -> None:
    """Turn a reduced right-hand side, with its awards solved, into the solution. ``load`` starts as zeros."""
    hours, size, scenarios = right.shape
    balance, stored, award = size - 3, size - 2, size - 1
    for t in range(hours):  # Each award loads the balances of the hours after it.
        cell = factors[t]
        for s in range(scenarios):
            passed = cell[balance, stored, s] * load[s]
            right[t, balance, s] += load[s]
            right[t, stored, s] -= passed
            load[s] = -cell[stored, stored, s] * passed - cell[stored, award, s] * right[t, award, s]
    for t in range(hours - 1, -1, -1):
        if t + 1 < hours:
            for s in range(scenarios):
                right[t, stored, s] += right[t + 1, balance, s]
        for i in range(award - 1, -1, -1):
            for s in range(scenarios):
                right[t, i, s] *= factors[t, i, i, s]
            for j in range(i + 1, size):
                if filled[i, j]:
                    for s in range(scenarios):
                        right[t, i, s] -= factors[t, i, j, s] * right[t, j, s]


@compiled
def add_couplings(factors: Floats, totals: Floats, step: Places, dense: Floats) -> None:
    """Add what is left of each scenario, a coupling of every pair of its awards, to the upper triangle.

    ``totals`` (row, hour, scenario) are added as outer products. The chain's coupling of hours t < u is
    ``out[t] * decay[t+1] * ... * decay[u-1] * into[u]``.
    """
    hours, size, _, scenarios = factors.shape
    balance, stored, award = size - 3, size - 2, size - 1
    # Neighbouring scenarios with the same steps in all hours are summed first.
    ends, groups = np.zeros(scenarios, np.uint32), 0
    for s in range(scenarios):
        same = s + 1 < scenarios
        for t in range(hours):
            same = same and step[t, s] == step[t, s + 1]
        ends[groups] = s + 1
        groups += not same
    response = np.zeros(scenarios)  # of the next hour's multiplier to a load on it
    reaching = np.zeros((hours, scenarios))  # into[u] times the decays after t
    row, decay = np.zeros(scenarios), np.zeros(scenarios)
    for t in range(hours - 1, -1, -1):
        cell = factors[t]
        out = cell[stored, award]
        for s in range(scenarios):
            link = cell[balance, stored, s]
            decay[s] = -link * cell[stored, stored, s]
            row[s] = cell[award, award, s] - out[s] * out[s] * response[s]
            reaching[t, s] = link * out[s] - cell[balance, award, s] - out[s] * response[s] * decay[s]
            response[s] = cell[balance, balance, s] - link * decay[s] + decay[s] * decay[s] * response[s]
        for u in range(t, hours):
            if u > t:
                for s in range(scenarios):
                    row[s] = out[s] * reaching[u, s]
                    reaching[u, s] *= decay[s]
            for k in range(len(totals)):
                for s in range(scenarios):
                    row[s] += totals[k, t, s] * totals[k, u, s]
            start = np.uint32(0)
            for group in range(groups):
                total = 0.0
                for s in range(start, ends[group]):
                    total += row[s]
                dense[step[t, start], step[u, start]] += total
                start = ends[group]


@compiled
def cholesky(dense: Floats) -> None:
    """Replace an upper triangle by U, where the matrix is ``U' U``. Its size is a multiple of ``PANEL``."""
    size = np.uint64(len(dense))
    for first in range(0, len(dense), PANEL):
        start, diagonal = np.uint64(first), np.zeros(PANEL)
        for i in range(PANEL):
            diagonal[i] = abs(dense[first + i, first + i])
        # Two rows lose four earlier ones at once, since loads and stores set the speed.
        for i in range(first, first + PANEL, 2):
            upper, lower = dense[i], dense[i + 1]
            for k in range(0, first, 4):
                a, b, c, d = dense[k], dense[k + 1], dense[k + 2], dense[k + 3]
                a0, b0, c0, d0, a1, b1, c1, d1 = (
                    a[i],
                    b[i],
                    c[i],
                    d[i],
                    a[i + 1],
                    b[i + 1],
                    c[i + 1],
                    d[i + 1],
                )
                for j in range(start, size):
                    aj, bj, cj, dj = a[j], b[j], c[j], d[j]
                    upper[j] -= (a0 * aj + b0 * bj) + (c0 * cj + d0 * dj)
                    lower[j] -= (a1 * aj + b1 * bj) + (c1 * cj + d1 * dj)
        for i in range(first, first + PANEL):
            row = dense[i]
            for k in range(first, i):
                earlier, multiple = dense[k], dense[k, i]
                for j in range(start, size):
                    row[j] -= multiple * earlier[j]
            root = np.sqrt(row[i]) if row[i] > _LOST_PIVOT * diagonal[i - first] else np.inf
            inverse = 1 / root
            for j in range(start, size):
                row[j] *= inverse
            row[i] = root


@compiled
def solve_dense(upper: Floats, right: Floats) -> None:
    """Solve ``U' U x = right`` in place."""
    for i in range(len(right)):
        right[i] /= upper[i, i]
        solved, rest, row = right[i], right[i + 1 :], upper[i, i + 1 :]
        for j in range(len(rest)):
            rest[j] -= solved * row[j]
    for i in range(len(right) - 1, -1, -1):
        left = right[i]
        for j in range(np.uint64(i + 1), np.uint64(len(right))):
            left -= upper[i, j] * right[j]
        right[i] = left / upper[i, i]
