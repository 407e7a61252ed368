from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from benchmarks.feature_scenes import KnownFront
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.features.following import Sighting, followed
from processors.features.matching import FrontSet

WHOLE = KnownFront(3, 4).grid()
SPLIT = replace(WHOLE, land_or_ice=np.indices(WHOLE.values.shape)[0] == 65)


def pasts(*grids):
    """Of each day's fronts, the longest first. A day of None is all cloud."""
    sightings, found = [], []
    for index, grid in enumerate(grids):
        day, lines = (
            date(2026, 4, 1) + timedelta(days=index),
            detect_fronts(grid, FrontParameters()).lines if grid else [],
        )
        fronts = followed(sorted(lines, key=lambda line: -line.length_km), day, sightings)
        sightings.append(Sighting(day, FrontSet(fronts)))
        found.append([front.past for front in fronts])
    return found


def test_the_larger_part_of_a_split_keeps_the_id_and_the_age_and_has_them_after_a_merge():
    [first], _, _, [larger, smaller], [merged] = pasts(WHOLE, WHOLE, WHOLE, SPLIT, WHOLE)
    assert first.id == larger.id == merged.id != smaller.id
    assert (larger.age_days, smaller.age_days, merged.age_days) == (3, 1, 4)
    assert (len(larger.history), len(smaller.history)) == (4, 2)


def test_a_front_is_new_if_it_faces_the_other_way_lies_far_off_or_was_lost_for_a_week():
    for later in ([KnownFront(3, 4, 270).grid()], [KnownFront(3, 4, lon=-71.4).grid()], [None] * 6 + [WHOLE]):
        assert pasts(WHOLE, *later)[-1][0].age_days == 0
    assert pasts(WHOLE, *[None] * 4, WHOLE)[-1][0].age_days == 5
