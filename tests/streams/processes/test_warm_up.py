import subprocess
import sys

SCRIPT = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from streams.processes.warm_up import warm_up

def loaded():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    ours = [each for each in kernels if each.__module__.startswith("processors")]
    return {(each.__name__, types) for each in ours for types in each.signatures}

warm_up(["mask", "fronts", "grid", "collate"])
warm = loaded()
import seafront
seafront.mask(sys.argv[1], "m.nc"), seafront.fronts("m.nc", "f.nc"), seafront.collate(["m.nc"], "c.nc")
print(len(warm), *sorted({name for name, _ in loaded() - warm}))
"""


def test_a_granule_needs_no_kernel_that_warming_up_has_not_loaded(granule, tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT, granule], cwd=tmp_path, capture_output=True, text=True)
    count, *cold = done.stdout.split() or [done.stderr]
    assert int(count) > 15 and set(cold) <= {"_look_up"}  # that one is for large images
