"""A store's products in xarray, GDAL, CDO and NCO."""

import json
import subprocess
from datetime import date

import numpy as np
import pytest
import rasterio
import shapely
import xarray
from pyproj import Transformer
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

import seafront
from processors.geometry.footprint import outline
from storage.readers.products.tiles import ZarrReader
from storage.store.products import FILLED, FRONTS, L3S, L3U, LATEST
from tests.support.mapped_store import look
from tests.support.needs import program
from tests.support.pipeline import Pipeline

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:In a future version of xarray")]

SST = "sea_surface_temperature"
AREA, NIGHTS = "-76,34,-73.5,36.5", np.array(["2026-04-23", "2026-04-24", "2026-04-25"], "M8[ns]")


@pytest.fixture(scope="module")
def store(data, tmp_path_factory):
    """Three real nights off Cape Hatteras."""
    settings = {
        "area": AREA, "latest_regions": AREA, "fill_regions": AREA, "fill.min_days": 1,
        "export.formats": "tif,grb2,geojson", "export.units": "F", "export.step": 2,
    }  # fmt: skip
    pipeline = Pipeline(tmp_path_factory.mktemp("tools") / "store", settings)
    for night in (23, 24, 25):
        pipeline.feed(*sorted(data.glob(f"l3u/hatteras/202604{night}0*")), close="all")
    return pipeline


@pytest.fixture(scope="module")
def date_line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("date-line")
    return Pipeline(folder / "store").feed(look(folder, 1), look(folder, 2), close="all")


def files(store, kind, ending=""):
    return [
        store.volume.uri(each.assets["data"].key) for each in store.catalog.products(kind) if each.name.endswith(ending)
    ]


