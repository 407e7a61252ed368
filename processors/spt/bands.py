"""Let a granule's infrared bands, or a second retrieval, judge what the pattern of its SST restored or left in doubt.

From SST alone, a flat deck of fog is a cold eddy. But cloud changes the difference between two bands, and the sea
hardly does. Each difference is compared with that of the clear sea around it, so nothing needs calibrating.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask
from processors.evidence import GRANULE_EVIDENCE, Evidence, RestoralCounts
from processors.geometry.bowtie import ScanOrder, scan_order
from processors.geometry.tiles import SST
from processors.kernels.neighbourhood import box_mean, dilate, erode, without_small_parts
from processors.kernels.parts import Parts
from processors.kernels.skipping import where_needed
from processors.scene import Swath
from processors.spt.background import departure_from_clear_sea
from processors.spt.parameters import SptParameters
from processors.spt.pixel_counts import darkness, sun_below
from processors.spt.restore import Restoral

_PATCH_SMOOTHING_PX = 5
_RIM_PX, _RIM_DEPARTURE = 2, 0.8
# Of the limit. Clearing overrules the pattern, so it asks for more than confirming does.
_CLEARING_SHARE = 0.3
# Under a lower sun, the light that fog reflects at 4 microns can cancel what it fails to emit.
_HIGH_SUN_DEGREES = 15
# Under a high sun even thin cloud is brighter than this at 4 microns, and most glint is not.
_SUNLIT_SEA_DEPARTURE_K = 1.5


@dataclass(frozen=True)
class Difference:
    """One layer less another, which cloud moves and the sea does not."""

    evidence: Evidence
    layers: tuple[str, str]
    shortwave: bool
    """It uses 4 microns. Only such a difference sees fog, and sunlight swamps it by day."""


_BAND = "brightness_temperature_"
DIFFERENCES = (
    Difference(Evidence.BANDS, (f"{_BAND}4um", f"{_BAND}11um"), shortwave=True),
    Difference(Evidence.BANDS, (f"{_BAND}11um", f"{_BAND}12um"), shortwave=False),
    Difference(Evidence.SECOND_RETRIEVAL, (f"{SST}_4um", SST), shortwave=True),
)
EVIDENCE_LAYERS = tuple(dict.fromkeys(name for known in DIFFERENCES for name in known.layers if name != SST))


@dataclass(frozen=True)
class BandVerdicts:
    """Which evidence confirmed each restored pixel, and which refuted it, as bits of `Evidence`. No pixel has both."""

    confirmed_by: NDArray[np.int8]
    refuted_by: NDArray[np.int8]
    cleared: Mask
    """The doubtful pixels that the evidence shows to be sea. Those of the night are confirmed too."""

    def applied_to(self, restored: Mask) -> Mask:
        """What is restored in the end, given what the pattern restored."""
        return np.asarray((restored & (self.refuted_by == 0)) | self.cleared)

    def counts(self) -> RestoralCounts:
        return {
            kind.label: {
                "confirmed": int(np.count_nonzero(self.confirmed_by & kind.value)),
                "refuted": int(np.count_nonzero(self.refuted_by & kind.value)),
            }
            for kind in GRANULE_EVIDENCE
        }


def judge_by_bands(swath: Swath, restoral: Restoral, parameters: SptParameters) -> BandVerdicts:
    """Judge patches of restored and of doubtful pixels by every difference whose layers the swath has.

    One refutal outweighs all. A doubtful patch is cleared if it is like the clear sea in a difference that would show
    fog, and in every other difference too.
    """
    shape, judged = swath.values.shape, restoral.restored | restoral.doubtful
    verdicts = BandVerdicts(np.zeros(shape, np.int8), np.zeros(shape, np.int8), np.zeros(shape, bool))
    layers = {**swath.layers, SST: swath.values}
    differences = [difference for difference in DIFFERENCES if layers.keys() >= set(difference.layers)]
    if not (parameters.use_bands and differences and judged.any()):
        return verdicts

    order, clear = restoral.order or scan_order(swath), swath.usable
    # Only the judged pixels are looked at: where they lie along the track, and where they were scanned.
    places = np.flatnonzero(order.sort(judged))
    pixels = order.as_scanned(places)
    dark, high_sun = darkness(swath).take(pixels), ~sun_below(swath, _HIGH_SUN_DEGREES).take(pixels)
    colder_k = np.abs(departure_from_clear_sea([swath.values], clear, pixels))
    confirmed_by, refuted_by = np.zeros((2, len(pixels)), np.int8)
    free_of_fog, like_sea = np.zeros(len(pixels), bool), np.ones(len(pixels), bool)
    for difference in differences:
        pair = [layers[name] for name in difference.layers]
        departure_k = departure_from_clear_sea(pair, clear, pixels, outlier=parameters.max_band_departure_k)
        departure = departure_k / _limit_k(difference, colder_k, dark, parameters)
        agrees, agrees_closely, departs = _judged_patches(departure, places, order, parameters.min_refuted_px)
        refuted_by[departs] |= difference.evidence.value
        like_sea &= agrees_closely | np.isnan(departure)
        if difference.shortwave:
            confirmed_by[agrees & dark] |= difference.evidence.value
            free_of_fog |= agrees & (dark | (high_sun & (np.abs(departure_k) < _SUNLIT_SEA_DEPARTURE_K)))
    restored = restoral.restored.take(pixels)
    cleared = ~restored & free_of_fog & like_sea
    verdicts.confirmed_by.put(pixels, confirmed_by * ((restored & (refuted_by == 0)) | cleared))
    verdicts.refuted_by.put(pixels, refuted_by * restored)
    verdicts.cleared.put(pixels, cleared)
    return verdicts


def _limit_k(difference: Difference, colder_k: Field, dark: Mask, parameters: SptParameters) -> Field:
    """The most that a difference over sea may be from the clear sea's, whose SST is `colder_k` away."""
    limit_k = np.full(dark.shape, parameters.max_band_departure_k, np.float32)
    if difference.evidence is Evidence.BANDS:
        # Air passes more of one band than of another, so water of another temperature moves their difference a little.
        limit_k += np.float32(parameters.band_departure_per_k) * colder_k
    if difference.shortwave:
        np.maximum(limit_k, np.float32(parameters.max_sunlit_band_departure_k), out=limit_k, where=~dark)
    return limit_k


