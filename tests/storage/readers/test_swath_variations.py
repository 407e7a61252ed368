"""Each test rewrites a clean granule as some producer or subsetter would, and demands the same products."""

import bz2
import gzip
import shutil

import netCDF4
import numpy as np
import pytest

import seafront
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from tests.support.granules import FIRST_PASS, Contents, Stored

SST = "sea_surface_temperature"
VARIATIONS = {}


def variation(change):
    VARIATIONS[change.__name__] = change
    return change


def repack(stored, dtype, scale=None, offset=0.0, fill=None, fill_name="_FillValue", shift=0.0):
    values = (stored.unpacked() + shift - offset) / (scale or 1)
    for name in ("scale_factor", "add_offset", "_FillValue", "valid_min", "valid_max"):
        stored.attributes.pop(name, None)
    if scale:
        values = np.rint(values)
        stored.attributes |= {"scale_factor": scale, "add_offset": offset}
    if fill is not None:
        values = np.where(np.isnan(values), fill, values)
        stored.attributes[fill_name] = np.array(fill, dtype)[()]
    stored.values = values.astype(dtype)


for units in ("celsius", "degree_C", "degrees Celsius", "degC", "°C", ""):

    def in_celsius(file, units=units):
        file[SST].attributes |= {"add_offset": np.float32(0), "units": units}

    VARIATIONS[f"units {units!r}"] = in_celsius

for units in ("kelvin", "Kelvin", "degrees_K", "degK"):
    VARIATIONS[f"units {units!r}"] = lambda file, units=units: file[SST].attributes.update(units=units)

for platform in ("Suomi-NPP", "S-NPP", "suomi npp"):
    VARIATIONS[f"platform {platform}"] = lambda file, platform=platform: file.attributes.update(platform=platform)


@variation
def floats_with_nan(file):
    repack(file[SST], "f4")


@variation
def doubles_with_missing_value(file):
    repack(file[SST], "f8", fill=-999.9, fill_name="missing_value")


@variation
def floats_with_the_default_fill(file):
    repack(file[SST], "f4", fill=netCDF4.default_fillvals["f4"])
    del file[SST].attributes["_FillValue"]


@variation
def other_packing(file):
    repack(file[SST], "i4", scale=0.001, offset=300.0, fill=-(2**31) + 1)


@variation
def unsigned_shorts(file):
    repack(file[SST], "u2", scale=0.005, fill=65535)


@variation
def unsigned_by_attribute(file):
    repack(file[SST], "u2", scale=0.005, fill=65535)
    file[SST].values = file[SST].values.view("i2")
    file[SST].attributes |= {"_Unsigned": "true", "_FillValue": np.int16(-1)}


@variation
def unsigned_bytes(file):
    repack(file["quality_level"], "u1", fill=255)
    repack(file["dt_analysis"], "u1", scale=0.1, offset=-12.7, fill=255)


@variation
def valid_range_that_hides_cloud(file):
    file[SST].attributes["valid_min"] = np.int16(1400)


@variation
def longitudes_from_0_to_360(file):
    file["lon"].values = file["lon"].values.astype("f8") % 360
    del file["lon"].attributes["_FillValue"]


@variation
def swapped_axes(file):
    for stored in file.variables.values():
        if "ni" in stored.dimensions:
            stored.values, stored.dimensions = stored.values.swapaxes(-1, -2), (*stored.dimensions[:-2], "ni", "nj")


@variation
def no_time_dimension(file):
    del file.variables["time"]
    for stored in file.variables.values():
        if "time" in stored.dimensions:
            stored.values, stored.dimensions = stored.values[0], stored.dimensions[1:]


@variation
def time_in_days_and_no_coverage_attributes(file):
    file.variables["time"] = Stored(("time",), np.array([14 + 8 / 24]), {"units": "days since 2025-06-01T00:00:00Z"})
    file.attributes = {name: value for name, value in file.attributes.items() if "time" not in name}


@variation
def instrument_in_lower_case(file):
    file.attributes["Instrument"] = file.attributes.pop("sensor").lower()


@variation
def long_coordinate_names(file):
    file.variables["latitude"], file.variables["longitude"] = file.variables.pop("lat"), file.variables.pop("lon")


@variation
def no_optional_variables(file):
    file.variables = {name: file[name] for name in ("time", "lat", "lon", SST, "quality_level", "dt_analysis")}


