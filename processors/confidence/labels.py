"""Label a granule's pixels for training: by its mask, with corrections drawn over it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from skimage.measure import points_in_poly

from processors.arrays import Field, Mask
from processors.geometry.bowtie import ScanOrder
from processors.kernels.neighbourhood import dilate
from processors.scene import Swath


@dataclass(frozen=True)
class Correction:
    """A polygon that a person has labelled clear or cloud."""

    clear: bool
    rings: Sequence[Field]
    """Rings of (longitude, latitude): the outline, then any holes."""

    def covers(self, lat: Field, lon: Field) -> Mask:
        (west, south), (east, north) = self.rings[0].min(axis=0), self.rings[0].max(axis=0)
        near = np.flatnonzero((lat >= south) & (lat <= north))
        points = np.stack([(lon.take(near) - west) % 360 + west, lat.take(near)], axis=1)
        near, points = near[points[:, 0] <= east], points[points[:, 0] <= east]
        inside = np.zeros(lat.shape, bool)
        inside.put(near, np.sum([points_in_poly(points, ring) for ring in self.rings], axis=0) % 2)
        return inside


@dataclass(frozen=True)
class Labels:
    """The training labels of a granule's pixels, in along-track order."""

    known: Mask
    clear: Mask
    confident: Mask
    corrected: Mask
    restored: Mask
    """Clear by the SST Pattern Test alone, against the mask."""
    pixels_corrected: list[int]
    """How many pixels each correction covers."""


def labels_of(
    swath: Swath, restored: Mask, order: ScanOrder, corrections: Sequence[Correction], margin_px: int
) -> Labels:
    """Label each pixel clear or cloud. A label is confident if it is corrected, or all within `margin_px` agree.

    What the SST Pattern Test restored counts as clear, or the models would learn that cold water is cloud.
    """
    known, clear = np.isfinite(swath.values) & ~swath.land_or_ice, swath.usable | restored
    corrected, counts = np.zeros(known.shape, bool), []
    for correction in corrections:
        inside = correction.covers(swath.lat, swath.lon) & known
        clear[inside], corrected[inside] = correction.clear, True
        counts.append(int(np.count_nonzero(inside)))
    known, clear, corrected = order.sort(known), order.sort(clear), order.sort(corrected)
    disputed = dilate(clear, margin_px) & dilate(known & ~clear, margin_px)
    return Labels(known, clear, known & (corrected | ~disputed), corrected, order.sort(restored) & ~corrected, counts)
