"""Many paths in one array, so that thousands of lines are smoothed and averaged at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.kernels.strips import Array


@dataclass(frozen=True)
class Paths:
    """Where each path starts in arrays that have a row for each point. The last entry is the number of points."""

    starts: Indices

    def smoothed(self, points: Field, half: int) -> Field:
        """A weighted mean over `2 * half` points each way. It narrows toward the ends, which stay where they are."""
        here, (first, last) = np.arange(len(points)), self._ends
        reach = np.minimum(half, np.minimum(here - first, last - here))
        for _ in range(2):
            points = sums(points, here - reach, here + reach + 1) / (2 * reach + 1)[:, None]
        return points

    def mean(self, values: Field, half: int) -> Field:
        """The mean of the finite values within `half` points on the same path."""
        here, (first, last), known = np.arange(len(values)), self._ends, np.isfinite(values)
        window = np.maximum(here - half, first), np.minimum(here + half, last) + 1
        with np.errstate(invalid="ignore"):
            return np.asarray(sums(np.where(known, values, 0), *window) / sums(known, *window))

    def neighbours(self, values: Array, apart: int = 1) -> tuple[Array, Array]:
        """The values so many points before and after each, or else at the path's end."""
        here, (first, last) = np.arange(len(values)), self._ends
        before, after = np.maximum(here - apart, first), np.minimum(here + apart, last)
        return cast(tuple[Array, Array], (values.take(before, axis=0), values.take(after, axis=0)))

    def tangents(self, points: Field, apart: int = 1) -> Field:
        """The unit vector along the path at each point."""
        before, after = self.neighbours(points, apart)
        return unit(after - before)

    def turned_round(self, chosen: Mask) -> Indices:
        """The order of the points that reverses some of the paths."""
        here, (first, last) = np.arange(self.starts[-1]), self._ends
        return np.where(np.repeat(chosen, np.diff(self.starts)), first + last - here, here)

    @cached_property
    def _ends(self) -> tuple[Indices, Indices]:
        counts = np.diff(self.starts)
        return np.repeat(self.starts[:-1], counts), np.repeat(self.starts[1:] - 1, counts)


def sums(values: Field, starts: Indices, stops: Indices) -> Field:
    """The sum of the rows from each start up to its stop."""
    running = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, dtype=float, out=running[1:])
    return np.asarray(running.take(stops, axis=0) - running.take(starts, axis=0))


def unit(vectors: Field) -> Field:
    """Each row at a length of 1, or of 0 if it has none."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))
