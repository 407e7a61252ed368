"""The pixels of fronts: the thinned ridges of the gradient's magnitude."""

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import dilate, gaussian_mean, thinned
from processors.kernels.parts import Parts
from processors.kernels.skipping import where_needed

_MIN_OPEN_WATER_PX = 4
# A crest with no open water needs this many pixels of a front's least slope, or fewer that are steeper.
_MIN_BORNE_OUT_PX = 24


def ridge_pixels(values: Field, magnitude: Field, *, strong: float, open_water: Mask, borne_out: Mask) -> Mask:
    """Crests of `magnitude` across the slope of `values` that reach `strong` and stay above half of it.

    A crest that leaves `open_water` must have a few pixels in it. One that only skirts cloud is the cloud's edge.
    Beside a bridged gap, a long or steep run of pixels that are `borne_out` will do. Leaked cloud makes only scraps.
    """

    def crests_of(values: Field, magnitude: Field) -> Mask:
        # The medians leave plateaus, on which every pixel would be a crest.
        return _crests(values, gaussian_mean(magnitude, 1.0), strong / 2)

    crests = where_needed(crests_of, np.isfinite(magnitude), as_field(values), magnitude, reach=4, elsewhere=False)
    pixels, connected = np.flatnonzero(crests), Parts(crests)
    parts, count = connected.of_pixels(), connected.count
    steepness = magnitude.take(pixels) / strong
    size, steep, in_the_open = (
        np.bincount(some, minlength=count + 1)[parts]
        for some in (parts, parts[steepness >= 1], parts[open_water.take(pixels)])
    )
    trusted, vouched = in_the_open >= np.minimum(size, _MIN_OPEN_WATER_PX), borne_out.take(pixels)
    if vouched.any():
        joined = dilate(crests, 1)  # a crest is often broken where it leaves a bridge
        runs = Parts(joined).of_pixels()[crests[joined]]
        enough = np.bincount(runs, vouched * steepness)[runs] >= _MIN_BORNE_OUT_PX
        trusted |= enough & (np.bincount(parts, vouched)[parts] >= 2)
    crests.put(pixels, (steep > 0) & trusted)
    return thinned(crests)


@kernel
def _crests(values: Field, magnitude: Field, weak: float) -> Mask:
    rows, columns = values.shape
    crests = np.zeros((rows, columns), np.bool_)
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            here = magnitude[row, column]
            if not here >= weak:
                continue
            down = right = 0.0
            for side in range(-1, 2):
                down += values[row + 1, column + side] - values[row - 1, column + side]
                right += values[row + side, column + 1] - values[row + side, column - 1]
            d_row = (1 if down > 0 else -1) if abs(down) > 0.414 * abs(right) else 0
            d_column = (1 if right > 0 else -1) if abs(right) > 0.414 * abs(down) else 0
            # NaN fails both tests, so a slope that climbs into cloud or land is no crest.
            ahead, behind = (magnitude[row + d_row, column + d_column], magnitude[row - d_row, column - d_column])
            crests[row, column] = here > ahead and here >= behind
    return crests
