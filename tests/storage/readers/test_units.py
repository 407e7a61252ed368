"""Units are parsed, and one that is unknown is refused by name."""

import numpy as np
import pytest

import seafront
from storage.readers.units import seconds_in, to_concentration, to_kelvin
from tests.support.granules import Contents, Stored
from tests.support.pipeline import Pipeline
from tests.support.scenes import SST, scene_of


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        (293.15, "K|Kelvin|degrees K|deg_K|kelvins"),
        (20, "C|degC|Deg C|degrees_Celsius|degree Celsius|°C|ºC|℃|Centigrade|K @ 273.15"),
        (68, "F|degF|degree_F|degrees Fahrenheit|°F|℉|FAHRENHEIT"),
        (29315, "0.01 K|cK"),
    ],
)
def test_temperatures(value, spellings):
    for units in spellings.split("|"):
        factor, offset = to_kelvin(units)
        assert value * factor + offset == pytest.approx(293.15), units


@pytest.mark.parametrize(
    ("seconds", "spellings"),
    [
        (1e-9, "ns|nanoseconds|Nanosecond"),
        (1e-6, "us|µs|microseconds"),
        (1e-3, "ms|msec|milliseconds"),
        (0.25, "0.25 s|250 ms"),
        (1, "s|S|secs|SECONDS"),
        (60, "min|mins|minutes"),
        (3600, "h|hr|hrs|Hours"),
        (86400, "d|day|DAYS"),
    ],
)
def test_durations(seconds, spellings):
    assert {units: seconds_in(units) for units in spellings.split("|")} == dict.fromkeys(spellings.split("|"), seconds)


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        (
            10,
            "mg m-3|mg.m^-3|mg/m3|mg/m³|MG/M^3|µg/L|ug l-1|milligrams per cubic meter|mg Chl-a m-3|mg m^{-3}|mg m**-3",
        ),
        (1e-5, "kg m-3|g/L"),
        (1, "lg(re mg.m-3)|lg(re 1 mg m-3)|log10(mg m-3)|log10(mg/m^3)|Log10 mg m-3|log_10[ug/l]|log10"),
        (np.log(10), "ln(re mg m-3)|ln(mg/m3)"),
        (-5, "lg(re kg.m-3)"),
    ],
)
def test_concentrations(value, spellings):
    for units in spellings.split("|"):
        assert to_concentration(units)(np.array(float(value))) == pytest.approx(10), units


@pytest.mark.parametrize("parse", [to_kelvin, seconds_in, to_concentration])
@pytest.mark.parametrize(
    "units", ["1", "counts", "m", "K-1", "K/km", "Hz", "mg m-2", "mol m-3", "lg(re mW)", "%", "(("]
)
def test_any_other_unit_is_unknown(parse, units):
    assert parse(units) is None


@pytest.mark.parametrize(
    "name", [SST, "sst_dtime", "dt_analysis", "satellite_zenith_angle", "wind_speed", "lat", "time"]
)
def test_an_unknown_unit_is_refused_by_name(name, granule, tmp_path):
    file = Contents.of(granule)
    file[name].attributes["units"] = "furlongs"
    with pytest.raises(seafront.InputError, match=f"{name} .*units 'furlongs'"):
        scene_of(file.save(tmp_path / "odd.nc"))


def test_other_images_are_converted_too(granule, tmp_path):
    file, expected = Contents.of(granule), scene_of(granule)
    zenith = file["satellite_zenith_angle"]
    file.variables["satellite_zenith_angle"] = Stored(
        zenith.dimensions, np.radians(zenith.unpacked()), {"units": "rad"}
    )
    file.variables["wind_speed"] = Stored(zenith.dimensions, np.full(zenith.values.shape, 36.0), {"units": "km/h"})
    for name in ("lat", "lon"):
        file.variables[name] = Stored(("nj", "ni"), np.radians(file[name].values, dtype=float), {"units": "radians"})
    found = scene_of(file.save(tmp_path / "other.nc"))
    np.testing.assert_allclose(found.lat, expected.lat, atol=1e-4)
    np.testing.assert_allclose(found.layers["wind_speed"][:], 10, rtol=1e-6)
    np.testing.assert_allclose(*(each.layers["satellite_zenith_angle"][:] for each in (found, expected)), atol=1e-4)


def chlorophyll(granule, path, values, **attributes):
    file = Contents.of(granule)
    image = Stored(("nj", "ni"), np.full(file["lat"].values.shape, values), attributes)
    start = {"start_date": "15-JUN-2025 18:10:00.000000"}
    return Contents({"lat": file["lat"], "lon": file["lon"], "conc_chl": image}, start).save(path)


def test_snaps_chlorophyll_is_read_and_a_logarithm_that_is_not_declared_is_refused(granule, tmp_path):
    found = scene_of(chlorophyll(granule, tmp_path / "snap.nc", -1.0, units="mg m^-3", log10_scaled="true"))
    assert (found.quantity, found.origin.start.hour) == ("chlorophyll", 18)
    np.testing.assert_allclose(found.values, 0.1, rtol=1e-6)
    with pytest.raises(seafront.InputError, match=r"conc_chl has units 'mg m\^-3', but its values are around -1"):
        scene_of(chlorophyll(granule, tmp_path / "snap.nc", -1.0, units="mg m^-3"))


@pytest.mark.parametrize("dtype", ["i8", "f4"])
@pytest.mark.parametrize("gridded", [False, True])
def test_pixel_times_that_span_centuries_are_refused_before_anything_is_written(dtype, gridded, granule, tmp_path):
    if gridded:
        seafront.grid(granule, tmp_path / "l3u.nc")
        granule = tmp_path / "l3u.nc"
    file = Contents.of(granule)
    nanoseconds = np.nan_to_num(file["sst_dtime"].unpacked()) * 1e9
    file.variables["sst_dtime"] = Stored(file["sst_dtime"].dimensions, nanoseconds.astype(dtype), {"units": "s"})
    path = file.save(tmp_path / "far.nc")
    with pytest.raises(seafront.InputError, match=r"far\.nc: its pixel times lie up to .* years from its own time"):
        (seafront.grid if gridded else seafront.mask)(path, tmp_path / "out.nc")
    Pipeline(tmp_path / "store").feed(path, close="all")
    kept = {
        file.relative_to(tmp_path / "store").parts[0] for file in (tmp_path / "store").rglob("*/*") if file.is_file()
    }
    assert not kept & {"l2", "inputs", "l3u.zarr", "windows", "fronts"} and kept
