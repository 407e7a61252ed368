"""Tell which fronts close around a core of warm or cold water."""

import numpy as np

from processors.arrays import Field
from processors.features.front import Ring
from processors.features.paths import unit
from processors.geometry.sphere import EARTH_RADIUS_KM, east_and_north, position_of

# A smaller loop is more often a patch of leaked cloud than an eddy.
_LEAST_RADIUS_KM = 10.0
# A ring's edge is seldom sharp all round, so this much of a turn counts as closed.
_LEAST_TURN, _MOST_OPEN = 0.75, 0.3
# How far its points may lie from the circle, as a root mean square and a share of the radius.
_MOST_SCATTER = 0.3
# The stretches that are tried run between evenly spaced marks.
_MARKS = 16
_STRETCHES = np.triu_indices(_MARKS + 1, _MARKS // 2)


def ring_of(places: Field, length_km: float) -> Ring | None:
    """The ring that a line of unit vectors makes, with the warm water on its right; None if it makes none.

    A ring often trails a streamer, so the stretch that closes need be only half of the line.
    """
    if length_km < 2 * np.pi * _LEAST_TURN * _LEAST_RADIUS_KM:
        return None
    marks = np.arange(_MARKS + 1) * (len(places) - 1) // _MARKS
    starts, stops = marks[_STRETCHES[0]], marks[_STRETCHES[1]]
    gaps_km = EARTH_RADIUS_KM * np.linalg.norm(places[starts] - places[stops], axis=1)
    closing = np.flatnonzero(gaps_km < _MOST_OPEN * length_km * (stops - starts) / (len(places) - 1))
    longest = closing[np.argsort((starts - stops)[closing], kind="stable")]
    return next(filter(None, (_circle(places[starts[each] : stops[each] + 1]) for each in longest)), None)


def _circle(places: Field) -> Ring | None:
    middle = unit(places.mean(axis=0))
    east, north = east_and_north(places * EARTH_RADIUS_KM, middle)
    (x, y, _), *_ = np.linalg.lstsq(np.stack([2 * east, 2 * north, np.ones(len(east))], axis=1), east**2 + north**2)
    offsets = east - x + 1j * (north - y)
    radius, turn = float(np.abs(offsets).mean()), float(np.angle(offsets[1:] / offsets[:-1]).sum() / (2 * np.pi))
    if radius < _LEAST_RADIUS_KM or abs(turn) < _LEAST_TURN or np.abs(offsets).std() > _MOST_SCATTER * radius:
        return None
    toward_east, toward_north = east_and_north(np.eye(3), middle)
    lat, lon = position_of(middle + (x * toward_east + y * toward_north) / EARTH_RADIUS_KM)
    return Ring("warm" if turn < 0 else "cold", float(lat), float(lon), radius)
