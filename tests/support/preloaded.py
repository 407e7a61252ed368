"""Run commands in forks of one process that has imported the libraries, which takes most of a command's time.

Seafront's own modules are not among them. Each command imports those as it always does, in a process of its own.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

LIMIT_S = 300
_LIBRARIES = (
    "numpy", "numba", "scipy.ndimage", "scipy.spatial", "netCDF4", "h5py", "zarr", "pydantic.main", "typer", "faust",
    "aiokafka", "matplotlib.figure", "matplotlib.backends.backend_agg",
)  # fmt: skip


def run_forked(arguments, cwd=None):
    """What `python -m seafront` does with these arguments, in the caller's environment. One runs at a time."""
    server = _server()
    with tempfile.NamedTemporaryFile("r") as out, tempfile.NamedTemporaryFile("r") as err:
        request = [arguments, str(Path(cwd or ".").resolve()), dict(os.environ), [out.name, err.name]]
        try:
            print(json.dumps(request), file=server.stdin, flush=True)
            status = int(server.stdout.readline())
        except BaseException:
            _server.cache_clear()  # or the next command would get this one's answer
            raise
        return subprocess.CompletedProcess(arguments, status, out.read(), err.read())


@cache
def _server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", "tests.support.preloaded"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # a fork would lose any other threads
    server = subprocess.Popen(command, cwd=Path(__file__).parents[2], env=environment, **pipes)
    atexit.register(server.communicate)
    return server


def _serve():
    for library in _LIBRARIES:
        importlib.import_module(library)
    os.fsync = lambda descriptor: None  # no power is cut here
    gc.freeze()
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            return _become_the_command(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


def _become_the_command(arguments, folder, environment, outputs):
    for descriptor, (path, mode) in enumerate(zip((os.devnull, *outputs), "raa", strict=True)):
        with Path(path).open(mode) as file:
            os.dup2(file.fileno(), descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[0], sys.argv[1:], tempfile.tempdir = folder, arguments, None
    signal.alarm(LIMIT_S)
    runpy.run_module("seafront", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _serve()
