from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import validate_latest
from benchmarks.real_looks import hatteras_passes, view_of
from processors.estimates import ESTIMATE, ESTIMATE_ERROR
from processors.geometry.tiles import SST
from processors.kernels.neighbourhood import dilate
from processors.l3s.front_layers import FRONT_POSITION, GRADIENT
from processors.l3s.looks import Look
from tests.support.foggy_looks import BOX, FOG, disc, look

ROWS, COLUMNS = np.indices(BOX.shape)
NO_LAND = np.zeros(BOX.shape, bool)
SEA = 290 + 0.2 * np.sin(COLUMNS / 17)


def seen(sst, hours=0.0, cloud=None, platform="NPP"):
    return look(platform, hours, eddy=None, cloud=cloud, **{SST: sst})


def layers(*looks, land=NO_LAND):
    return view_of(looks, land=land).layers


def test_the_first_pass_gives_an_estimate_everywhere_whose_error_grows_away_from_it():
    view = layers(seen(SEA, cloud=COLUMNS >= 30))
    assert np.isfinite(view[ESTIMATE]).all() and np.abs(view[ESTIMATE] - SEA)[:, :30].max() < 0.01
    assert (
        view[ESTIMATE_ERROR][50, 10]
        < view[ESTIMATE_ERROR][50, 35]
        < view[ESTIMATE_ERROR][50, 60]
        < view[ESTIMATE_ERROR][50, 150]
    )
    assert view[ESTIMATE_ERROR][50, 150] > 1


@settings(max_examples=10)
@given(st.integers(1, 3), st.sampled_from([-1.5, 2, 5, 8]), st.integers(20, 80))
def test_a_few_odd_cells_move_little_water(cells, odd_k, row):
    lone = (row == ROWS) & (COLUMNS >= 100) & (100 + cells > COLUMNS)
    view = layers(seen(SEA), seen(SEA + odd_k * lone, 24, cloud=(COLUMNS > 40) & ~lone))
    assert np.abs(view[ESTIMATE] - SEA)[~dilate(lone, 2)].max() < 0.4
    assert not view[FRONT_POSITION].any()


@pytest.mark.parametrize(("barrier", "most_k"), [("land", 0.05), ("front", 0.5)])
def test_a_correction_stays_on_its_own_side(barrier, most_k):
    """The water just west of the barrier warms by 2 K. The far east is seen not to, and its near part is hidden."""
    before = SEA + (barrier == "front") * 4 * np.tanh(COLUMNS - 80.0)
    land, hidden = (COLUMNS == 80) & (barrier == "land"), (COLUMNS >= 78) & (COLUMNS < 100)
    view = layers(seen(before), seen(before + 2 * (COLUMNS < 80), 24, cloud=hidden), land=land)
    unchanged = layers(seen(before), seen(before, 24, cloud=hidden), land=land)
    assert np.abs(view[ESTIMATE] - unchanged[ESTIMATE])[:, 84:100].max() < most_k


def test_a_front_under_cloud_stays_sharp_and_keeps_the_time_of_its_look():
    wall = SEA + 4 * np.tanh((COLUMNS - 80) / 1.5)
    older = seen(wall)
    view = view_of([older, seen(wall, 24, cloud=np.abs(COLUMNS - 80) < 30)], land=NO_LAND)
    [line] = view.lines
    assert line.time_s == older.origin.start.timestamp() and not line.inferred.any()
    assert view.layers[GRADIENT][50].max(where=np.isfinite(view.layers[GRADIENT][50]), initial=0) > 0.6 * np.nanmax(
        layers(older)[GRADIENT]
    )


def test_a_ribbon_that_no_look_ever_saw_has_an_inferred_line():
    wall, ribbon = SEA + 4 * np.tanh((COLUMNS - 80) / 2), np.abs(COLUMNS - 80) <= 3
    view = view_of([seen(wall, hours, cloud=ribbon) for hours in (0, 12, 24)], land=NO_LAND)
    [line] = view.lines
    assert line.inferred.all() and len(line.lat) > 90
    assert np.isnan(view.layers[SST][ribbon]).all() and np.array_equal(view.layers["filled"], ribbon)