def _judged_patches(departures: Field, places: Indices, order: ScanOrder, min_px: int) -> tuple[Mask, Mask, Mask]:
    """Of the pixels at some `places`, which agree with the clear sea, which agree closely, and which depart from it.

    A departure of 1 is the limit. Patches are split where the departure changes, so fog that touches an eddy does
    not take it along.
    """

    def judge(departure: Field, deleted: Mask) -> Mask:
        judged = np.isfinite(departure)
        smooth = np.abs(box_mean(departure, _PATCH_SMOOTHING_PX))
        departs = without_small_parts((judged | deleted) & (smooth > 1), min_px)
        # Smoothing blurs the edge of a patch, so there each pixel speaks for itself.
        rim = dilate(departs, _RIM_PX) & (np.abs(departure) > _RIM_DEPARTURE)
        departs = judged & (erode(departs, _RIM_PX) | rim)
        return np.stack([judged & ~(smooth > 0.5) & ~departs, smooth < _CLEARING_SHARE, departs])

    image = np.full(order.deleted.shape, np.nan, np.float32)
    image.put(places, departures)
    reach, neither = _PATCH_SMOOTHING_PX + min_px + _RIM_PX, np.zeros((3, 1, 1), bool)
    candidates, close, departs = where_needed(
        judge, np.isfinite(image), image, order.deleted, reach=reach, elsewhere=neither
    )
    # The pixels of a patch must agree one by one too, and not because departures of both signs cancel.
    agrees, labels = candidates.take(places), Parts(candidates).of_pixels()
    mean_square = np.bincount(labels, np.square(departures[agrees])) / np.maximum(np.bincount(labels), 1)
    agrees[agrees.copy()] = (mean_square < 0.5**2)[labels]
    return agrees, agrees & close.take(places), departs.take(places)
