"""Learn where a granule lies from its global attributes, with a few ranged reads instead of a download."""

import io
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from processors.geometry.footprint import Bounds, bounds_of

BLOCK_BYTES = 1 << 16
_MAX_BLOCKS = 16
# Producers take their bounds from a few points of the outline, between which a swath bulges.
_SLACK_DEGREES = 1.0
# A swath that comes this near a pole may pass over it, and so reach every longitude.
_POLAR_DEGREES = 80.0
_EDGES = (
    ("geospatial_lon_min", "geospatial_lat_min", "geospatial_lon_max", "geospatial_lat_max"),
    ("westernmost_longitude", "southernmost_latitude", "easternmost_longitude", "northernmost_latitude"),
)
_OUTLINE = "geospatial_bounds"


def position_attributes(block: Callable[[int], bytes], size: int) -> dict[str, Any]:
    """Read the attributes that say where a netCDF-4 file lies, if it has any. `block` reads its nth block of bytes."""
    import h5py  # slow to import, and only job processes need it

    file = _BlockFile(block, size)
    try:
        with h5py.File(file) as root:
            names = (*_EDGES[0], *_EDGES[1], _OUTLINE)
            attributes = {name: root.attrs[name] for name in names if name in root.attrs}
    except Exception:  # whatever a damaged header does to HDF5, the download will report it properly
        attributes = {}
    if file.failure:
        raise file.failure
    return {} if file.gave_up else attributes


def rules_out(area: Bounds, attributes: Mapping[str, Any]) -> bool:
    """Whether a file's global attributes show that it misses an area. Silent or disagreeing ones rule out nothing."""
    claims = claimed_bounds(attributes)
    return bool(claims) and not any(claim.intersects(area) for claim in claims)


def claimed_bounds(attributes: Mapping[str, Any]) -> list[Bounds]:
    """Every reading of where some global attributes put a granule, each made wide enough to be safe."""
    return [_widened(claim) for claim in stated_bounds(attributes) or _around_outline(attributes.get(_OUTLINE, ""))]


def stated_bounds(attributes: Mapping[str, Any]) -> list[Bounds]:
    """The bounds that some global attributes state, as they stand. There are two conventions, so there may be two."""
    claims = []
    for names in _EDGES:
        try:
            west, south, east, north = (float(np.ravel(attributes[name])[0]) for name in names)
        except (KeyError, IndexError, TypeError, ValueError):
            continue
        if -90 <= south < north <= 90 and -180 <= min(west, east) < max(west, east) <= 360:
            claims.append(Bounds.from_bbox(west, south, east, north))
    return claims


def _around_outline(polygon: object) -> list[Bounds]:
    """The bounds of a WKT polygon. ACDD puts latitude first and GHRSST's producers longitude, so both are tried."""
    text = polygon.decode(errors="replace") if isinstance(polygon, bytes) else str(polygon)
    pairs = np.array(re.findall(r"(-?\d+\.?\d*)\s+(-?\d+\.?\d*)\s*[,)]", text[:10_000]), float)
    if not text.lstrip().upper().startswith("POLYGON") or len(pairs) < 4 or np.abs(pairs).max() > 360:
        return []
    readings = [(lat, lon) for lat, lon in (pairs.T, pairs.T[::-1]) if np.abs(lat).max() <= 90]
    return [bounds for lat, lon in readings if (bounds := _around_edges(lat, lon))]


def _around_edges(lat: Any, lon: Any) -> Bounds | None:
    """The bounds of the great circles between some corners, which bulge toward the pole."""
    if np.ptp(lon) >= 180:  # across the date line or around the globe: corners cannot say which
        return Bounds(-180, -90, 180, 90)
    phi, lam = np.radians(lat), np.radians(lon)
    corners = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    x, y, z = np.linspace(corners, np.roll(corners, 1, axis=1), 200, axis=2).reshape(3, -1)
    return bounds_of(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))


def _widened(claim: Bounds) -> Bounds:
    south, north = claim.south - _SLACK_DEGREES, claim.north + _SLACK_DEGREES
    # Over half the globe may be the least and the greatest longitude of a swath across the date line.
    if max(-south, north) > _POLAR_DEGREES or claim.east - claim.west > 180:
        return Bounds(-180, -90 if south < -_POLAR_DEGREES else south, 180, 90 if north > _POLAR_DEGREES else north)
    slack = _SLACK_DEGREES / float(np.cos(np.radians(max(-south, north))))
    return Bounds(claim.west - slack, south, claim.east + slack, north)


class _BlockFile(io.RawIOBase):
    """A read-only file whose blocks are fetched when first read, up to a limit.

    It raises nothing through HDF5, which would garble the error, and keeps it as `failure` instead.
    """

    def __init__(self, block: Callable[[int], bytes], size: int) -> None:
        self._block, self._size, self._position = block, size, 0
        self._blocks: dict[int, bytes] = {}
        self.failure: Exception | None = None
        self.gave_up = False

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, filled = memoryview(buffer).cast("B"), 0
        while filled < len(view) and self._position < self._size:
            index, offset = divmod(self._position, BLOCK_BYTES)
            data = self._fetched(index)[offset : offset + len(view) - filled]
            if not data:
                self.gave_up = True
                break
            view[filled : filled + len(data)] = data
            filled, self._position = filled + len(data), self._position + len(data)
        return filled

    def _fetched(self, index: int) -> bytes:
        if index not in self._blocks and len(self._blocks) < _MAX_BLOCKS and not self.failure:
            try:
                self._blocks[index] = self._block(index)
            except Exception as error:
                self.failure = error
        return self._blocks.get(index, b"")
