"""Run a local operation strip by strip: its temporaries then fit the cache, and cores can share the work."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS: ContextVar[int] = ContextVar("threads", default=1)
"""How many threads share the strips. It never changes a result."""

_STRIP_PIXELS, _SHARED_PIXELS = 600_000, 50_000


def in_strips(operation: Callable[..., Array], *images: Any, reach: int = 0) -> Array:
    """Compute `operation(*images)` in strips of rows. Each result must depend only on pixels within `reach` rows."""
    rows, columns = images[0].shape
    height = _height(columns, reach)
    if rows <= 1.5 * height:  # a strip with its margins is not cut again
        return operation(*(image[:] for image in images))

    made: list[Array] = []
    lock = Lock()

    def strip(top: int) -> NDArray[Any]:
        start = max(0, top - reach)
        done = operation(*(image[start : top + height + reach] for image in images))
        return done[..., top - start : top - start + height, :]

    def fill(top: int) -> None:
        done = strip(top)
        with lock:
            if not made:  # only now is its type known
                made.append(np.empty_like(done, shape=(*done.shape[:-2], rows, columns)))  # type: ignore[arg-type]
        made[0][..., top : top + height, :] = done

    deque(in_parallel(fill, range(0, rows, height)), maxlen=0)
    return made[0]


def each_strip(work: Callable[[slice], Result], shape: tuple[int, ...]) -> list[Result]:
    """Call `work` with the rows of each strip, and list its results. It suits work that sums, or writes in place."""
    height = _height(shape[1], 0)
    return list(in_parallel(work, (slice(top, min(top + height, shape[0])) for top in range(0, shape[0], height))))


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map `work` over `items` on `THREADS` threads, in order.

    Items are drawn on the caller's thread, and only a few ahead.
    """
    threads, items = THREADS.get(), iter(items)
    first = list(islice(items, 2 if threads > 1 else 0))
    items = chain(first, items)
    if len(first) < 2:  # starting a thread takes longer than a small image's work
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[Result]] = deque()
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


@contextmanager
def threads_for(shape: tuple[int, ...]) -> Iterator[None]:
    """Within the block, use one thread if images of this shape are too small to be worth sharing."""
    token = THREADS.set(1 if shape[0] * shape[1] < _SHARED_PIXELS else THREADS.get())
    try:
        yield
    finally:
        THREADS.reset(token)


def _height(columns: int, reach: int) -> int:
    return max(_STRIP_PIXELS // max(columns, 1), 8 * reach, 1)
