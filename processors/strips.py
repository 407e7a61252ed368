"""Run a local operation strip by strip: its temporaries then fit the cache, and cores can share the work."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])

THREADS: ContextVar[int] = ContextVar("threads", default=1)
"""One in the service, which has a job for each core. It never changes a result."""
_STRIP_PIXELS = 600_000


def in_strips(operation: Callable[..., Array], *images: NDArray[Any], reach: int = 0) -> Array:
    """`operation(*images)`, provided that each result depends only on pixels within `reach` rows."""
    rows, columns = images[0].shape
    height = max(_STRIP_PIXELS // columns, 8 * reach, 1)
    if rows <= height:
        return operation(*images)

    def strip(top: int) -> NDArray[Any]:
        start = max(0, top - reach)
        done = operation(*(image[start : top + height + reach] for image in images))
        return done[..., top - start : top - start + height, :]

    def fill(top: int) -> None:
        result[..., top : top + height, :] = strip(top)

    first = strip(0)
    result: Array = np.empty_like(first, shape=(*first.shape[:-2], rows, columns))  # type: ignore[assignment]
    result[..., :height, :] = first
    with ThreadPoolExecutor(THREADS.get()) as pool:
        list(pool.map(fill, range(height, rows, height)))
    return result
