"""A file that crashes or hangs HDF5 costs a command only that file."""

import signal
import subprocess
import sys

import psutil
import pytest

from tests.support.commands import all_ended, until

pytestmark = pytest.mark.slow

# Which damaged files crash HDF5 differs by its version, so the library's part is played here.
PROGRAM = """
import ctypes, signal, time
from seafront.cli import main, supervisor
from storage.netcdf import container
from storage.readers import file_source

def failing(real, path_of):
    def call(*arguments):
        name = str(path_of(*arguments))
        if name.endswith(f"{real.__name__}-crash.nc"):
            ctypes.string_at(0)
        if name.endswith(f"{real.__name__}-hang.nc"):
            print("hanging", flush=True)
            time.sleep(600)
        return real(*arguments)
    return call

file_source.open_netcdf = failing(container.open_netcdf, lambda path: path)
file_source.FileSource.values = failing(file_source.FileSource.values, lambda source, cutout: source.path)
supervisor.OPENING_LIMIT_S = 5
signal.signal(signal.SIGINT, signal.default_int_handler)  # tests that run in the background inherit it ignored
main.main()
"""


def copies(granule, folder, *names):
    folder.mkdir()
    for name in names:
        (folder / name).write_bytes(granule.read_bytes())
    return [folder / name for name in names]


def start(*arguments):
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    return psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_crash_is_one_line_that_names_the_file_and_leaves_nothing_behind(granule, tmp_path):
    [path] = copies(granule, tmp_path / "in", "values-crash.nc")
    command = start("fronts", path, "-o", tmp_path / "out" / "fronts.nc")
    assert (
        command.communicate()[1] == f"error: {path}: the file is damaged (it crashed the HDF5 library with SIGSEGV)\n"
    )
    assert command.returncode == 1 and not list((tmp_path / "out").iterdir())


def test_a_command_with_many_inputs_goes_on_without_those_that_crash_or_hang(granule, tmp_path):
    paths = copies(granule, tmp_path / "in", "open_netcdf-crash.nc", "open_netcdf-hang.nc", "good.nc")
    command = start("collate", *paths, "-o", tmp_path / "l3s.nc")
    crashed, hung = command.communicate()[1].splitlines()
    assert crashed.startswith(f"error: {paths[0]}: the file is damaged (it crashed")
    assert hung.startswith(f"error: {paths[1]}: the file is damaged (the HDF5 library did not open it")
    assert command.returncode == 1 and (tmp_path / "l3s.nc").exists()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_work_ends_with_the_command(ending, granule, tmp_path):
    command = start("fronts", *copies(granule, tmp_path / "in", "values-hang.nc"), "-o", tmp_path / "out" / "fronts.nc")
    assert command.stdout.readline() == "hanging\n"
    children = command.children()
    command.send_signal(ending)
    command.communicate()
    assert command.returncode != 0 and children
    until(lambda: all_ended(children))
    assert ending == signal.SIGKILL or not list((tmp_path / "out").iterdir())