@variation
def acspo_native(file):
    def image(values, **attributes):
        return Stored(("scan_lines_along_track", "pixels_across_track"), np.squeeze(values), attributes)

    sst, land = file[SST].unpacked(), file["l2p_flags"].values & 2 != 0
    cloud_class = np.where(np.isnan(sst), 3, np.where(file["quality_level"].values == 5, 0, 2))
    file.variables = {
        "sst_regression": image(sst.astype("f4"), UNITS="K"),
        "sst_reynolds": image((sst - file["dt_analysis"].unpacked()).astype("f4")),
        "latitude": image(file["lat"].values),
        "longitude": image(file["lon"].values),
        "acspo_mask": image((cloud_class << 6 | 4 * land | (np.isnan(sst) & ~land)).astype("u1").view("i1")),
    }
    file.attributes = {"SATELLITE": "NPP", "SENSOR": "VIIRS", "time_coverage_start": "2025-06-15T08:00:00Z"}


@variation
def nasa_sst(file):
    def image(values, **attributes):
        return Stored(("number_of_lines", "pixels_per_line"), np.squeeze(values), attributes)

    sst, land = file[SST].unpacked() - 273.15, file["l2p_flags"].values & 2 != 0
    meanings = {"flag_masks": np.array([1, 2], "i4"), "flag_meanings": "ATMFAIL LAND"}
    file.variables = {
        "geophysical_data/sst": image(sst.astype("f4"), units="degree_C", long_name="sub-skin SST"),
        "geophysical_data/sstref": image((sst - file["dt_analysis"].unpacked()).astype("f4"), units="degree_C"),
        "geophysical_data/qual_sst": image(np.where(file["quality_level"].values == 5, 0, 3).astype("i1")),
        "geophysical_data/l2_flags": image((2 * land).astype("i4"), **meanings),
        "navigation_data/latitude": image(file["lat"].values),
        "navigation_data/longitude": image(file["lon"].values),
    }
    file.attributes = {
        "platform": "Suomi-NPP",
        "instrument": "VIIRS",
        "time_coverage_start": "2025-06-15T08:00:00.000Z",
    }


def products(path, folder):
    folder.mkdir(exist_ok=True)
    seafront.mask(path, folder / "masked.nc")
    seafront.fronts(folder / "masked.nc", folder / "fronts.nc")
    seafront.grid(folder / "masked.nc", folder / "l3u.nc")
    with open_source(folder / "masked.nc", ReadOptions()) as source:
        masked = source.scene()
    fronts, l3u = Contents.of(folder / "fronts.nc"), Contents.of(folder / "l3u.nc")
    return masked, fronts["grad_mag"].values, l3u[SST].unpacked()


@pytest.fixture(scope="module")
def expected(granule, tmp_path_factory):
    masked, *rest = products(granule, tmp_path_factory.mktemp("expected"))
    assert masked.restored.sum() > 1000
    return masked, *rest


@pytest.fixture(scope="module")
def expected_without_bands(granule, tmp_path_factory):
    """Bands clear some pixels that the pattern alone does not restore."""
    file, folder = Contents.of(granule), tmp_path_factory.mktemp("no-bands")
    file.variables = {name: stored for name, stored in file.variables.items() if not name.startswith("brightness")}
    return products(file.save(folder / "plain.nc"), folder / "products")


def assert_same(path, expected, tmp_path):
    """Another packing rounds the last bit otherwise, which may tip a few pixels over a threshold."""
    (masked, *fields), (clean, *clean_fields) = products(path, tmp_path / "products"), expected
    assert (masked.origin.platform, masked.origin.sensor, masked.origin.start) == ("NPP", "VIIRS", FIRST_PASS)
    np.testing.assert_allclose(masked.values, clean.values, atol=1e-3)
    assert (masked.restored != clean.restored).sum() <= 0.003 * clean.restored.sum()
    for field, clean_field in zip(fields, clean_fields, strict=True):
        assert np.isclose(field, clean_field, atol=0.011, rtol=0, equal_nan=True).mean() > 0.995


@pytest.mark.parametrize("name", VARIATIONS)
def test_a_variation_gives_the_same_products(name, granule, expected, expected_without_bands, tmp_path):
    file = Contents.of(granule)
    VARIATIONS[name](file)
    has_bands = any("brightness" in variable.lower() for variable in file.variables)
    assert_same(file.save(tmp_path / "varied.nc"), expected if has_bands else expected_without_bands, tmp_path)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC"])
