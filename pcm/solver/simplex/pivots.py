"""Dual simplex pivots, by steepest edge (Forrest and Goldfarb 1992) and with long steps (Fourer 1994)."""

from typing import NamedTuple

import numpy as np

from pcm.arrays import Floats, Ints
from pcm.compiled import compiled
from pcm.solver.simplex.factors import Factors, Sides, solve, solve_transposed
from pcm.solver.simplex.vectors import Places, Sparse, Vector

FEASIBLE = 1e-8
HARRIS = 1e-8  # how far a reduced cost may pass zero, for the sake of a larger pivot
SMALLEST_PIVOT = 1e-7
LEAST_WEIGHT = 1e-4
UPDATE_WORK = 30  # updates times their entries, for each entry of the matrix, at which new factors pay
# Why the pivots stopped: new factors are due; no variable is outside its bounds; none can enter; the row and
# the column disagree on the pivot; the cost has used up its room.
WORN, NO_ROW, NO_COLUMN, UNSTABLE, DEAR = range(5)


class Variables(NamedTuple):
    """One entry for each variable, but for ``free``, which lists those that have no bound at all.

    ``move`` is a variable's side, or zero if it is fixed.
    """

    lower: Floats
    upper: Floats
    values: Floats
    reduced: Floats
    side: Sides
    move: Floats
    weight: Floats
    free: Ints


class Scratch(NamedTuple):
    """Work space. The vectors, ``alpha``, ``met`` and ``queued`` are all zeros between calls."""

    rho: Vector
    column: Vector
    other: Vector
    alpha: Floats  # the pivot's row
    met: Sides
    touched: Places
    candidates: Places
    queue: Places  # places whose variable may be outside its bounds
    queued: Sides
    merit: Floats


@compiled
def pivot(
    columns: Sparse, rows: Sparse, f: Factors, count: int, v: Variables, s: Scratch, room: float
) -> tuple[int, int]:
    """Pivot on from ``count`` updates until the cost has risen by ``room``. Return why, and the new count."""
    lower, upper, values, reduced, side, move, weight, free = v
    rho, column, other, alpha, met, touched, candidates, queue, queued, merit = s
    basic, updates, size = f.basic, f.updates, len(f.basic)
    waiting, budget = 0, UPDATE_WORK * len(rows.indices)
    for p in range(size):
        queued[p] = 0
        waiting = _review(np.uint32(p), basic, lower, upper, values, weight, merit, queue, queued, waiting)
    while room > 0:
        used = np.int64(updates.start[count])
        if count * used > budget or count + 1 == len(updates.start) or used + size > len(updates.indices):
            return WORN, count
        best, r, kept = 0.0, np.uint32(0), 0
        for k in range(waiting):
            p = queue[k]
            queue[np.uint32(kept)], queued[p] = p, merit[p] > 0
            kept += merit[p] > 0
            if merit[p] > best:
                best, r = merit[p], p
        waiting = kept
        if not best:
            return NO_ROW, count
        leaving = basic[r]
        sign = 1.0 if values[leaving] > upper[leaving] else -1.0
        bound = upper[leaving] if sign > 0 else lower[leaving]

        rho.values[r], rho.marks[r >> 6] = 1.0, 1 << (r & 63)
        in_rho = solve_transposed(f, count, rho)
        in_row, norm = _price(rows, f.row, rho, in_rho, alpha, met, touched)
        for unbounded in free:  # One that waits at zero may enter either way.
            if side[unbounded] and not values[unbounded]:
                move[unbounded] = 1.0 if sign * alpha[unbounded] > 0 else -1.0
        chosen, flips = _ratio_test(v, alpha, touched, in_row, sign, abs(values[leaving] - bound), candidates)
        entering = np.uint32(max(chosen, 0))
        _add_column(columns, f.place, entering, 1.0, column)
        in_column = solve(f, count, column)
        element = column.values[r]
        if chosen < 0 or not abs(element - alpha[entering]) < 1e-6 * abs(element):
            return NO_COLUMN if chosen < 0 else UNSTABLE, count

        if flips:
            for k in range(flips):
                j = candidates[k]
                change = move[j] * (upper[j] - lower[j])
                _add_column(columns, f.place, j, change, other)
                room -= reduced[j] * change
                values[j], side[j], move[j] = upper[j] if move[j] > 0 else lower[j], -side[j], -move[j]
            for k in range(solve(f, count, other)):
                p = other.listed[k]
                values[basic[p]] -= other.values[p]
                other.values[p] = 0.0
                waiting = _review(p, basic, lower, upper, values, weight, merit, queue, queued, waiting)
        primal = (values[leaving] - bound) / element
        dual = reduced[entering] / element if move[entering] * reduced[entering] > 0 else 0.0
        room -= reduced[entering] * primal
        for k in range(in_row):
            j = touched[k]
            reduced[j] -= dual * alpha[j]
            alpha[j], met[j] = 0.0, 0
        values[entering] += primal
        reduced[entering], side[entering], move[entering], weight[entering] = 0.0, 0, 0.0, norm / element**2
        values[leaving], reduced[leaving], side[leaving] = bound, -dual, -sign
        move[leaving] = -sign if upper[leaving] > lower[leaving] else 0.0

        # With tau the solve of rho, and ratio the column's entry over the pivot:
        #   weight += ratio * (ratio * norm - 2 * tau)
        for k in range(in_rho):
            rho.marks[rho.listed[k] >> 6] |= 1 << (rho.listed[k] & 63)
        in_tau = solve(f, count, rho)
        at = used
        updates.indices[at], updates.value[at], basic[r] = r, 1 / element, entering
        for k in range(in_column):
            p = column.listed[k]
            if p != r:
                j, ratio, at = basic[p], column.values[p] / element, at + 1
                updates.indices[at], updates.value[at] = p, column.values[p]
                values[j] -= primal * column.values[p]
                weight[j] = max(weight[j] + ratio * (ratio * norm - 2 * rho.values[p]), LEAST_WEIGHT)
            column.values[p] = 0.0
            waiting = _review(p, basic, lower, upper, values, weight, merit, queue, queued, waiting)
        for k in range(in_tau):
            rho.values[rho.listed[k]] = 0.0
        count += 1
        updates.start[count] = at + 1
    return DEAR, count


