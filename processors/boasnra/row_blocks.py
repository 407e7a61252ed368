"""Medians over short blocks of each row, and the way back from blocks to pixels."""

import numpy as np

from processors.arrays import Field, as_field
from processors.kernels.compiled import kernel

BLOCK_PX = 32
_MIN_PIXELS = 8


def block_medians(values: Field) -> Field:
    """The median of each `BLOCK_PX` columns of each row; NaN where under a quarter of them are finite."""
    padded = np.pad(as_field(values), ((0, 0), (0, -values.shape[1] % BLOCK_PX)), constant_values=np.nan)
    blocks = padded.reshape(len(padded), -1, BLOCK_PX)
    blocks.sort()
    return _middles(blocks)


@kernel
def between_blocks(blocks: Field, columns: int) -> Field:
    """Interpolate each row between the centres of its blocks. Beside one NaN the other holds; between two, 0."""
    rows, count = blocks.shape
    result = np.empty((rows, columns), np.float32)
    for row in range(rows):
        for block in range(-1, count):
            left, right = blocks[row, max(block, 0)], blocks[row, min(block + 1, count - 1)]
            left = left if left == left else right if right == right else np.float32(0)
            right = right if right == right else left
            centre = block * BLOCK_PX + BLOCK_PX // 2
            for column in range(max(centre, 0), min(centre + BLOCK_PX, columns)):
                result[row, column] = left + (right - left) * np.float32((column - centre + 0.5) / BLOCK_PX)
    return result


@kernel
def _middles(ordered: Field) -> Field:
    """The median of each sorted block, whose NaNs come last."""
    rows, count, _ = ordered.shape
    middles = np.full((rows, count), np.nan, np.float32)
    for row in range(rows):
        for block in range(count):
            finite = 0
            for index in range(BLOCK_PX):
                finite += ordered[row, block, index] == ordered[row, block, index]
            if finite >= _MIN_PIXELS:
                middles[row, block] = (ordered[row, block, (finite - 1) // 2] + ordered[row, block, finite // 2]) / 2
    return middles
