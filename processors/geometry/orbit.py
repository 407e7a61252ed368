"""Predict which ten-minute VIIRS granules miss an area, from the bounds of a few other granules.

The orbit is a circle whose plane turns with the sun. Its period, its phase (the angle from the northward equator
crossing) and that crossing's longitude are unknown. Every orbit that fits the known bounds is kept, and a granule is
ruled out only if none of them comes near the area. If no orbit fits, nothing is ruled out. Angles are in degrees.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from processors.geometry.sphere import wrap_degrees

_INCLINATION, _HALF_SWATH, _GRANULE_S, _PERIOD_S = np.radians(98.72), 13.7, 600.0, 6086.0
_PERIODS_S = _PERIOD_S + np.arange(-60, 61, 3.0)
_PHASES = np.arange(0, 360, 0.5)
_EARTH_TURN_PER_S = 360 / 86400
_WORST_MISFIT, _SLACK = 3.0, 0.75
_POLAR = 78.0
"""Nearer the pole, a granule's longitudes and its poleward edge say little."""
_TRUSTED_S, _FITTED_S, _BLOCK_S = 4 * 3600.0, 7 * 3600.0, 7200.0
_FEWEST = 3

_Known = tuple[tuple[float, Bounds], ...]


@dataclass(frozen=True)
class _Orbits:
    """The orbits that fit, as columns, at the moment `epoch_s`."""

    epoch_s: float
    period_s: Field
    phase: Field
    node_lon: Field
    misfit: float


