"""Let a granule's infrared bands, or a second retrieval, confirm or refute what the pattern of its SST restored.

From SST alone, a flat deck of fog is a cold eddy. But cloud changes the difference between two bands, and the sea
hardly does. Each difference is compared with that of the clear sea around it, so nothing needs calibrating.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processors.arrays import Field, Mask
from processors.evidence import GRANULE_EVIDENCE, Evidence, RestoralCounts
from processors.geometry.bowtie import ScanOrder, scan_order
from processors.geometry.tiles import SST
from processors.kernels.neighbourhood import EIGHT_CONNECTED, box_mean, dilate, erode, without_small_parts
from processors.kernels.packed_image import Layer
from processors.kernels.strips import in_strips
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


def judge_by_bands(swath: Swath, restored: Mask, parameters: SptParameters) -> Verdicts:
    """Judge patches of `restored` pixels by every difference whose layers the swath has. One refutal outweighs all."""
    verdicts = Verdicts(np.zeros(restored.shape, np.int8), np.zeros(restored.shape, np.int8))
    layers = {**swath.layers, SST: swath.values}
    differences = [difference for difference in DIFFERENCES if layers.keys() >= set(difference.layers)]
    if not (parameters.use_bands and differences and restored.any()):
        return verdicts

    order, dark, clear = scan_order(swath), darkness(swath), swath.usable
    for difference in differences:
        departure = order.sort(_departure_in_limits(difference, layers, clear, restored, dark, parameters))
        agrees, departs = _judged_patches(departure, order, parameters)
        verdicts.refuted_by[departs] |= difference.evidence.value
        if difference.shortwave:
            verdicts.confirmed_by[agrees & dark] |= difference.evidence.value
    verdicts.confirmed_by[verdicts.refuted_by != 0] = 0
    return verdicts


def _departure_in_limits(
    difference: Difference,
    layers: Mapping[str, Layer],
    clear: Mask,
    restored: Mask,
    dark: Mask,
    parameters: SptParameters,
) -> Field:
    """How far a difference at each restored pixel is from the clear sea's, where 1 is the most that sea may be."""
    limit_k = np.full(clear.shape, parameters.max_band_departure_k, np.float32)
    if difference.evidence is Evidence.BANDS:
        # Air passes more of one band than of another, so water of another temperature moves their difference a little.
        limit_k += np.float32(parameters.band_departure_per_k) * np.abs(departure_from_clear_sea(layers[SST][:], clear))
    if difference.shortwave:
        np.maximum(limit_k, np.float32(parameters.max_sunlit_band_departure_k), out=limit_k, where=~dark)
    values = in_strips(np.subtract, *(layers[name] for name in difference.layers))
    departure = departure_from_clear_sea(values, clear, outlier=parameters.max_band_departure_k)
    departure /= limit_k
    departure[~restored] = np.nan
    return departure


def _judged_patches(departure: Field, order: ScanOrder, parameters: SptParameters) -> tuple[Mask, Mask]:
    """Split the pixels that have a `departure` into those that agree with the clear sea and those that do not.

    Patches are split where the departure changes, so fog that touches an eddy does not take it along.
    """
    judged = np.isfinite(departure)
    smooth = in_strips(lambda strip: np.abs(box_mean(strip, _PATCH_SMOOTHING_PX)), departure, reach=_PATCH_SMOOTHING_PX)
    doubtful = judged & (smooth > 0.5)
    departs = without_small_parts((judged | order.deleted) & (smooth > 1), parameters.min_refuted_px)
    # Smoothing blurs the edge of a patch, so there each pixel speaks for itself.
    departs = judged & (erode(departs, _RIM_PX) | (dilate(departs, _RIM_PX) & (np.abs(departure) > _RIM_DEPARTURE)))
    return order.unsort(_clean_patches(judged & ~doubtful & ~departs, departure)), order.unsort(departs)


def _clean_patches(candidates: Mask, departure: Field) -> Mask:
    """The connected parts whose pixels agree one by one too, and not because departures of both signs cancel."""
    labels = ndimage.label(candidates, EIGHT_CONNECTED)[0][candidates]
    mean_square = np.bincount(labels, np.square(departure[candidates])) / np.maximum(np.bincount(labels), 1)
    clean = candidates.copy()
    clean[candidates] = (mean_square < 0.5**2)[labels]
    return clean
