"""Run the steps of the SST Pattern Test in order, to restore clear sky to a swath."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from processors.arrays import Field, Indices, Mask, keep_where
from processors.geometry.bowtie import ScanOrder, scan_order
from processors.kernels.neighbourhood import without_small_parts
from processors.kernels.strips import in_strips
from processors.scene import Swath
from processors.spt.cloud_signs import CloudSigns, cloud_signs
from processors.spt.domain import search_domain
from processors.spt.margins import warmest_sea_allowed, with_margins
from processors.spt.open_sky import could_be_sea, under_open_sky
from processors.spt.parameters import SptParameters
from processors.spt.ribbons import front_like, front_ribbons
from processors.spt.ridges import cold_region, gradient_ridges
from processors.spt.segments import cold_segments, open_water
from processors.spt.shapes import adjacent_to_ridge, measure_shapes, pass_corner_cases
from processors.spt.surface import Surface, continuous_surface
from processors.spt.thin_cloud import under_thin_cloud


@dataclass(frozen=True)
class Restoral:
    """The pixels that the SST Pattern Test restored, and the result of each step, on the swath's own pixels."""

    domain: Mask
    ridges: Mask
    segments: Indices
    adjacent: Mask
    accepted: Mask
    ribbons: Mask
    open_sky: Mask
    restored: Mask
    doubtful: Mask
    """Pixels that the pattern did not restore but that may be sea, which other evidence can clear."""
    deleted: Mask | None = None
    """The pixels dropped on board, where scans overlap. None if the test did not run."""
    order: ScanOrder | None = None
    """The swath's along-track order, to spare working it out again. It can sort, but not fill."""

    @classmethod
    def nothing(cls, shape: tuple[int, ...]) -> Self:
        """The result when the test does not run: every mask is empty."""
        none = np.zeros(shape, bool)
        return cls(none, none, np.zeros(shape, np.int32), none, none, none, none, none, none)


def restore_clear_sky(swath: Swath, reference: Field, parameters: SptParameters) -> Restoral:
    """Find sea among the pixels that the swath's mask calls cloudy, from the pattern of the SST alone.

    Cold water is found as by Gladkova, Kihai, Ignatov, Shahriar and Petrenko (2015), "SST Pattern Test in ACSPO
    clear-sky mask for VIIRS", Remote Sensing of Environment 160, 87-98. Fronts, margins and whatever lies under an
    open sky are then added to it, and whatever lies under thin cloud is taken away.

    A cold eddy on the left, and a ragged cloud on the right. The mask rejects both, and the eddy (o) comes back:

    >>> from datetime import UTC, datetime
    >>> from processors.scene import Origin
    >>> y, x = np.indices((70, 130), np.float32)
    >>> eddy = 1.5 * (1 - np.tanh((np.hypot(y - 35, x - 35) - 23) / 3))
    >>> cloud = (np.hypot(y - 35, x - 95) < 24) * np.random.default_rng(0).uniform(2, 9, x.shape)
    >>> sst, night = np.float32(290 - eddy - cloud), datetime(2025, 6, 15, tzinfo=UTC)
    >>> swath = Swath(
    ...     origin=Origin("MetOpB", "AVHRR", "L2P", night, night), quantity="sst", values=sst,
    ...     lat=y / 100, lon=x / 100, clear=sst > 289, land_or_ice=np.zeros(x.shape, bool),
    ... )
    >>> restored = restore_clear_sky(swath, np.full_like(sst, 290), SptParameters()).restored
    >>> for row in np.select([restored, swath.usable], ["o", "."], "#")[5::10, 5::10]:
    ...     print(*row)
    . . . . . . . . . . . . .
    . . o o o . . . # # # . .
    . o o o o o . # # # # # .
    . o o o o o . # # # # # .
    . o o o o o . # # # # # .
    . . o o o . . . # # # . .
    . . . . . . . . . . . . .
    """
    order = scan_order(swath)
    surface, reference = continuous_surface(swath, order), order.continuous(reference)
    order = order.without_distances()

    domain = search_domain(surface, reference, parameters)
    region = cold_region(surface, reference, parameters)
    ridges = gradient_ridges(surface, region, domain, parameters)
    water = open_water(surface, domain, parameters)
    segments = cold_segments(water, region, parameters)
    shapes = measure_shapes(segments, region, ridges, parameters)
    adjacent = adjacent_to_ridge(shapes)
    accepted = _pixels_of(adjacent & pass_corner_cases(shapes, parameters), segments)
    cold_water = accepted & water & surface.rejected
    # The next steps are the peak of memory.
    early = _set_aside([domain, ridges, _pixels_of(adjacent, segments), accepted])
    del region, water, domain, ridges, accepted
    signs_aside = _set_aside(cloud_signs(surface, reference, cold_water, parameters))
    del reference
    allowed, like_a_front = warmest_sea_allowed(surface, cold_water, parameters), front_like(surface, parameters)
    surface = replace(surface, gradient=np.zeros((0, 0), np.float32))  # no later step needs it
    ribbons, restored = _with_ribbons_and_margins(surface, cold_water, allowed, like_a_front, parameters)
    del allowed
    signs = CloudSigns(*signs_aside())
    possible = could_be_sea(surface, signs, restored, parameters)
    veiled = under_thin_cloud(signs, restored, parameters)
    open_sky = possible & under_open_sky(signs, parameters) & ~veiled
    doubtful = (restored & veiled) | (possible & ~open_sky)
    restored = (restored & ~veiled) | open_sky
    del surface, signs, possible, veiled

    steps = dict(zip(("domain", "ridges", "adjacent", "accepted"), early(), strict=True))
    steps |= {"ribbons": ribbons, "open_sky": open_sky, "restored": restored, "doubtful": doubtful}
    segments *= ~order.deleted
    return Restoral(segments=order.unsort(segments), order=order, **_as_scanned(order, steps))


