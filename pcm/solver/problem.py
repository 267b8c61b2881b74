"""A linear problem built from named blocks of arrays.

A block is an array of column or row numbers, with -1 where an entry does not exist. Terms on absent
entries are dropped, and ``Solution`` reads them as zero, so formulas need no special cases.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pcm.arrays import Bools, Floats, Ints

ABSENT = -1
Axis = int | Sequence[object]
Term = tuple[Ints, Any]  # columns, and coefficients that broadcast with them


@dataclass(frozen=True)
class Block:
    """A named array of column or row numbers. An axis is a length or a list of labels."""

    name: str
    numbers: Ints
    axes: tuple[Axis, ...]


Rows = tuple[sparse.csr_array, Floats, Floats]  # coefficients, and lower and upper limits


@dataclass(frozen=True)
class Structure:
    """What lets a solver hold only part of a large problem.

    Attributes
    ----------
    defines
        For each row, the free column that it defines, or -1. That column has the coefficient -1 in its row,
        and is in no other defining row.
    spare
        For each column that is seldom above zero, how large it might get. Zero for the others.
    list_broken
        The problem has more rows than it lists. This finds some that values break, if there are any.
    later_count, later_rows
        How many such rows have been found, and those from a place on.
    """

    defines: Ints
    spare: Floats
    list_broken: Callable[[Floats], bool]
    later_count: Callable[[], int]
    later_rows: Callable[[int], Rows]

    def of_rows(self, rows: Bools) -> "Structure":
        """Return the structure of the problem that keeps only some rows."""
        return replace(self, defines=self.defines[rows])


@dataclass
class Matrix:
    """Minimise ``cost @ x + offset`` with ``row_lower <= a @ x <= row_upper`` and ``lower <= x <= upper``.

    ``lazy`` marks rows that rarely bind. They hold like any other, but reach the solver only when violated.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    a: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lazy: Bools
    offset: float = 0.0
    structure: Structure | None = None

    def with_rows(self, a: sparse.csr_array, lower: Floats, upper: Floats) -> "Matrix":
        """Return the problem with more rows on its columns."""
        added = sparse.csr_array((a.data, a.indices, a.indptr), shape=(len(lower), len(self.cost)))
        return replace(
            self,
            a=sparse.vstack([self.a, added], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            lazy=np.append(self.lazy, np.zeros(len(lower), dtype=bool)),
        )


class _Entries:
    """The columns or the rows of a problem: blocks, and a few attributes of each entry."""

    def __init__(self, width: int) -> None:
        self.blocks: list[Block] = []
        self.count = 0
        self._attributes: list[Floats] = [np.zeros((width, 0))]

    def add(self, name: str, axes: Sequence[Axis], where: ArrayLike | None, *attributes: ArrayLike) -> Ints:
        shape = [axis if isinstance(axis, int) else len(axis) for axis in axes]
        table = np.empty((len(attributes), *shape))
        for i, attribute in enumerate(attributes):
            table[i] = attribute
        table = table.reshape(len(attributes), -1)
        if where is None:
            numbers = np.arange(self.count, self.count + table.shape[1]).reshape(shape)
        else:
            present, numbers = np.empty(shape, dtype=bool), np.empty(shape, dtype=np.int64)
            present[...] = where
            places = present.ravel().nonzero()[0]
            table = table.take(places, axis=1)
            numbers.fill(ABSENT)
            numbers.put(places, np.arange(self.count, self.count + len(places)))
        self.count += table.shape[1]
        self._attributes.append(table)
        self.blocks.append(Block(name, numbers, tuple(axes)))
        return numbers

    def table(self) -> Floats:
        return np.concatenate(self._attributes, axis=1)

    def describe(self, number: int) -> str:
        for block in self.blocks:
            for place in np.argwhere(block.numbers == number):
                labels = (i if isinstance(a, int) else a[i] for a, i in zip(block.axes, place, strict=True))
                return f"{block.name}[{', '.join(map(str, labels))}]"
        return f"added limit {number}"


class Problem:
    """Collects variables and constraints. Every array argument broadcasts to the block's axes."""

    def __init__(self) -> None:
        self.columns = _Entries(4)
        self.rows = _Entries(3)
        self.offset = 0.0
        self._terms = [np.zeros((3, 0))]
        self._costs = [np.zeros((2, 0))]

    def add_variables(
        self,
        name: str,
        axes: Sequence[Axis],
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
        where: ArrayLike | None = None,
    ) -> Ints:
        """Add a block of variables and return their column numbers."""
        return self.columns.add(name, axes, where, cost, lower, upper, integer)

    def add_constraints(
        self,
        name: str,
        axes: Sequence[Axis],
        terms: Iterable[Term] = (),
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        lazy: ArrayLike = False,
        where: ArrayLike | None = None,
    ) -> Ints:
        """Add rows ``lower <= sum of coefficient * variable <= upper`` and return their numbers.

        A term is (columns, coefficients). Leading axes beyond the block's own are summed over.
        """
        before = self.rows.count
        rows = self.rows.add(name, axes, where, lower, upper, lazy)
        if self.rows.count > before:
            for columns, coefficients in terms:
                self.add_terms(rows, columns, coefficients)
        return rows

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add ``coefficients * columns`` to existing rows."""
        self._terms.append(_flat(rows, columns, coefficients))

    def add_cost(self, columns: ArrayLike, coefficients: ArrayLike) -> None:
        """Add to the cost of existing variables."""
        self._costs.append(_flat(columns, coefficients))

    def rows_from(self, first: int) -> Rows:
        """Return the coefficients and the two limits of the rows from a number on."""
        lower, upper, _ = self.rows.table()[:, first:]
        recent = [terms for terms in self._terms if terms.size and terms[0].max() >= first]
        rows, columns, values = np.concatenate([self._terms[0], *recent], axis=1)
        kept = (rows >= first) & (columns >= 0) & (values != 0)
        places = (rows[kept] - first).astype(np.int32), columns[kept].astype(np.int32)
        return sparse.csr_array((values[kept], places), shape=(len(lower), self.columns.count)), lower, upper

    def matrix(self) -> Matrix:
        """Assemble the blocks."""
        cost, lower, upper, integer = self.columns.table()
        row_lower, row_upper, lazy = self.rows.table()
        costs = np.concatenate(self._costs, axis=1)
        cost += np.bincount(costs[0].astype(int) + 1, costs[1], len(cost) + 1)[1:]
        rows, columns, values = np.concatenate(self._terms, axis=1)
        kept = np.flatnonzero((rows >= 0) & (columns >= 0) & (values != 0))
        places = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
        a = sparse.csr_array((values[kept], places), shape=(len(lazy), len(cost)))
        a.eliminate_zeros()
        return Matrix(cost, lower, upper, integer > 0, a, row_lower, row_upper, lazy > 0, self.offset)


def _flat(*arrays: ArrayLike) -> Floats:
    table = np.empty((len(arrays), *np.broadcast(*arrays).shape))
    for i, array in enumerate(arrays):
        table[i] = array
    return table.reshape(len(arrays), -1)


@dataclass(frozen=True)
class Solution:
    """Values of a solved problem. ``solution[block]`` reads variables; ``bound`` is a proven lower bound."""

    objective: float
    bound: float
    values: Floats
    row_duals: Floats
    timed_out: bool = False
    later_duals: Floats | None = None  # of the rows that a structure has found

    def __getitem__(self, columns: Ints) -> Floats:
        return _read(self.values, columns)

    def duals(self, rows: Ints) -> Floats:
        """Return the rise in cost per unit rise of each row's limit."""
        duals = self.row_duals if self.later_duals is None else np.append(self.row_duals, self.later_duals)
        return _read(duals, np.where(rows < len(duals), rows, ABSENT))


def _read(values: Floats, numbers: Ints) -> Floats:
    return np.concatenate((values, [0.0]))[numbers]  # Absent entries fall on the last.
