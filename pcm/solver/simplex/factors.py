"""A basis as ``L D U``, with one elementary matrix for each later pivot, and solves with it.

Rows and basic variables are both numbered by their place in the order of elimination. Nearly all of a
market's basis is triangular already. The rest is eliminated by columns, as by Gilbert and Peierls (1988).
A solve visits only the entries that it changes, which is a few in a hundred.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pcm.arrays import Floats, Ints
from pcm.compiled import compiled
from pcm.solver.simplex.vectors import (
    TINY,
    Places,
    Sparse,
    Vector,
    empty_sparse,
    leading_zeros,
    list_entries,
    lowest_bit,
    transpose,
)

Sides = NDArray[np.int8]  # 1: at the lower bound. -1: at the upper. 0: basic.
THRESHOLD = 0.1  # a pivot's least share of its column's largest entry
SINGULAR = 1e-9


class Factors(NamedTuple):
    """``L`` and ``U`` leave out their unit diagonals, and are kept both by column and by row.

    Attributes
    ----------
    inverse
        The inverse of ``D``.
    basic, row, place
        The variable and the row at each place, and each row's place.
    updates
        One line for each later pivot: its place with the pivot's inverse, then the rest of its column.
    """

    lower: Sparse
    upper: Sparse
    lower_rows: Sparse
    upper_rows: Sparse
    inverse: Floats
    basic: Places
    row: Places
    place: Places
    updates: Sparse


def empty_factors(rows: int, entries: int, pivots: int) -> Factors:
    """Return room for factors of so many entries each, and for the updates of so many pivots."""
    lower, upper, lower_rows, upper_rows = (empty_sparse(rows, entries + rows) for _ in range(4))
    basic, row, place = np.empty((3, rows), np.uint32)
    updates = empty_sparse(pivots, entries + rows)
    return Factors(lower, upper, lower_rows, upper_rows, np.empty(rows), basic, row, place, updates)


def factorise(columns: Sparse, rows: Sparse, side: Sides, factors: Factors, work: Vector) -> bool:
    """Factorise, putting rows' own variables in place of dependent columns. Return False if room runs out."""
    f, size = factors, len(factors.row)
    in_column, in_row = np.zeros(len(side), np.int64), np.zeros(size, np.int64)
    order, spare = np.empty((2, len(side) + 1), np.uint32)
    singles = _order_singletons(columns, rows, side, in_column, in_row, order, f.row, spare)
    rest = np.flatnonzero(in_column > 0)
    order[singles : singles + len(rest)] = rest[np.argsort(in_column[rest], kind="stable")]
    f.place[:] = size
    done = _eliminate(
        columns, order[: singles + len(rest)], singles, in_row, f, work, np.zeros(size, np.int64)
    )
    if done < 0:
        return False
    if done < size:
        f.row[done:] = left = np.flatnonzero(f.place == size)
        f.place[left], f.basic[done:] = np.arange(done, size), len(side) - size + left
        f.inverse[done:] = -1.0
        f.lower.start[done:], f.upper.start[done:] = f.lower.start[done], f.upper.start[done]
    used = f.lower.indices[: f.lower.start[size]]
    used[:] = f.place[used]
    transpose(f.lower, size, f.lower_rows)
    transpose(f.upper, size, f.upper_rows)
    return True


@compiled
def _order_singletons(
    columns: Sparse,
    rows: Sparse,
    side: Sides,
    in_column: Ints,
    in_row: Ints,
    order: Places,
    pivot_row: Places,
    stack: Places,
) -> int:
    """Order the columns, then the rows, that have one entry left. Leave the others' counts of entries."""
    start, index, _ = columns
    for j in range(len(side)):
        if side[j] == 0:
            in_column[j] = start[j + 1] - start[j]
            for e in range(start[j], start[j + 1]):
                in_row[index[e]] += 1
    done = _peel(columns, rows, in_column, in_row, order, pivot_row, stack)
    return done + _peel(rows, columns, in_row, in_column, pivot_row[done:], order[done:], stack)


@compiled
def _peel(
    lines: Sparse, across: Sparse, in_line: Ints, in_across: Ints, taken: Places, met: Places, stack: Places
) -> int:
    """Take each line that has one entry left, with the line across that it meets there. Return how many."""
    start, index, _ = lines
    across_start, across_index, _ = across
    done = top = 0
    for k in range(len(in_line)):
        stack[top] = k
        top += in_line[k] == 1
    while top:
        top -= 1
        line = stack[top]
        if in_line[line] == 1:
            at = np.int64(start[line])
            while in_across[index[at]] <= 0:
                at += 1
            other = index[at]
            taken[done], met[done], in_across[other] = line, other, 0
            done += 1
            for e in range(across_start[other], across_start[other + 1]):
                in_line[across_index[e]] -= 1
                stack[top] = across_index[e]
                top += in_line[across_index[e]] == 1
    return done


