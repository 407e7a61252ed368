from datetime import UTC, date, datetime, timedelta
from itertools import permutations

import numpy as np
import pytest

from benchmarks.simulated_looks import simulate_looks
from benchmarks.validate_l3s import METHODS, score, screened_at_fronts
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.night import Night
from processors.l3s.parameters import CollateParameters
from processors.l3s.pyramid import _trust, fuse
from processors.l3s.sources import source_bit
from processors.l3s.weighed import Weighed
from processors.scene import Origin

MIDNIGHT = datetime(2026, 4, 23, tzinfo=UTC)
BOX = Box(4000, 9000, 80, 90)
SEA = (290 + np.sin(np.arange(90) / 9) + np.cos(np.arange(80) / 7)[:, None]).astype(np.float32)


def look(sst, platform="NPP", minutes=60, **layers):
    start = MIDNIGHT + timedelta(minutes=minutes)
    layers = {
        name: (0 * sst + value).astype(np.float32)
        for name, value in ({"sst_dtime": 0, "l2p_flags": 0} | layers).items()
    }
    return Look(
        Origin(platform, "VIIRS", "L3U", start, start), Patch(BOX, {SST: sst.astype(np.float32), **layers})
    ).graded()


def merged(*looks):
    return collate(looks, MIDNIGHT, CollateParameters()).layers


@pytest.mark.parametrize("looks", [2, 3, 6])
def test_leaks_and_seams_that_show_in_a_mean_are_mostly_gone_and_fronts_stay(looks):
    nights = [simulate_looks(0, looks)]
    ours, mean, peer = (score(METHODS[name], nights) for name in ("pyramid", "mean", "fair peer"))
    assert ours.error < min(mean.error, 1.2 * peer.error)
    assert ours.at_leaks < mean.at_leaks / 2
    assert ours.at_seams < 0.7 * mean.at_seams
    assert ours.front_gradient == pytest.approx(1, abs=0.05)
    assert (ours.coverage, ours.invented) == (1, 0)


def test_the_compiled_trust_matches_its_formula():
    weight, count, finest, unlike, energy = np.random.default_rng(0).uniform(0.01, 3, (5, 9, 11)).astype(np.float32)
    likeness = 1 / (1 + unlike * energy / (energy + 0.5) / 0.25)
    np.testing.assert_allclose(
        _trust(weight, count, finest, unlike, energy, np.float32(0.25), np.float32(0.5)),
        weight * count**2 * likeness / np.maximum(finest, 1) ** 8,
        rtol=1e-5,
    )


def test_a_front_that_moves_two_cells_is_not_screened_as_cloud():
    moving = [simulate_looks(0, 3, leak_share=0, drift_cells=2)]
    with_no_allowance = screened_at_fronts(moving, CollateParameters(front_drift_cells=0))
    assert screened_at_fronts(moving, CollateParameters()) < 0.05 < 0.15 < with_no_allowance


def test_one_look_comes_back_as_it_went_in():
    only = simulate_looks(0, 1).sst[0]
    np.testing.assert_array_equal(merged(look(only[:80, :90]))[SST], only[:80, :90])
    np.testing.assert_allclose(
        fuse([Weighed(only - 288, np.ones_like(only))], CollateParameters()).sst, only - 288, atol=1e-4
    )


def test_a_leak_is_screened_counted_and_left_out_of_the_sources():
    leaky = SEA.copy()
    leaky[30:40, 30:40] -= 2
    layers = merged(look(SEA), look(leaky, "N20", 110))
    assert np.abs(layers[SST] - SEA).max() < 0.05
    assert (layers["screened_count"] == (leaky < SEA)).all()
    assert (layers["sst_count"] == 2 - layers["screened_count"]).all()
    assert layers["source_of_sst"][35, 35] == source_bit("NPP")
    assert layers["source_of_sst"][0, 0] == source_bit("NPP") | source_bit("N20")
    assert (layers["sst_dtime"][35, 35], layers["sst_dtime"][0, 0]) == (3600, 5100)


def test_a_bias_leaves_no_step_at_the_edge_of_a_look():
    half = np.where(np.arange(90) < 45, SEA + 0.6, np.nan)
    error = merged(look(SEA), look(half, "N20"))[SST] - SEA
    assert np.abs(np.diff(error, axis=1)).max() < 0.03


def test_a_look_from_overhead_outweighs_a_slant_one():
    layers = merged(look(SEA, satellite_zenith_angle=0), look(SEA + 0.2, "N20", satellite_zenith_angle=65))
    assert np.mean(layers[SST] - SEA) == pytest.approx(0.2 * 0.358 / 1.358, abs=0.005)


def test_consecutive_granules_of_one_pass_are_one_look():
    north, south = (np.where(rows[:, None], SEA, np.nan) for rows in (np.arange(80) < 42, np.arange(80) >= 38))
    layers = merged(look(north), look(south, minutes=70))
    assert (layers["sst_count"] == 1).all()
    assert (layers["sst_dtime"][0, 0], layers["sst_dtime"][-1, 0]) == (3600, 4200)
    assert merged(look(north), look(south, minutes=160))["sst_count"].max() == 2


def test_any_order_gives_the_identical_composite():
    looks = [
        look(sst[:80, :90], name) for sst, name in zip(simulate_looks(1, 3).sst, ("NPP", "N20", "N21"), strict=True)
    ]
    first = merged(*looks)
    for order in permutations(looks):
        np.testing.assert_equal(dict(merged(*order)), dict(first))


@pytest.mark.parametrize(
    ("minutes", "flags", "parts"),
    [(-120, 0, {"all", "evening"}), (120, 0, {"all", "morning"}), (120, 512, set()), (1560, 0, set())],
)
def test_cells_go_to_their_own_night_and_half_and_daylight_to_none(minutes, flags, parts):
    seen = look(SEA, minutes=minutes, l2p_flags=flags)
    nights = [Night(date(2026, 4, 23), part) for part in ("all", "evening", "morning")]
    assert {night.part for night in nights if seen.cells_in(night).any()} == parts
