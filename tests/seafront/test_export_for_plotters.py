"""GPX and MBTiles, read back with GDAL's own tools."""

import json
import sqlite3
import subprocess
from contextlib import closing

import numpy as np
import pytest
import xarray

import seafront
from storage.errors import InputError
from storage.maps.layers import LAYERS
from tests.support.charts import FRONT_LAT, known_sea
from tests.support.needs import program
from tests.support.pipeline import Pipeline


@pytest.fixture(scope="module", params=[-43, 179])
def sea(request, tmp_path_factory):
    return known_sea(tmp_path_factory.mktemp("plotters") / "night.nc", request.param), request.param


def features(path, layer):
    """The properties and the points of each."""
    told = json.loads(subprocess.check_output([program("ogr2ogr"), "-f", "GeoJSON", "/vsistdout/", path, layer]))
    return [(each["properties"], np.reshape(each["geometry"]["coordinates"], (-1, 2))) for each in told["features"]]


def test_gpx_has_fronts_as_tracks_and_no_hidden_stretch_passes_as_seen(sea, tmp_path):
    (path, west), out = sea, tmp_path / "out.gpx"
    seafront.export(path, out, units="F", area=[west, 29, (west + 182.8) % 360 - 180, 31])
    strongest = [(own, points) for own, points in features(out, "tracks") if "F1 " in own["name"]]
    assert {own["type"] for own, _ in strongest} == {"seen", "inferred", "unconfirmed"}
    for own, points in strongest:
        east = (points[:, 0] - west) % 360
        assert abs(points[:, 1] - FRONT_LAT).max() < 0.02 and east.max() <= 2.8 and np.ptp(points[:, 0]) < 3
        assert own["name"].startswith(
            {"seen": "F1 ", "inferred": "INFERRED", "unconfirmed": "UNCONFIRMED"}[own["type"]]
        )
        assert own["type"] == "inferred" or (abs(east - 1.5) >= 0.3).all()
        assert own["type"] != "seen" or east.max() < 2.2
    (own, [(lon, _)]), *others = features(out, "waypoints")
    assert len(others) == 2 and float(own["name"].removeprefix("F1 ").removesuffix("F")) == pytest.approx(9, rel=0.15)
    assert abs((lon - west) % 360 - 1.5) > 0.3 and (lon - west) % 360 < 2.2 and "seen 2025-06-15 04:00" in own["desc"]


def test_a_view_s_gpx_has_the_fronts_of_the_view_and_the_service_writes_it(tmp_path):
    settings = {"latest_regions": "-43,29,-40,31", "export.formats": "gpx"}
    look = xarray.load_dataset(known_sea(tmp_path / "night.nc", night=""), decode_cf=False)
    look.assign_attrs(processing_level="L3U", platform="N20").to_netcdf(tmp_path / "look.nc")
    Pipeline(tmp_path / "store", settings).feed(tmp_path / "look.nc")
    [out] = tmp_path.glob("store/latest/*/*.gpx")
    lines = json.loads(out.with_suffix(".geojson").read_text())["features"]
    tracks = features(out, "tracks")
    assert len(features(out, "waypoints")) == len(lines) and "Estimated" in out.read_text()
    assert any(own["type"] == "inferred" and abs(points[:, 0].mean() + 41.5) < 0.1 for own, points in tracks)
    with pytest.raises(InputError, match="no fronts of its own"):
        seafront.export(out.with_suffix(".nc"), tmp_path / "measured.gpx", variable="measured")


def test_mbtiles_have_each_colour_in_its_place_and_nothing_under_cloud(sea, tmp_path):
    (path, west), out = sea, tmp_path / "out.mbtiles"
    area = [west + 0.7, 29.5, (west + 181.7) % 360 - 180, 30.2]
    settings = seafront.load_settings(overrides={"chart.range": "15,25", "chart.overlays": "fronts"})
    seafront.export(path, out, area=area, resolution=0.04, settings=settings)

    def colour(east, lat):
        place = [str((west + east + 180) % 360 - 180), str(lat)]
        told = subprocess.check_output([program("gdallocationinfo"), "-valonly", "-wgs84", out, *place])
        return np.array(told.split(), int)

    np.testing.assert_allclose(colour(1.6, 29.7), LAYERS["sst"].coloured(np.array([22.0]), 15, 25)[0], atol=4)
    np.testing.assert_allclose(colour(0.8, 30.17), LAYERS["sst"].coloured(np.array([17.05]), 15, 25)[0], atol=8)
    assert colour(1.5, 30.03)[3] == 0 and colour(0.9, FRONT_LAT)[:3].max() < 90
    with closing(sqlite3.connect(out)) as file:
        metadata = dict(file.execute("SELECT * FROM metadata"))
        zooms = [zoom for (zoom,) in file.execute("SELECT DISTINCT zoom_level FROM tiles ORDER BY 1")]
    assert zooms == list(range(int(metadata["minzoom"]), int(metadata["maxzoom"]) + 1)) == [8, 9, 10]
    assert "15 to red at 25 °C" in metadata["description"] and list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("suffix", ["gpx", "mbtiles"])
def test_only_temperatures_are_written(suffix, sea, tmp_path):
    with pytest.raises(InputError, match="quality_level is not a temperature"):
        seafront.export(sea[0], tmp_path / f"out.{suffix}", variable="quality_level")
    assert not list(tmp_path.iterdir())
