import gc
import tracemalloc

import numpy as np
import psutil

from processors.geometry.tiles import SST, Box, Patch
from storage.writers.spilling import spill_to_disk


def noisy(seed):
    sst = np.random.default_rng(seed).normal(290, 1, (100, 120)).astype(np.float32)
    sst[sst < 289] = np.nan
    return Patch(Box(seed, 0, *sst.shape), {SST: sst, "sst_dtime": sst * 2})


def test_patches_beyond_the_allowance_take_no_memory_and_come_back_unchanged():
    spill_to_disk([noisy(0)], share=0)  # loads the kernel
    tracemalloc.start()
    try:
        kept = spill_to_disk(map(noisy, range(50)), share=0)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < 0.1 * 50 * 2 * noisy(0).layers[SST].nbytes
    for seed, patch in enumerate(kept):
        assert patch.box == noisy(seed).box
        np.testing.assert_equal(dict(patch.layers), noisy(seed).layers)


def test_many_lists_share_one_file_which_goes_with_their_last_patch():
    spill_to_disk([noisy(0)], share=0)
    gc.collect()
    before = psutil.Process().num_fds()
    lists = [spill_to_disk([noisy(seed)], share=0) for seed in range(20)]
    assert psutil.Process().num_fds() == before + 1
    del lists
    assert psutil.Process().num_fds() == before