def _set_aside(masks: Sequence[Mask]) -> Callable[[], list[Mask]]:
    """Keep masks in an eighth of their memory, and return a function that gives them back."""
    packed, columns = [np.packbits(mask, axis=1) for mask in masks], masks[0].shape[1]
    return lambda: [np.unpackbits(bits, axis=1, count=columns).view(bool) for bits in packed]


def _as_scanned(order: ScanOrder, steps: dict[str, Mask]) -> dict[str, Mask]:
    """Return masks to the scanned order, as bits of one image. Deleted pixels move to a mask of their own."""

    def packed(deleted: Mask, *masks: Mask) -> Indices:
        bits = deleted.astype(np.uint16)
        for place, mask in enumerate(masks, 1):
            bits |= (mask & ~deleted).view(np.uint8) * np.uint16(1 << place)
        return bits

    bits = order.unsort(in_strips(packed, order.deleted, *steps.values()))
    names = ("deleted", *steps)
    return {name: in_strips(partial(_has_bit, place), bits) for place, name in enumerate(names)}


def _has_bit(place: int, bits: Indices) -> Mask:
    return np.asarray(bits & np.uint16(1 << place) != 0)


def _with_ribbons_and_margins(
    surface: Surface, cold_water: Mask, allowed: Field, like_a_front: Mask, parameters: SptParameters
) -> tuple[Mask, Mask]:
    """The ribbons, and everything that is restored. Margins reach toward a ribbon, and then on from it."""
    sea = without_small_parts(surface.clear | cold_water, parameters.min_sea_px)
    sea_level = in_strips(keep_where, sea, surface.measured)
    sea_level = with_margins(surface, sea_level, allowed, parameters)
    ribbons = front_ribbons(surface, like_a_front, np.isfinite(sea_level), parameters)
    sea_level[ribbons] = surface.measured[ribbons]
    sea_level = with_margins(surface, sea_level, allowed, parameters)
    warm_enough = surface.measured >= parameters.min_sst_k
    return ribbons, (np.isfinite(sea_level) | cold_water) & surface.rejected & warm_enough


def _pixels_of(chosen: Mask, segments: Indices) -> Mask:
    return in_strips(lambda labels: np.asarray(chosen.take(labels)), segments)