def test_the_seam_between_two_looks_that_do_not_overlap_is_no_front():
    view = layers(seen(SEA, cloud=COLUMNS >= 80), seen(SEA + 3, 12, cloud=COLUMNS < 80))
    assert not view[FRONT_POSITION].any()


def test_leaked_cloud_gives_way_to_the_older_measurement_but_cold_water_in_the_open_does_not():
    leak, cold = disc((50, 112), 5) & ~disc((50, 125), 12), disc((50, 40), 5)
    view = layers(seen(SEA), seen(SEA - 3 * (leak | cold), 12, cloud=disc((50, 125), 12)))
    assert (view["age"][leak] == 12).all() and np.abs(view[ESTIMATE] - SEA)[leak].max() < 0.1
    assert (view["age"][cold] == 0).all()


def test_new_cold_water_beside_cloud_is_believed_if_it_is_broad_or_is_seen_again():
    cloud = disc((50, 125), 12)
    narrow, broad = (SEA - 3 * disc((50, 112), radius) for radius in (5, 25))
    assert layers(seen(SEA), seen(broad, 12, cloud=cloud))["age"][50, 110] == 0
    again = layers(seen(SEA), seen(narrow, 12, cloud=cloud), seen(narrow, 13, cloud=cloud, platform="N20"))
    assert again["age"][50, 110] == 0 and again[ESTIMATE][50, 110] < SEA[50, 110] - 2


def test_fog_that_another_look_refutes_is_not_shown_and_the_eddy_is():
    view = layers(look("NPP", 0), look("N20", 2, fog=FOG))
    assert np.abs(view[SST] - look().patch.layers[SST]).max() < 0.55
    assert view["age"][FOG] == 2 and view["age"][50, 35] == 0


def test_the_afternoons_warming_is_expected_again_under_cloud():
    days = [seen(SEA + 1.5 * (hours % 24 > 0), hours) for hours in (0, 14, 24)]
    view = layers(*days, seen(SEA + 1.5, 38, cloud=~disc((5, 5), 2)))
    assert np.abs(view[ESTIMATE] - SEA - 1.5)[:, 100:].max() < 0.5


def test_a_microwave_look_corrects_the_level_and_covers_no_infrared_measurement():
    front = SEA + 2 * np.tanh((COLUMNS - 80) / 2)
    blurred = seen(SEA + 1 + 2 * np.tanh((COLUMNS - 80) / 12), 24)
    view = layers(seen(front), Look(replace(blurred.origin, platform="GCOMW1", sensor="AMSR2"), blurred.patch))
    assert (view["age"] == 24).all() and view[FRONT_POSITION][10:-10, 78:83].any(axis=1).all()
    assert 0.2 < np.mean(view[ESTIMATE] - front) < 1


def test_on_real_passes_the_estimate_beats_the_last_seen_value_and_knows_its_error(data):
    scored = validate_latest.scores(validate_latest.hidden_errors(validate_latest.cases(hatteras_passes()[:6], 1)))
    assert scored["rms share"] < 0.8 and scored["over 2 K share"] < 0.7
    assert 0.5 < scored["within at fronts"] < 0.9 and 0.5 < scored["within in quiet water"] < 0.9


def test_a_few_warm_cells_on_the_real_shore_do_not_warm_the_sea_off_it(data):
    view = view_of(hatteras_passes())
    cell = np.abs(view.box.lat - 35.95).argmin(), np.abs(view.box.lon + 75.51).argmin()
    assert view.layers[SST][cell] - 273.15 == pytest.approx(13.63, abs=0.01)
    assert view.layers[ESTIMATE][cell] - view.layers[SST][cell] < 2
