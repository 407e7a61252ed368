"""GRIB2 for the viewers and the links that sailors have."""

import numpy as np
import pytest
import xarray

import seafront
from tests.seafront.test_export import SST, grib, grid_file, plane


def settings(**options):
    return seafront.load_settings(overrides={f"export.{name}": value for name, value in options.items()})


def field_file(path, kelvin, **more):
    axes = {"lat": 34.01 + 0.02 * np.arange(len(kelvin)), "lon": -77.99 + 0.02 * np.arange(len(kelvin))}
    images = {SST: (kelvin, {"units": "K"}), **{name: (image, {}) for name, image in more.items()}}
    variables = {name: (("time", *axes), image[None], attributes) for name, (image, attributes) in images.items()}
    xarray.Dataset(variables, {"time": np.array(["2026-04-23"], "M8[s]"), **axes}).to_netcdf(path)
    return path


def test_xygrib_gets_the_same_values_as_the_air_s_temperature_at_2_m(tmp_path):
    product = grid_file(tmp_path / "in.nc", np.array([10.5, 10, 9.5]), np.array([177.5, 178, 178.5]))
    seafront.export(product, tmp_path / "out.grb2", settings=settings(grib_for="xygrib"))
    keys = ("discipline", "parameterCategory", "parameterNumber", "typeOfFirstFixedSurface:i", "level")
    told, points = grib(tmp_path / "out.grb2", *keys)
    assert told == [["0", "0", "0", "103", "2"]] and abs(points[:, 2] - plane(*points.T[:2])).max() < 0.006


@pytest.mark.parametrize("kilobytes", [2, 30, 100])
def test_the_worst_five_degrees_fit_their_size_and_still_say_what_is_inferred(kilobytes, tmp_path):
    kelvin, filled = np.broadcast_to(np.linspace(271, 308, 250), (250, 250)), np.zeros((250, 250), np.int8)
    filled[0, 0] = 1
    product = field_file(tmp_path / "in.nc", kelvin, filled=filled, fill_error=kelvin * 0 + 0.5)
    made = seafront.export(product, tmp_path / "out.grb2", settings=settings(grib_max_kb=kilobytes))
    assert (tmp_path / "out.grb2").stat().st_size <= 1000 * kilobytes and made["companions"] == ["filled"]
    assert made["resolution"] == {2: 0.16, 30: 0.04, 100: 0.02}[kilobytes]
    told, points = grib(tmp_path / "out.grb2", "parameterNumber", "max")
    assert told[1] == ["193", "1"]
    assert np.median(abs(points[:, 2] - np.interp(points[:, 1], [282.01, 286.99], [271, 308]))) < 0.05


@pytest.mark.parametrize("options", [{}, {"grib_max_kb": 30}])
@pytest.mark.parametrize("spread", [0, 0.004])
def test_a_field_of_one_value_reads_the_same_by_opencpn_s_rule(options, spread, tmp_path):
    product = field_file(tmp_path / "in.nc", 293.5 + spread * np.eye(3))
    seafront.export(product, tmp_path / "out.grb2", settings=settings(**options))
    [[reference, factor]], points = grib(tmp_path / "out.grb2", "referenceValue", "decimalScaleFactor")
    assert float(reference) / 10 ** int(factor) == points[:, 2].max() == 293.5
