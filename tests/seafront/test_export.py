"""Exports, read back with GDAL and ecCodes."""

import json
import subprocess
import sys
import types
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
import xarray
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

import seafront
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.readers.memory_source import MemorySource
from storage.readers.products.netcdf import reader_of
from storage.writers.export import formats
from storage.writers.export.regridding import cells_for, regridded
from tests.support import commands
from tests.support.needs import program

SST = "sea_surface_temperature"


def plane(lat, lon):
    """Kelvin, so that every value tells where it belongs."""
    return 290 + 2 * (lat - 10) + 0.7 * ((lon - 178 + 180) % 360 - 180)


def grid_file(path, lat, lon, times=("2026-04-23T06:30",), cloud=np.s_[0:0], **more):
    sst = np.stack([plane(lat[:, None], lon) + step for step in range(len(times))])
    sst[:, cloud] = np.nan
    variables = {SST: (("time", "lat", "lon"), sst, {"units": "K"})}
    variables |= {name: (("time", "lat", "lon"), np.full(sst.shape, v), attrs) for name, (v, attrs) in more.items()}
    xarray.Dataset(variables, {"time": np.array(times, "M8[s]"), "lat": lat, "lon": lon}).to_netcdf(path)
    return path


@pytest.fixture(scope="module")
def date_line(tmp_path_factory):
    """Latitude ascends, longitude runs from 178 to 182, and a band is under cloud."""
    return grid_file(
        tmp_path_factory.mktemp("export") / "in.nc", 9.05 + 0.1 * np.arange(20), 178.05 + 0.1 * np.arange(40),
        cloud=np.s_[4:7], error=(0.5, {"units": "K"}), flags=(4, {"flag_masks": [4]}),
    )  # fmt: skip


def geotiff(path, band=1):
    with rasterio.open(path) as file:
        lon, _ = file.transform @ (np.arange(file.width) + 0.5, 0)
        _, lat = file.transform @ (0, np.arange(file.height) + 0.5)
        return lat, lon, file.read(band)


def grib(path, *keys):
    """Through ecCodes' own tools: the keys of each message, and the first message's points that have a value."""
    told = subprocess.check_output([program("grib_get"), "-p", ",".join(keys), path], text=True)
    points = subprocess.check_output([program("grib_get_data"), "-w", "count=1", path], text=True).splitlines()[1:]
    return [line.split() for line in told.splitlines()], np.array([line.split() for line in points], float)


@pytest.mark.parametrize(
    ("units", "convert"), [(None, np.poly1d([1, 0])), ("C", np.poly1d([1, -273.15])), ("F", np.poly1d([1.8, -459.67]))]
)
def test_a_geotiff_has_each_value_in_its_place_and_units(units, convert, date_line, tmp_path):
    made = seafront.export(date_line, tmp_path / "out.tif", units=units)
    lat, lon, values = geotiff(tmp_path / "out.tif")
    assert made["cells"] == np.isfinite(values).sum() == 17 * 40
    assert np.isnan(values[(lat > 9.4) & (lat < 9.7)]).all()
    assert np.nanmax(abs(values - convert(plane(lat[:, None], lon)))) < 1e-3


