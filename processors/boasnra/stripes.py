"""Measure stripes in a component of the gradient, and tell them from a front that lies along the scan."""

import numpy as np

from processors.arrays import Field, as_field
from processors.kernels.neighbourhood import box_extreme

# Sobel spreads a stripe or a sharp front over this many rows on each side.
_FLANK_ROWS = 3
# More than a turn of MODIS's mirror, and more than a scan of VIIRS.
_REPEAT_ROWS = 21


def measure_stripes(along_rows: Field) -> Field:
    """The part of `along_rows` that is stripes.

    `along_rows` is what SNRA's median took out of one component, as a median over each block of each row. It holds
    the stripes, but also the peak of a straight front along the scan. That is one slope, alone, so a value
    counts as a stripe only as far as it has an opposite flank, or repeats.
    """
    known = np.nan_to_num(along_rows)
    repeated = repeated_size(np.abs(known))
    rise, fall = (box_extreme(np.maximum, sign * known, 2 * _FLANK_ROWS + 1, 1) for sign in (1, -1))
    return as_field(np.clip(along_rows, -np.maximum(rise, repeated), np.maximum(fall, repeated)))


def repeated_size(size: Field) -> Field:
    """The size that recurs around each row: that reached in two of four bands of rows, beyond its own flanks."""
    near = _FLANK_ROWS + 1 + _REPEAT_ROWS // 2
    far = near + _REPEAT_ROWS
    largest = box_extreme(np.maximum, np.pad(size, ((far, far), (0, 0))), _REPEAT_ROWS, 1)
    a, b, c, d = (largest[far + shift :][: len(size)] for shift in (-far, -near, near, far))
    of_both_sides = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(of_both_sides, np.maximum(np.minimum(a, b), np.minimum(c, d))))
