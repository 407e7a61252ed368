"""Go close to cloud without taking the cold fringe that a mask missed for a front."""

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.geometry.bowtie import ScanOrder
from processors.kernels.neighbourhood import box_extreme, dilate
from processors.kernels.skipping import where_needed

# The longest run of a column that VIIRS deletes, once the bow-tie is undone.
_DELETED_ROWS = 4


def fringe_gradients(east: Field, north: Field, gaps: Mask, order: ScanOrder, *, fringe_px: int, strong: float) -> Mask:
    """The gradients that a fringe of `fringe_px` around `gaps` may have made. Arrays are sorted by `order`.

    A gradient whose window reaches into the fringe is sound if it is under `strong`, and so no front, or if a
    gradient nearby that uses no such pixel is at least as steep. A front that runs into cloud passes that
    test, and a fringe, which steepens toward the cloud, does not.
    """

    def unsupported(east: Field, north: Field, gaps: Mask, overlap: Mask, deleted: Mask) -> Mask:
        # Where two scans interleave, a pixel spans two rows. A deleted pixel is filled from its column.
        fringe = _along_columns(_along_columns(dilate(gaps, fringe_px), overlap, fringe_px), deleted, _DELETED_ROWS)
        squared, side = east**2 + north**2, 2 * fringe_px + 1
        trusted = keep_where(~dilate(fringe, 1), squared)
        return np.asarray(squared > np.fmax(box_extreme(np.fmax, trusted, side, side), np.float32(strong**2)))

    reach = 3 * fringe_px + 1 + _DELETED_ROWS
    return where_needed(
        unsupported, ~gaps, east, north, gaps, order.overlap, order.deleted, reach=reach, elsewhere=False
    )


def _along_columns(mask: Mask, passable: Mask, rows: int) -> Mask:
    """Grow `mask`, in place, up and down by `rows` into `passable` pixels."""
    for _ in range(rows if passable.any() else 0):
        before = mask.copy()
        mask[1:] |= before[:-1] & passable[1:]
        mask[:-1] |= before[1:] & passable[:-1]
    return mask
