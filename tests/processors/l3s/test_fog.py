"""Restored cells are confirmed or refuted by other looks and by last night's composite."""

from itertools import permutations

import numpy as np
import pytest

from benchmarks.foggy_nights import Conditions, simulate_foggy_night
from benchmarks.validate_fog import METHODS, score
from processors.evidence import EVIDENCE, Evidence
from processors.flags import NO_PRODUCER_MASK_FLAG, UNCONFIRMED_FLAG
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.witnesses import _all_above
from storage.readers.earlier_releases import with_grades
from tests.support.foggy_looks import BOX, EDDY, FOG, MIDNIGHT, disc, look

HIDING_FOG = disc(FOG, 24)


def merged(*looks, last_night=None, **parameters):
    return collate(looks, MIDNIGHT, CollateParameters(**parameters), last_night=last_night)


def grades(composite, centre, radius=15):
    """The pairs of quality and evidence in a disc, with (0, 0) for cells that have no SST."""
    layers = (np.nan_to_num(composite.layers[name][disc(centre, radius)]) for name in ("quality_level", EVIDENCE))
    return set(zip(*(layer.astype(int).tolist() for layer in layers), strict=True))


def test_a_lone_look_keeps_its_restored_cells_at_quality_4():
    alone = merged(look(fog=FOG))
    assert grades(alone, EDDY) == grades(alone, FOG) == {(4, 0)}
    assert (alone.layers["l2p_flags"][EDDY], alone.layers["l2p_flags"][0, 0]) == (UNCONFIRMED_FLAG, 0)
    assert alone.layers["quality_level"][0, 0] == 5


def test_fog_goes_whole_though_another_look_sees_a_third_of_it_and_the_eddy_is_confirmed():
    hidden = HIDING_FOG & (np.arange(BOX.columns) > FOG[1] - 6)
    foggy, other = look(fog=FOG), look("N20", 1, cloud=hidden)
    composite = merged(foggy, other)
    assert np.isnan(composite.layers[SST][hidden & disc(FOG)]).all()
    assert composite.layers[SST][disc(FOG) & ~hidden].min() > 289.5
    assert grades(composite, EDDY) == {(5, Evidence.OTHER_LOOK)}
    restored = foggy.patch.layers["restored_fraction"] > 0
    expected = {
        "confirmed": pytest.approx(2 * (restored & ~HIDING_FOG).sum(), rel=0.1),
        "refuted": (restored & HIDING_FOG).sum(),
    }
    assert composite.restorals == {"other_look": expected, "last_night": {"confirmed": 0, "refuted": 0}}
    assert grades(merged(foggy, other, judge_restorals=False), (50, 125), 5) == {(4, 0)}


def test_fog_that_touches_an_eddy_does_not_take_it_along():
    looks = look(fog=(50, 65)), look("N20", 1)
    assert merged(*looks).layers["sst_count"][50, 25] == 2
    assert merged(*looks).layers["sst_count"][50, 70] == 1
    assert np.isnan(merged(*looks, split_range_k=100).layers[SST][50, 25])


def test_a_cold_segment_that_no_witness_saw_goes_only_if_fog_was_found_around_it():
    witness = look("N20", 1, eddy=None, cloud=disc((50, 75), 22))
    foggy, clear = look(eddy=(50, 75), fog=(50, 112), fog_radius=12), look(eddy=(50, 75))
    assert grades(merged(foggy, witness), (50, 75)) == {(0, 0)}
    assert grades(merged(foggy, witness, refute_untested_in_fog=False), (50, 75)) == {(4, 0)}
    assert grades(merged(clear, witness), (50, 75)) == {(4, 0)}


def test_fog_that_lies_wholly_within_another_looks_refuted_fog_goes_too():
    looks = look(fog=FOG, fog_radius=12), look("N20", 2, fog=FOG, fog_radius=30)
    assert grades(merged(*looks), FOG, 8) == {(0, 0)}
    assert grades(merged(*looks, second_round=False), FOG, 8) == {(4, 0)}


def test_a_large_bank_that_overlaps_itself_is_not_confirmed():
    looks = [
        look(name, hours, eddy=None, fog=(50, 70 + 10 * hours), fog_radius=45)
        for name, hours in (("NPP", 0), ("N20", 1))
    ]
    composite = merged(*looks)
    assert composite.restorals["other_look"]["confirmed"] == 0
    assert composite.restorals["other_look"]["refuted"] > 3000


def test_the_same_temperature_twice_confirms_nothing_if_no_edge_is_seen_twice():
    composite = merged(look(fog=FOG), look("N20", 2, fog=FOG, cloud=HIDING_FOG & ~disc(FOG, 12)))
    assert grades(composite, FOG) == {(4, 0)}


@pytest.mark.parametrize(("platform", "hours"), [("N20", 0.4), ("NPP", 0.15)], ids=["minutes apart", "one pass"])
def test_looks_close_in_time_confirm_nothing(platform, hours):
    assert grades(merged(look(fog=FOG), look(platform, hours, fog=FOG)), FOG) == {(4, 0)}


def test_an_eddy_that_moves_with_the_sea_is_kept():
    looks = look(), look("N20", 5, eddy=(50, 40))
    assert merged(*looks).restorals["other_look"]["refuted"] == 0
    assert merged(*looks, sea_drift_km_h=0).restorals["other_look"]["refuted"] > 500


