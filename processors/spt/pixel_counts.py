"""Count what the mask passed and what the test restored, by day and by night."""

import math
from collections.abc import Iterator

import numpy as np

from processors.arrays import Field, Mask
from processors.geometry.bowtie import scan_order
from processors.geometry.sun import sun_height
from processors.kernels.strips import in_strips
from processors.scene import Swath

_SUN_STRIDE_PX = 8


def pixel_counts(swath: Swath, restored: Mask, deleted: Mask | None) -> dict[str, dict[str, int]]:
    """Count a swath's ocean, clear and restored pixels, keyed by "day" or "night" and then by class."""
    counts: dict[str, dict[str, int]] = {"day": {}, "night": {}}
    for daynight, name, pixels in pixel_classes(swath, restored, deleted):
        counts[daynight][name] = int(np.count_nonzero(pixels))
    return counts


def pixel_classes(swath: Swath, restored: Mask, deleted: Mask | None = None) -> Iterator[tuple[str, str, Mask]]:
    """Yield "day" or "night", a class and its mask, for the ocean, what the first mask passed, and the restored."""
    ocean = np.isfinite(swath.lat) & ~swath.land_or_ice
    if deleted is not None:
        ocean &= ~deleted
    elif swath.sensor.deletes_overlap and (ocean & np.isnan(swath.values)).any():
        order = scan_order(swath)
        ocean &= ~order.unsort(order.deleted)
    dark = darkness(swath)
    for name, pixels in (("ocean", ocean), ("clear", swath.usable & ~restored), ("restored", restored)):
        yield "day", name, pixels & ~dark
        yield "night", name, pixels & dark


def darkness(swath: Swath) -> Mask:
    """Where the sun is below the horizon."""
    return sun_below(swath, 0)


def sun_below(swath: Swath, elevation_degrees: float) -> Mask:
    """Where the sun is below an elevation. It is worked out pixel by pixel only if that line crosses the swath."""

    def is_below(lat: Field, lon: Field, time_s: Field) -> Mask:
        return sun_height(time_s, lat, lon) < math.sin(math.radians(elevation_degrees))

    time_s = np.linspace(swath.origin.start.timestamp(), swath.origin.end.timestamp(), len(swath.lat))[:, None]
    sample = np.s_[::_SUN_STRIDE_PX, ::_SUN_STRIDE_PX]
    below = is_below(swath.lat[sample], swath.lon[sample], time_s[::_SUN_STRIDE_PX])[np.isfinite(swath.lat[sample])]
    if below.size and below.all() == below.any():
        return np.full(swath.lat.shape, below[0])
    return in_strips(is_below, swath.lat, swath.lon, time_s)
