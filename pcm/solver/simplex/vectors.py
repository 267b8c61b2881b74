"""Sparse vectors and matrices as the compiled loops take them."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from pcm.arrays import Floats, Ints
from pcm.compiled import compiled

Places = NDArray[np.uint32]  # Unsigned, which spares a check for counting from the end.
TINY = 1e-14  # smaller entries are what cancellation has left of a zero


class Sparse(NamedTuple):
    """Line ``k`` (a row or a column) has the entries from ``start[k]`` to before ``start[k + 1]``."""

    start: Places
    indices: Places
    value: Floats


class Vector(NamedTuple):
    """Dense values, one bit for each that may not be zero, and room to list those that are not."""

    values: Floats
    marks: Ints
    listed: Places


def empty_sparse(lines: int, entries: int) -> Sparse:
    """Return room for a matrix."""
    return Sparse(np.zeros(lines + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))


def zero_vector(size: int) -> Vector:
    """Return a vector of zeros."""
    return Vector(np.zeros(size), np.zeros(size // 64 + 1, np.int64), np.empty(size + 1, np.uint32))


def _bit_counter(instruction: str) -> Callable[[int], int]:
    """Return one of LLVM's instructions on a word that is not zero, as a function for compiled loops."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(arguments[0], context.get_constant(types.boolean, True))

    def typed(_: Any, word: Any) -> Any:
        return types.int64(types.int64), generate

    return cast(Callable[[int], int], intrinsic(typed))


lowest_bit, leading_zeros = _bit_counter("cttz"), _bit_counter("ctlz")


@compiled
def list_entries(vector: Vector) -> int:
    """List the places that are not zero, clear the marks, and return how many there are."""
    values, marks, listed = vector
    count = 0
    for w in range(len(marks)):
        word, marks[w] = marks[w], 0
        while word:
            i = np.uint32(64 * w + lowest_bit(word))
            word &= word - 1
            kept = abs(values[i]) > TINY
            listed[np.uint32(count)], values[i] = i, values[i] * kept
            count += kept
    return count


@compiled
def transpose(lines: Sparse, count: int, result: Sparse) -> None:
    """Write the transpose of a matrix with ``count`` lines."""
    start, index, value = lines
    ends, new_index, new_value = result
    for k in range(len(ends)):
        ends[k] = 0
    for e in range(start[count]):
        ends[index[e]] += 1
    for k in range(1, len(ends)):
        ends[k] += ends[k - 1]
    for k in range(count):  # Each line is filled from its end, which leaves its start.
        for e in range(start[k], start[k + 1]):
            ends[index[e]] -= 1
            new_index[ends[index[e]]], new_value[ends[index[e]]] = k, value[e]
