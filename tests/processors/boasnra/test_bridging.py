from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from benchmarks import validate_bridging
from benchmarks.model_scenes import swath_of
from processors.arrays import as_field, keep_where
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels.neighbourhood import dilate
from processors.scene import Grid, Origin
from storage.maps.coastlines import near_land

DEFAULT, NIGHT = FrontParameters(), datetime(2026, 4, 23, tzinfo=UTC)
ROWS, COLUMNS = np.indices((80, 80)) - 40


def grid_of(sst, hidden, *, lat=0.0, lon=-30.0, **changes):
    axis = 0.02 * np.arange(-40, 40) + 0.01
    grid = Grid(
        origin=Origin("NPP", "VIIRS", "L3U", NIGHT, NIGHT), quantity="sst", values=keep_where(~hidden, as_field(sst)),
        lat=lat - axis, lon=lon + axis, clear=None, land_or_ice=np.zeros(sst.shape, bool),
    )  # fmt: skip
    return replace(grid, **changes)


def across(heading):
    return ROWS * np.cos(np.radians(heading)) + COLUMNS * np.sin(np.radians(heading))


@settings(max_examples=40)
@given(st.integers(0, 359), st.integers(2, 10), st.sampled_from([0, 0.35, -0.35]), st.integers(3, 8))
def test_a_ribbon_on_any_heading_and_either_flank_gets_one_inferred_line_in_its_place(heading, width, flank, step_k):
    distance = across(heading)
    hidden = np.abs(distance - flank * width) <= width / 2
    fronts = detect_fronts(grid_of(290 + step_k / 2 * np.tanh(distance / 2), hidden), DEFAULT)
    middle = np.hypot(ROWS, COLUMNS) < 25
    assert dilate(fronts.ridges, 2)[middle & (np.abs(distance) < 0.5)].all()
    assert np.abs(distance[fronts.ridges & middle]).max() <= 2.5
    assert np.array_equal(fronts.filled & middle, hidden & middle)
    assert any(line.inferred.any() for line in fronts.lines)


def test_a_plane_is_bridged_exactly():
    plane = 290 + 0.05 * across(20)
    fronts = detect_fronts(grid_of(plane, np.hypot(ROWS, COLUMNS) < 5), DEFAULT)
    assert np.abs(fronts.filtered - plane).max() < 0.02


@pytest.mark.parametrize(
    ("changes", "parameters"),
    [
        ({}, FrontParameters(bridge_gaps=False)),
        ({"quantity": "chlorophyll"}, DEFAULT),
        ({"land_or_ice": COLUMNS == 0}, DEFAULT),
    ],
    ids=["turned off", "chlorophyll", "land in the gap"],
)
def test_a_ribbon_stays_open(changes, parameters):
    fronts = detect_fronts(grid_of(290 + 3 * np.tanh(COLUMNS), np.abs(COLUMNS) <= 4, **changes), parameters)
    assert not fronts.lines and not fronts.filled[np.abs(COLUMNS) <= 1].any()


def test_wide_cloud_is_not_bridged_even_with_clear_specks_in_it():
    hidden = (np.abs(COLUMNS) <= 12) & ~((ROWS % 5 == 0) & (COLUMNS % 5 == 0))
    fronts = detect_fronts(grid_of(290 + 3 * np.tanh(COLUMNS), hidden), DEFAULT)
    assert not fronts.filled.any() and not fronts.ridges.any()


def test_the_outer_banks_are_not_bridged_though_the_file_does_not_flag_them():
    grid = grid_of(0 * ROWS, ROWS > 99, lat=35.5, lon=-75.5)
    shore = near_land(*grid.positions(), 0)
    waters, _ = ndimage.label(~shore)
    grid = replace(grid, values=keep_where(~shore, as_field(np.where(waters == waters[40, -1], 285, 292))))
    assert detect_fronts(grid, DEFAULT).lines
    fronts = detect_fronts(grid, DEFAULT, coast=near_land)
    assert not fronts.filled.any() and not fronts.ridges.any()


@pytest.mark.parametrize("fringe_cells", [1, 2, 3])
@pytest.mark.parametrize("distance", [np.hypot(ROWS, COLUMNS), np.abs(across(30))], ids=["a puff", "a street"])
def test_a_small_cloud_is_closed_and_its_cold_fringe_draws_no_line(distance, fringe_cells):
    fringe = 1.5 * np.clip((4 + fringe_cells - distance) / fringe_cells, 0, 1)
    fronts = detect_fronts(grid_of(290 + 0.01 * ROWS - fringe, distance <= 3), DEFAULT)
    assert fronts.filled[40, 40] and not fronts.lines


def test_a_swath_is_bridged_only_where_it_has_no_value():
    swath = swath_of(lambda east, north: 290 + 3 * np.tanh(east / 3), sensor="AVHRR", rows=80, columns=range(984, 1064))
    ribbon = np.abs(swath.values - 290) < 2.5
    assert not detect_fronts(replace(swath, clear=~ribbon), DEFAULT).filled.any()
    [line] = detect_fronts(replace(swath, values=keep_where(~ribbon, swath.values)), DEFAULT).lines
    assert line.inferred.all() and line.inferred_share == pytest.approx(1)


@pytest.mark.parametrize("evidence", [0, 1])
def test_a_line_is_unconfirmed_just_where_it_lies_on_a_restoral_without_evidence(evidence):
    layers = {"restored_fraction": as_field(ROWS > 0), "restoral_evidence": as_field(evidence * (ROWS > 0))}
    [line] = detect_fronts(grid_of(290 + np.tanh(COLUMNS / 2), ROWS > 99, layers=layers), DEFAULT).lines
    assert line.restored_share == pytest.approx(0.5, abs=0.03)
    found = sorted((bool(line.lat[piece.points].mean() < -0.2), piece.unconfirmed) for piece in line.pieces())
    assert found == ([(False, False)] if evidence else [(False, False), (True, True)])


def test_ribbons_cut_out_of_real_days_get_their_lines_back(data):
    days, cut = validate_bridging.clear_days()[::8], validate_bridging.CUTS["3 x 3 range over 2 K"]
    scored = validate_bridging.scores(validate_bridging.ours, cut, days)
    assert scored["found"] > 0.9 and scored["right"] > 0.9
