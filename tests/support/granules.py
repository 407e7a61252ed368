"""Small simulated granules, and a way to rewrite one as another producer would have."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache

import netCDF4
import numpy as np

from seafront.simulator.night import write_observation
from seafront.simulator.overpass import Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea
from seafront.simulator.sky import Weather
from storage.writers.l2p import l2p_file_name

NIGHT = "2025-06-15"
FIRST_PASS = datetime(2025, 6, 15, 8, tzinfo=UTC)


@cache
def sea(lat=36.2, lon=-122.6):
    return make_sea(Plane(lat, lon, cells=320), np.random.default_rng(3))


def observation(*, platform="NPP", minutes=0, start=FIRST_PASS, side=192, seed=0, place=(36.2, -122.6), **overpass):
    overpass = {"columns": range(700, 700 + side), "weather": Weather(ragged=0.15)} | overpass
    overpass = Overpass(platform=platform, start=start + timedelta(minutes=minutes), rows=side, **overpass)
    return observe(sea(*place), overpass, np.random.default_rng([seed, abs(minutes)]))


def small_granule(folder, **options):
    seen = observation(**options)
    path = folder / l2p_file_name(seen.swath)
    write_observation(path, seen)
    return path


@dataclass
class Stored:
    dimensions: tuple
    values: np.ndarray
    attributes: dict

    def unpacked(self):
        scale, offset = self.attributes.get("scale_factor", 1), self.attributes.get("add_offset", 0)
        physical = self.values * float(str(scale)) + float(str(offset))
        return np.where(self.values == self.attributes.get("_FillValue"), np.nan, physical)


@dataclass
class Contents:
    """A whole file in memory, raw. A name with a slash is in a group."""

    variables: dict
    attributes: dict

    @classmethod
    def of(cls, path):
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_maskandscale(False)
            variables = {name: Stored(v.dimensions, v[...], dict(v.__dict__)) for name, v in dataset.variables.items()}
            return cls(variables, dict(dataset.__dict__))

    def __getitem__(self, name):
        return self.variables[name]

    def save(self, path, format="NETCDF4"):
        with netCDF4.Dataset(path, "w", format=format) as dataset:
            dataset.setncatts(self.attributes)
            for name, stored in self.variables.items():
                values, attributes = np.asarray(stored.values), dict(stored.attributes)
                for dimension, size in zip(stored.dimensions, values.shape, strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(dimension, size)
                fill = attributes.pop("_FillValue", None)
                variable = dataset.createVariable(name, values.dtype, stored.dimensions, fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts(attributes)
                variable[...] = values
        return path
