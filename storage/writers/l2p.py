"""Swaths in the layout of NOAA's ACSPO L2P, for the simulator."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from processors.arrays import Field
from processors.geometry.sun import is_dark
from processors.geometry.tiles import SST
from processors.scene import Swath
from storage.netcdf.definitions import create, define, define_positions, define_time
from storage.netcdf.variables import L3U_VARIABLES, Spec
from storage.writers.discovery import extent_attributes
from storage.writers.provenance import software_version

_LAND, _INVALID, _DAY, _CLOUDY = 2 | 1024, 256, 512, -32768
_VARIABLES = {
    SST: replace(L3U_VARIABLES[SST], extra={**L3U_VARIABLES[SST].extra, "valid_min": [-200], "valid_max": [32767]}),
    "sst_dtime": replace(L3U_VARIABLES["sst_dtime"], dtype="i2"),
    "satellite_zenith_angle": replace(L3U_VARIABLES["satellite_zenith_angle"], dtype="i1", scale=1.0),
    "wind_speed": replace(L3U_VARIABLES["wind_speed"], scale=0.15, offset=0.0),
    **{
        name: L3U_VARIABLES[name]
        for name in ("quality_level", "dt_analysis", "sses_bias", "sses_standard_deviation", "sea_ice_fraction")
    },
    **{
        f"brightness_temperature_{band}": Spec("i2", f"{band} brightness temperature", "K", 0.01, 273.15)
        for band in ("4um", "08um6", "11um", "12um")
    },
    "true_sst": Spec("i2", "the simulated sea's own temperature", "K", 0.01, 273.15),
    "true_cloud_cooling": Spec("i2", "what simulated cloud took off the retrieved SST", "K", 0.01),
}
_FLAGS = Spec("i2", "L2P flags", extra={
    "flag_masks": [1, 2, 4, 256, 512, 1024, 2048, 4096, 8192, -16384],
    "flag_meanings": "microwave land ice invalid day land twilight glint ice probably_clear_or_cloudy_or_undefined",
})  # fmt: skip


def l2p_file_name(swath: Swath) -> str:
    origin = swath.origin
    product = f"{origin.sensor}_{origin.platform}"
    return f"{origin.start:%Y%m%d%H%M%S}-SEAFRONT-L2P_GHRSST-SSTsubskin-{product}-SIMULATED-v02.1-fv01.0.nc"


def write_simulated_l2p(path: Path, swath: Swath, extra_layers: Mapping[str, Field]) -> None:
    """Write a simulated swath as an L2P file, with the truth in `extra_layers`."""
    assert swath.reference is not None
    origin, measured = swath.origin, np.isfinite(swath.values)
    dark = is_dark(origin.start.timestamp() + swath.layers["sst_dtime"][:].astype(float), swath.lat, swath.lon)
    flags = _LAND * swath.land_or_ice + _INVALID * (~measured & ~swath.land_or_ice) + _DAY * ~dark
    layers = {
        SST: swath.values,
        "quality_level": np.where(swath.usable, 5, measured),
        "dt_analysis": swath.values - swath.reference,
        **{name: layer[:] for name, layer in swath.layers.items()},
        **extra_layers,
    }
    with create(path) as dataset:
        define_time(dataset, [origin.start])
        dimensions = ("time", *define_positions(dataset, swath.lat, swath.lon))
        dataset["lat"][:], dataset["lon"][:] = swath.lat, swath.lon
        for name, spec in _VARIABLES.items():
            variable = define(dataset, name, spec, dimensions)
            variable.coordinates = "lon lat"
            if name in layers:
                variable[0] = spec.pack(layers[name])
        words = flags + _CLOUDY * (measured & ~swath.usable)
        define(dataset, "l2p_flags", _FLAGS, dimensions, fill=False)[0] = words.astype(np.int16)
        start, end = (f"{time:%Y%m%dT%H%M%SZ}" for time in (origin.start, origin.end))
        dataset.setncatts({
            "Conventions": "CF-1.7", "title": f"Simulated {origin.sensor} L2P SST",
            "comment": "SIMULATED DATA. No satellite saw this.", "institution": origin.producer,
            "seafront_simulated": "true",
            "platform": origin.platform, "sensor": origin.sensor, "processing_level": "L2P",
            "cdm_data_type": "swath", "gds_version_id": "2.1", "seafront_version": software_version(),
            "start_time": start, "time_coverage_start": start, "stop_time": end, "time_coverage_end": end,
            **extent_attributes(swath.lat, swath.lon),
        })  # fmt: skip