def granules_that_miss(area: Bounds, starts_s: Iterable[float], known: Mapping[float, Bounds]) -> set[float]:
    """The start times whose granules cannot reach an area, given the bounds of the granules that start at others.

    No granule is ruled out more than four hours from a known one, so the orbit is checked again and again.
    """
    ordered, times_s = tuple(sorted(known.items())), sorted(known)
    anchors_s = [start_s for start_s, bounds in ordered if _tells_longitude(bounds)]
    runs = defaultdict(list)
    for start_s in sorted(starts_s):
        after = bisect(anchors_s, start_s)
        if any(abs(start_s - anchor_s) <= _TRUSTED_S for anchor_s in anchors_s[max(after - 1, 0) : after + 1]):
            runs[bisect(times_s, start_s), start_s // _BLOCK_S].append(start_s)
    missing: set[float] = set()
    for (gap, _), run in runs.items():
        around = ordered[bisect(times_s, run[0] - _FITTED_S) : bisect(times_s, run[-1] + _FITTED_S)]
        # One odd granule, or a manoeuvre, spoils the wide fit. The nearest on both sides may still agree.
        nearest = ordered[gap - _FEWEST : gap + _FEWEST] if _FEWEST <= gap <= len(ordered) - _FEWEST else ()
        missing |= _missing(area, tuple(run), around, nearest)
    return missing


@lru_cache(maxsize=4096)
def _missing(area: Bounds, starts_s: tuple[float, ...], *choices: _Known) -> frozenset[float]:
    orbits = next(filter(None, (_fitted(known, starts_s[0]) for known in choices)), None)
    return frozenset(start_s for start_s in starts_s if orbits and not _may_reach(orbits, start_s, area))


def _fitted(known: _Known, near_s: float) -> _Orbits | None:
    """The orbits that explain some granules' bounds almost as well as the best one does. None if that one is poor."""
    has_lon = np.array([_tells_longitude(bounds) for _, bounds in known], bool)
    if len(known) < _FEWEST or has_lon.sum() < 2:
        return None
    times_s = np.array([start_s for start_s, _ in known])
    edges = np.array([(bounds.south, bounds.north, bounds.west, bounds.east) for _, bounds in known])
    first = int(np.argmin(np.abs(times_s - near_s)))
    since_s, table = times_s - times_s[first], _edges_by_phase()

    phases = _PHASES[_latitude_misfit(table, edges[first]) <= _WORST_MISFIT + _SLACK]
    period_s, phase = (each.reshape(-1, 1) for each in np.meshgrid(_PERIODS_S, phases))
    expected = table[np.rint((phase + 360 * since_s / period_s) / _PHASES[1]).astype(int) % len(_PHASES)]
    # Each western and eastern edge gives the crossing's longitude once, the better the nearer it is to the equator.
    nodes = (edges[:, 2:] - expected[..., 2:] + _EARTH_TURN_PER_S * since_s[:, None])[:, has_lon]
    weights = np.cos(np.radians(np.abs(edges[has_lon, :2]).max(axis=1)))[:, None]
    node_lon = np.angle((weights**2 * np.exp(1j * np.radians(nodes))).sum(axis=(1, 2)), deg=True)
    misfit = np.maximum(
        _latitude_misfit(expected, edges).max(axis=1),
        (weights * np.abs(wrap_degrees(nodes - node_lon[:, None, None]))).max(axis=(1, 2)),
    )
    if (best := float(misfit.min(initial=np.inf))) > _WORST_MISFIT:
        return None
    kept = misfit <= best + _SLACK
    return _Orbits(times_s[first], period_s[kept], phase[kept], node_lon[kept, None], best)


def _may_reach(orbits: _Orbits, start_s: float, area: Bounds) -> bool:
    """Whether the granule covers a point of the area on any of the orbits, with a margin for all that is unsure."""
    lat, lon, spacing = _points_of(area)
    since_s = start_s + _GRANULE_S / 2 - orbits.epoch_s
    from_node = np.radians(lon - orbits.node_lon + _EARTH_TURN_PER_S * since_s)
    x, y, z = np.cos(lat) * np.cos(from_node), np.cos(lat) * np.sin(from_node), np.sin(lat)
    along = np.degrees(np.arctan2(y * np.cos(_INCLINATION) + z * np.sin(_INCLINATION), x))
    across = np.degrees(np.arcsin(np.clip(z * np.cos(_INCLINATION) - y * np.sin(_INCLINATION), -1, 1)))
    from_middle = wrap_degrees(along - orbits.phase - 360 * since_s / orbits.period_s)
    margin, turn = orbits.misfit + _SLACK + spacing, _EARTH_TURN_PER_S * _GRANULE_S / 2 * np.cos(lat)
    is_abreast = np.abs(from_middle) <= 180 * _GRANULE_S / _PERIOD_S + margin
    return bool((is_abreast & (np.abs(across) <= _HALF_SWATH + margin + turn)).any())


@cache
def _edges_by_phase() -> Field:
    """The south, north, west and east edges of a granule that starts at each phase, with the crossing at 0 east."""
    elapsed_s, across = np.linspace(0, _GRANULE_S, 13)[:, None], np.radians(np.linspace(-_HALF_SWATH, _HALF_SWATH, 9))
    along = np.radians(_PHASES[:, None, None] + 360 * elapsed_s / _PERIOD_S)
    x, in_plane, normal = np.cos(across) * np.cos(along), np.cos(across) * np.sin(along), np.sin(across)
    lat = np.degrees(np.arcsin(in_plane * np.sin(_INCLINATION) + normal * np.cos(_INCLINATION)))
    lon = np.degrees(np.arctan2(in_plane * np.cos(_INCLINATION) - normal * np.sin(_INCLINATION), x))
    middle = lon[:, 6:7, 4:5]
    lon = middle + wrap_degrees(lon - middle) - _EARTH_TURN_PER_S * elapsed_s
    return np.stack([extreme(each, axis=(1, 2)) for each in (lat, lon) for extreme in (np.min, np.max)], axis=1)


def _latitude_misfit(expected: Field, edges: Field) -> Field:
    expected, edges = (np.clip(each[..., :2], -_POLAR, _POLAR) for each in (expected, edges))
    return np.asarray(np.abs(expected - edges).max(axis=-1))


def _tells_longitude(bounds: Bounds) -> bool:
    return max(-bounds.south, bounds.north) < _POLAR and bounds.east - bounds.west < 180


@lru_cache(maxsize=8)
def _points_of(area: Bounds) -> tuple[Field, Field, float]:
    """A grid over an area, with latitudes in radians, and the farthest that any place in the area is from it."""
    lat, lon = np.linspace(area.south, area.north, 9), np.linspace(area.west, area.east, 9)
    spacing = float(np.hypot(lat[1] - lat[0], (lon[1] - lon[0]) * np.cos(np.radians(np.abs(lat).min())))) / 2
    lat, lon = np.meshgrid(lat, lon)
    return np.radians(lat.ravel()), lon.ravel(), spacing
