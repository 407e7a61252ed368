"""The SST Pattern Test from end to end."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.geometry.bowtie import scan_order
from processors.scene import Swath
from processors.spt.domain import search_domain
from processors.spt.parameters import SptParameters
from processors.spt.ridges import cold_region, gradient_ridges
from processors.spt.segments import cold_segments, open_water
from processors.spt.shapes import adjacent_to_ridge, measure_shapes, pass_corner_cases
from processors.spt.surface import continuous_surface
from processors.spt.witnesses import confirmed_cloud
from processors.strips import in_strips


@dataclass(frozen=True)
class Restoral:
    """The result and the steps to it, on the swath's own pixels."""

    domain: Mask
    ridges: Mask
    segments: Indices
    adjacent: Mask
    accepted: Mask
    restored: Mask
    deleted: Mask | None = None
    """On board, where scans overlap. None if the test did not run."""

    @classmethod
    def nothing(cls, shape: tuple[int, ...]) -> Self:
        none = np.zeros(shape, bool)
        return cls(none, none, np.zeros(shape, np.int32), none, none, none)


def restore_clear_sky(swath: Swath, reference: Field, parameters: SptParameters) -> Restoral:
    """Find cold water among the pixels that the swath's mask calls cloudy.

    Gladkova, Kihai, Ignatov, Shahriar and Petrenko (2015), "SST Pattern Test in ACSPO clear-sky mask
    for VIIRS", Remote Sensing of Environment 160, 87-98.
    """
    order = scan_order(swath)
    surface = continuous_surface(swath, reference, order, parameters)

    domain = search_domain(surface, parameters)
    region = cold_region(surface, parameters)
    ridges = gradient_ridges(surface, region, domain, parameters)
    water = open_water(surface, domain & ~confirmed_cloud(surface, domain, parameters), parameters)
    segments = cold_segments(water, region, parameters)
    shapes = measure_shapes(segments, region, ridges, parameters)
    adjacent = adjacent_to_ridge(shapes)
    accepted = _pixels_of(adjacent & pass_corner_cases(shapes, parameters), segments)
    restored = accepted & water & surface.cloudy
    del surface  # a quarter of the peak memory

    def as_scanned(ordered: Mask) -> Mask:
        return order.unsort(ordered & ~order.deleted)

    return Restoral(
        domain=as_scanned(domain),
        ridges=as_scanned(ridges),
        segments=order.unsort(segments * ~order.deleted),
        adjacent=as_scanned(_pixels_of(adjacent, segments)),
        accepted=as_scanned(accepted),
        restored=as_scanned(restored),
        deleted=order.unsort(order.deleted),
    )


def _pixels_of(chosen: Mask, segments: Indices) -> Mask:
    return in_strips(lambda labels: np.asarray(chosen.take(labels)), segments)
