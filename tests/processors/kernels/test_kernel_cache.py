import os
import subprocess
import sys

import pytest

HELPER = """
from processors.kernels.compiled import inlined
STEP = {step}
@inlined
def stepped(value):
    return value + STEP
"""
PROGRAM = """
from helper import stepped
from processors.kernels.compiled import kernel
@kernel
def twice(value):
    return stepped(stepped(value))
print(twice(0), "compiled" if twice.stats.cache_misses else "loaded")
"""


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_if_its_code_changes_or_its_file_is_damaged(tmp_path):
    def run(step, cache="kept"):
        (tmp_path / "helper.py").write_text(HELPER.format(step=step))
        places = {"NUMBA_CACHE_DIR": str(tmp_path / cache), "TMPDIR": str(tmp_path)}
        command = [sys.executable, "-B", tmp_path / "program.py"]
        return subprocess.run(command, env=os.environ | places, capture_output=True, text=True).stdout.strip()

    (tmp_path / "program.py").write_text(PROGRAM)
    assert [run(1), run(1), run(2)] == ["2 compiled", "2 loaded", "4 compiled"]
    for path in (tmp_path / "kept").rglob("twice-*"):
        path.write_bytes(path.read_bytes()[:-100])
    assert run(1) == "2 compiled"
    # Nobody can make a folder inside a file, so this one falls back on a folder of the user's own.
    assert [run(3, "program.py"), run(3, "program.py")] == ["6 compiled", "6 loaded"]
