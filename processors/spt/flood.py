"""Flood outward from open water, a pixel at a time, until the SST drops away."""

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import F, dilate


def flooded(water: Mask, passable: Mask, sst: Field, limit: Field, *, steps: int) -> Mask:
    """The water after some steps of a flood.

    A `passable` pixel that touches it is flooded if the mean SST of the water in 5 x 5 pixels is under its `limit`.

    >>> sst = np.array([[0, -0.1, -0.2, -3, 0]])
    >>> print(flooded(np.arange(5)[None] == 0, sst < 1, sst, sst + 0.5, steps=4))
    [[ True  True  True False False]]
    """
    water, sst, limit = np.array(water, order="C"), as_field(sst), as_field(limit)
    # With a frame, and zero where it is dry.
    wet, wet_sst = np.pad(water, 2).view(np.uint8), np.pad(keep_where(water, sst, otherwise=0), 2)
    lines = np.empty(wet.shape[1], F), np.empty(wet.shape[1], np.uint8)
    for _ in range(steps):
        edge = dilate(water, 1) & passable & ~water
        _keep_those_under(limit, wet_sst, wet, *lines, edge.view(np.uint8))
        if not edge.any():
            break
        water |= edge
        _add_water(edge.view(np.uint8), sst, wet_sst, wet)
    return water


@kernel
def _keep_those_under(
    limit: Field, wet_sst: Field, wet: Indices, totals: Field, counts: Indices, edge: Indices
) -> None:
    for row in range(len(edge)):
        for x in range(len(totals)):
            upper = wet_sst[row, x] + wet_sst[row + 1, x] + wet_sst[row + 2, x]
            totals[x] = upper + wet_sst[row + 3, x] + wet_sst[row + 4, x]
        for x in range(len(counts)):
            counts[x] = wet[row, x] + wet[row + 1, x] + wet[row + 2, x] + wet[row + 3, x] + wet[row + 4, x]
        for x in range(edge.shape[1]):
            total = totals[x] + totals[x + 1] + totals[x + 2] + totals[x + 3] + totals[x + 4]
            count = np.uint8(counts[x] + counts[x + 1] + counts[x + 2] + counts[x + 3] + counts[x + 4])
            edge[row, x] &= total < limit[row, x] * F(count)


@kernel
def _add_water(risen: Indices, sst: Field, wet_sst: Field, wet: Indices) -> None:
    for row in range(len(risen)):
        for x in range(risen.shape[1]):
            value = sst[row, x]
            wet_sst[row + 2, x + 2] += (value if value == value else F(0)) * F(risen[row, x])
        for x in range(risen.shape[1]):
            wet[row + 2, x + 2] |= risen[row, x]
