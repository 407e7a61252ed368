"""Where each pixel of VIIRS, MODIS and AVHRR falls, from a circular orbit over a sphere."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.geometry.sphere import EARTH_RADIUS_KM
from processors.instruments import SENSORS

GROUND_SPEED_KM_S = 6.65


@dataclass(frozen=True)
class Scanner:
    """The orbit, scan geometry and striping of a simulated instrument."""

    sensor: str
    altitude_km: float
    nadir_km: float
    scan_angle: float
    zones: tuple[tuple[int, int, int], ...]
    """From the edge to nadir: columns, samples averaged into each, rows deleted at each end of a scan."""
    stripe_k: float
    granule_rows: int

    @property
    def rows_per_scan(self) -> int:
        return SENSORS[self.sensor].rows_per_scan

    @property
    def samples(self) -> Field:
        """How many samples are averaged into each column."""
        return self._by_column(1)

    @property
    def angles(self) -> Field:
        """The scan angle of each column from nadir, in radians; positive to the right of the track."""
        centres = np.cumsum(self.samples) - self.samples / 2
        return np.asarray(np.radians(self.scan_angle) * (2 * centres / self.samples.sum() - 1))

    def deleted(self, rows: int) -> Mask:
        """The pixels that are dropped on board, in a full-width swath of `rows`."""
        detector = np.arange(rows)[:, None] % self.rows_per_scan
        return np.asarray(np.minimum(detector, self.rows_per_scan - 1 - detector) < self._by_column(2))

    def _by_column(self, item: int) -> Field:
        half = np.concatenate([np.full(zone[0], float(zone[item])) for zone in self.zones])
        return np.concatenate([half, half[::-1]])


SCANNERS = {
    "VIIRS": Scanner(
        "VIIRS", 829, 0.742, 56.28, ((640, 1, 2), (368, 2, 1), (592, 3, 0)), stripe_k=0.03, granule_rows=5392
    ),
    "MODIS": Scanner("MODIS", 705, 1.0, 55.0, ((677, 1, 0),), stripe_k=0.06, granule_rows=2030),
    "AVHRR": Scanner("AVHRR", 817, 1.1, 55.37, ((1024, 1, 0),), stripe_k=0.0, granule_rows=3600),
}


@dataclass(frozen=True)
class Footprints:
    """The position and satellite zenith angle of each pixel."""

    lat: Field
    lon: Field
    zenith: Field


def scan(scanner: Scanner, *, lat: float, lon: float, heading: float, rows: int, columns: range) -> Footprints:
    """Geolocate some columns of a swath whose middle pixel falls on `lat`, `lon`, flying toward `heading`."""
    height = 1 + scanner.altitude_km / EARTH_RADIUS_KM
    angles = scanner.angles[columns]
    scan_number, detector = np.divmod(np.arange(rows)[:, None], scanner.rows_per_scan)
    flown = (scanner.rows_per_scan * (scan_number + 0.5) - rows / 2) * scanner.nadir_km / EARTH_RADIUS_KM
    tilt = (detector - (scanner.rows_per_scan - 1) / 2) * scanner.nadir_km / scanner.altitude_km

    # Intersect each line of sight with the sphere, in the satellite's frame: up, forward, right.
    down = np.cos(tilt) * np.cos(angles)
    slant = height * down - np.sqrt(1 - height**2 * (1 - down**2))
    up, forward, right = height - slant * down, slant * np.sin(tilt), slant * np.cos(tilt) * np.sin(angles)
    up, forward = up * np.cos(flown) - forward * np.sin(flown), up * np.sin(flown) + forward * np.cos(flown)

    middle = angles[len(angles) // 2]
    aside = np.arcsin(height * np.sin(middle)) - middle
    up, right = up * np.cos(aside) + right * np.sin(aside), right * np.cos(aside) - up * np.sin(aside)

    bearing, phi = np.radians(heading), np.radians(lat)
    north = forward * np.cos(bearing) - right * np.sin(bearing)
    east = forward * np.sin(bearing) + right * np.cos(bearing)
    x, z = up * np.cos(phi) - north * np.sin(phi), up * np.sin(phi) + north * np.cos(phi)
    return Footprints(
        lat=as_field(np.degrees(np.arctan2(z, np.hypot(x, east)))),
        lon=as_field((np.degrees(np.arctan2(east, x)) + lon + 180) % 360 - 180),
        zenith=as_field(np.degrees(np.arcsin(height * np.sqrt(1 - down**2)))),
    )