@compiled
def _review(
    p: np.uint32,
    basic: Places,
    lower: Floats,
    upper: Floats,
    values: Floats,
    weight: Floats,
    merit: Floats,
    queue: Places,
    queued: Sides,
    waiting: int,
) -> int:
    """Rate a place by how far its variable is outside its bounds, queue it if so, and count the queue."""
    j = basic[p]
    outside = max(lower[j] - values[j], values[j] - upper[j])
    merit[p] = outside * outside / weight[j] if outside > FEASIBLE else 0.0
    if outside > FEASIBLE and not queued[p]:
        queue[waiting], queued[p] = p, 1
        waiting += 1
    return waiting


@compiled
def _add_column(columns: Sparse, place: Places, j: np.uint32, multiple: float, vector: Vector) -> None:
    for e in range(columns.start[j], columns.start[j + 1]):
        p = place[columns.indices[e]]
        vector.values[p] += multiple * columns.value[e]
        vector.marks[p >> 6] |= 1 << (p & 63)


@compiled
def _price(
    rows: Sparse, row: Places, rho: Vector, in_rho: int, alpha: Floats, met: Sides, touched: Places
) -> tuple[int, float]:
    """Set ``alpha = rho @ rows`` and list its entries. Return their count, and the square of rho's norm."""
    start, index, value = rows
    count, norm = 0, 0.0
    for k in range(in_rho):
        i, entry = row[rho.listed[k]], rho.values[rho.listed[k]]
        norm += entry * entry
        for e in range(start[i], start[np.uint32(i + 1)]):
            j = index[e]
            alpha[j] += entry * value[e]
            touched[np.uint32(count)] = j
            count += 1 - met[j]
            met[j] = 1
    return count, norm


@compiled
def _ratio_test(
    v: Variables, alpha: Floats, touched: Places, in_row: int, sign: float, slope: float, candidates: Places
) -> tuple[int, int]:
    """Return the entering variable, or -1, and how many of the first candidates go to their other bound.

    The dual step passes one group of tied candidates after another, while flipping them falls short of
    bringing the leaving variable to its bound. ``slope`` is how far that still has to go.
    """
    lower, upper, _, reduced, _, move, _, _ = v
    count, step = 0, np.inf
    for k in range(in_row):
        candidates[np.uint32(count)] = j = touched[k]
        count += sign * move[j] * alpha[j] > SMALLEST_PIVOT
    for k in range(count):
        j = candidates[k]
        step = min(step, (max(move[j] * reduced[j], 0.0) + HARRIS) / abs(alpha[j]))

    # Steps that grow by leaps first drop the many candidates that are out of reach.
    near, reach, left = 0, step, slope
    while near < count and left > 0:
        reach, nearest = 4 * reach, np.inf
        for k in range(near, count):
            j = candidates[k]
            ratio = move[j] * reduced[j] / abs(alpha[j])
            if ratio <= reach:
                candidates[k], candidates[near] = candidates[near], j
                near, left = near + 1, left - abs(alpha[j]) * (upper[j] - lower[j])
            else:
                nearest = min(nearest, ratio)
        if not nearest < np.inf:
            break
        reach = nearest

    chosen, flips, passed, largest = -1, 0, 0, 0.0
    while passed < near and slope > 0:
        first, next_step, best, size = passed, np.inf, -1, 0.0
        for k in range(first, near):
            j = candidates[k]
            if move[j] * reduced[j] <= step * abs(alpha[j]):
                candidates[k], candidates[passed] = candidates[passed], j
                passed, slope = passed + 1, slope - abs(alpha[j]) * (upper[j] - lower[j])
                if abs(alpha[j]) > size or (abs(alpha[j]) == size and j < best):
                    best, size = int(j), abs(alpha[j])
            else:
                next_step = min(next_step, (move[j] * reduced[j] + HARRIS) / abs(alpha[j]) * (1 + 1e-12))
        if passed == first:
            break
        step, largest = next_step, max(largest, size)
        if size >= min(0.1 * largest, 0.1):  # A longer step is not worth a much smaller pivot.
            chosen, flips = best, first
    return chosen, flips
