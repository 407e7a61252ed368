"""Let a granule's infrared bands, or a second retrieval, confirm or refute what the pattern of its SST restored.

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
from processors.spt.pixel_counts import darkness

_PATCH_SMOOTHING_PX = 5
_RIM_PX, _RIM_DEPARTURE = 2, 0.8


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
class Verdicts:
    """Which evidence confirmed each restored pixel, and which refuted it, as bits of `Evidence`. No pixel has both."""

    confirmed_by: NDArray[np.int8]
    refuted_by: NDArray[np.int8]

    def counts(self) -> RestoralCounts:
        return {
            kind.label: {
                "confirmed": int(np.count_nonzero(self.confirmed_by & kind.value)),
                "refuted": int(np.count_nonzero(self.refuted_by & kind.value)),
            }
            for kind in GRANULE_EVIDENCE
        }


def judge_by_bands(swath: Swath, restored: Mask, parameters: SptParameters, order: ScanOrder | None = None) -> Verdicts:
    """Judge patches of `restored` pixels by every difference whose layers the swath has. One refutal outweighs all."""
    verdicts = Verdicts(np.zeros(restored.shape, np.int8), np.zeros(restored.shape, np.int8))
    layers = {**swath.layers, SST: swath.values}
    differences = [difference for difference in DIFFERENCES if layers.keys() >= set(difference.layers)]
    if not (parameters.use_bands and differences and restored.any()):
        return verdicts

    order, clear = order or scan_order(swath), swath.usable
    # Only the restored pixels are looked at: where they lie along the track, and where they were scanned.
    places = np.flatnonzero(order.sort(restored))
    pixels, columns = places, restored.shape[1]
    if order.source_row is not None:
        pixels = order.source_row.take(places).astype(np.int64) * columns + places % columns
    dark, colder_k = darkness(swath).take(pixels), np.abs(departure_from_clear_sea([swath.values], clear, pixels))
    confirmed_by, refuted_by = np.zeros((2, len(pixels)), np.int8)
    for difference in differences:
        pair = [layers[name] for name in difference.layers]
        departure = departure_from_clear_sea(pair, clear, pixels, outlier=parameters.max_band_departure_k)
        departure /= _limit_k(difference, colder_k, dark, parameters)
        agrees, departs = _judged_patches(departure, places, order, parameters.min_refuted_px)
        refuted_by[departs] |= difference.evidence.value
        if difference.shortwave:
            confirmed_by[agrees & dark] |= difference.evidence.value
    verdicts.confirmed_by.put(pixels, confirmed_by * (refuted_by == 0))
    verdicts.refuted_by.put(pixels, refuted_by)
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


def _judged_patches(departures: Field, places: Indices, order: ScanOrder, min_px: int) -> tuple[Mask, Mask]:
    """Of the pixels at some `places`, which agree with the clear sea and which do not. A departure of 1 is the limit.

    Patches are split where the departure changes, so fog that touches an eddy does not take it along.
    """

    def judge(departure: Field, deleted: Mask) -> Mask:
        judged = np.isfinite(departure)
        smooth = np.abs(box_mean(departure, _PATCH_SMOOTHING_PX))
        departs = without_small_parts((judged | deleted) & (smooth > 1), min_px)
        # Smoothing blurs the edge of a patch, so there each pixel speaks for itself.
        rim = dilate(departs, _RIM_PX) & (np.abs(departure) > _RIM_DEPARTURE)
        departs = judged & (erode(departs, _RIM_PX) | rim)
        return np.stack([judged & ~(smooth > 0.5) & ~departs, departs])

    image = np.full(order.deleted.shape, np.nan, np.float32)
    image.put(places, departures)
    reach, neither = _PATCH_SMOOTHING_PX + min_px + _RIM_PX, np.zeros((2, 1, 1), bool)
    candidates, departs = where_needed(judge, np.isfinite(image), image, order.deleted, reach=reach, elsewhere=neither)
    # The pixels of a patch must agree one by one too, and not because departures of both signs cancel.
    agrees, labels = candidates.take(places), Parts(candidates).of_pixels()
    mean_square = np.bincount(labels, np.square(departures[agrees])) / np.maximum(np.bincount(labels), 1)
    agrees[agrees.copy()] = (mean_square < 0.5**2)[labels]
    return agrees, departs.take(places)
