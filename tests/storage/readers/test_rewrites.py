"""A granule that is rewritten by any composition of producers' and tools' habits gives the same products."""

import numpy as np
import pytest
import xarray
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import seafront
from tests.support.granules import FIRST_PASS, Contents, Stored, small_granule
from tests.support.scenes import SST, scene_of

DAYS_1970 = FIRST_PASS.timestamp() / 86400
TIMES = [
    (np.int64(FIRST_PASS.timestamp()) * 10**9, "nanoseconds since 1970-01-01"),
    (np.int64(FIRST_PASS.timestamp()) * 10**6, "us since 1970-01-01T00:00:00+00:00"),
    (DAYS_1970 + 719529, "days since 0000-01-00 00:00:00"),
    (DAYS_1970 - 10957, "Days since 1-Jan-2000 00:00:0.0"),
    (20250615 + 1 / 3, "day as %Y%m%d.%f"),
    (np.int32(60), "min since 2025-6-15 1:00 -6:00"),
]
STARTS = [
    {"start_date": "15-JUN-2025 08:00:00.000000"},
    {"start_date": "2025-06-15 UTC", "start_time": "08:00:00 UTC"},
    {"START_YEAR": np.int32(2025), "START_DAY": np.int32(166), "START_TIME": np.float32(8)},
    {"time_coverage_start": "Sun, 15 Jun 2025 10:00:00 +0200"},
]


def images(file):
    return [stored for stored in file.variables.values() if "ni" in stored.dimensions]


def convert(stored, units, factor, offset=0.0):
    """Other units, by the packing alone, so that no value is rounded."""
    scale, zero = (float(str(stored.attributes[name])) for name in ("scale_factor", "add_offset"))
    stored.attributes |= {"units": units, "scale_factor": scale * factor, "add_offset": zero * factor + offset}


def temperatures(file, pick):
    units, *change = pick([("degF", 1.8, -459.67), ("degrees Celsius", 1, -273.15), ("mK", 1000, 0), ("°R", 1.8, 0)])
    convert(file[SST], units, *change)
    convert(file["dt_analysis"], units, change[0])
    convert(file["brightness_temperature_11um"], units, *change)


def pixel_times(file, pick):
    seconds, dimensions = file["sst_dtime"].unpacked(), file["sst_dtime"].dimensions
    units, values = pick([
        ("nanoseconds", (seconds * 1e9).astype("i8")), ("ms", (seconds * 1e3).astype("i4")), ("hrs", seconds / 3600),
        ("seconds since 2025-06-15", seconds + 8 * 3600),
    ])  # fmt: skip
    file.variables["sst_dtime"] = Stored(dimensions, values, {"units": units})


def time(file, pick):
    how = pick([*TIMES, *STARTS])
    if isinstance(how, tuple):
        file.variables["time"] = Stored(("time",), np.array([how[0]]), {"units": how[1]})
        file.attributes["time_coverage_start"] = "20010101T000000Z"
    else:
        del file.variables["time"]
        file.attributes = {name: value for name, value in file.attributes.items() if "time" not in name} | how


def mask(file, pick):
    quality = file.variables.pop("quality_level")
    cloudy = quality.values != 5
    name, values, attributes = pick([
        ("proximity_confidence", quality.values, {}),
        ("DQF", cloudy * np.int8(2), {}),
        ("grade", quality.values, quality.attributes),
        ("quality_level", cloudy * np.int8(3), {"flag_values": np.int8([0, 3]), "flag_meanings": "best worst"}),
        ("sky", 4 + cloudy.astype("u2") * 512, {"flag_masks": np.uint16([4, 512]), "flag_meanings": "sea thick_cloud"}),
    ])  # fmt: skip
    file.variables[name] = Stored(quality.dimensions, values, attributes)
    if name == "grade" or pick([True, False]):
        file[SST].attributes["ancillary_variables"] = f"sses_bias {name} l2p_flags"


def long_names(file, pick):
    file.attributes["platform"] = pick(["Suomi National Polar-orbiting Partnership", "JPSS > Suomi-NPP"])
    file.attributes["sensor"] = pick(["Visible Infrared Imaging Radiometer Suite", "Imaging Radiometers > VIIRS"])


def unsigned(file, pick):
    for stored in images(file):
        if stored.values.dtype == "i1":
            stored.values = stored.values.view("u1")
            stored.attributes = stored.attributes | {"_Unsigned": "false"}
            if "_FillValue" in stored.attributes:
                stored.attributes["_FillValue"] = np.int8(stored.attributes["_FillValue"]).view("u1")


