"""A wholly real scene: GOES-17's image of upwelling off California, with cloud in its south, under each first mask.

Its sea and cloud are model-labelled, and pixels that are neither count for nothing. No threshold is chosen on it.
"""

from dataclasses import replace
from functools import cache
from typing import Literal, get_args

import netCDF4
import numpy as np
from scipy import ndimage

from benchmarks.real_clouds import read_swath
from benchmarks.real_data import real_file
from benchmarks.restoral_scenes import FirstMask, under_our_own_mask
from processors.arrays import Field, Indices, as_field, keep_where
from processors.scene import Swath
from processors.spt.first_mask import reference_from_granule
from processors.spt.parameters import FirstMaskParameters
from seafront.simulator.masks import MaskInputs, clear_by
from seafront.simulator.overpass import Observation

Reference = Literal["smooth", "very smooth", "stale", "none"]
REFERENCES: tuple[Reference, ...] = get_args(Reference)
UPWELLING = "real-scene/goes17_*"

_SEA, _CLOUD = 1, 2
_CLOUD_COOLING_K = 5
# Pixels are 2 to 3 km wide, so these average over some 200 and 500 km.
_SMOOTH_PX, _VERY_SMOOTH_PX = 30, 75
_STALE_SHIFT_PX, _STALE_WARMTH_K = (20, 10), 1.0


def upwelling_scene(mask: FirstMask, reference: Reference, seed: int = 0) -> Observation:
    """The scene with its bands, under a mask whose wandering thresholds the `seed` draws."""
    swath, labels = _swath_and_labels()
    sst, expected = keep_where(~swath.land_or_ice, swath.values), _reference(reference)
    cooling = as_field(_CLOUD_COOLING_K * (labels == _CLOUD))
    scene = Observation(replace(swath, reference=expected), sst, keep_where(labels != 0, cooling))
    if mask == "own":
        return under_our_own_mask(scene)
    clear = clear_by(mask, MaskInputs(sst, expected, cooling, np.random.default_rng(seed)))
    return replace(scene, swath=replace(scene.swath, clear=clear))


@cache
def _reference(kind: Reference) -> Field:
    """The sea's own mean, or that displaced and too warm as if from before the upwelling, or Seafront's estimate."""
    swath, labels = _swath_and_labels()
    if kind == "none":
        return reference_from_granule(swath, FirstMaskParameters())
    sea = (labels == _SEA) & np.isfinite(swath.values)
    total, weight = (
        ndimage.gaussian_filter(
            image.astype(float), _VERY_SMOOTH_PX if kind == "very smooth" else _SMOOTH_PX, truncate=9
        )
        for image in (np.where(sea, swath.values, 0), sea)
    )
    mean = total / weight
    if kind == "stale":
        mean = ndimage.shift(mean, _STALE_SHIFT_PX, order=0, mode="nearest") + _STALE_WARMTH_K
    return as_field(mean)


@cache
def _swath_and_labels() -> tuple[Swath, Indices]:
    with netCDF4.Dataset(real_file(UPWELLING)) as dataset:
        return read_swath(UPWELLING), dataset["truth"][0].filled(0)
