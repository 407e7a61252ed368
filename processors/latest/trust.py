"""Which cells of a look the view trusts, and how far."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where, known_or
from processors.geometry.tiles import CONFIDENCE, SST, Patch
from processors.kernels.neighbourhood import box_extreme, box_mean, dilate, slopes
from processors.kernels.parts import Parts
from processors.l3s.collate import judged_looks
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.weighed import weigh
from processors.latest.analysis import Analysis
from processors.latest.batches import BIAS_WINDOW
from processors.quality import BEST_QUALITY, QUALITY, unconfirmed_cells

WEIGHED_BY = ("satellite_zenith_angle", CONFIDENCE)
"""The layers of a look that bear on its error, beside its quality."""

# The error of a cell of the best quality, and of any other.
_BEST_K, _OTHER_K = 0.08, 0.5
# A leak is colder than any water that could have drifted there, by this much and by so many standard errors.
_LEAK_K, _LEAK_ERRORS, _DRIFT_CELLS = 0.6, 2.5, 5
# Most of a leak lies this close to the cloud that the mask did find.
_LEAK_REACH_CELLS = 6
# A place is foggy if restorals were refuted in this share of the window around it.
_FOGGY_SHARE, _FOG_WINDOW = 0.03, 101
_LARGEST_BIAS_K = 1.5


def judged(looks: Sequence[Look], earlier: Patch, parameters: CollateParameters) -> list[Look]:
    """The graded looks of one night or day, with their restorals judged by each other and by the `earlier` cells.

    As in a composite, a restoral that stays unconfirmed gives way to another look's cell of the best quality. Nor is it
    trusted where others around it were refuted, since a view has no other look to outweigh it.
    """
    if not any(look.is_in_doubt for look in looks):
        return list(looks)
    before, looks = looks, judged_looks(looks, earlier, parameters)
    refuted = [
        np.isfinite(one.patch.layers[SST]) & np.isnan(other.patch.layers[SST])
        for one, other in zip(before, looks, strict=True)
    ]
    foggy = box_mean(as_field(np.any(refuted, axis=0)), _FOG_WINDOW) > _FOGGY_SHARE
    infrared = (look.patch.layers for look in looks if not look.origin.instrument.microwave)
    has_best = np.any([(layers[QUALITY] == BEST_QUALITY) & np.isfinite(layers[SST]) for layers in infrared], axis=0)
    return [without(look, unconfirmed_cells(look.patch.layers) & (has_best | foggy)) for look in looks]


def without(look: Look, cells: Mask) -> Look:
    """The look with no SST in some cells."""
    return Look(
        look.origin, Patch(look.patch.box, {**look.patch.layers, SST: keep_where(~cells, look.patch.layers[SST])})
    )


def leaked_cloud(look: Look, expected: Analysis, doubted_sst: Field) -> Mask:
    """The patches of a look that hug its cloud, and are far colder than the sea can have become since it was seen.

    `doubted_sst` is what earlier looks had in their own leaks. Cold that is there twice is the sea's.
    """
    if look.origin.instrument.microwave:
        return np.zeros(expected.sea.shape, bool)
    sst, forecast = look.patch.layers[SST], keep_where(expected.known, expected.sst)
    change = (sst - forecast).clip(-_LARGEST_BIAS_K, _LARGEST_BIAS_K)
    side = 2 * _DRIFT_CELLS + 1
    coldest = box_extreme(np.fmin, forecast, side, side) + known_or(box_mean(change, BIAS_WINDOW), 0)
    cold = expected.known & (sst < coldest - (_LEAK_K + _LEAK_ERRORS * np.sqrt(expected.variance)))
    if not cold.any():
        return cold
    patches, near_cloud = Parts(cold), dilate(np.isnan(sst) & expected.sea, _LEAK_REACH_CELLS)
    suspect = near_cloud & ~(np.abs(sst - doubted_sst) < _LEAK_K)
    return patches.only(2 * np.bincount(patches.of_pixels(), suspect[cold], patches.count + 1) > patches.sizes())


def error_variance(look: Look, parameters: CollateParameters) -> tuple[Field, float]:
    """The variance of each cell's error, by its quality, view angle and footprint; and a microwave look's blur."""
    [weighed], layers = weigh([look], look.origin.start, parameters), look.patch.layers
    noise_k = np.where(layers[QUALITY] == BEST_QUALITY, np.float32(_BEST_K), np.float32(_OTHER_K))
    if weighed.microwave:
        return np.full(noise_k.shape, _OTHER_K**2, np.float32), float(np.max(weighed.footprint)) / 2.4
    down, right = slopes(layers[SST])
    blur = known_or(down * down + right * right, 0) * weighed.footprint**2 / 12
    return as_field(noise_k**2 / np.maximum(weighed.weight, 0.1) + blur), 0.0
