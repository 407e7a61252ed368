"""A small store with all that the map can show, on both sides of the date line. Each value tells where it belongs."""

from datetime import UTC, datetime, timedelta

import numpy as np
import xarray

import seafront
from processors.geometry.regions import Area
from processors.geometry.tiles import SST, Patch
from processors.scene import Origin
from storage.writers.l3 import L3Header, write_l3
from tests.support.pipeline import Pipeline

AREA = "179,9,-179,11"
BOX = Area.parse(AREA).box
FRONT_LAT = 10.4
CLOUD, RESTORED = (9.6, 179.4), (9.3, -179.5)
"""The centres of a patch that the last pass did not see, and of one that it restored."""
LAST_PASS = datetime(2025, 6, 15, 13, 30, tzinfo=UTC)
SETTINGS = {"latest_regions": AREA, "fill_regions": "179,9,180,11", "fill.whole_days": 3, "fill.min_days": 2}


def celsius(lat, lon, days_before=0):
    east = (np.asarray(lon) - 179) % 360
    return 24 + east + 1.5 * np.tanh((np.asarray(lat) - FRONT_LAT) / 0.04) - 0.2 * days_before


def chlorophyll(lat, lon):
    return 0.1 * 10 ** ((lon - 179) % 360 / 2 + 0.3 * np.tanh((lat - FRONT_LAT) / 0.04))


def look(folder, days_before=0, *, seen=None):
    """An L3U file. The last has a cloud and restored cells."""

    def around(place):
        return np.hypot(BOX.lat[:, None] - place[0], BOX.lon - place[1] % 360) < 0.2 * (days_before == 0)

    seen = seen or LAST_PASS - timedelta(days=days_before)
    sst = np.where(around(CLOUD), np.nan, celsius(BOX.lat[:, None], BOX.lon, days_before) + 273.15)
    layers = {
        SST: sst,
        "quality_level": sst * 0 + 5,
        "sst_dtime": sst * 0,
        "restored_fraction": sst * 0 + around(RESTORED),
    }
    header = L3Header("L3U", seen, [Origin("N20", "VIIRS", "L3U", seen, seen)], seafront.Settings().provenance([]))
    write_l3(path := folder / f"{seen:%Y%m%d%H%M}.nc", header, [BOX], [Patch(BOX, layers)])
    return path


def mapped_store(folder, **settings):
    lat, lon = np.arange(9.005, 11, 0.01), np.arange(179.005, 181, 0.01)
    field = {"chlor_a": (("lat", "lon"), chlorophyll(lat[:, None], lon), {"units": "mg m-3"})}
    xarray.Dataset(field, {"lat": lat, "lon": lon}, {"time_coverage_start": "2025-06-14T01:00:00Z"}).to_netcdf(
        folder / "chl.nc"
    )
    pipeline = Pipeline(folder / "store", SETTINGS | settings).feed(folder / "chl.nc")
    for days_before in (2, 1, 0):
        pipeline.feed(look(folder, days_before), close="all")
    return pipeline
