import threading
from contextvars import copy_context
from dataclasses import astuple

import numpy as np

from benchmarks.simulated_looks import simulate_looks
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels import strips
from processors.l3s.collate import screen_and_fuse
from processors.l3s.parameters import CollateParameters
from processors.l3s.weighed import Weighed
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky
from tests.support.granules import observation


def test_neither_strips_nor_threads_change_a_result(monkeypatch):
    swath = observation(side=400, columns=range(560, 760)).swath
    looks = [look[:150, :150] for look in simulate_looks(0, 3).sst]

    def results(threads):
        strips.THREADS.set(threads)
        fronts = detect_fronts(swath, FrontParameters())
        return (
            astuple(restore_clear_sky(swath, swath.reference, SptParameters())),
            astuple(fronts.gradient),
            fronts.ridges,
            [dict(patch.layers) for patch in grid_scene(swath, GridParameters())],
            screen_and_fuse([Weighed(look, np.ones_like(look)) for look in looks], CollateParameters()),
        )

    whole = copy_context().run(results, 1)
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 2000)
    assert whole[0][5].any()
    np.testing.assert_equal(copy_context().run(results, 3), whole)


def test_no_thread_is_started_for_one_piece_of_work_or_for_small_images():
    def threads_used(items):
        return set(strips.in_parallel(lambda _: threading.get_ident(), items))

    def check():
        strips.THREADS.set(2)
        here = {threading.get_ident()}
        assert threads_used([1]) == here and threads_used([]) == set() and not threads_used([1, 2]) & here
        with strips.threads_for((50, 50)):
            assert threads_used([1, 2]) == here

    copy_context().run(check)
