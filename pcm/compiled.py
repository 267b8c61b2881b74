"""How the solvers' inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a function on first use, and keep the result on disk where that is allowed.

    There is no ``fastmath`` and no BLAS, so every sum runs in the order written. That is what makes
    their results the same, bit for bit, on every processor.
    """
    try:
        return cast(F, numba.njit(function, cache=True, error_model="numpy"))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written to.
        return cast(F, numba.njit(function, error_model="numpy"))
