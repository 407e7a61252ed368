"""Files of daily maps, as other producers publish them, of a sea with one front."""

import numpy as np
import xarray

from processors.geometry.tiles import SST
from tests.support.foggy_looks import BOX


def sea(lat, lon):
    return 290 + 2 * np.tanh((lat[:, None] - 36) / 0.15) + 0.2 * np.sin(np.radians(lon) * 180)


def daily_maps(path, days, *, lat=BOX.lat, lon=BOX.lon, cloud=False, bias_k=0, **attributes):
    """Each map is dated at noon, and its cells have no times."""
    sst = np.tile(np.where(cloud, np.nan, sea(lat, lon) + bias_k), (len(days), 1, 1)).astype(np.float32)
    times = np.array(days, "datetime64[ns]") + np.timedelta64(12, "h")
    images = {SST: (("time", "lat", "lon"), sst, {"units": "K"})}
    xarray.Dataset(images, {"time": times, "lat": lat, "lon": lon}, attributes).to_netcdf(path)
    return path
