"""Which solver gets a relaxation."""

from typing import Any

from pcm.solver.held import HeldProblem
from pcm.solver.highs import Highs
from pcm.solver.problem import Matrix
from pcm.solver.structured import StructuredHighs


def solver_for(matrix: Matrix, *, searched: bool = False, **options: Any) -> HeldProblem:
    """Return the relaxation of a problem, ready to solve. ``searched``: it will be solved many times."""
    if matrix.structure is not None:
        return StructuredHighs(matrix, **options)
    if searched:  # Imported here, because small problems need not wait for the compiler.
        from pcm.solver.simplex.held import Simplex

        return Simplex(matrix, **options)
    return Highs(matrix, **options)
