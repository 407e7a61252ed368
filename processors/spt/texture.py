"""How steep and how rough the SST is around each pixel."""

import numpy as np

from processors.arrays import Field, as_field
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import F, box_deviation, box_extreme, box_mean

# Farid and Simoncelli (2004), the five-tap pair, from the middle outward. The derivative of a unit ramp is 1.
_SMOOTH_0, _SMOOTH_1, _SMOOTH_2 = F(0.426375), F(0.249153), F(0.037659)
_DERIVE_1, _DERIVE_2 = F(0.276691 / 0.991798), F(0.109604 / 0.991798)


def gradient_magnitude(sst: Field) -> Field:
    """The size of the SST's gradient in kelvin per pixel. It is NaN where the SST is."""
    down, right = gradient_components(sst)
    _magnitude(as_field(sst), right, down)
    return down


def gradient_components(sst: Field) -> tuple[Field, Field]:
    """The change in kelvin from row to row, and from column to column."""
    if (missing := np.isnan(sst)).any():
        # Carry the sea a little way inland, so that the gradient reaches the coast and sees no step there.
        sst = np.where(missing, box_mean(sst, 5), sst)
    framed = np.pad(as_field(sst), 2, "symmetric")
    down, right = np.empty(sst.shape, F), np.empty(sst.shape, F)
    _components(framed, np.empty((2, framed.shape[1]), F), down, right)
    return down, right


def laplacian_deviation(sst: Field, window_px: int) -> Field:
    """Local standard deviation of the four-neighbour Laplacian, divided by 4."""
    laplacian = np.full(sst.shape, np.nan, F)
    _quarter_laplacian(as_field(sst), laplacian)
    return box_deviation(laplacian, window_px)


def hollows_filled(sst: Field, window_px: int) -> Field:
    """The SST with every hollow that is narrower than the window filled to its brim: a morphological closing."""
    raised = box_extreme(np.fmax, np.fmax(sst, F(0)), window_px, window_px)
    return box_extreme(np.fmin, raised, window_px, window_px)


@kernel
def _components(framed: Field, work: Field, down: Field, right: Field) -> None:
    smooth, derived = work[0], work[1]
    for row in range(len(down)):
        a, b, c, d, e = framed[row], framed[row + 1], framed[row + 2], framed[row + 3], framed[row + 4]
        for x in range(len(smooth)):
            smooth[x] = _SMOOTH_0 * c[x] + _SMOOTH_1 * (b[x] + d[x]) + _SMOOTH_2 * (a[x] + e[x])
        for x in range(len(smooth)):
            derived[x] = _DERIVE_1 * (d[x] - b[x]) + _DERIVE_2 * (e[x] - a[x])
        for x in range(down.shape[1]):
            near, far = derived[x + 1] + derived[x + 3], derived[x] + derived[x + 4]
            down[row, x] = _SMOOTH_0 * derived[x + 2] + _SMOOTH_1 * near + _SMOOTH_2 * far
        for x in range(down.shape[1]):
            near, far = smooth[x + 3] - smooth[x + 1], smooth[x + 4] - smooth[x]
            right[row, x] = _DERIVE_1 * near + _DERIVE_2 * far + F(0) * smooth[x + 2]


@kernel
def _magnitude(sst: Field, right: Field, down: Field) -> None:
    """Turn `down` into the magnitude, which is NaN where the SST is."""
    for row in range(len(sst)):
        for x in range(sst.shape[1]):
            down[row, x] = np.sqrt(down[row, x] * down[row, x] + right[row, x] * right[row, x]) + F(0) * sst[row, x]


@kernel
def _quarter_laplacian(sst: Field, laplacian: Field) -> None:
    for row in range(1, len(sst) - 1):
        above, here, below, result = sst[row - 1], sst[row], sst[row + 1], laplacian[row]
        for x in range(len(here) - 2):
            own = here[x + 1]
            across = (here[x] - own) + (here[x + 2] - own)
            result[x + 1] = ((above[x + 1] - own) + (below[x + 1] - own) + across) * F(0.25)