@compiled
def _eliminate(
    columns: Sparse, order: Places, singles: int, in_row: Ints, f: Factors, work: Vector, seen: Ints
) -> int:
    """Eliminate columns in order, and return how many were independent, or -1 if room runs out.

    ``L`` is left with rows for indices, since their places are not known until the end.
    """
    start, index, value = columns
    values, marks, listed = work
    l_start, l_index, l_value = f.lower
    u_start, u_index, u_value = f.upper
    inverse, row, place, size = f.inverse, f.row, f.place, len(f.row)
    done = in_l = in_u = 0
    for n in range(len(order)):
        if max(in_l, in_u) + size > len(l_index):
            return -1
        count = 0  # of the column's entries in rows that have no pivot yet
        for e in range(start[order[n]], start[order[n] + 1]):
            i = index[e]
            in_row[i] -= 1
            if place[i] < singles:
                u_index[in_u], u_value[in_u] = place[i], value[e] * inverse[place[i]]
                in_u += 1
                continue
            values[i] = value[e]
            if place[i] < size:
                marks[place[i] >> 6] |= 1 << (place[i] & 63)
            else:
                listed[count], seen[i] = i, n + 1
                count += 1
        for w in range(singles >> 6, (done >> 6) + (n >= singles)):
            while marks[w]:
                p = 64 * w + lowest_bit(marks[w])
                marks[w] &= marks[w] - 1
                entry, values[row[p]] = values[row[p]], 0.0
                if abs(entry) > TINY:
                    u_index[in_u], u_value[in_u] = p, entry * inverse[p]
                    in_u += 1
                    for e in range(l_start[p], l_start[p + 1]):
                        i = l_index[e]
                        values[i] -= entry * l_value[e]
                        if place[i] < size:
                            marks[place[i] >> 6] |= 1 << (place[i] & 63)
                        elif seen[i] <= n:
                            listed[count], seen[i] = i, n + 1
                            count += 1
        chosen = np.int64(row[done]) if n < singles else _sparsest(values, listed, count, in_row)
        if chosen >= 0:
            inverse[done], values[chosen] = 1 / values[chosen], 0.0
            f.basic[done], row[done], place[chosen] = order[n], chosen, done
        for k in range(count):
            i = listed[k]
            if chosen >= 0 and abs(values[i]) > TINY:
                l_index[in_l], l_value[in_l] = i, values[i] * inverse[done]
                in_l += 1
            values[i] = 0.0
        if chosen >= 0:
            done += 1
            l_start[done], u_start[done] = in_l, in_u
        in_u = int(u_start[done])
    return done


@compiled
def _sparsest(values: Floats, listed: Places, count: int, in_row: Ints) -> int:
    """Return the listed row with the fewest entries left among those large enough to pivot on, or -1."""
    least, chosen = SINGULAR, -1
    for k in range(count):
        least = max(least, THRESHOLD * abs(values[listed[k]]))
    for k in range(count):
        i = int(listed[k])
        if abs(values[i]) >= least and (chosen < 0 or in_row[i] < in_row[chosen]):
            chosen = i
    return chosen


@compiled
def _substitute(forward: Sparse, inverse: Floats, backward: Sparse, vector: Vector) -> None:
    """Solve in place with two triangles and the diagonal between them."""
    values, marks, _ = vector
    start, index, value = forward
    for w in range(len(marks)):
        word = marks[w]
        while word:
            bit = lowest_bit(word)
            i = np.uint32(64 * w + bit)
            entry = values[i]
            values[i] = entry * inverse[i]
            if abs(entry) > TINY:
                for e in range(start[i], start[np.uint32(i + 1)]):
                    values[index[e]] -= entry * value[e]
                    marks[np.uint32(index[e] >> 6)] |= 1 << (index[e] & 63)
            word = marks[w] & (-2 << bit)
    start, index, value = backward
    for w in range(len(marks) - 1, -1, -1):
        word = marks[w]
        while word:
            bit = 63 - leading_zeros(word)
            i = np.uint32(64 * w + bit)
            entry = values[i]
            if abs(entry) > TINY:
                for e in range(start[i], start[np.uint32(i + 1)]):
                    values[index[e]] -= entry * value[e]
                    marks[np.uint32(index[e] >> 6)] |= 1 << (index[e] & 63)
            word = marks[w] & ~(-1 << bit)


@compiled
def solve(f: Factors, count: int, vector: Vector) -> int:
    """Solve in place with the basis after ``count`` updates. List the entries, and return how many."""
    _substitute(f.lower, f.inverse, f.upper, vector)
    values, marks, _ = vector
    start, index, value = f.updates
    for k in range(count):
        first = start[k]
        if abs(values[index[first]]) > TINY:
            entry = values[index[first]] = values[index[first]] * value[first]
            for e in range(np.uint32(first + 1), start[k + 1]):
                values[index[e]] -= entry * value[e]
                marks[np.uint32(index[e] >> 6)] |= 1 << (index[e] & 63)
    return list_entries(vector)


@compiled
def solve_transposed(f: Factors, count: int, vector: Vector) -> int:
    """Do the same with the basis's transpose."""
    values, marks, _ = vector
    start, index, value = f.updates
    for k in range(count - 1, -1, -1):
        first = start[k]
        entry = values[index[first]]
        for e in range(np.uint32(first + 1), start[k + 1]):
            entry -= value[e] * values[index[e]]
        values[index[first]] = entry * value[first]
        if entry:
            marks[np.uint32(index[first] >> 6)] |= 1 << (index[first] & 63)
    _substitute(f.upper_rows, f.inverse, f.lower_rows, vector)
    return list_entries(vector)
