"""A sea with a meandering front whose place is known, and a steeper one in the cold water beside it."""

import numpy as np

from processors.walls.named_fronts import NamedFront

FRONT = NamedFront(enters=(30, 178), leaves=(30, -178), warm_side="right", reach_km=110, title="The test front")
"""It crosses the date line, with warm water to the south."""


def front_lat(lon, north_degrees=0.0, east_degrees=0.0):
    return 29.8 + north_degrees + 0.25 * np.sin(2 * np.pi * (np.asarray(lon) % 360 - east_degrees) / 2.5)


def sea(box, north_degrees=0.0, east_degrees=0.0, seed=0, rival_k=9):
    """SST in kelvin over a box: a step of 4 K at the front, and one of `rival_k` along 30.7 N."""
    lat = box.lat[:, None]
    sst = 291 - 2 * np.tanh((lat - front_lat(box.lon, north_degrees, east_degrees)) / 0.08)
    sst = sst - rival_k / 2 * np.tanh((lat - 30.7) / 0.08)
    return (sst + np.random.default_rng(seed).normal(0, 0.05, box.shape)).astype(np.float32)


def clouded(sst, box, west, east):
    return np.where((box.lon % 360 > west) & (box.lon % 360 < east), np.float32(np.nan), sst)


def error_km(lat, lon, north_degrees=0.0):
    return 111 * np.abs(lat - front_lat(lon, north_degrees))
