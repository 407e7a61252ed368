"""Looks of different resolution, and what they may and may not do to a sharp one."""

from datetime import timedelta
from itertools import permutations

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.mixed_looks import MIDNIGHT, simulate_mixed_night
from benchmarks.validate_pyramid import METHODS, MIXES, score
from processors.flags import MICROWAVE_FLAG
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.sources import cells_from
from processors.scene import Origin

BOX = Box(4000, 9000, 60, 140)
COLUMN = np.broadcast_to(np.arange(140.0), BOX.shape)


def sea(moved=0.0):
    """A front at column 50, and a cold filament at column 95."""
    return 290 + 1.5 * np.tanh((COLUMN - 50 - moved) / 1.5) - 2 * np.exp(-(((COLUMN - 95 - moved) / 1.5) ** 2))


def look(sst, platform="NPP", sensor="VIIRS", hours=0.0, blur=0.0, **layers):
    start, sst = MIDNIGHT + timedelta(hours=hours), ndimage.gaussian_filter(sst, blur)
    layers = {name: 0 * sst + value for name, value in ({"sst_dtime": 0, "l2p_flags": 0} | layers).items()}
    layers = {name: layer.astype(np.float32) for name, layer in (layers | {SST: sst}).items()}
    return Look(Origin(platform, sensor, "L3U", start, start), Patch(BOX, layers)).graded()


def microwave(sst=None):
    return look(sea() if sst is None else sst, "GCOMW1", "AMSR2", 1.5, blur=9)


def hourly(cells_an_hour, blur):
    return [look(sea(cells_an_hour * hours), "GOES19", "ABI", hours, blur) for hours in np.arange(10) - 3.0]


def merged(*looks, last_night=None):
    return collate(looks, MIDNIGHT, CollateParameters(), last_night=last_night).layers


OTHERS = {
    "microwave": [microwave()],
    "the swath's edge": [look(sea(), "Aqua", "MODIS", 1, blur=1.2, satellite_zenith_angle=65)],
    "geostationary": hourly(0, 1),
    "geostationary, far blurrier than stated": hourly(0, 2.5),
    "geostationary, on a drifting sea": hourly(0.5, 1),
    "a later sharp look": [look(sea(2), "N20", hours=4, satellite_zenith_angle=45)],
    "everything": [microwave(), *hourly(0.5, 1)],
}


@pytest.mark.parametrize("others", OTHERS.values(), ids=OTHERS)
def test_a_sharp_look_keeps_its_front_and_its_filament(others):
    layers = merged(look(sea(), satellite_zenith_angle=20), *others)
    ours, true = (np.abs(np.gradient(sst[30])) for sst in (layers[SST], sea()))
    for feature in (np.s_[40:60], np.s_[85:105]):
        assert ours[feature].max() / true[feature].max() == pytest.approx(1, abs=0.05)
    assert cells_from("NPP", layers).all()


def test_a_front_has_the_time_of_the_look_that_placed_it():
    layers = merged(look(sea(), satellite_zenith_angle=20), *OTHERS["a later sharp look"])
    assert layers["sst_dtime"][30, 50] < 0.3 * 3600 < 1.5 * 3600 < layers["sst_dtime"][30, 10]


def test_ten_hourly_looks_share_one_vote_on_the_level():
    warm = [look(sea() + 0.4, "GOES19", "ABI", hours) for hours in range(10)]
    assert np.mean(merged(look(sea()), *warm)[SST] - sea()) == pytest.approx(0.2, abs=0.01)


def test_microwave_fills_a_gap_with_no_step_and_is_flagged_only_there():
    flat, gap = np.full(BOX.shape, 290.0), COLUMN >= 70
    layers = merged(look(np.where(gap, np.nan, flat)), microwave(flat + 0.6))
    assert np.abs(np.diff(layers[SST], axis=1)).max() < 0.03
    np.testing.assert_array_equal(layers["l2p_flags"] == MICROWAVE_FLAG, gap)


def test_microwave_neither_refutes_nor_replaces_nor_confirms_a_restored_eddy():
    eddy = np.hypot(COLUMN - 70, np.arange(60)[:, None] - 30) < 6
    sst = 290 - 3.0 * eddy
    for last_night in (None, Patch(BOX, merged(microwave(sst)))):
        layers = merged(look(sst, restored_fraction=eddy), microwave(sst), last_night=last_night)
        assert np.abs(layers[SST] - sst).max() < 0.1
        np.testing.assert_array_equal(layers["quality_level"], 5 - eddy)


def test_a_leak_too_faint_to_screen_loses_most_of_its_weight():
    flat, leak = np.full(BOX.shape, 290.0), np.abs(COLUMN - 70) < 4
    layers = merged(look(flat), look(flat - 0.28 * leak, "N20"))
    assert not layers["screened_count"].any()
    assert np.abs(layers[SST] - flat)[:, 68:73].max() < 0.07


def test_any_order_of_mixed_looks_gives_the_identical_composite():
    first, *rest = (merged(*order) for order in permutations([look(sea()), microwave(), *hourly(0.5, 1)[2:4]]))
    for layers in rest[::4]:
        np.testing.assert_equal(dict(layers), dict(first))


@pytest.mark.parametrize("mix", MIXES.values(), ids=MIXES)
def test_whatever_sees_the_night_fronts_are_truer_than_the_strongest_peers_at_about_its_error(mix):
    nights = [simulate_mixed_night(0, mix)]
    ours, peer = (score(METHODS[name], nights) for name in ("pyramid", "peer that favours sharp looks"))
    assert abs(ours.front_gradient - 1) < min(0.08, abs(peer.front_gradient - 1))
    assert ours.error < 1.2 * peer.error
