"""What makes every gridded product lie in the same place for every tool: its axes, and its coordinate system."""

from typing import Any

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.axes import Axes
from processors.geometry.tiles import CELL_DEGREES

CRS = "crs"
"""The name of the variable that describes the coordinate system."""

_WGS_84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563,AUTHORITY["EPSG","7030"]],'
    'AUTHORITY["EPSG","6326"]],PRIMEM["Greenwich",0,AUTHORITY["EPSG","8901"]],'
    'UNIT["degree",0.0174532925199433,AUTHORITY["EPSG","9122"]],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],'
    'AUTHORITY["EPSG","4326"]]'
)
CRS_ATTRIBUTES: dict[str, Any] = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": _WGS_84,
}
ZARR_IMAGE_ATTRIBUTES: dict[str, Any] = {"grid_mapping": CRS, "_CRS": {"wkt": _WGS_84}}
"""Before version 3.9, GDAL looks for a Zarr array's coordinate system only in `_CRS`."""


def stored_axes(axes: Axes) -> Axes:
    """The axes as a product stores them.

    xarray pairs cells only where their coordinates are equal to the last bit. So a cell of the 0.02 degree grid always
    has the same float32 centre, and any other grid keeps the exact values of its input.
    """
    if axes.is_l3:
        return Axes(_cell_centres(axes.lat), _cell_centres(axes.lon))
    fits_float32 = all(np.array_equal(as_field(axis), axis) for axis in (axes.lat, axes.lon))
    return Axes(as_field(axes.lat), as_field(axes.lon)) if fits_float32 else axes


def _cell_centres(axis: Field) -> Field:
    return as_field(((np.floor(axis.astype(float) / CELL_DEGREES) + 0.5) * CELL_DEGREES).round(2))
