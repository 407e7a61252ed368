"""What is inferred or unconfirmed is marked so on tiles."""

import io
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
import xarray

import seafront
from processors.boasnra.parameters import FrontParameters
from processors.geometry.regions import Area
from processors.geometry.tiles import SST, Patch
from processors.scene import Origin
from storage.maps.layers import LAYERS
from storage.store.catalog import Catalog
from storage.store.products import L3U, LATEST
from storage.volumes.folder import Folder
from storage.writers.export.formats import ExportOptions
from storage.writers.l3 import L3Header, write_l3
from streams.web.answers import Answers
from tests.release.archive import RELEASES
from tests.streams.web.test_answers import GLOBE, picture, shown
from tests.support.pipeline import Pipeline

BOX, FRONT_LAT, NIGHT = Area.parse("-43,29,-40,31").box, 30.01, "2025-06-15"
LONGITUDES = {"seen": -42.5, "inferred": -41.5, "unconfirmed": -40.5}


@pytest.fixture(scope="module")
def granule(tmp_path_factory):
    """A front that is seen in the west, hidden by a ribbon in the middle, and restored without evidence in the east."""
    lat, lon, seen = BOX.lat[:, None], BOX.lon, datetime(2025, 6, 15, 4, tzinfo=UTC)
    along = abs(lat - FRONT_LAT) < 0.05
    sst = np.where(along & (abs(lon + 41.5) < 0.3), np.nan, 293 - 2 * np.tanh((lat - FRONT_LAT) / 0.05))
    layers = {SST: sst, "quality_level": sst * 0 + 5, "sst_dtime": sst * 0}
    layers["restored_fraction"] = sst * 0 + (along & (lon > -40.8))
    header = L3Header("L3U", seen, [Origin("N20", "VIIRS", "L3U", seen, seen)], seafront.Settings().provenance([]))
    write_l3(path := tmp_path_factory.mktemp("marks") / "pass.nc", header, [BOX], [Patch(BOX, layers)])
    return path


@pytest.fixture(scope="module")
def store(granule):
    return Pipeline(granule.with_name("store")).feed(granule, close="all")


def kinds_at(answers, layer, name, lon):
    """A line that is solid was seen, one of dashes is inferred, and one of dots is unconfirmed."""
    image, (row, column) = picture(answers, layer, name, FRONT_LAT, lon, zoom=9)
    near = image[max(0, row - 6) : row + 6, max(0, column - 40) : column + 40]
    inked = ((near[..., 3] > 200) & (near[..., :3].max(axis=-1) < 100)).any(axis=0)
    dashes = np.count_nonzero(np.diff(inked)) / 2
    return (
        {"seen" if inked.all() else "inferred" if dashes < len(inked) / 8 else "unconfirmed"} if inked.any() else set()
    )


def test_tiles_of_a_pass_and_a_night_draw_each_kind_of_front_in_its_own_way(store):
    answers, [look] = Answers(store.volume, FrontParameters()), store.catalog.products(L3U)
    for name in (look.name, NIGHT):
        for kind, lon in LONGITUDES.items():
            assert kinds_at(answers, "fronts", name, lon) == {kind}
            assert kinds_at(answers, "measured-fronts", name, lon) == {kind} - {"inferred"}
    unbridged = Answers(store.volume, FrontParameters(bridge_gaps=False))
    assert not kinds_at(unbridged, "fronts", look.name, LONGITUDES["inferred"])


def test_a_bridge_has_a_gradient_that_says_it_is_inferred_and_no_temperature(store):
    answers, place = Answers(store.volume, FrontParameters()), (FRONT_LAT, LONGITUDES["inferred"])
    assert shown(answers, "sst", NIGHT, *place) is answers.point("sst", NIGHT, *place)["cell"] is None
    cell = answers.point("gradient", NIGHT, *place)["cell"]
    assert cell["gradient"] > 0.15 and (cell["inferred"], cell["measured"], cell["seen"]) == (True, None, None)
    with rasterio.open(io.BytesIO(answers.download("gradient", NIGHT, GLOBE, "tif", ExportOptions()))) as file:
        assert file.descriptions[1] == "filled"
        assert [filled for _, filled in file.sample((lon, FRONT_LAT) for lon in LONGITUDES.values())] == [0, 1, 0]


