"""The README's live command, run against a mock that serves real passes over the Gulf Stream."""

import json
import os
import shlex

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from tests.docs.pages import ROOT, code_blocks
from tests.support.commands import started
from tests.support.feed_servers import Site
from tests.support.noaa_mock import publish, write_presets

CELL = 0.02


def wall_crossings(path):
    """The cells of each short, straight way across a gap from water over 17 °C to water at least 3 K colder.

    Both ends must lie in a stretch of clear sky. It is worked out from the input alone, as longitudes and latitudes.
    """
    sst = xr.load_dataset(path).sea_surface_temperature.squeeze() - 273.15
    values, (lon, lat) = sst.values, np.meshgrid(sst.lon, sst.lat)
    is_clear = np.isfinite(values)
    in_clear_sky = is_clear & ndimage.binary_dilation(
        ndimage.binary_erosion(is_clear, np.ones((3, 3))), np.ones((3, 3))
    )
    offshore = (lon > np.interp(lat, (33.8, 35.2), (-77.5, -75.3))) & (lon < -72.5) & (lat > 33.8)
    for row, column in np.argwhere(in_clear_sky & offshore & (values > 17) & ~ndimage.binary_erosion(is_clear)):
        for down, right in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            rows, columns = row + down * np.arange(10), column + right * np.arange(10)
            if not (0 <= rows[-1] < len(values) and 0 <= columns[-1] < values.shape[1]):
                continue
            end = 1 + np.argmax(is_clear[rows, columns][1:])
            far = rows[end], columns[end]
            if end > 1 and in_clear_sky[far] and values[row, column] - values[far] >= 3:
                yield np.column_stack([each[rows[: end + 1], columns[: end + 1]] for each in (lon, lat)])


def line_points(path, keep=lambda properties: True):
    features = [each for each in json.loads(path.read_text())["features"] if keep(each["properties"])]
    lines = [np.array(each["geometry"]["coordinates"]) for each in features]
    return np.concatenate([np.empty((0, 2)), *(np.linspace(line[:-1], line[1:], 5).reshape(-1, 2) for line in lines)])


def are_drawn(crossings, points):
    tree = KDTree(points)
    return [tree.query(cells)[0].min() <= 2 * CELL for cells in crossings]


@pytest.mark.slow
def test_the_live_command_draws_the_north_wall_through_the_ribbon_that_noaa_masked(data, tmp_path, monkeypatch):
    lines = (line for _, text in code_blocks(ROOT / "README.md") for line in text.splitlines())
    [command] = (shlex.split(line, comments=True) for line in lines if line.startswith("seafront serve"))
    passes = sorted((data / "l3u" / "hatteras").glob("*.nc"))
    monkeypatch.chdir(tmp_path)
    with Site() as site:
        for path in passes:
            publish(site, path.name, path)
        # The pictures take most of the time, and the tutorial's test draws them.
        mocked = {"INPUTS__PRESETS": write_presets(site, tmp_path / "presets.toml"), "PORT": 0, "MAPS__ENABLED": False}
        env = os.environ | {f"SEAFRONT_{name}": str(value) for name, value in mocked.items()}
        with started(tmp_path / "serve.log", *command[1:], env=env) as service:
            service.ready().wait_for(lambda: service.status()["done"]["l3u"] == len(passes), 300)
            report = service.idle_with(latest=1)
            assert service.stop() == 0
    assert not report["failed"] and [feed["state"] for feed in report["feeds"]] == ["ok", "ok"]
    assert all("using gridded files, because no swaths are served" in feed["line"] for feed in report["feeds"])

    drawn, measured = {}, []
    for path in passes:
        [fronts] = tmp_path.glob(f"*/fronts/*/{path.name[:8]}T{path.name[8:14]}-*.geojson")
        crossings = list(wall_crossings(path))
        drawn[path.name[:12]] = are_drawn(crossings, line_points(fronts))
        measured += are_drawn(crossings, line_points(fronts, lambda properties: not properties["inferred"]))
    assert len(measured) > 400 and np.mean(measured) < 0.5 < 0.97 < np.concatenate(list(drawn.values())).mean()
    assert all(drawn["202604230610"]) and all(drawn["202604240550"])  # clear nights, with the wall from end to end

    [view] = tmp_path.glob("*/latest/2026-04-25/*.geojson")
    # Off Virginia no pass ever saw the wall, because every mask cut it out.
    inferred = line_points(view, lambda properties: properties["inferred"])
    assert (np.hypot(*(inferred - (-74.0, 36.55)).T) < 0.3).any()
