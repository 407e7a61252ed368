"""The 8-connected parts of a mask, found from its runs along the rows, which are far fewer than its pixels."""

import numpy as np

from processors.arrays import Indices, Mask
from processors.kernels.compiled import inlined, kernel


class Parts:
    """The 8-connected parts of a mask, numbered from 1 in the order in which they begin.

    >>> parts = Parts(np.array([[1, 0, 0, 1], [0, 1, 0, 0]], bool))
    >>> parts.of_pixels(), parts.sizes()
    (array([1, 2, 1], dtype=int32), array([0, 2, 1]))
    """

    def __init__(self, mask: Mask) -> None:
        rows, columns = self._shape = mask.shape
        # Each row follows an empty pixel, so that no run goes on into the next.
        framed = np.zeros(rows * (columns + 1) + 1, bool)
        framed[:-1].reshape(rows, columns + 1)[:, 1:] = mask
        self._edges = np.flatnonzero(framed[1:] != framed[:-1])
        self._lengths = self._edges[1::2] - self._edges[::2]
        self._of_runs = np.arange(len(self._lengths), dtype=np.int32)
        self.count = _number(self._edges, columns + 1, self._of_runs)

    def of_pixels(self) -> Indices:
        """The part of each pixel, in the order of `image[mask]`."""
        return np.repeat(self._of_runs, self._lengths)

    def sizes(self) -> Indices:
        """The pixels in each part, by its number."""
        return np.bincount(self._of_runs, self._lengths, self.count + 1).astype(np.int64)

    def only(self, chosen: Mask) -> Mask:
        """The mask with just the parts that are `chosen`, by their number."""
        rows, columns = self._shape
        kept = np.zeros(rows * (columns + 1), bool)
        _set_runs(self._edges, chosen.take(self._of_runs), kept)
        return np.ascontiguousarray(kept.reshape(rows, columns + 1)[:, :-1])


@kernel
def _number(edges: Indices, width: int, parent: Indices) -> int:
    """Join the runs that touch, and turn each run's `parent` into the number of its part. Returns their count."""
    above = 0
    for run in range(len(parent)):
        start, end = edges[2 * run] - width, edges[2 * run + 1] - width
        while edges[2 * above + 1] < start:
            above += 1
        other = above
        while edges[2 * other] <= end:
            one, two = _root(parent, run), _root(parent, other)
            parent[max(one, two)] = min(one, two)
            other += 1
    count = 0
    for run in range(len(parent)):
        is_root = parent[run] == run
        count += is_root
        parent[run] = count if is_root else parent[parent[run]]
    return count


@inlined
def _root(parent: Indices, run: int) -> int:
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@kernel
def _set_runs(edges: Indices, chosen: Mask, flat: Mask) -> None:
    for run in range(len(chosen)):
        if chosen[run]:
            for pixel in range(np.uint64(edges[2 * run]), np.uint64(edges[2 * run + 1])):
                flat[pixel] = True