def test_gdal_takes_a_large_geotiff_for_cloud_optimised(date_line, tmp_path):
    seafront.export(date_line, tmp_path / "out.TIF", resolution=0.005)
    told = json.loads(subprocess.check_output([program("gdalinfo"), "-json", tmp_path / "out.TIF"]))
    assert told["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG" and told["bands"][0]["overviews"]
    assert 'ID["EPSG",4326]' in told["coordinateSystem"]["wkt"] and told["size"] == [800, 400]
    assert [path.name for path in tmp_path.iterdir()] == ["out.TIF"]


def test_a_difference_of_temperatures_is_scaled_and_not_shifted(date_line, tmp_path):
    seafront.export(date_line, tmp_path / "out.tif", variable="ERROR", units="F")
    assert np.allclose(geotiff(tmp_path / "out.tif")[2], 0.9)


def test_grib_is_what_a_chart_plotter_reads(date_line, tmp_path):
    done = commands.seafront(
        "export", date_line, "-o", tmp_path / "out.grb2", "--area", "179,9,-179,10.5", "--units", "f"
    )
    assert "in K" in done.stdout and "GRIB2 holds kelvin" in done.stderr
    expected = {
        "edition": "2", "discipline": "10", "parameterCategory": "3", "parameterNumber": "0",
        "typeOfFirstFixedSurface:i": "1", "scaledValueOfFirstFixedSurface": "0", "gridDefinitionTemplateNumber": "0",
        "productDefinitionTemplateNumber": "0", "packingType": "grid_simple", "bitmapPresent": "1",
        "validityDate": "20260423", "validityTime": "630", "bitsPerValue": "9",
    }  # fmt: skip
    [keys], points = grib(tmp_path / "out.grb2", *expected)
    assert dict(zip(expected, keys, strict=True)) == expected
    assert len(points) == 12 * 20 and abs(points[:, 2] - plane(points[:, 0], points[:, 1])).max() < 0.006


def test_each_time_is_a_band_and_a_message_and_an_empty_one_is_kept(tmp_path):
    axes, times = (np.array([10.5, 10, 9.5]), np.array([177.5, 178, 178.5])), ("2026-04-23", "2026-04-24")
    series, cloudy = (
        grid_file(tmp_path / "in.nc", *axes, times),
        grid_file(tmp_path / "cloud.nc", *axes, cloud=np.s_[:]),
    )
    for suffix in ("tif", "grb2", "geojson"):
        assert seafront.export(series, tmp_path / f"out.{suffix}")["times"] == 2
        assert seafront.export(cloudy, tmp_path / f"cloud.{suffix}")["cells"] == 0
    assert geotiff(tmp_path / "out.tif", 2)[2][1, 1] == 291
    assert grib(tmp_path / "out.grb2", "dataDate")[0] == [["20260423"], ["20260424"]]
    assert grib(tmp_path / "cloud.grb2", "numberOfMissing")[0] == [["9"]]
    assert json.loads((tmp_path / "cloud.geojson").read_text())["features"] == []


def test_isotherms_lie_on_their_temperature_stop_at_cloud_and_meet_at_the_date_line(date_line, tmp_path):
    seafront.export(date_line, tmp_path / "out.geojson", units="F", step=2.5)
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert {feature["properties"]["temperature"] for feature in features} == {60, 62.5, 65, 67.5, 70}
    assert "MultiLineString" in {feature["geometry"]["type"] for feature in features}
    for feature in features:
        kind, parts = feature["geometry"].values()
        parts = [np.array(part) for part in ([parts] if kind == "LineString" else parts)]
        lon, lat = np.vstack(parts).T
        assert abs(plane(lat, lon) * 1.8 - 459.67 - feature["properties"]["temperature"]).max() < 0.002
        assert abs(lon).max() <= 180 and not ((lat > 9.36) & (lat < 9.74)).any()
        assert len(parts) == 1 or (parts[0][-1] == parts[1][0] * [-1, 1]).all()


@given(
    west=st.integers(-180, 359), step=st.sampled_from([0.02, 0.05, 1 / 24, 0.25]),
    flips=st.tuples(st.booleans(), st.booleans()),

    factor=st.sampled_from([None, 0.4, 1, 2, 3.3]), cropped=st.booleans(),
)  # fmt: skip
def test_any_grid_at_any_resolution_keeps_its_values_in_place(west, step, flips, factor, cropped):
    lat, lon = (
        start + (np.arange(30)[:: -1 if flip else 1] + 0.5) * step
        for start, flip in zip((40, west), flips, strict=True)
    )
    field = ((lat[:, None] - 40) + 2 * (lon - west)).astype(np.float32) / step
    variable = reader_of(
        MemorySource("x", Axes(lat, lon), [datetime.now(UTC)], {}, {SST: lambda cutout: cutout.of(field)})
    )
    edge = (west + 5 * step + 180) % 360 - 180
    area = Bounds(edge, 40 + 5 * step, edge + 20 * step, 40 + 25 * step) if cropped else None
    cells = cells_for(variable.axes, area, factor and factor * step, max_cells=10_000)
    values = regridded(variable, cells, SST, 0)
    expected = ((cells.lat[:, None] - 40) + 2 * ((cells.lon - west + 180) % 360 - 180)) / step
    assert abs(values - expected)[1:-1, 1:-1].max() < (1.51 if factor else 1e-3)
    assert factor or values.shape == ((20, 20) if cropped else (30, 30))


def test_a_grid_too_large_for_its_format_is_made_coarser_unless_a_resolution_was_asked_for():
    axes = Axes.covering(Bounds(-180, -90, 180, 90))
    cells = cells_for(axes, None, None, max_cells=formats.FORMATS["grb2"].max_cells)
    assert (cells.west, cells.north, cells.rows, cells.columns) == (-180, 90, 3000, 6000)
    with pytest.raises(ValueError, match="162,000,000 cells"):
        cells_for(axes, None, 0.02, max_cells=formats.FORMATS["grb2"].max_cells)


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        ("out.png", {}, "must be one of .tif, .grb2, .geojson, .gpx, .mbtiles"),
        ("out.tif", {"area": "hawaii"}, "has no cell in the area -167,10,-147,29; it covers 178,9,-178,11"),
        ("out.tif", {"variable": "salinity"}, "has no image named salinity; it has sea_surface_temperature, error"),
        ("out.tif", {"variable": "flags", "units": "C"}, "cannot be given in C"),
        ("out.grb2", {"variable": "error"}, "error is not a temperature"),
        ("out.geojson", {"variable": "flags"}, "holds flags"),
    ],
)
def test_what_cannot_be_exported_is_refused_and_leaves_no_file(output, options, cause, date_line, tmp_path):
    with pytest.raises(seafront.InputError, match=cause):
        seafront.export(date_line, tmp_path / output, **options)
    assert not list(tmp_path.iterdir())


