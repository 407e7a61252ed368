import json
from dataclasses import replace

import numpy as np
import pytest

import seafront
from benchmarks.feature_scenes import CELL_KM, NIGHT, SHAPES, KnownFront
from processors.arrays import as_field, keep_where
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.geometry.sphere import distance_km
from storage.errors import InputError
from storage.readers.front_lines import front_of, read_fronts
from storage.writers.front_lines import feature_of

ROWS, COLUMNS = np.indices((100, 100))


def lines_of(grid):
    return detect_fronts(grid, FrontParameters()).lines


def turned_by(one, other):
    return abs((one - other + 180) % 360 - 180)


@pytest.mark.parametrize("seed", range(24))
def test_a_front_of_any_size_and_heading_is_one_line_with_its_true_step_and_place(seed):
    random = np.random.default_rng(seed)
    width = random.uniform(2, 15)
    step, place = (
        random.uniform(max(0.5, width / 7), 8),
        {"lat": random.uniform(-60, 60), "lon": random.uniform(-179, 179)},
    )
    known = KnownFront(step, width, random.uniform(0, 360), list(SHAPES)[seed % 3], **place)
    grid = known.grid(seed=seed)
    if seed % 2:
        grid = replace(grid, values=as_field(grid.values[::-1]), lat=grid.lat[::-1])
    [line] = lines_of(grid)
    assert line.step == pytest.approx(step, rel=0.15)
    assert line.high.mean() == pytest.approx(290 + step / 2, abs=0.1 * step)
    assert np.quantile(known.misplacement_cells(line), 0.9) < 0.5
    assert turned_by(line.high_side_deg, known.warm_side_deg) < 3
    assert width - 1 < line.width_km < width + 1.5 * CELL_KM and line.ring is None


def test_each_stair_of_a_double_front_has_its_own_step():
    first, second = KnownFront(1, 4).grid(), KnownFront(5, 4, lon=-72.14)
    sst = first.values + 2.5 * np.tanh(second.across_km(*first.positions()) / 2)
    assert [line.step for line in lines_of(replace(first, values=as_field(sst)))] == pytest.approx([5, 1], rel=0.15)


def test_a_short_weak_stretch_is_joined_but_land_and_wide_cloud_part_a_front():
    grid = KnownFront(1, 4).grid(noise_k=0)
    widths = 2 + 12 * np.exp(-(((ROWS - 50) / 1.5) ** 2))
    faded = replace(grid, values=as_field(290 + 0.5 * np.tanh(KnownFront().across_km(*grid.positions()) / widths)))
    assert len(lines_of(faded)) == 1
    assert len(lines_of(replace(grid, land_or_ice=ROWS == 50))) == 2
    assert len(lines_of(replace(grid, values=keep_where(np.abs(ROWS - 50) > 12, grid.values)))) == 2


def test_a_front_runs_on_through_a_bridge_and_says_just_where():
    grid = KnownFront(4, 4).grid()
    [line] = lines_of(
        replace(grid, values=keep_where((np.abs(ROWS - 50) > 10) | (np.abs(COLUMNS - 50) > 2), grid.values))
    )
    assert [piece.inferred for piece in line.pieces()] == [False, True, False]
    assert line.inferred[np.abs(line.lat - grid.lat[50]) <= 0.2].all() and 0.2 < line.inferred_share < 0.27
    given = feature_of(line)["properties"]
    assert given["inferred"] and given["seen_share"] + given["inferred_share"] == pytest.approx(1)


def test_the_fronts_of_a_filled_field_are_cut_at_the_seam_and_no_seen_one_touches_a_filled_cell():
    grid, filled = KnownFront().grid(), np.abs(ROWS - 50) <= 15
    lines = lines_of(replace(grid, clear=~filled, filled=filled))
    assert [round(line.inferred_share, 6) for line in lines] == [0, 1, 0]
    assert [feature_of(line)["properties"]["inferred"] for line in lines] == [False, True, False]
    assert all(np.abs(line.lat - grid.lat[50]).min() > 0.31 for line in lines[::2])
    assert lines[0].lat[-1] == lines[1].lat[0]