def test_a_view_of_release_0_2_opens_and_its_blended_sst_does_not_pass_for_measured(tmp_path):
    RELEASES["0.2.0"].unpack(tmp_path)
    volume = Folder(tmp_path / "store")
    newest = max(Catalog(volume).products(LATEST), key=lambda view: view.end)
    view = xarray.load_dataset(volume.uri(newest.assets["data"].key)).isel(time=0)
    stored = view.isel(abs(view.seam_adjustment).argmax(("lat", "lon")))
    answers, place = Answers(volume, FrontParameters()), (float(stored.lat), float(stored.lon))
    blended, measured = float(stored[SST]) - 273.15, float(stored[SST] - stored.seam_adjustment) - 273.15
    cell = answers.point("sst", "latest", *place)["cell"]
    assert abs(blended - measured) > 0.03 and (cell["kind"], cell["error"]) == ("estimate", None)
    assert [cell["value"], cell["measured"]] == pytest.approx([blended, measured], abs=1e-3)
    limits = (measured - 0.2, measured + 0.2)
    assert shown(answers, "measured", "latest", *place, 11, limits) == pytest.approx(measured, abs=0.005)
    assert shown(answers, "error", "latest", *place) is None


def test_a_view_shows_its_estimate_everywhere_and_its_measurement_apart(granule, tmp_path):
    pipeline = Pipeline(tmp_path / "store", {"latest_regions": "-43,26,-40,31"}).feed(granule)
    [product], answers = pipeline.catalog.products(LATEST), Answers(pipeline.volume, FrontParameters())
    view = xarray.load_dataset(pipeline.volume.uri(product.assets["data"].key)).isel(time=0)
    clear, ribbon, far = (29.51, -42.51), (FRONT_LAT, -41.51), (26.21, -41.51)
    for place in (clear, ribbon, far):
        cell, stored = (
            answers.point("sst", "latest", *place)["cell"],
            view.sel(lat=place[0], lon=place[1], method="nearest"),
        )
        assert cell["value"] == cell["estimate"] == pytest.approx(float(stored.analysed_sst) - 273.15, abs=1e-3)
        assert (cell["kind"], cell["error"]) == ("estimate", pytest.approx(float(stored.analysis_error)))
        assert cell["measured"] == (pytest.approx(21.85, abs=0.01) if place == clear else None)
        assert cell["inferred"] == (place != clear) == (shown(answers, "measured", "latest", *place) is None)
        assert shown(answers, "error", "latest", *place, 12, (0, 10)) == pytest.approx(cell["error"], abs=0.1)
    assert kinds_at(answers, "fronts", "latest", LONGITUDES["inferred"]) == {"inferred"}

    def colours(place):
        image, (row, column) = picture(answers, "sst", "latest", *place, 12)
        return np.unique(image[row, column // 8 * 8 :][:8], axis=0)

    unmarked = LAYERS["sst"].coloured(np.array([answers.point("sst", "latest", *far)["cell"]["value"]]), -2, 32)
    assert len(colours(clear)) == 1 and len(colours(far)) == 3  # hatched dark as inferred, and light as doubtful
    assert (colours(far) == unmarked).all(axis=1).any()
    with rasterio.open(io.BytesIO(answers.download("sst", "latest", GLOBE, "tif", ExportOptions()))) as file:
        assert file.descriptions == ("analysed_sst", "analysis_error", "age", "filled")
        np.testing.assert_allclose(file.read(), view[list(file.descriptions)].to_array(), atol=1e-3)
