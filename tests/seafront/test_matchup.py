"""Simulated buoys with known errors, against a store that the real stages made."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

import seafront
from processors.geometry.tiles import SST, Patch
from processors.l3s.night import Night
from processors.matchup.measurements import Measurements
from processors.matchup.pairing import Pair, one_for_each_platform, pairs_with_filled
from seafront.cli.main import app
from tests.support.foggy_looks import BOX, EDDY, FOG, MIDNIGHT, disc, l3u_file, look
from tests.support.pipeline import Pipeline

BIAS_K, NOISE_K = 0.15, 0.2


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Two looks confirm an eddy. The first also has fog, where the second has cloud. A third comes by day."""
    folder = tmp_path_factory.mktemp("matchup")
    looks = look(fog=FOG), look("N20", 0.8, cloud=disc(FOG, 30)), look("N21", 12, restored_fraction=0)
    files = [l3u_file(folder, each) for each in looks]
    return Pipeline(folder / "store", stages=("mask", "grid", "collate")).feed(*files, close="all").volume.root


def buoys(path, hours):
    """A buoy in every fifth cell, away from the rims, which reads too cold. Each reports twice at each of the hours."""
    rng, sea, lines = np.random.default_rng(0), look().patch.layers[SST], ["buoy,time,lat,lon,sst"]
    rims = (disc(EDDY, 24) & ~disc(EDDY, 14)) | (disc(FOG, 24) & ~disc(FOG, 14))
    for row, column in np.argwhere(~rims)[::5]:
        for time in (MIDNIGHT + timedelta(hours=hour, minutes=minutes) for hour in hours for minutes in (0, 2)):
            celsius = sea[row, column] - 273.15 - BIAS_K + rng.normal(0, NOISE_K)
            lines.append(f"{row}-{column},{time.isoformat()},{BOX.lat[row]:.2f},{BOX.lon[column]:.2f},{celsius:.3f}")
    path.write_text("\n".join(lines))
    return path, np.count_nonzero(~rims) // 5


@pytest.mark.slow
def test_the_command_finds_the_known_errors_of_each_kind_of_cell(store, tmp_path):
    table, count = buoys(tmp_path / "buoys.csv", (0.3, 12))
    arguments = ["matchup", "--store", store, "--insitu", table, "--json", "-o", tmp_path / "plot.png"]
    report = json.loads(CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout)
    rows = {(row["product"], row["daynight"], row["cells"]): row for row in report["statistics"]}
    fog_k = {("l3u", "day", "clear"): 0, ("l3s", "night", "clear"): 0, ("l3s", "night", "confirmed"): 0}
    for group, cooling_k in (fog_k | {("l3s", "night", "unconfirmed"): 2.4}).items():
        figures = [rows[group][name] for name in ("mean", "median", "deviation", "robust_deviation")]
        np.testing.assert_allclose(figures, [BIAS_K - cooling_k] * 2 + [NOISE_K] * 2, atol=0.06)
    assert rows["l3u", "day", "clear"]["count"] == pytest.approx(count, abs=1)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_measurements_at_other_hours_pair_with_nothing(store, tmp_path):
    with pytest.raises(seafront.InputError, match="has no cell within 10 km and 30 minutes"):
        seafront.matchup(store, buoys(tmp_path / "buoys.csv", (5,))[0])


def test_a_filled_cell_stands_for_all_of_its_night_and_only_its_own_place():
    filled = Patch(BOX, {SST: np.where(disc(FOG), 291, np.nan)})
    hours, columns = np.array([-2, 3, 12, 0]), [FOG[1], FOG[1], FOG[1], FOG[1] + 20]
    time_s, same = MIDNIGHT.timestamp() + 3600.0 * hours, np.ones(4)
    found = Measurements(time_s, BOX.lat[FOG[0]] * same, BOX.lon[columns], 290 * same, np.array(list("abcd")))
    pairs = pairs_with_filled(filled, Night(date(2025, 6, 15)), found)
    assert [(pair.platform, pair.cell, pair.product_k) for pair in pairs] == [(name, "filled", 291) for name in "ab"]


def test_a_platforms_pair_is_its_shallowest_and_then_its_closest_in_time():
    def pair(depth_m, minutes):
        return Pair("glider", 0, 0, 0, 290, 290, "clear", "night", 0, minutes, depth_m)

    assert one_for_each_platform([pair(9, 0), pair(1.2, 9), pair(1.4, -5)]) == [pair(1.4, -5)]