def test_all_of_a_front_in_an_analysis_is_inferred():
    grid = KnownFront().grid()
    [line] = lines_of(replace(grid, origin=replace(grid.origin, analysis=True)))
    assert feature_of(line)["properties"]["seen_share"] == 0 and line.inferred.all()


@pytest.mark.parametrize(("step", "radius", "lon"), [(2, 20, -72), (-1.5, 45, 179.9), (5, 70, 10)])
def test_a_closed_front_is_a_ring(step, radius, lon):
    [line] = lines_of(KnownFront(step, radius_km=radius, lon=lon).grid())
    assert line.ring.core == ("warm" if step > 0 else "cold") and line.ring.radius_km == pytest.approx(radius, abs=1)
    assert distance_km(line.ring.lat, line.ring.lon, 36, lon) < 1
    assert (line.lat[0], line.lon[0]) == pytest.approx((line.lat[-1], line.lon[-1]))
    assert line.step == pytest.approx(abs(step), rel=0.1)


def test_a_deep_meander_is_no_ring():
    assert not any(line.ring for line in lines_of(KnownFront(meander_km=45).grid()))


def test_the_warm_ring_off_virginia_is_found(data, tmp_path):
    seafront.collate(sorted((data / "l3u" / "hatteras").glob("202604230*")), tmp_path / "night.nc")
    seafront.fronts(tmp_path / "night.nc", tmp_path / "fronts.nc")
    lines = read_fronts((tmp_path / "fronts.geojson").read_bytes(), "")
    ring = max((line.ring for line in lines if line.ring), key=lambda ring: ring.radius_km)
    assert ring.core == "warm" and distance_km(ring.lat, ring.lon, 37.5, -74) < ring.radius_km


def test_chlorophyll_has_a_ratio_and_a_grid_gives_the_time_of_its_water():
    grid = KnownFront(np.log(3), 4).grid(noise_k=0)
    seconds = {"sst_dtime": np.full(ROWS.shape, 3600, np.float32)}
    [line] = lines_of(replace(grid, quantity="chlorophyll", values=np.exp(grid.values - 290), layers=seconds))
    given = feature_of(line, "chlorophyll")["properties"]
    assert [given[name] for name in ("ratio", "low_mg_m3", "high_mg_m3")] == pytest.approx(
        [3, 3**-0.5, 3**0.5], rel=0.03
    )
    assert "step_k" not in given and line.water_s == NIGHT.timestamp() + 3600


@pytest.mark.parametrize("known", [KnownFront(3, 4, 10, lon=180), KnownFront(radius_km=40, lon=180), KnownFront()])
def test_a_feature_reads_back_as_it_was_written_across_the_date_line_too(known):
    [line] = lines_of(known.grid())
    line = replace(line, inferred=np.arange(len(line.lat)) % 30 > 9)
    feature = json.loads(json.dumps(feature_of(line), allow_nan=False))
    again = front_of(feature)
    assert distance_km(again.lat, again.lon, line.lat, line.lon).max() < 0.02
    assert list(again.pieces()) == list(line.pieces()) and again.high == pytest.approx(line.high, abs=0.15)
    assert (feature["bbox"][0] > feature["bbox"][2]) == (known.lon == 180)


def test_a_line_of_an_earlier_release_has_no_step_and_a_damaged_file_is_named():
    given = {"strength": 0.2, "max_strength": 0.3, "length_km": 9, "inferred": True, "time": "2026-04-23T00:00:00Z"}
    line = front_of({"geometry": {"type": "LineString", "coordinates": [[0, 0], [0, 0.1]]}, "properties": given})
    again = feature_of(line)["properties"]
    assert again["step_k"] is again["warm_c"] is again["seen_share"] is None and again["inferred"]
    with pytest.raises(InputError, match=r"a\.geojson.*damaged"):
        read_fronts(b'{"features": [{}]}', "a.geojson")
