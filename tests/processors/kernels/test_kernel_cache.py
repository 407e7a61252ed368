import os
import subprocess
import sys

import pytest

from processors.kernels import kernel_cache
from processors.kernels.compile_notice import NotCompiledError, refusing_to_compile
from processors.kernels.compiled import kernel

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


def test_a_process_that_refuses_to_compile_loads_a_kernel_once_another_has_compiled_it(tmp_path, monkeypatch):
    def doubled(value):
        return 2 * value

    monkeypatch.setattr(kernel_cache, "_folders", lambda: [tmp_path])
    monkeypatch.setattr(kernel_cache, "writable_folder", lambda: tmp_path)
    ours, others = kernel(doubled), kernel(doubled)
    with refusing_to_compile(), pytest.raises(NotCompiledError):
        ours(1)
    others(1)
    with refusing_to_compile():
        assert ours(2) == 4
