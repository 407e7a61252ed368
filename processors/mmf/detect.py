"""Detect fronts as the skeletons of the pixels with the lowest singularity exponents."""

from functools import partial

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from processors.arrays import Field, Mask
from processors.boasnra.bridged_scene import Coast
from processors.boasnra.detect import Fronts, Lines, detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels.neighbourhood import without_small_parts
from processors.mmf.exponents import enhanced, singularity_exponents
from processors.mmf.parameters import MmfParameters
from processors.scene import Scene

_DENSITY_STEPS = 5
_SLIVER_PX = 30


def detect_singular_fronts(
    scene: Scene,
    gradients: FrontParameters,
    parameters: MmfParameters,
    *,
    core: tuple[slice, slice] = np.s_[:, :],
    coast: Coast | None = None,
) -> Fronts:
    """Find fronts by their singularity exponents, in seen and filled cells alike.

    These are steps 3 to 5 of Yang, Dong, Sun, Lguensat, Jian and Wang (2016), on BOASNRA's gradients.

    A front at 30 degrees west has negative exponents, and gives one line:

    >>> from datetime import UTC, datetime
    >>> from processors.scene import Grid, Origin
    >>> axis, night = np.linspace(-0.4, 0.4, 41), datetime(2025, 6, 15, tzinfo=UTC)
    >>> sst = np.tile(290 + np.tanh(axis / 0.04), (41, 1))
    >>> grid = Grid(
    ...     origin=Origin("NPP", "VIIRS", "L3U", night, night), quantity="sst", values=sst,
    ...     lat=axis, lon=axis - 30, clear=None, land_or_ice=np.zeros(sst.shape, bool),
    ... )
    >>> fronts = detect_singular_fronts(grid, FrontParameters(), MmfParameters())
    >>> print(np.sign(fronts.exponents[20, 10:31:5]))
    [ 1.  1. -1.  1.  1.]
    >>> [line] = fronts.lines
    >>> print(np.median(line.lon).round(2))
    -30.0
    """
    # Lines are chosen by rank, so even a fringe too weak for BOASNRA's lines would be drawn.
    gradients = gradients.with_fringe_dilated()
    return detect_fronts(
        scene, gradients, core=core, coast=coast, extract=partial(most_singular_lines, parameters=parameters)
    )


def most_singular_lines(magnitude: Field, filled: Mask, parameters: MmfParameters) -> Lines:
    """Find the front pixels and exponents from a gradient's magnitude. `filled` cells have their own density."""
    exponents = singularity_exponents(magnitude, parameters.wavelet_sigma_px)
    steep = magnitude >= parameters.min_gradient
    if not steep.any():
        return Lines(steep, exponents)
    fronts = merged_skeletons(exponents, parameters.density) & ~filled
    if filled.any():
        if parameters.enhance:
            threshold = float(np.nanquantile(exponents, parameters.filled_density))
            sharper = enhanced(exponents, threshold=threshold, contrast=parameters.contrast)
        else:
            sharper = exponents
        fronts = np.asarray(skeletonize(fronts | (merged_skeletons(sharper, parameters.filled_density) & filled)))
    return Lines(without_small_parts(fronts & steep, parameters.min_part_px), exponents)


def merged_skeletons(exponents: Field, density: float) -> Mask:
    """Merge the skeletons of the most singular pixels, at several densities up to `density` (step 5).

    A low density places the strong fronts well, and a high one finds the weak.
    """
    thresholds = np.nanquantile(exponents, np.arange(1, _DENSITY_STEPS + 1) * density / _DENSITY_STEPS)
    skeletons = np.any([skeletonize(exponents <= threshold) for threshold in thresholds], axis=0)
    # Two skeletons of one front cross again and again. With the slivers between them closed, they thin to one.
    spaces = ndimage.label(~skeletons)[0]
    return np.asarray(skeletonize(skeletons | (np.bincount(spaces.ravel()) < _SLIVER_PX)[spaces]))
