"""How hot loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use and cache on disk. Single-threaded: the service runs a job per core."""
    return cast(Callable[P, R], numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """For a kernel's helper that must vanish into its loop, or the loop will not be vectorised."""
    return cast(Callable[P, R], numba.njit(forceinline=True, error_model="numpy")(function))
