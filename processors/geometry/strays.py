"""Find the positions that jump or slide away from a scan's geometry.

A line of pixels is cut wherever its steps are too long. The longest piece is trusted, and then each piece that the
satellite could have reached from the last trusted one.
"""

import math

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.geometry.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE, F, distance_km
from processors.kernels.compiled import kernel
from processors.kernels.strips import each_strip

# The longest usual step, in pixels: down a column by that column's pixels, and along a row by the swath's median.
_DOWN_PX, _ACROSS_PX = 3, 8
# One step by itself may be this many times longer still, as it is between two scans that overlap.
_LEAP = 8
# The last pixel before a geostationary imager's limb is some 160 km from its neighbour.
_LIMB_KM = 250.0
_SHORT_PIECE, _LONG_PIECE, _HEADING_PX = 8, 200, 80
_AHEAD = math.cos(math.radians(10))


def stray_positions(lat: Field, lon: Field, *, geostationary: bool) -> Mask | None:
    """The pixels whose position cannot be right, or None if there are none. A clean swath costs one quick pass."""
    if min(lat.shape) < 3:
        return None
    least_km = _LIMB_KM if geostationary else 0.1
    # With gaps, a row may have a position in only a few of its columns.
    count = 33 if np.isfinite(lat[:, [0, -1]]).all() else 200
    columns = np.unique(np.linspace(0, lat.shape[1] - 1, count).astype(int))
    down_km, across_km = _usual_steps_km(lat, lon, columns, least_km)
    if not _may_stray(lat, lon, columns, down_km, across_km):
        return None
    strays = np.zeros(lat.shape, bool)
    _mark(lat.T, lon.T, _usual_steps_km(lat, lon, np.arange(lat.shape[1]), least_km)[0], strays.T)
    _mark(lat, lon, np.full(len(lat), across_km), strays)
    return strays if strays.any() else None


def _usual_steps_km(lat: Field, lon: Field, columns: Indices, least_km: float) -> tuple[Field, float]:
    """The longest usual step down each of some columns, and along any row."""
    rows = np.unique(np.linspace(0, len(lat) - 2, 61).astype(int))[:, None]
    beside = np.where(columns > 0, columns - 1, 1)
    here = lat[rows, columns], lon[rows, columns]
    down = _lower_quartile(distance_km(*here, lat[rows + 1, columns], lon[rows + 1, columns]))
    across = _lower_quartile(distance_km(*here, lat[rows, beside], lon[rows, beside]))
    pixel_km, known = np.hypot(down, across), np.isfinite(down + across)
    if not known.any():
        return np.full(len(columns), np.inf), np.inf
    down_km = _DOWN_PX * np.interp(columns, columns[known], pixel_km[known])
    return np.maximum(down_km, least_km), max(_ACROSS_PX * float(np.median(across[known])), least_km)


