"""The layouts in which buoys, floats and ships are published as netCDF. Each holds 20 C at one time and place."""

import gzip
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest

from storage.errors import InputError
from storage.readers.insitu.files import read_in_situ
from storage.readers.insitu.options import InSituOptions

WHEN_S = datetime(2026, 4, 23, 6, 30, tzinfo=UTC).timestamp()
DAYS = WHEN_S / 86400 + 7305
TIME = {"units": "days since 1950-01-01 00:00:00 UTC", "standard_name": "time"}
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
WATER = {"standard_name": "sea_water_temperature", "units": "degree_Celsius"}
STATION = {"lat": ("", 35.5, NORTH), "lon": ("", -75.25, EAST)}
IQUAM = {"lat": ("n", [35.5]), "lon": ("n", [284.75]), "sst": ("n", [293.15]), "quality_level": ("n", [5])}


def letters(*texts):
    return np.array([list(text) for text in texts], "S1")


# Each variable is its dimensions, its values and its attributes. Text is a global attribute.
LAYOUTS = {
    "NDBC": {
        "station": "A",
        "time": ("time", [DAYS, DAYS + 1], TIME),
        "latitude": ("latitude", [35.5], NORTH),
        "longitude": ("longitude", [-75.25], EAST),
        "air_pressure": ("time latitude longitude", [[[1016]], [[1016]]], {"units": "hPa"}),
        "sea_surface_temperature": ("time latitude longitude", [[[20]], [[999]]], {"units": "degree_C"}),
    },
    "IMOS, with flags that explain themselves": STATION | {
        "platform_code": "A",
        "TIME": ("TIME", [DAYS, DAYS + 1], TIME),
        "TIMESERIES": ("", 1, {"cf_role": "timeseries_id"}),
        "NOMINAL_DEPTH": ("", 2, {"standard_name": "depth", "units": "m"}),
        "TEMP": ("TIME", [20, 9], WATER | {"ancillary_variables": "verdict"}),
        "verdict": ("TIME", [4, 1], {"flag_values": [1, 4], "flag_meanings": "Bad_data Good_data"}),
    },
    "Argo": {
        "PLATFORM_NUMBER": ("N_PROF STRING4", letters("A   ", "B   ")),
        "PLATFORM_TYPE": ("N_PROF STRING4", letters("APEX", "APEX")),
        "DATE_CREATION": ("DATE_TIME", letters("20260424000000")[0]),
        "JULD": ("N_PROF", [DAYS, DAYS], TIME),
        "JULD_LOCATION": ("N_PROF", [DAYS + 1, DAYS + 1], {"units": TIME["units"]}),
        "LATITUDE": ("N_PROF", [35.5, 30], NORTH),
        "LONGITUDE": ("N_PROF", [-75.25, -70], EAST),
        "POSITION_QC": ("N_PROF", letters("14")[0]),
        "PROFILE_TEMP_QC": ("N_PROF", letters("BA")[0]),
        "PRES": ("N_PROF N_LEVELS", [[1, 4, 900]] * 2, {"units": "decibar", "standard_name": "sea_water_pressure"}),
        "TEMP": ("N_PROF N_LEVELS", [[25, 21, 4]] * 2, WATER),
        "TEMP_QC": ("N_PROF N_LEVELS", letters("111", "111")),
        "TEMP_ADJUSTED": ("N_PROF N_LEVELS", [[25, 20, 4]] * 2, WATER),
        "TEMP_ADJUSTED_QC": ("N_PROF N_LEVELS", letters("311", "111")),
        "TEMP_ADJUSTED_ERROR": ("N_PROF N_LEVELS", [[0.002] * 3] * 2),
    },
    "Copernicus": {
        "platform_code": "A",
        "TIME": ("TIME", [DAYS - 1, DAYS], TIME),
        "LATITUDE": ("LATITUDE", [30, 35.5], NORTH),
        "LONGITUDE": ("LONGITUDE", [-70, -75.25], EAST),
        "POSITION_QC": ("POSITION", [4, 1]),
        "DEPH": ("TIME DEPTH", [[-3, 0.5, 5]] * 2, {"standard_name": "depth", "units": "m"}),
        "DRYT": ("TIME DEPTH", [[9, np.nan, np.nan]] * 2, {"standard_name": "air_temperature"}),
        "TEMP": ("TIME DEPTH", [[np.nan, 20, 19]] * 2, WATER),
    },
    "Saildrone": {
        "trajectory": ("trajectory", ["A"], {"cf_role": "trajectory_id"}),
        "time": ("trajectory obs", [[DAYS, np.nan]], TIME),
        "latitude": ("trajectory obs", [[35.5, np.nan]], NORTH),
        "longitude": ("trajectory obs", [[-75.25, np.nan]], EAST),
        "TEMP_AIR_MEAN": ("trajectory obs", [[9, 9]], {"standard_name": "air_temperature"}),
        "TEMP_O2_MEAN": ("trajectory obs", [[22, 22]], WATER),
        "TEMP_CTD_MEAN": ("trajectory obs", [[20, 20]], WATER),
        "TEMP_CTD_STDDEV": ("trajectory obs", [[0.1, 0.1]], WATER),
    },
    "stations in a contiguous ragged array": {
        "label": ("station", ["B", "A"], {"cf_role": "timeseries_id"}),
        "y": ("station", [30, 35.5], NORTH),
        "x": ("station", [-70, -75.25], EAST),
        "row_size": ("station", [2, 1], {"sample_dimension": "obs"}),
        "t": ("obs", [DAYS] * 4, TIME),
        "T": ("obs", [np.nan, np.nan, 20, 9], WATER),
    },
    "profiles of stations in an indexed ragged array": {
        "station_name": ("station", ["B", "A"]),
        "lat": ("station", [30, 35.5], NORTH),
        "lon": ("station", [-70, -75.25], EAST),
        "owner": ("profile", [1, 0], {"instance_dimension": "station"}),
        "row_size": ("profile", [2, 1], {"sample_dimension": "obs"}),
        "time": ("profile", [DAYS, DAYS - 1], TIME),
        "z": ("obs", [-6, -1, -80], {"units": "m", "positive": "up"}),
        "temperature": ("obs", [19, 20, 9], WATER),
    },
    "iQuam with seconds and no epoch": IQUAM | {
        "platform_id": ("n", ["A"]),
        "time": ("n", [WHEN_S - 347155200], {"units": "seconds"}),
    },
    "iQuam with no year": IQUAM | {
        "platform_id": ("n", ["A"]),
        "time_coverage_start": "20260401T000000Z",
        **{name: ("n", [value]) for name, value in {"month": 4, "day": 23, "hour": 6, "minute": 30}.items()},
    },
}  # fmt: skip