def longitudes(file, pick):
    file["lon"].values = file["lon"].values.astype("f8") + 360


def dimensions(file, pick):
    order = pick([("ni", "nj", "time"), ("nj", "time", "ni"), ("time", "ni", "nj"), ("time", "nj", "ni")])
    names = pick([{}, {"ni": "x", "nj": "y"}, {"ni": "dim_0", "nj": "dim_1"}, {"ni": "nj", "nj": "ni"}])
    for stored in images(file):
        own = [name for name in order if name in stored.dimensions]
        stored.values = stored.values.transpose([stored.dimensions.index(name) for name in own])
        stored.dimensions = tuple(names.get(name, name) for name in own)


def groups(file, pick):
    data, navigation = pick([
        ("geophysical_data_", "navigation_data_"), ("science_", "geo_"), ("__data__", "__nav__"), ("data.", "nav."),
    ])  # fmt: skip
    prefixes = {"lat": navigation, "lon": navigation, "time": ""}
    for stored in file.variables.values():
        for key in {"coordinates", "ancillary_variables"}.intersection(stored.attributes):
            stored.attributes[key] = " ".join(
                prefixes.get(name, data) + name for name in stored.attributes[key].split()
            )
    file.variables = {prefixes.get(name, data) + name: stored for name, stored in file.variables.items()}


# Those that find a variable or a dimension by its name come before those that change the names.
CHANGES = (temperatures, pixel_times, time, mask, long_names, unsigned, longitudes, dimensions, groups)


def through_xarray(path, how):
    decodes_times = not any(
        odd in str(Contents.of(path).variables.get("time")) for odd in ("0000-", " as ", "Jan", "us ")
    )
    dataset = xarray.load_dataset(path, decode_times=decodes_times, decode_timedelta=how == "timedelta")
    dataset = dataset.squeeze() if how == "squeezed" else dataset.transpose() if how == "transposed" else dataset
    (dataset if how == "packed" else dataset.drop_encoding()).to_netcdf(path)


def products(path, folder):
    seafront.mask(path, folder / "masked.nc")
    seafront.fronts(folder / "masked.nc", folder / "fronts.nc", lines=False)
    seafront.grid(folder / "masked.nc", folder / "l3u.nc")
    masked, l3u = scene_of(folder / "masked.nc"), Contents.of(folder / "l3u.nc")
    fields = [Contents.of(folder / "fronts.nc")["grad_mag"].unpacked()]
    return masked, fields + [l3u[name].unpacked() for name in (SST, "sst_dtime", "dt_analysis", "quality_level")]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    path = small_granule(folder, side=112)
    masked, fields = products(path, folder)
    assert masked.restored.sum() > 500
    return path, masked, fields


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@settings(max_examples=30, phases=[Phase.generate], suppress_health_check=[HealthCheck.too_slow])
@given(st.randoms(note_method_calls=False, use_true_random=True))
def test_any_composition_of_rewrites_gives_the_same_products(original, tmp_path_factory, random):
    (source, clean, clean_fields), folder = original, tmp_path_factory.mktemp("rewritten")
    file, done = Contents.of(source), []

    def pick(options):
        done.append(random.randrange(len(options)))
        return options[done[-1]]

    for change in (change for change in CHANGES if random.random() < 0.5):
        done.append(change.__name__)
        change(file, pick)
    path = file.save(folder / "rewritten.nc")
    if how := pick([None, "packed", "plain", "timedelta", "squeezed", "transposed"]):
        through_xarray(path, how)
    masked, fields = products(path, folder)

    assert (masked.origin.platform, masked.origin.sensor, masked.origin.start) == ("NPP", "VIIRS", FIRST_PASS), done
    np.testing.assert_allclose(masked.values, clean.values, atol=1e-3, err_msg=str(done))
    np.testing.assert_array_equal(masked.usable & ~masked.restored, clean.usable & ~clean.restored, err_msg=str(done))
    # Other units round the last bit otherwise, which may tip a few pixels over a threshold.
    assert (masked.restored != clean.restored).sum() <= 0.01 * clean.restored.sum(), done
    for field, clean_field in zip(fields, clean_fields, strict=True):
        assert np.isclose(field, clean_field, atol=0.011, rtol=0, equal_nan=True).mean() > 0.99, done