def run(name, *arguments):
    done = subprocess.run([program(name), *map(str, arguments)], capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout


def test_every_gridded_product_aligns_with_the_zarr_group(store):
    group = xarray.open_zarr(store.volume.uri("l3s.zarr/2026-04-25"))[SST]
    night = xarray.load_dataset(files(store, L3S)[-1])[SST]
    difference = (group - night).load()
    assert int(difference.count()) == int(night.count()) > 1000 and abs(difference).max() < 1e-4
    others = [*files(store, FRONTS), *files(store, FILLED), *files(store, LATEST)]
    for product in (
        *map(xarray.load_dataset, others),
        xarray.open_zarr(files(store, L3U)[0]),
        seafront.open_store(store.volume.root),
    ):
        assert np.isin(product.lat, group.lat).all() and np.isin(product.lon, group.lon).all()


def test_gdal_places_every_gridded_product(store):
    named = [f'NETCDF:"{files(store, kind)[-1]}":{SST}' for kind in (L3S, FILLED, LATEST, FRONTS)]
    named += [f'ZARR:"{group}":/{SST}:0' for group in (store.volume.uri("l3s.zarr/2026-04-25"), files(store, L3U)[-1])]
    night = xarray.load_dataset(files(store, L3S)[-1])[SST][0]
    cell = night.stack(cell=("lat", "lon")).dropna("cell")[500]
    for name in named:
        assert 'ID["EPSG",4326]' in json.loads(run("gdalinfo", "-json", name))["coordinateSystem"]["wkt"], name
        stored = float(run("gdallocationinfo", "-valonly", "-geoloc", name, float(cell.lon), float(cell.lat)))
        assert (stored if "filled" in name else stored / 100 + 273.15) == pytest.approx(float(cell), abs=0.1), name


@pytest.mark.parametrize(("kind", "ending"), [(L3S, ""), (FRONTS, "L3S"), (FILLED, ""), (FRONTS, "3650N")])
def test_nights_of_one_area_stack(kind, ending, store, tmp_path):
    # The first night has no history to be filled from.
    paths = files(store, kind, ending)[-2:]
    run("cdo", "-s", "mergetime", *paths, tmp_path / "cdo.nc")
    run("ncrcat", *paths, tmp_path / "nco.nc")
    for stack in (
        xarray.open_mfdataset(paths),
        *(xarray.load_dataset(tmp_path / name) for name in ("cdo.nc", "nco.nc")),
    ):
        assert (stack.time == NIGHTS[1:]).all() and stack[SST].shape == (2, 125, 125)
        for step, path in enumerate(paths):
            np.testing.assert_allclose(stack[SST][step], xarray.load_dataset(path)[SST][0], atol=1e-3)


def test_gdal_warps_a_zarr_group_to_the_right_place(store):
    """With rasterio's GDAL. Version 3.6 finds the coordinate system, but confuses its axes."""
    night = xarray.load_dataset(files(store, L3S)[0])[SST][0]
    cell = (
        night.where(night.rolling(lat=5, lon=5, center=True).count() == 25)
        .stack(cell=("lat", "lon"))
        .dropna("cell")[500]
    )
    with rasterio.open(f'ZARR:"{store.volume.uri("l3s.zarr/2026-04-23")}":/{SST}:0') as group:
        x, y = Transformer.from_crs(4326, 3857).transform(float(cell.lat), float(cell.lon))
        with WarpedVRT(group, crs=3857, transform=Affine(10, 0, x, 0, -10, y), width=1, height=1) as warped:
            assert warped.read().item() / 100 + 273.15 == pytest.approx(float(cell), abs=0.001)


def test_cdo_has_nothing_to_say_against_the_fronts_of_a_pass(store):
    assert "2026-04-25T06:20:00" in run("cdo", "-s", "showtimestamp", files(store, FRONTS)[-1])


def test_the_service_announces_its_exports(store):
    for kind, name in ((L3S, SST), (LATEST, "analysed_sst")):
        assets = json.loads(store.announced(kind.name)[-1].body)["assets"]
        assert "cloud-optimized" in assets["geotiff"]["type"] and "GRIB2" in assets["grib"]["type"]
        with rasterio.open(assets["geotiff"]["href"]) as file:
            expected = xarray.load_dataset(assets["data"]["href"])[name][0] * 1.8 - 459.67
            np.testing.assert_allclose(file.read(1), expected, atol=1e-3)
        with open(assets["isotherms"]["href"]) as file:  # noqa: PTH123
            assert {feature["properties"]["temperature"] % 2 for feature in json.load(file)["features"]} == {0}
    assert json.loads(store.announced("l3u")[-1].body)["assets"]["data"]["type"] == "application/vnd.zarr; version=2"


def test_a_zarr_group_is_exported_as_its_file_is(store, tmp_path):
    for name, product in (("group", store.volume.uri("l3s.zarr/2026-04-23")), ("file", files(store, L3S)[0])):
        seafront.export(product, tmp_path / f"{name}.tif", area=(-75, 34, -74, 36), resolution=0.1)
    with rasterio.open(tmp_path / "group.tif") as group, rasterio.open(tmp_path / "file.tif") as file:
        assert group.shape == (20, 10) and np.isfinite(group.read()).any()
        np.testing.assert_allclose(group.read(), file.read(), atol=1e-4)


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize(("product", "kind", "name"), [("nights", L3S, SST), ("fronts", FRONTS, "grad_mag")])
def test_open_store_gives_the_files_values_by_dates_and_area(product, kind, name, chunks, store):
    stack = seafront.open_store(
        store.volume.root, product, start=date(2026, 4, 24), area=(-75, 34, -74, 36), chunks=chunks
    )
    assert (stack.time == NIGHTS[1:]).all() and stack[name].shape == (2, 100, 50)
    expected = xarray.open_mfdataset(files(store, kind, "L3S" * (kind == FRONTS)))[name].sel(stack.indexes).load()
    assert int(expected.count()) > 1000
    for index in (np.s_[:], np.s_[0, 70], np.s_[::-1, 5:90:7, [40, 3, 3]], np.s_[:, 0:0]):
        np.testing.assert_allclose(stack[name][index], expected[index], atol=1e-4)


def test_open_store_reads_only_what_is_asked_for(store, monkeypatch):
    read, chunk = [], ZarrReader._chunk
    monkeypatch.setattr(ZarrReader, "_chunk", lambda group, key, *how: read.append(key) or chunk(group, key, *how))
    globe = seafront.open_store(store.volume.root, area="-180,-90,180,90")
    assert globe[SST].shape == (3, 9000, 18000) and not read
    assert globe[SST].sel(lat=35.01, lon=-74.51, method="nearest").values.shape == (3,)
    assert [key for key in read if key != "time/0"] == [f"{SST}/0.5.10"] * 3


def test_the_fronts_of_an_opened_store_are_those_that_it_holds(store):
    found, held = (
        seafront.find_fronts(seafront.open_store(store.volume.root)),
        seafront.open_store(store.volume.root, "fronts"),
    )
    xarray.testing.assert_allclose(found.grad_mag, held.grad_mag, atol=2e-3)


def test_a_store_in_a_bucket_is_opened_and_exported_as_a_folder_is(store, s3, tmp_path):
    root, address = store.volume.root, f"s3://{s3.bucket}/out"
    wanted = (
        "seafront-store.json",
        "catalog/l3s-tile/2026-04-23/*",
        "l3s.zarr/2026-04-23/.z*",
        "l3s.zarr/2026-04-23/[st]*/0*",
    )
    for path in (path for pattern in wanted for path in root.glob(pattern)):
        s3.put_object(Bucket=s3.bucket, Key=f"out/{path.relative_to(root)}", Body=path.read_bytes())
    expected = seafront.open_store(root, end="2026-04-23")[SST]
    xarray.testing.assert_equal(seafront.open_store(address, area=AREA)[SST], expected)
    assert (
        seafront.export(f"{address}/l3s.zarr/2026-04-23", tmp_path / "out.tif", area=AREA)["cells"] == expected.count()
    )


def test_open_store_says_why_it_has_nothing(store, tmp_path):
    with pytest.raises(seafront.InputError, match="has no nights up to 2020-01-01; its nights run from 2026-04-23"):
        seafront.open_store(store.volume.root, end="2020-01-01")
    with pytest.raises(seafront.InputError, match="is not a Seafront store"):
        seafront.open_store(tmp_path)


@pytest.mark.parametrize("product", ["nights", "fronts"])
def test_a_night_across_the_date_line_opens_in_one_piece(product, date_line):
    sst = seafront.open_store(date_line.volume.root, product)[SST].sel(time="2025-06-14")
    assert sst.shape == (100, 100) and (sst.lon[0], sst.lon[-1]) == (np.float32(179.01), np.float32(180.99))
    assert sst.notnull().all()


def test_bounds_and_footprints_go_the_short_way_round(date_line):
    for kind, name in ((L3S, "2025-06-14"), (FRONTS, "2025-06-14-L3S")):
        file = xarray.open_dataset(date_line.volume.uri(date_line.catalog.get(kind, name).assets["data"].key))
        bounds = shapely.from_wkt(file.geospatial_bounds)
        assert bounds.is_valid and bounds.area == pytest.approx(4, rel=0.05)
        assert bounds.contains(shapely.Point(10, 179.5)) and bounds.contains(shapely.Point(10, -179.5))

    down, across = np.meshgrid(np.linspace(0, 1, 50), np.linspace(0, 1, 50), indexing="ij")
    footprint = shapely.geometry.shape(
        outline(10 * down + 3 * across, (172 + 10 * across + 4 * down + 180) % 360 - 180)
    )
    assert footprint.geom_type == "MultiPolygon" and footprint.area == pytest.approx(10 * 10 - 3 * 4, rel=0.01)
