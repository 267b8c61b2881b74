"""Limits on both sides of a sum, which some rows may pass at a price."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pcm.arrays import Floats
from pcm.solver.problem import ABSENT, Axis, Problem, Solution


class SoftLimits:
    """A block of ``rows``, to which the caller adds the sum's terms. An infinite ``cost`` is a hard limit."""

    def __init__(
        self,
        problem: Problem,
        name: str,
        axes: Sequence[Axis],
        lower: Floats,
        upper: Floats,
        cost: Floats,
        where: ArrayLike = True,
    ) -> None:
        #   lower <= sum - over + under <= upper
        self.rows = problem.add_constraints(name, axes, lower=lower, upper=upper, where=where)
        self._over = self._under = np.full(self.rows.shape, ABSENT)
        soft = np.isfinite(cost) & (self.rows >= 0)
        if soft.any():
            self._over = problem.add_variables(f"{name}_over", axes, cost=cost, where=soft & (upper < np.inf))
            self._under = problem.add_variables(
                f"{name}_under", axes, cost=cost, where=soft & (lower > -np.inf)
            )
            problem.add_terms(self.rows, self._over, -1)
            problem.add_terms(self.rows, self._under, 1)

    def excess(self, solution: Solution) -> Floats:
        """Return how far each sum is beyond its limits."""
        return solution[self._over] + solution[self._under]
