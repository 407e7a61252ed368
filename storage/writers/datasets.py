"""Gridded results as xarray data sets, which `to_netcdf` writes with the layout of the other products."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from processors.geometry.axes import Axes
from storage.errors import InputError
from storage.netcdf.variables import COORDINATES, TIME_UNITS, Spec
from storage.writers.discovery import extent_attributes
from storage.writers.georeference import CRS, CRS_ATTRIBUTES, stored_axes
from storage.writers.held import attributes_of_values

MOST_CELLS = 30_000_000
"""The most cells that a result may have, in all of its time steps together."""

_NO_FILL = {"_FillValue": None}


def grid_dataset(
    axes: Axes,
    images: Mapping[str, NDArray[Any]],
    variables: Mapping[str, Spec],
    attributes: Mapping[str, Any],
    steps: xarray.Variable | None = None,
) -> xarray.Dataset:
    """Some images on a grid, described by their `variables`. With `steps`, that is their first dimension."""
    stored, leading = stored_axes(axes), {} if steps is None else {steps.dims[0]: steps}
    coordinates = leading | {
        "lat": xarray.Variable("lat", stored.lat, COORDINATES["lat"] | {"axis": "Y"}, _NO_FILL),
        "lon": xarray.Variable("lon", stored.lon, COORDINATES["lon"] | {"axis": "X"}, _NO_FILL),
        CRS: xarray.Variable((), np.int32(0), CRS_ATTRIBUTES),
    }
    dimensions, described = (*leading, "lat", "lon"), {}
    for name, image in images.items():
        spec = variables[name]
        encoding = {"grid_mapping": CRS, "zlib": True, "complevel": 1, "dtype": spec.dtype}
        encoding |= {"_FillValue": spec.fill} if image.dtype.kind == "f" else {}
        described[name] = xarray.Variable(dimensions, image, attributes_of_values(spec), encoding)
    extent = extent_attributes(axes.lat, axes.lon) | {"cdm_data_type": "grid"}
    return xarray.Dataset(described, coordinates, {**attributes, **extent})


def check_size(steps: int, shape: tuple[int, int], advice: str) -> None:
    """Refuse a result that would be too large to hold."""
    if steps * shape[0] * shape[1] > MOST_CELLS:
        asked = f"{steps} map(s) of {shape[0]:,} by {shape[1]:,} cells"
        raise InputError("the request", f"{asked} are more than the limit of {MOST_CELLS:,} cells; {advice}")


def counted_estimates(maps: int, analyses: int) -> dict[str, Any]:
    """The global attributes that say how many maps were averaged, and how many of those were not measured."""
    counts = {"seafront_maps": np.int32(maps), "seafront_estimated_maps": np.int32(analyses)}
    comment = f"{analyses} of its {maps} maps are another producer's analysis, and not measured; see estimate_count."
    return counts | ({"comment": comment} if analyses else {})


def account(result: xarray.Dataset, noun: str) -> str:
    """Say what a mean or a climatology is of, such as "30 nights, 2026-04-01 to 2026-04-30"."""
    stated = result.attrs
    dates = " to ".join(stated[f"time_coverage_{end}"][:10] for end in ("start", "end"))
    analyses = f"; {stated['seafront_estimated_maps']} from an analysis, not measured" * bool(
        stated["seafront_estimated_maps"]
    )
    return f"{stated['seafront_maps']} {noun}, {dates}{analyses}" + "  ·  SIMULATED" * ("seafront_simulated" in stated)


def time_steps(times: NDArray[np.datetime64], long_name: str) -> xarray.Variable:
    """A time coordinate, which is stored as in the other products."""
    attributes = {"long_name": long_name, "standard_name": "time", "axis": "T"}
    encoding = {"units": TIME_UNITS, "calendar": "standard", "dtype": "f8"} | _NO_FILL
    return xarray.Variable("time", times.astype("datetime64[ns]"), attributes, encoding)
