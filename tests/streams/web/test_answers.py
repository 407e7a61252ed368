"""What the map's process answers, on a store whose every value is known."""

import gzip
import io
import json
import math
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
import rasterio
import xarray
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pyproj import Transformer

from processors.boasnra.parameters import FrontParameters
from processors.geometry.footprint import Bounds
from storage.maps.layers import WEB_LAYERS as LAYERS
from storage.maps.layers import Layer, rgba
from storage.maps.style import NO_DATA
from storage.maps.web_tiles import WebTile
from storage.store.products import FRONTS, L3S, L3S_TILE, L3U, LATEST, UNMASKED
from storage.volumes.folder import Folder
from storage.writers.export.formats import ExportOptions
from streams.web.answers import Answers
from streams.web.errors import BadRequestError, NoFrameError
from tests.support.mapped_store import CLOUD, FRONT_LAT, LAST_PASS, RESTORED, SETTINGS, celsius, chlorophyll, look
from tests.support.pipeline import Pipeline

# One pass makes two nights, because the date changes at the date line.
WEST_NIGHT, EAST_NIGHT = "2025-06-16", "2025-06-15"
GLOBE = Bounds(-180, -90, 180, 90)


class Counting(Folder):
    def __init__(self, root):
        super().__init__(root)
        self.touched = []

    def read(self, key):
        self.touched.append(key)
        return super().read(key)

    def entries(self, prefix):
        found = super().entries(prefix)
        self.touched += [prefix, *(entry.key for entry in found)]
        return found


def answers_on(volume):
    return Answers(volume, FrontParameters())


@pytest.fixture(scope="module")
def answers(mapped):
    return answers_on(mapped.volume)


@pytest.fixture
def copy(mapped, tmp_path):
    return Counting(shutil.copytree(mapped.volume.root, tmp_path / "store"))


