from dataclasses import replace

import numpy as np
import pytest

from benchmarks.model_scenes import swath_of
from benchmarks.validate_cloud_edges import ATBD, DEFAULT, UNBRIDGED, UNGUARDED, agreement_with_noaa, edge_score
from processors.arrays import as_field
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters

ROWS, COLUMNS = np.indices((60, 60))
GAP = COLUMNS >= 40


def beside_cloud(values, **changes):
    swath = swath_of(lambda east, north: east, sensor="AVHRR", rows=60, columns=range(1000, 1060))
    return replace(swath, **{"values": as_field(290 + values), "clear": ~GAP} | changes)


def last_column(values, parameters=DEFAULT):
    magnitude = detect_fronts(beside_cloud(values), parameters).gradient.magnitude
    return np.flatnonzero(np.isfinite(magnitude).any(axis=0))[-1]


@pytest.mark.parametrize("fringe_k", [-0.5, 0.5])
def test_the_pixels_that_touch_cloud_are_used_unless_they_make_a_front(fringe_k):
    assert last_column(0.02 * ROWS) == 38
    assert last_column(0.02 * ROWS + fringe_k * (COLUMNS == 39)) == 37


def test_a_steep_gradient_beside_cloud_stays_if_the_water_behind_it_is_as_steep():
    assert last_column(np.tanh((COLUMNS - 36) / 4)) == 38


def test_a_wider_fringe_can_be_tested():
    fringe = -0.5 * np.clip(COLUMNS - 37, 0, 2)
    assert last_column(fringe) == 37
    assert last_column(fringe, FrontParameters(cloud_fringe_px=2)) == 36


@pytest.mark.parametrize(
    ("changes", "last"),
    [({"cloud_dilation_px": 1}, 37), ({"cloud_dilation_px": 3}, 35), ({"gaussian_sigma_px": 1}, 37)],
)
def test_dilation_and_smoothing_drop_the_edge_whatever_it_holds(changes, last):
    assert last_column(0.02 * ROWS, FrontParameters(**changes)) == last


def test_a_step_that_only_skirts_cloud_is_no_line_but_one_along_a_coast_is():
    step = -np.tanh(COLUMNS - 36.0)
    assert not detect_fronts(beside_cloud(step), DEFAULT).ridges.any()
    assert len(detect_fronts(beside_cloud(step), FrontParameters(cloud_clearance_px=0)).lines) == 1
    assert len(detect_fronts(beside_cloud(step, land_or_ice=GAP), DEFAULT).lines) == 1


def test_a_front_that_runs_into_cloud_is_drawn_up_to_it():
    ridges = detect_fronts(beside_cloud(np.tanh((ROWS - 30) / 2)), DEFAULT).ridges
    assert ridges[30, 2:38].all()


@pytest.mark.parametrize("view", ["grid", "VIIRS", "VIIRS edge"])
def test_a_missed_fringe_draws_no_front_and_no_steep_gradient(view):
    ours, unbridged, unguarded = (edge_score(view, "one pixel", x, [7]) for x in (DEFAULT, UNBRIDGED, UNGUARDED))
    assert unbridged.false_front_px == 0
    assert ours.false_front_px < DEFAULT.min_line_px  # a bridge may misplace the end of a true front
    assert ours.false_gradient_px < 0.01 * unguarded.false_gradient_px


@pytest.mark.parametrize("view", ["grid", "VIIRS", "VIIRS edge"])
def test_more_pixels_have_a_gradient_than_with_dilation(view):
    ours, dilated = (edge_score(view, "sharp cloud", x, [7]) for x in (DEFAULT, ATBD))
    assert ours.coverage > dilated.coverage + 0.02


@pytest.mark.parametrize(("view", "bridged"), [("grid", False), ("grid", True), ("VIIRS", True)])
def test_soft_cloud_draws_far_fewer_fronts_than_with_no_guard(view, bridged):
    settings = (replace(each, bridge_gaps=bridged) for each in (DEFAULT, UNGUARDED))
    ours, unguarded = (edge_score(view, "soft cloud", x, [7, 8]) for x in settings)
    assert ours.false_front_px < 0.5 * unguarded.false_front_px


def test_noaas_l3u_has_a_gradient_on_most_cells_and_lines_that_agree_with_theirs(data):
    ours, bridged = agreement_with_noaa(UNBRIDGED), agreement_with_noaa(DEFAULT)
    assert bridged.coverage >= 0.8 and bridged.recall > ours.recall and bridged.precision > 0.6
    assert ours.coverage >= 0.65
    assert ours.f1 >= agreement_with_noaa(ATBD).f1 > 0.64
    assert ours.correlation >= 0.95


@pytest.mark.parametrize("name", ["cloud_fringe_px", "cloud_clearance_px"])
def test_a_negative_distance_is_refused(name):
    with pytest.raises(ValueError, match=name):
        FrontParameters(**{name: -1})