def test_a_biased_look_refutes_nothing():
    composite = merged(look(bias_k=-0.5), look("N20", 1, bias_k=0.5))
    assert grades(composite, EDDY) == {(5, Evidence.OTHER_LOOK)}


def test_an_unconfirmed_cell_gives_way_to_one_that_the_producer_passed():
    composite = merged(look(), look("N20", 0.1, restored_fraction=0))
    assert grades(composite, EDDY) == {(5, 0)}
    assert [composite.layers[name][EDDY] for name in ("sst_count", "screened_count", "restored_fraction")] == [1, 0, 0]


def test_our_own_mask_gives_quality_4_unless_a_producer_passed_the_cell_too():
    own = [look(name, hours, l2p_flags=NO_PRODUCER_MASK_FLAG) for name, hours in (("NPP", 0), ("N20", 1))]
    assert grades(merged(*own), FOG) == {(4, 0)}
    assert merged(*own).layers["l2p_flags"][FOG] == NO_PRODUCER_MASK_FLAG
    assert grades(merged(own[0], look("N20", 1)), FOG) == {(5, 0)}
    assert merged(own[0], look("N20", 1)).layers["l2p_flags"][FOG] == 0


def test_last_night_refutes_new_fog_and_confirms_an_eddy_that_was_confirmed_then():
    before = merged(look(hours=-24, eddy=(50, 34), bias_k=0.5), look("N20", -23, eddy=(50, 34), bias_k=0.5))
    composite = merged(look(fog=FOG), last_night=before)
    assert grades(composite, FOG) == {(0, 0)}
    assert grades(composite, EDDY) == {(5, Evidence.LAST_NIGHT)}
    assert min(composite.restorals["last_night"].values()) > 1000


def test_an_eddy_that_drifted_25_km_since_last_night_is_kept():
    before = merged(look(hours=-24, eddy=(61, 35)))
    assert grades(merged(look(), last_night=before), EDDY) == {(4, 0)}
    assert grades(merged(look(), last_night=before, last_night_drift_km=0), EDDY) == {(0, 0)}


def test_fog_in_one_place_two_nights_is_not_promoted():
    assert grades(merged(look(fog=FOG), last_night=merged(look(hours=-24, fog=FOG))), FOG) == {(4, 0)}


def test_a_confirmation_is_not_handed_down_from_night_to_night():
    first = merged(look(hours=-48), look("N20", -47))
    second = merged(look(hours=-24), last_night=first)
    assert grades(second, EDDY) == {(5, Evidence.LAST_NIGHT)}
    assert grades(merged(look(), last_night=second), EDDY) == {(4, 0)}


def test_cold_that_holds_still_tonight_but_is_new_stays_unconfirmed():
    composite = merged(look(fog=FOG), look("N20", 2, fog=FOG), last_night=merged(look(hours=-24)))
    assert grades(composite, FOG) == {(4, 0)}


def test_any_order_gives_identical_verdicts():
    looks = look(fog=FOG), look("N20", 1, fog=(60, 100)), look("N21", 2, fog=(70, 85), cloud=HIDING_FOG)
    first = merged(*looks)
    for order in permutations(looks):
        np.testing.assert_equal(dict(merged(*order).layers), dict(first.layers))


@pytest.mark.parametrize("beside_newer_tiles", [False, True])
def test_a_look_of_an_earlier_release_is_graded_as_it_is_read(beside_newer_tiles):
    seen = look()
    layers = {name: layer for name, layer in seen.patch.layers.items() if name != EVIDENCE}
    layers |= {"quality_level": layers[SST] * 0 + 5, "l2p_flags": layers[SST] * 0}
    layers |= {EVIDENCE: layers[SST] * np.nan} if beside_newer_tiles else {}
    assert grades(merged(Look(seen.origin, with_grades(Patch(BOX, layers)))), EDDY) == {(4, 0)}


def test_the_search_for_drifted_water_matches_a_slow_one():
    rng, box = np.random.default_rng(0), Box(1000, 0, 30, 40)
    image = np.where(rng.random(box.shape) < 0.2, np.nan, rng.random(box.shape)).astype(np.float32)
    rows, columns = np.indices(box.shape).reshape(2, -1)
    limit, radius = (rng.uniform(0, top, rows.size).astype(np.float32) for top in (0.05, 5))
    width = np.cos(np.radians(box.lat)).astype(np.float32)
    near = np.hypot(rows - rows[:, None], (columns - columns[:, None]) * width[rows, None]) <= radius[:, None]
    expected = (image.ravel() > limit) & ~(near & (image.ravel() <= limit[:, None])).any(axis=1)
    assert 0.2 < expected.mean() < 0.8
    np.testing.assert_array_equal(_all_above(image, rows, columns, limit, radius, width), expected)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_on_any_night_most_simulated_fog_goes_and_most_restored_sea_stays(seed):
    """The share of the eddies that stays varies too much between nights for a test. `validate_fog` bounds it."""
    nights = [simulate_foggy_night(seed, Conditions())]
    unjudged = score(METHODS["not judged"], nights)
    assert unjudged.fog > 0.05
    for evidence in ("other looks", "other looks and last night"):
        judged = score(METHODS[evidence], nights)
        assert judged.fog < unjudged.fog / 4
        assert judged.fog_in_best < unjudged.fog / 20
        assert judged.restored_kept > 0.5
