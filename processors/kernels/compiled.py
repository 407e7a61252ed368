"""How hot loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function with numba on first use, and cache it on disk.

    It is single-threaded, because the service runs a job per core.
    """
    return cast(Callable[P, R], numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a kernel's helper so that it is always inlined, or the kernel's loop would not be vectorised."""
    return cast(Callable[P, R], numba.njit(forceinline=True, error_model="numpy")(function))
