"""Scenes whose fronts are known exactly: the ATBD's model images, and fields laid on real scan geometry."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.geometry.sphere import EARTH_RADIUS_KM
from processors.scene import Origin, Swath
from seafront.simulator.scanners import SCANNERS, scan

SIDE = 300
_NIGHT = datetime(2025, 6, 15, 1, tzinfo=UTC)


def model_images() -> dict[str, Field]:
    """The ATBD's model images by name, in kelvin above a flat sea."""
    y, x = np.indices((SIDE, SIDE)).astype(float)
    radius, angle = np.hypot(y - SIDE / 2, x - SIDE / 2), np.arctan2(y - SIDE / 2, x - SIDE / 2)
    from_spiral = np.abs((radius - 24 * angle / (2 * np.pi) + 12) % 24 - 12)
    axis = y - SIDE / 2 - 45 * np.sin(x / 28)
    # Peaks 3 and 5 pixels across, by turns.
    from_peak = np.maximum(np.abs(y % 20 - 10), np.abs(x % 20 - 10))
    half_width = np.where(x // 20 % 2, 3, 2)
    images = {
        "meandering stream": 3 * np.tanh(axis / 2) + 3 * np.exp(-((axis / 9) ** 2)),
        "rings": sum(
            sign * 3.0 * (np.hypot(y - row, x - column) < 35) for sign, row, column in ((1, 80, 90), (-1, 210, 200))
        ),
        "1-pixel spiral ridge": 3.0 * ((from_spiral < 0.5) & (radius > 10) & (radius < 140)),
        "3-pixel spiral ridge": 3.0 * np.clip(1 - from_spiral / 2, 0, 1) * ((radius > 10) & (radius < 140)),
        "3- and 5-pixel blobs": 3.0 * np.clip(1 - from_peak / half_width, 0, 1),
    }
    return {name: as_field(np.asarray(image)) for name, image in images.items()}


def swath_of(
    field: Callable[[Field, Field], Field],
    *,
    sensor: str = "VIIRS",
    lat: float = 30,
    lon: float = -60,
    heading: float = 350,
    rows: int = 160,
    columns: range = range(1520, 1680),
) -> Swath:
    """A clear swath. `field` gives SST from kilometres east and north of the middle pixel."""
    scanner = SCANNERS[sensor]
    pixels = scan(scanner, lat=lat, lon=lon, heading=heading, rows=rows, columns=columns)
    sst = keep_where(~scanner.deleted(rows)[:, columns], field(*local_km(pixels.lat, pixels.lon, lat, lon)))
    return Swath(
        origin=Origin("NPP", sensor, "L2P", _NIGHT, _NIGHT),
        quantity="sst",
        values=sst,
        lat=pixels.lat,
        lon=pixels.lon,
        clear=np.ones(sst.shape, bool),
        land_or_ice=np.zeros(sst.shape, bool),
    )


def local_km(lat: Field, lon: Field, centre_lat: float, centre_lon: float) -> tuple[Field, Field]:
    """East and north in the plane that touches the Earth at the centre."""
    phi, d_lambda, centre = (
        np.radians(lat, dtype=float),
        np.radians(lon - centre_lon, dtype=float),
        np.radians(centre_lat),
    )
    east = np.cos(phi) * np.sin(d_lambda)
    north = np.cos(centre) * np.sin(phi) - np.sin(centre) * np.cos(phi) * np.cos(d_lambda)
    return EARTH_RADIUS_KM * east, EARTH_RADIUS_KM * north