def _lower_quartile(steps: Field) -> Field:
    """The lower quartile of each column, which stays sound even if most of the rows have wrong positions."""
    return np.asarray(np.sort(steps, axis=0)[np.isfinite(steps).sum(axis=0) // 4, np.arange(steps.shape[1])])


def _may_stray(lat: Field, lon: Field, columns: Indices, down_km: Field, across_km: float) -> bool:
    """Whether a step is too long along any row, or down one of some columns."""
    some_lat, some_lon = lat[:, columns], lon[:, columns]
    which, rows = np.nonzero(np.isfinite(some_lat).T)
    phi, lam = some_lat[rows, which], some_lon[rows, which]
    east = np.diff(lam)
    east = (east - 360 * np.rint(east / 360)) * np.cos(np.radians(phi[1:]))
    beyond = np.sqrt(np.diff(phi) ** 2 + east**2) * KM_PER_DEGREE / down_km[which[1:]] - np.diff(rows)
    beyond[np.diff(which) != 0] = 0
    if (beyond > _LEAP).any() or ((beyond[1:] > 0) & (beyond[:-1] > 0)).any():
        return True

    def jumps(rows: slice) -> bool:
        poleward = np.nan_to_num(np.fmax.reduce(np.abs(some_lat[rows]), axis=1))
        return _any_jump(lat[rows], lon[rows], np.cos(np.radians(poleward)), F(across_km / KM_PER_DEGREE))

    return any(each_strip(jumps, lat.shape))


@kernel
def _any_jump(lat: Field, lon: Field, narrowing: Field, degrees: F) -> bool:
    jumps = 0
    for row in range(len(lat)):
        phi, lam, wide = lat[row], lon[row], degrees / max(narrowing[row], F(1e-3))
        for column in range(len(phi) - 1):
            east = abs(lam[column + 1] - lam[column])
            jumps += (abs(phi[column + 1] - phi[column]) > degrees) | ((east > wide) & (east < F(360) - wide))
    return jumps > 0


@kernel
def _mark(lat: Field, lon: Field, usual_km: Field, strays: Mask) -> None:
    """Mark the strays of each row."""
    for row in range(len(lat)):
        places = np.flatnonzero(np.isfinite(lat[row]) & ~strays[row])
        points = np.empty((len(places), 3))
        for at, place in enumerate(places):
            phi, lam = math.radians(lat[row, place]), math.radians(lon[row, place])
            points[at, 0], points[at, 1] = math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam)
            points[at, 2] = math.sin(phi)
        usual = usual_km[row] / EARTH_RADIUS_KM
        cuts = _cuts(points, places, usual)
        if len(cuts) > 2:
            trusted = _trusted(points, places, cuts, usual)
            for piece in np.flatnonzero(~trusted):
                for at in range(cuts[piece], cuts[piece + 1]):
                    strays[row, places[at]] = True


@kernel
def _beyond(points: Field, places: Indices, one: int, other: int, usual: float) -> float:
    """The distance between two points, in usual steps, less the number of pixels from one to the other."""
    return math.sqrt(_dot(points, one, other, one, other)) / usual - float(abs(places[other] - places[one]))


@kernel
def _dot(points: Field, start: int, end: int, other_start: int, other_end: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[end, axis] - points[start, axis]) * (points[other_end, axis] - points[other_start, axis])
    return total


@kernel
def _cuts(points: Field, places: Indices, usual: float) -> Indices:
    """The index at which each piece of a row starts, and then the row's length."""
    beyond, cuts, count = np.zeros(len(places) + 2), np.zeros(len(places) + 2, np.int64), 1
    for at in range(1, len(places)):
        beyond[at] = _beyond(points, places, at - 1, at, usual)
    for at in range(1, len(places)):
        if beyond[at] > _LEAP or (beyond[at] > 0 and max(beyond[at - 1], beyond[at + 1]) > 0):
            cuts[count], count = at, count + 1
    cuts[count] = len(places)
    return cuts[: count + 1]


@kernel
def _trusted(points: Field, places: Indices, cuts: Indices, usual: float) -> Mask:
    lengths = cuts[1:] - cuts[:-1]
    main = int(np.argmax(lengths))
    trusted = lengths >= _LONG_PIECE
    trusted[main] = True
    for way in (1, -1):
        last = main
        # A piece that lies ahead follows scans that were lost, unless a later piece goes on from before the gap.
        for over_gaps in (False, True):
            for piece in range(last + way, len(lengths) if way > 0 else -1, way):
                end = cuts[last + 1] - 1 if way > 0 else cuts[last]
                start = cuts[piece] if way > 0 else cuts[piece + 1] - 1
                is_short = lengths[piece] < _SHORT_PIECE
                trusted[piece] |= _beyond(points, places, end, start, usual) <= (0 if is_short else _LEAP)
                # A subsetter blanks what is outside its box, and removes the rows that are then empty.
                after_blank = abs(places[start] - places[start - way]) > 1
                trusted[piece] |= over_gaps and after_blank and lengths[piece] > 2
                if over_gaps and not is_short:
                    back = end - way * min(_HEADING_PX, lengths[last] - 1)
                    scale = math.sqrt(_dot(points, back, end, back, end) * _dot(points, end, start, end, start))
                    trusted[piece] |= _dot(points, back, end, end, start) > _AHEAD * scale
                last = piece if trusted[piece] else last
    return trusted