def test_every_netcdf_format_gives_the_same_products(format, granule, expected, tmp_path):
    assert_same(Contents.of(granule).save(tmp_path / "varied.nc", format), expected, tmp_path)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_compression_is_told_by_content(compress, granule, expected, tmp_path):
    (tmp_path / "plain-looking.nc").write_bytes(compress(granule.read_bytes()))
    assert_same(tmp_path / "plain-looking.nc", expected, tmp_path)


@pytest.mark.parametrize("name", ["Données d'été [1] 100%.NC", "no extension", "http:x#mode=zarr"])
@pytest.mark.parametrize("as_uri", [False, True])
def test_any_file_name_will_do(name, as_uri, granule, expected, tmp_path):
    path = shutil.copy(granule, tmp_path / name)
    assert_same(path.as_uri() if as_uri else path, expected, tmp_path)


@pytest.mark.parametrize("unknown", [np.nan, -999.0, 0.0])
def test_rows_without_a_position_are_left_out_and_the_rest_is_the_same(unknown, granule, expected, tmp_path):
    file = Contents.of(granule)
    for axis in ("lat", "lon"):
        file[axis].values[:5] = file[axis].values[96:112] = unknown
    masked, gradient, l3u = products(file.save(tmp_path / "gappy.nc"), tmp_path / "products")
    assert not masked.usable[96:112].any()
    assert np.isnan(gradient[96:112]).all()
    assert max(l3u.shape) <= max(expected[2].shape)
    away = np.r_[24:76, 132:192]
    # The gap changes each column's noise floor, which may tip a small segment anywhere.
    assert (masked.restored == expected[0].restored)[away].mean() > 0.98
    assert np.isclose(gradient, expected[1], atol=0.011, equal_nan=True)[away].mean() > 0.97


def test_a_granule_cut_in_the_middle_of_a_scan_is_the_same_where_it_is_whole(granule, expected, tmp_path):
    file = Contents.of(granule)
    for stored in file.variables.values():
        stored.values = stored.values[..., 7:-5, :] if "nj" in stored.dimensions else stored.values
    masked, gradient, _ = products(file.save(tmp_path / "part.nc"), tmp_path / "products")
    assert (masked.restored[16:-16] == expected[0].restored[23:-21]).mean() > 0.99
    assert np.isclose(gradient[16:-16], expected[1][23:-21], atol=0.011, equal_nan=True).mean() > 0.97


def all_cloud(file):
    file["quality_level"].values[:] = 1
    file[SST].values[:] = -4000


def all_land(file):
    file["l2p_flags"].values[:] = 2
    file[SST].values[:] = file["dt_analysis"].values[:] = file["quality_level"].values[:] = 0
    file[SST].values[:] = -32768


def nowhere(file):
    file["lat"].values[:] = np.nan


def one_pixel(file):
    all_cloud(file)
    few_rows(file, 1, 1)


def few_rows(file, rows=3, columns=None):
    for stored in file.variables.values():
        stored.values = stored.values[..., 4 : 4 + rows, :columns] if "nj" in stored.dimensions else stored.values


@pytest.mark.parametrize("change", [all_cloud, all_land, nowhere, one_pixel, few_rows])
@pytest.mark.parametrize("has_mask", [True, False])
def test_a_granule_with_little_or_nothing_in_it_is_a_success(change, has_mask, granule, tmp_path):
    file = Contents.of(granule)
    change(file)
    if not has_mask:
        del file.variables["quality_level"], file.variables["dt_analysis"]
    path = file.save(tmp_path / "sparse.nc")
    png = has_mask and change in (all_land, nowhere)
    facts = seafront.mask(path, tmp_path / "masked.nc", png=png)
    assert facts["pixels"]["night"]["restored"] == 0 or change is few_rows
    diagnostics = seafront.fronts(path, tmp_path / "fronts.nc", png=png)
    cells = seafront.grid(path, tmp_path / "l3u.nc", png=png)["cells"]
    assert seafront.collate([path], tmp_path / "l3s.nc")["cells"] == cells
    assert (cells > 0) == (diagnostics["valid_pixels"] > 0) == (change is few_rows)


def test_the_level_that_counts_as_clear_is_a_setting(granule, tmp_path):
    file = Contents.of(granule)
    file["quality_level"].values[file["quality_level"].values == 5] = 4
    path, lenient = file.save(tmp_path / "graded.nc"), seafront.load_settings(overrides={"read.min_quality_level": 4})
    assert seafront.grid(path, tmp_path / "strict.nc")["cells"] == 0
    assert seafront.grid(path, tmp_path / "lenient.nc", settings=lenient) == seafront.grid(
        granule, tmp_path / "clean.nc"
    )