def tile_at(lat, lon, zoom):
    """The tile at a position, and the pixel in it."""
    x, y = (lon + 180) / 360 * 2**zoom, (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**zoom
    return WebTile(zoom, int(x), int(y)), (int(y % 1 * 256), int(x % 1 * 256))


def picture(answers, layer, name, lat, lon, zoom=8, limits=None):
    tile, pixel = tile_at(lat, lon, zoom)
    return np.array(Image.open(io.BytesIO(answers.tile(layer, name, tile, limits or LAYERS[layer].limits)))), pixel


def shown(answers, layer, name, lat, lon, zoom=8, limits=None):
    """The value that a pixel's colour stands for, or None if it is transparent."""
    image, pixel = picture(answers, layer, name, lat, lon, zoom, limits)
    low, high = limits or LAYERS[layer].limits
    values = (np.geomspace if LAYERS[layer].logarithmic else np.linspace)(low, high, 2000)
    same = (LAYERS[layer].coloured(values, low, high) == image[pixel]).all(axis=1)
    return float(values[same].mean()) if image[pixel][3] else None


@given(zoom=st.integers(0, 20), x=st.floats(0, 0.999), y=st.floats(0, 0.999))
def test_pixels_lie_where_web_mercator_puts_them(zoom, x, y):
    tile, half_world = WebTile(zoom, int(x * 2**zoom), int(y * 2**zoom)), math.pi * 6378137
    east, north = Transformer.from_crs(4326, 3857).transform(tile.lat, tile.lon)
    across, down = ((side / half_world + 1) * 128 * 2**zoom for side in (east, -north))
    centres = np.arange(256) + 0.5
    assert np.allclose([across - 256 * tile.x, down - 256 * tile.y], centres, atol=0.01)
    assert np.allclose(tile.pixels(np.stack([tile.lon, tile.lat], axis=1)).T, centres, atol=0.01)


@pytest.mark.parametrize("zoom", [3, 4, 5, 8, 14])
@pytest.mark.parametrize(("lon", "night"), [(179.7, WEST_NIGHT), (-179.7, EAST_NIGHT)])
def test_a_night_a_pass_and_the_latest_view_show_the_sea_on_both_sides_of_the_date_line(zoom, lon, night, answers):
    last_pass = answers.timeline("sst", "latest", GLOBE)["passes"][0]["name"]
    for name in (night, last_pass, "latest"):
        value = shown(answers, "sst", name, 10, lon, zoom, (20, 30))
        assert value == pytest.approx(celsius(10, lon), abs=0.06 + 1.4 / 2**zoom)
        assert shown(answers, "sst", name, 12, lon, zoom) is None


def test_cloud_is_transparent_in_a_night_older_in_the_latest_view_and_hatched_when_filled(answers):
    assert shown(answers, "sst", WEST_NIGHT, *CLOUD) is answers.point("sst", WEST_NIGHT, *CLOUD)["cell"] is None
    assert shown(answers, "age", "latest", *CLOUD) == pytest.approx(24, abs=0.6)
    assert answers.point("sst", "latest", *CLOUD)["cell"]["seen"] == (LAST_PASS - timedelta(days=1)).isoformat()

    inferred, seen = (answers.point("filled", "latest", *place)["cell"] for place in (CLOUD, (10, 179.8)))
    assert inferred["inferred"] and inferred["seen"] is None and inferred["error"] > 0
    assert (seen["inferred"], seen["seen"], seen["quality_level"]) == (False, LAST_PASS.isoformat(), 5)
    for place, hatched in ((CLOUD, 0.125), ((10, 179.8), 0)):
        image, (row, column) = picture(answers, "filled", WEST_NIGHT, *place)
        assert (image[row, column : column + 8, :3].max(axis=1) < 200).mean() == hatched


def test_the_gradient_is_that_of_the_night_s_fronts_and_lines_follow_the_front(answers, mapped):
    key = mapped.catalog.get(FRONTS, f"{WEST_NIGHT}-L3S").assets["data"].key
    stored = float(xarray.load_dataset(mapped.volume.uri(key)).grad_mag[0].sel(lat=10.41, lon=179.51, method="nearest"))
    assert answers.point("gradient", WEST_NIGHT, 10.41, 179.51)["cell"]["gradient"] == pytest.approx(stored, rel=2e-3)
    for name in (WEST_NIGHT, "latest"):
        assert shown(answers, "gradient", name, 10.41, 179.51, 10, (0, 1)) == pytest.approx(stored, abs=0.01)
    # An overview has the mean over 0.1 degrees, in which the sea warms by 1.5 K.
    assert shown(answers, "gradient", WEST_NIGHT, 10.45, 179.55, 4) == pytest.approx(1.5 / 11.1, abs=0.02)
    for layer, name, lon in (
        ("fronts", WEST_NIGHT, 179.5), ("fronts", "latest", -179.5), ("filled-fronts", "latest", 179.5),
        ("chlorophyll-fronts", "latest", -179.5),
    ):  # fmt: skip
        image, (row, column) = picture(answers, layer, name, FRONT_LAT, lon)
        assert abs(np.median(np.flatnonzero(image[:, column, 3])) - row) < 4, layer


@pytest.mark.parametrize("zoom", [4, 8])
def test_only_restored_cells_are_marked(zoom, answers):
    for place, marked in ((RESTORED, True), ((10.5, -179.5), False)):
        image, (row, column) = picture(answers, "restored", EAST_NIGHT, *place, zoom)
        is_dotted = image[max(0, row - 3) : row + 4, max(0, column - 3) : column + 4, 3].any()
        assert is_dotted == marked == ("restored" in answers.point("sst", EAST_NIGHT, *place)["cell"]["notes"])


@pytest.mark.parametrize("lon", [179.305, -179.305])
def test_chlorophyll_is_shown_at_its_own_resolution(lon, answers):
    assert shown(answers, "chlorophyll", "2025-06-14", 10, lon, 10) == pytest.approx(chlorophyll(10, lon), rel=0.05)
    cell = answers.point("chlorophyll", "latest", 10.005, lon)["cell"]
    assert cell["value"] == pytest.approx(chlorophyll(10.005, lon), rel=2e-3) and cell["seen"].startswith(
        "2025-06-14T01"
    )


def test_a_real_chlorophyll_swath_is_shown_where_it_lies(data, tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(data / "ocean-colour" / "A2007143183000.L2_LAC_OC.x.nc")
    [product], answers = pipeline.catalog.products(FRONTS), answers_on(pipeline.volume)
    swath = xarray.load_dataset(pipeline.volume.uri(product.assets["data"].key))
    clear = swath.stack(pixel=("nj", "ni")).dropna("pixel", subset=["chlor_a"]).isel(pixel=np.s_[::5])
    found = [
        answers.point("chlorophyll", "latest", *place)["cell"]
        for place in zip(clear.lat.values, clear.lon.values, strict=True)
    ]
    assert len(found) > 20 and np.median(abs(np.log([cell["value"] for cell in found] / clear.chlor_a))) < 0.02


def test_the_range_fits_the_view(answers):
    assert answers.range("sst", "latest", Bounds(179.8, 9.8, 180.4, 10.1))["range"] == pytest.approx(
        (23.3, 23.9), abs=0.03
    )
    assert answers.range("sst", "latest", GLOBE)["range"] == pytest.approx((22.5, 27.5), abs=0.3)
    assert answers.range("sst", "latest", Bounds(0, 0, 10, 10))["range"] is None


def test_a_download_holds_the_part_in_view(answers):
    body = answers.download("sst", "latest", Bounds(179.5, 10, 185, 20), "tif", ExportOptions(units="F"))
    with rasterio.open(io.BytesIO(body)) as file:
        assert file.bounds == pytest.approx((179.5, 10, 181, 11))
        assert next(file.sample([(180.51, 10.11)]))[0] == pytest.approx(celsius(10.11, 180.51) * 1.8 + 32, abs=0.03)
    with pytest.raises(NoFrameError, match="cannot be had"):
        answers.download("chlorophyll", "latest", GLOBE, "grb2", ExportOptions())


def test_fronts_are_not_searched_for_in_an_area_that_would_hold_the_process(answers, monkeypatch):
    monkeypatch.setattr("streams.web.cached_tiles._MAX_TILES_OF_FRONTS", 1)
    last_pass = answers.timeline("sst", "latest", GLOBE)["passes"][0]["name"]
    assert json.loads(gzip.decompress(answers.fronts("sst", last_pass, Bounds(179.1, 10.1, 179.9, 11))))["features"]
    with pytest.raises(BadRequestError, match="zoom in"):
        answers.fronts("sst", last_pass, GLOBE)


def test_a_wide_view_reads_only_overviews_and_is_the_same_without_them(copy):
    def world():
        return answers_on(copy).tile("sst", EAST_NIGHT, WebTile(0, 0, 0), (20, 30))

    def chunks_read():
        return [key for key in copy.touched if key.startswith("l3s.zarr")]

    stored, overviews = world(), sorted((copy.root / "overviews" / EAST_NIGHT).iterdir())
    assert not chunks_read() and len(overviews) == 4
    overviews[0].unlink()
    overviews[1].write_bytes(overviews[1].read_bytes()[:-9])
    shutil.copy(copy.root / "overviews" / "2025-06-14" / overviews[2].name, overviews[2])
    assert world() == stored and len(chunks_read()) == 3 + 1


def test_strays_and_damage_cost_only_themselves_and_are_named(copy):
    for folder in (
        "l3s.zarr",
        "latest",
        "fronts",
        *(f"catalog/{kind.name}" for kind in (L3S_TILE, L3U, LATEST, UNMASKED)),
    ):
        for stray in ("lost+found", "2025-06-20 copy", "20250620", "2025-06-21"):
            (copy.root / folder / stray).mkdir()
            (copy.root / folder / stray / ".DS_Store").write_text("x")
    chunk = copy.root / "l3s.zarr" / WEST_NIGHT / "sea_surface_temperature" / "0.8.35"
    item = copy.root / "catalog" / "l3s-tile" / EAST_NIGHT / f"{EAST_NIGHT}-r08c00.json"
    for path in (chunk, item, *copy.root.glob("fronts/*/*CHL*")):
        path.write_bytes(path.read_bytes()[:200])
    before, answers = sorted(copy.root.rglob("*")), answers_on(copy)

    assert answers.overview(None)["night"]["name"] == WEST_NIGHT
    assert answers.timeline("sst", "latest", GLOBE)["dates"] == [f"2025-06-{day}" for day in (21, 16, 15, 14, 13)]
    for night, lon in ((WEST_NIGHT, 179.7), (EAST_NIGHT, -179.7)):
        assert [shown(answers, "sst", night, lat, lon) is None for lat in (9.9, 10.1)] == [True, False]
    for layer in ("chlorophyll", "chlorophyll-fronts"):
        assert not picture(answers, layer, "latest", 10, 179.5)[0].any()
    named = {problem["subject"] for problem in answers.activity()["unreadable"]}
    assert named == set(map(str, (chunk, item, *copy.root.glob("fronts/*/*CHL*"))))
    assert sorted(copy.root.rglob("*")) == before


def test_a_granule_dated_2099_does_not_take_over(copy, tmp_path):
    pipeline = Pipeline(copy, SETTINGS).feed(look(tmp_path, seen=datetime(2099, 1, 1, 13, tzinfo=UTC)), close="all")
    answers = answers_on(copy)
    assert answers.frame("sst", "latest")["frame"]["end"] == LAST_PASS.isoformat()
    assert answers.frame("filled", "latest")["frame"]["name"] == answers.overview(None)["night"]["name"] == WEST_NIGHT
    assert not any(each["name"].startswith("2099") for each in answers.timeline("sst", "latest", GLOBE)["passes"])
    assert len(answers.activity()["granules"]) == 5
    for day in pipeline.catalog.days(LATEST):
        pipeline.catalog.delete_day(LATEST, day)
    assert answers_on(copy).frame("sst", "latest")["frame"]["name"] == WEST_NIGHT


def test_what_a_visit_reads_does_not_grow_with_the_store(copy):
    catalog = Pipeline(copy).catalog

    def cost_with(days):
        for kind in (UNMASKED, L3U, L3S_TILE, L3S, FRONTS, LATEST):
            product = next(catalog.products(kind, date(2025, 6, 14), date(2025, 6, 14)))
            for day in (date(2025, 6, 10) - timedelta(days=back) for back in days):
                name = product.name.replace("2025-06-14", str(day)).replace("20250614", f"{day:%Y%m%d}")
                catalog.mark_done(replace(product, name=name))
        answers, copy.touched = answers_on(copy), []
        for layer in ("sst", "filled", "chlorophyll"):
            assert answers.frame(layer, "latest")["frame"] and answers.timeline(layer, "latest", GLOBE)["dates"]
        assert json.dumps(answers.overview(None))
        return len(copy.touched)

    assert cost_with(range(16)) == cost_with(range(16, 48))


def test_an_empty_store_has_an_empty_latest_map_and_no_nights(tmp_path):
    answers = answers_on(Folder(tmp_path))
    assert all(not picture(answers, layer, "latest", 0, 0)[0].any() for layer in LAYERS)
    assert answers.timeline("sst", "latest", GLOBE) == {"dates": [], "passes": []}
    with pytest.raises(NoFrameError):
        picture(answers, "sst", WEST_NIGHT, 0, 0)


@pytest.mark.parametrize("zoom", [2, 6, 13])
def test_land_is_drawn_and_sea_and_lakes_are_not(zoom, answers):
    for place, is_land in (((23, 10), True), ((67, -176), True), ((30, -40), False), ((47.7, -87.5), False)):
        tile, pixel = tile_at(*place, zoom)
        assert np.array(Image.open(io.BytesIO(answers.land(tile))))[pixel][3] == 255 * is_land, place


@pytest.mark.parametrize("layer", [name for name, layer in LAYERS.items() if layer.stops])
def test_no_colour_is_near_that_of_no_data(layer):
    from skimage.color import deltaE_ciede2000, rgb2lab

    colours = rgb2lab(LAYERS[layer].coloured(np.geomspace(1, 100, 500), 1, 100)[:, :3])
    assert deltaE_ciede2000(colours, rgb2lab(np.full((500, 3), rgba(NO_DATA)[:3], np.uint8))).min() > 10


def test_a_new_layer_is_a_row(answers, monkeypatch):
    monkeypatch.setitem(LAYERS, "looks", Layer("Looks merged", "sst", "sst_count", "", ("#44569e", "#fcf3a0"), (0, 8)))
    assert list(answers.layers()["layers"]["looks"]["formats"]) == ["tif"]
    for zoom in (4, 8):
        assert shown(answers, "looks", WEST_NIGHT, 10, 179.7, zoom) == pytest.approx(1, abs=0.07)
    assert answers.point("looks", WEST_NIGHT, 10, 179.7)["cell"]["layer_value"] == 1
    with rasterio.open(io.BytesIO(answers.download("looks", WEST_NIGHT, GLOBE, "tif", ExportOptions()))) as file:
        assert file.descriptions == ("sst_count",) and np.nanmax(file.read()) == 1
