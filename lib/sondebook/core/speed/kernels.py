"""Compiling a loop over arrays that its caller has made."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` for a function that neither makes nor returns an array.

    Making an array would take longer to compile than most loops do.
    """
    usual: dict[str, Any] = {"cache": True, "nogil": True}
    return numba.njit(**usual, **options)