def test_a_swath_is_refused_with_the_way_out(granule, tmp_path):
    with pytest.raises(seafront.InputError, match=r"is a swath.*seafront grid"):
        seafront.export(granule, tmp_path / "out.tif")


def test_without_the_extra_there_is_a_hint_and_isotherms_still_work(date_line, tmp_path, monkeypatch):
    for library in ("rasterio", "eccodes"):
        monkeypatch.setitem(sys.modules, library, None)
    for output in ("out.tif", "out.grb2"):
        with pytest.raises(seafront.InputError, match=r"^[^\n]*pip install 'seafront\[export\]'$"):
            seafront.export(date_line, tmp_path / output)
    with pytest.raises(seafront.InputError, match=r"seafront\[export\]"):
        seafront.load_settings(overrides={"export.formats": "tif"})
    assert seafront.export(date_line, tmp_path / "out.geojson")["units"] == "degC"


@pytest.mark.parametrize(
    ("file", "variable", "offset"),
    [
        ("l4/MUR_v4.1_20260410_hatteras_erddap.nc", "analysed_sst", 273.15),
        ("l4/20181231090000-JPL-L4_GHRSST-SSTfnd-MUR25-GLOB-v02.0-fv04.2.nc", "analysed_sst", 0),
        ("l3/chl_l3_rep_300m_2022_03_15.nc", "CHL", 0),
    ],
)
def test_real_grids_keep_their_cells(file, variable, offset, data, tmp_path):
    made = seafront.export(data / file, tmp_path / "out.tif")
    (lat, lon, values), field = geotiff(tmp_path / "out.tif"), xarray.open_dataset(data / file)[variable].squeeze()
    original = RegularGridInterpolator(
        [field[name].values for name in field.dims], field.values, "nearest", False, None
    )
    assert np.nanmax(abs(values - original(tuple(np.meshgrid(lat, lon, indexing="ij"))) - offset)) < 1e-3
    assert made["cells"] > 0.7 * int(field.count())


LAT, LON = 10.95 - 0.1 * np.arange(20), 177.05 + 0.1 * np.arange(20)
GAP = np.broadcast_to((LON > 178) & (LON < 178.4), (20, 20))


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    """A latest view whose estimate is 0.3 K above its measurements, and has none under it in a strip."""
    return grid_file(
        tmp_path_factory.mktemp("view") / "view.nc", LAT, LON, cloud=GAP,
        analysed_sst=(plane(LAT[:, None], LON) + 0.3, {"units": "K", "standard_name": SST}),
        analysis_error=(np.where(GAP, 1.5, 0.5), {"units": "K"}), age=(np.where(GAP, np.nan, 36), {"units": "h"}),
        filled=(GAP.astype("i1"), {"flag_values": [0, 1]}), seam_adjustment=(0.0, {"units": "K"}),
    )  # fmt: skip


def bands(path):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, file.read(), strict=True)), file.tags(1).get("kind")


@pytest.mark.parametrize("variable", [None, "analysed_sst"])
def test_a_view_s_geotiff_is_its_estimate_with_its_error_age_and_what_is_inferred(variable, view, tmp_path):
    made = seafront.export(view, tmp_path / "out.tif", units="F", variable=variable)
    images, kind = bands(tmp_path / "out.tif")
    assert (
        list(images) == [made["variable"], *made["companions"]] == ["analysed_sst", "analysis_error", "age", "filled"]
    )
    assert kind == made["kind"] == "estimate"
    np.testing.assert_allclose(images["analysed_sst"], (plane(LAT[:, None], LON) + 0.3) * 1.8 - 459.67, atol=1e-3)
    np.testing.assert_allclose(images["analysis_error"], np.where(GAP, 2.7, 0.9), atol=1e-5)
    np.testing.assert_array_equal(images["age"], np.where(GAP, np.nan, 36))
    np.testing.assert_array_equal(images["filled"], GAP)


