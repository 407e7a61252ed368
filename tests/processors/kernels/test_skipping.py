from dataclasses import astuple, replace

import numpy as np
import pytest

from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels import skipping
from processors.kernels.neighbourhood import box_count
from processors.l3u import gridding
from processors.l3u.parameters import GridParameters
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky
from tests.support.granules import observation


@pytest.mark.parametrize("seed", range(5))
def test_only_the_surroundings_of_what_is_needed_are_worked_on_and_the_result_is_the_same(seed):
    rng, widths = np.random.default_rng(seed), []
    image, needed = rng.random((20, 1000)) < 0.5, rng.random((20, 1000)) < 0.0003
    needed[rng.integers(20), rng.choice([0, 63, 64, 999])] = True

    def counted(image, needed):
        widths.append(image.shape[1])
        return box_count(image, 21).astype(int) * needed

    found = skipping.where_needed(counted, needed, image, needed, reach=10, elsewhere=0)
    assert 0 < sum(widths) < 800
    np.testing.assert_array_equal(found, counted(image, needed))


def test_nothing_is_worked_on_where_nothing_is_needed():
    nothing = np.zeros((3, 100), bool)
    found = skipping.where_needed(pytest.fail, nothing, nothing, reach=1, elsewhere=np.ones((2, 1, 1), np.float32))
    np.testing.assert_array_equal(found, np.ones((2, 3, 100), np.float32), strict=True)


def test_skipping_land_and_cloud_changes_no_product(monkeypatch):
    swath = observation(side=200, columns=range(400, 1100)).swath
    rows, columns = np.indices(swath.values.shape)
    land, cloud = np.abs(columns - 250 - rows / 4) < 150, columns > 600
    swath = replace(swath, values=np.where(land, np.nan, swath.values), land_or_ice=land, clear=swath.clear & ~cloud)

    def products():
        fronts = detect_fronts(swath, FrontParameters())
        return (
            restore_clear_sky(swath, swath.reference, SptParameters()).restored,
            astuple(fronts.gradient),
            fronts.ridges,
            [dict(patch.layers) for patch in gridding.grid_scene(swath, GridParameters())],
        )

    skipped = products()
    monkeypatch.setattr(skipping, "_BLOCK_PX", 10_000)
    monkeypatch.setattr(gridding, "_RIVAL_PX", 700)
    assert skipped[0].any()
    np.testing.assert_equal(skipped, products())
