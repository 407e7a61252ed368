from contextvars import copy_context
from dataclasses import astuple

import numpy as np

from processors import strips
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky
from tests.support.granules import observation


def test_neither_strips_nor_threads_change_a_result(monkeypatch):
    swath = observation(side=400, columns=range(560, 760)).swath

    def results(threads):
        strips.THREADS.set(threads)
        fronts = detect_fronts(swath, FrontParameters())
        return (
            astuple(restore_clear_sky(swath, swath.reference, SptParameters())),
            astuple(fronts.gradient),
            fronts.ridges,
            [dict(patch.layers) for patch in grid_scene(swath, GridParameters())],
        )

    whole = copy_context().run(results, 1)
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 2000)
    assert whole[0][5].any()
    np.testing.assert_equal(copy_context().run(results, 3), whole)
