"""The square of the Earth on which the simulated sea and sky are drawn."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy import fft

from processors.arrays import Field, Mask, as_field
from processors.geometry.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE
from storage.maps.coastlines import shores_within


@dataclass(frozen=True)
class Plane:
    """An azimuthal equidistant map; rows run north and columns east. Beyond its edges it repeats, mirrored."""

    lat: float
    lon: float
    cells: int = 1024
    cell_km: float = 0.7

    @property
    def size_km(self) -> float:
        return self.cells * self.cell_km

    def locate(self, lat: Field, lon: Field) -> Field:
        """The fractional row and column of each position, stacked."""
        phi, d_lambda, centre = np.radians(lat), np.radians(lon - self.lon), np.radians(self.lat)
        east = np.cos(phi) * np.sin(d_lambda)
        north = np.cos(centre) * np.sin(phi) - np.sin(centre) * np.cos(phi) * np.cos(d_lambda)
        up = np.sin(centre) * np.sin(phi) + np.cos(centre) * np.cos(phi) * np.cos(d_lambda)
        across = np.maximum(np.hypot(east, north), 1e-12)
        cells = np.arctan2(across, up) / across * EARTH_RADIUS_KM / self.cell_km
        return np.asarray(np.stack([north * cells, east * cells]) + self.cells / 2)

    def real_land(self) -> Mask:
        """The cells that are land, by the real coastlines."""
        reach = self.size_km / KM_PER_DEGREE
        width = reach / max(np.cos(np.radians(self.lat)), 0.05)
        image = Image.new("1", (self.cells, self.cells))
        for shore in shores_within(self.lon - width, self.lon + width, self.lat - reach, self.lat + reach):
            rows, columns = self.locate(shore.lon_lat[:, 1], shore.lon_lat[:, 0])
            ImageDraw.Draw(image).polygon(list(zip(columns, rows, strict=True)), fill=shore.encloses_land)
        return np.array(image)

    def noise(
        self, rng: np.random.Generator, *, longest_km: float, shortest_km: float, slope: float, stretch: float = 1
    ) -> Field:
        """A random field of unit variance whose amplitude falls as wavenumber ** -slope."""
        north = fft.fftfreq(self.cells, self.cell_km)[:, None]
        east = fft.rfftfreq(self.cells, self.cell_km)
        angle = rng.uniform(0, np.pi)
        along, across = (east * np.cos(angle) + north * np.sin(angle), north * np.cos(angle) - east * np.sin(angle))
        wavenumber = np.hypot(along * stretch, across)
        amplitude = (wavenumber**2 + longest_km**-2) ** (-slope / 2) * np.exp(-((wavenumber * shortest_km) ** 2))
        white = fft.rfft2(rng.standard_normal((self.cells, self.cells)))
        field = fft.irfft2(white * amplitude, (self.cells, self.cells))
        return as_field((field - field.mean()) / field.std())
