"""Smooth along the links between neighbouring cells, so that nothing passes where a link is cut.

This is the fast global smoother of Min et al. (2014), IEEE Transactions on Image Processing 23. Its cost does not
depend on the distance smoothed over.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.kernels.compiled import kernel

_ONE = np.float32(1)
# Added to all that is smoothed. Far tails would otherwise fall to subnormal numbers, which are very slow.
_FLOOR = np.float32(1e-20)


@dataclass(frozen=True)
class Links:
    """How freely each pair of neighbouring cells exchange their values, from 0 to 1."""

    down: Field
    """Between each row and the one above it, with a row of zeros at both ends."""
    across: Field
    """The same for the transposed image."""

    @classmethod
    def within(cls, water: Mask) -> Self:
        """Link every cell of the water to those beside it, and none to the land."""
        return cls(*(as_field(np.pad(mask[1:] & mask[:-1], ((1, 1), (0, 0)))) for mask in (water, water.T)))

    def weakened_by(self, values: Field, step: float) -> "Links":
        """These links, weakened by a factor of e for every `step` by which their cells' `values` differ."""
        weakened = self.down.copy(), self.across.copy()
        for links, image in zip(weakened, (values, as_field(values.T)), strict=True):
            links[1:-1] *= np.exp(np.abs(np.diff(image, axis=0)) * np.float32(-1 / step))
        return Links(*weakened)

    def smoothed(self, *images: Field, sigma_cells: float) -> Field:
        """Smooth images that have no gaps, and stack them. Each keeps its sum over any water that is cut off.

        >>> water = np.array([[True, True, True, False, True]])
        >>> print(Links.within(water).smoothed(np.float32([[3, 0, 0, 9, 0]]), sigma_cells=20).round(1))
        [[[1. 1. 1. 9. 0.]]]
        """
        stack, strength = as_field(np.stack(images)) + _FLOOR, np.float32(sigma_cells**2 / 4)
        _smooth_columns(stack, self.down, strength)
        stack = as_field(stack.transpose(0, 2, 1))
        _smooth_columns(stack, self.across, strength)
        _smooth_columns(stack, self.across, strength)
        stack = as_field(stack.transpose(0, 2, 1))
        _smooth_columns(stack, self.down, strength)
        return stack


@kernel
def _smooth_columns(stack: Field, links: Field, strength: np.float32) -> None:
    """Take one implicit step of diffusion down the columns, in place, by Thomas's algorithm."""
    images, rows, columns = stack.shape
    passed_on, scale = np.zeros((rows, columns), np.float32), np.empty(columns, np.float32)
    for row in range(rows):
        above, below, before, share = links[row], links[row + 1], passed_on[row - 1], passed_on[row]
        for x in range(columns):
            scale[x] = _ONE / (_ONE + strength * (above[x] * (_ONE - before[x]) + below[x]))
        for x in range(columns):
            share[x] = strength * below[x] * scale[x]
        for image in range(images):
            line, previous = stack[image, row], stack[image, row - 1]
            for x in range(columns):
                line[x] = (line[x] + strength * above[x] * previous[x]) * scale[x]
    for row in range(rows - 2, -1, -1):
        for image in range(images):
            line, following, share = stack[image, row], stack[image, row + 1], passed_on[row]
            for x in range(columns):
                line[x] += share[x] * following[x]
