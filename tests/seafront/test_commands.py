import json
import os
import pty
import subprocess

import pytest
import xarray

import seafront as api
from tests.support.commands import COMMAND, LEAN, seafront

pytestmark = pytest.mark.slow


def test_the_demo_shows_a_simulated_sea_and_its_breaks_even_beside_the_settings_of_a_real_coast(tmp_path):
    (tmp_path / "seafront.toml").write_text('area = "northeast"')
    printed = seafront("demo", cwd=tmp_path).stdout
    assert "These data are simulated" in printed and "serve --store seafront-demo" in printed
    assert "6 masked L2, 7 front products, 6 L3U granules, 1 nightly L3S, 1 latest views, 0 failed" in printed
    assert printed.count("°T") >= 2  # the bearings of breaks
    [view] = tmp_path.glob("seafront-demo/latest/*.nc")
    assert xarray.load_dataset(view).analysed_sst.sel(lon=slice(None, -123.8)).notnull().all()
    pictures = [line.split()[-1] for line in printed.splitlines() if line.endswith(".png")]
    assert len(pictures) == 3
    assert all((tmp_path / picture).stat().st_size > 30_000 for picture in pictures)


def test_simulated_files_are_shaped_like_the_real_l2p(data, tmp_path):
    header = next((data / "headers").glob("*L2P*")).read_text()
    [path] = seafront("simulate", "-o", tmp_path, "--passes", 1).stdout.splitlines()
    simulated = xarray.open_dataset(path, decode_cf=False)
    assert {"true_sst", "true_cloud_cooling"} <= simulated.keys()
    for name in simulated.variables.keys() - {"true_sst", "true_cloud_cooling"}:
        assert f'<{simulated[name].dtype.name.capitalize()} name="{name}"' in header


def test_the_one_file_commands_chain_and_honour_the_restored_pixels(granule, tmp_path):
    assert "restored" in seafront("mask", granule, "-o", "masked.nc", cwd=tmp_path).stdout
    seafront("fronts", "masked.nc", "-o", "fronts.nc", "--no-snra", "--method", "boasnra", cwd=tmp_path)
    seafront("grid", "masked.nc", "-o", "l3u.nc", cwd=tmp_path)
    done = seafront("collate", "l3u.nc", "absent.nc", "-o", "l3s.nc", cwd=tmp_path, status=1)
    assert done.stderr == f"error: {tmp_path / 'absent.nc'}: no such file or directory\n"

    masked, fronts, l3u, l3s = (
        xarray.load_dataset(tmp_path / f"{name}.nc") for name in ("masked", "fronts", "l3u", "l3s")
    )
    assert fronts.grad_mag.notnull().values[masked.spt_restored.values[0] == 1].mean() > 0.6
    assert fronts.snra_magnitude_iterations == 0
    assert json.loads(fronts.seafront_parameters)["fronts"]["snra"] is False
    assert (l3u.restored_fraction == 1).sum() > 100
    assert (l3s.sea_surface_temperature == l3u.sea_surface_temperature).sum() == l3u.sea_surface_temperature.count()


@pytest.mark.parametrize(
    "arguments",
    [
        "run",
        "run x",
        "mask x",
        "submit x",
        "tail gossip --store x",
        "serve --store x --stages paint",
        "fronts x -o y --snra-rows 4",
        "fronts x -o y --region atlantis",
        "collate x -o y --night tonight",
        "grid x -o y --set spt.typo=1",
    ],
)
def test_wrong_usage_exits_2(arguments, tmp_path):
    assert "Traceback" not in seafront(*arguments.split(), cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_broker_that_is_not_there_is_one_line(granule, tmp_path):
    done = seafront("run", granule, "--store", tmp_path, "--broker", "127.0.0.1:9", status=1)
    [line] = done.stderr.splitlines()
    assert line.startswith("error: 127.0.0.1:9: cannot use this Kafka broker")


def test_a_terminal_gets_progress_bars_instead_of_logs(night, tmp_path):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "run", night[0], "--store", tmp_path, *LEAN]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):
            while True:
                shown += os.read(ours, 4096)
    assert "━".encode() in shown
    assert b"pixels clear" not in shown
    assert b"1 nightly L3S" in shown


def test_every_public_name_can_be_imported():
    assert all(getattr(api, name).__name__ == name for name in api.__all__)