def test_a_coarser_cell_says_what_share_of_it_is_inferred_and_companions_can_be_left_out(view, tmp_path):
    seafront.export(view, tmp_path / "out.tif", resolution=1)
    np.testing.assert_allclose(bands(tmp_path / "out.tif")[0]["filled"], [[0, 0.4]] * 2)
    seafront.export(view, tmp_path / "out.tif", settings=seafront.load_settings(overrides={"export.companions": False}))
    assert list(bands(tmp_path / "out.tif")[0]) == ["analysed_sst"]


@pytest.mark.parametrize("variable", ["measured", SST])
def test_the_measurement_is_exported_with_its_holes_and_without_an_old_view_s_blending(variable, view, tmp_path):
    old = grid_file(tmp_path / "old.nc", LAT, LON, cloud=GAP, seam_adjustment=(4.0, {"units": "K"}), age=(36, {}))
    for product, blending in ((view, 0), (old, 4)):
        seafront.export(product, tmp_path / "out.tif", variable=variable)
        images, kind = bands(tmp_path / "out.tif")
        assert (list(images), kind) == ([SST, "age"], "measured")
        np.testing.assert_allclose(images[SST], np.where(GAP, np.nan, plane(LAT[:, None], LON) - blending), atol=1e-3)
    assert seafront.export(old, tmp_path / "out.tif")["kind"] == "estimate"


def test_the_measurement_of_a_filled_field_leaves_out_its_filled_cells_and_an_analysis_has_none(data, tmp_path):
    filled = grid_file(
        tmp_path / "in.nc", LAT, LON, filled=(GAP.astype("i1"), {}), fill_error=(GAP / 2, {"units": "K"})
    )
    made = seafront.export(filled, tmp_path / "out.tif")
    assert (made["cells"], made["kind"], made["companions"]) == (400, "partly inferred", ["fill_error", "filled"])
    assert seafront.export(filled, tmp_path / "out.tif", variable="measured")["cells"] == (~GAP).sum()
    with pytest.raises(seafront.InputError, match="only an estimate"):
        seafront.export(data / "l4/MUR_v4.1_20260410_hatteras_erddap.nc", tmp_path / "out.tif", variable="measured")


def test_a_view_s_grib_has_one_temperature_and_its_companions_under_other_parameters(view, tmp_path):
    seafront.export(view, tmp_path / "out.grb2")
    keys = ("parameterCategory", "parameterNumber", "typeOfGeneratingProcess", "min", "max", "numberOfMissing")
    np.testing.assert_allclose(
        np.array(grib(tmp_path / "out.grb2", *keys)[0], float),
        [[3, 0, 0, 287.73, 292.87, 0], [191, 192, 0, 0.5, 1.5, 0], [191, 3, 0, 1.5, 1.5, 80], [191, 193, 0, 0, 1, 0]],
        atol=0.011,
    )


def test_a_view_s_isotherms_are_cut_where_they_are_inferred_and_carry_their_error_and_age(view, tmp_path):
    seafront.export(view, tmp_path / "out.geojson")
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert {feature["properties"]["inferred"] for feature in features} == {True, False}
    for feature in features:
        own, (lon, _) = feature["properties"], np.array(feature["geometry"]["coordinates"]).T
        assert own["kind"] == "estimate" and own["inferred"] == ((lon > 177.951) & (lon < 178.449)).any()
        assert own["error"] > 0.5 if own["inferred"] else (own["error"], own["age_hours"]) == (0.5, 36)


def test_a_new_format_is_a_row_and_a_module(date_line, tmp_path, monkeypatch):
    def write(path, grid, options):
        np.savetxt(path, grid.band.read(0), delimiter=",")
        return grid.band.measure

    monkeypatch.setitem(sys.modules, "storage.writers.export.table", types.SimpleNamespace(write=write))
    monkeypatch.setitem(formats.FORMATS, "csv", formats.Format((".csv",), "CSV", "table", "text/csv", 1_000_000))
    settings = seafront.load_settings(overrides={"export.formats": "csv"})
    assert seafront.export(date_line, tmp_path / "out.csv", settings=settings)["cells"] == 17 * 40
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",").shape == (20, 40)
