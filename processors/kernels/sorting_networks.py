"""Medians by sorting networks, which have no branches and so sort many windows at once."""

from functools import cache

import numpy as np

from processors.arrays import Field, Indices
from processors.kernels.compiled import helper


@cache
def sorting_network(size: int, *outputs: int) -> Indices:
    """The compare-exchanges of Batcher's odd-even merge sort that some places of the result depend on."""
    pairs = []
    for block in (1 << power for power in range(size.bit_length())):
        for gap in (block >> power for power in range(block.bit_length())):
            for start in range(gap % block, size - gap, 2 * gap):
                for low in range(start, min(start + gap, size - gap)):
                    if low // (2 * block) == (low + gap) // (2 * block):
                        pairs.append((low, low + gap))
    needed, kept = set(outputs), []
    for pair in reversed(pairs):
        if needed.intersection(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1])


@helper
def sort_lanes(lanes: Field, network: Indices) -> None:
    """Apply a sorting network down each column of `lanes`, in place. Each column is one window, with no NaN."""
    for pair in range(len(network)):
        low, high = lanes[network[pair, 0]], lanes[network[pair, 1]]
        for index in range(lanes.shape[1]):
            first, second = low[index], high[index]
            low[index] = first if first < second else second
            high[index] = second if first < second else first