def written(path, layout):
    with netCDF4.Dataset(path, "w") as dataset:
        for name, item in layout.items():
            if isinstance(item, str):
                dataset.setncattr(name, item)
                continue
            dimensions, values = item[0].split(), np.asarray(item[1])
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            variable = dataset.createVariable(name, str if values.dtype.kind == "U" else values.dtype, dimensions)
            variable[...] = values
            variable.setncatts(item[2] if item[2:] else {})
    return path


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_its_one_good_surface_temperature(layout, tmp_path):
    found = read_in_situ(written(tmp_path / "in.nc", layout), InSituOptions()).measurements
    assert (*found.time_s, *found.lat, *found.lon, *found.platform) == (WHEN_S, 35.5, -75.25, "A")
    assert found.sst.tolist() == [pytest.approx(293.15)]


def test_a_compressed_file_is_read_and_options_for_the_tables_beside_it_do_no_harm(tmp_path):
    path = tmp_path / "in.nc.gz"
    path.write_bytes(gzip.compress(written(tmp_path / "in.nc", LAYOUTS["NDBC"]).read_bytes()))
    options = InSituOptions(columns={"sst": "T1"}, units="F", timezone="Asia/Tokyo", position=(0, 0))
    found = read_in_situ(path, options).measurements
    assert (*found.time_s, *found.lat, *found.sst) == (WHEN_S, 35.5, pytest.approx(293.15))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"TEMP": ("TIME", [9, 9], {"standard_name": "air_temperature"})}, "has no sea temperature; .* --column sst="),
        ({"TIME": ("TIME", [1, 2], {"units": "days"})}, "it needs an epoch"),
        ({"NOMINAL_DEPTH": ("", 40, {"standard_name": "depth"})}, "1 too deep"),
        ({"lat": "", "lon": ""}, "--position"),
        (
            {"lat": ("y", [1, 2], NORTH), "lon": ("x", [1, 2], EAST), "TEMP": ("TIME y x", np.ones((2, 2, 2)), WATER)},
            "is a grid or a swath",
        ),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_true_cause(changes, cause, tmp_path):
    layout = LAYOUTS["IMOS, with flags that explain themselves"] | changes
    with pytest.raises(InputError, match=cause):
        read_in_situ(written(tmp_path / "in.nc", layout), InSituOptions())
