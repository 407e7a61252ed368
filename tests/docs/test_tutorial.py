"""The tutorial's own commands and programs, run in order against a mock of NOAA's folders."""

import json
import os
import shlex
import subprocess
import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import pytest
import xarray as xr
from PIL import Image

from tests.docs.pages import ROOT, code_blocks, printed_parts
from tests.support.commands import started, until
from tests.support.feed_servers import Site
from tests.support.needs import program
from tests.support.noaa_mock import publish, write_presets

TUTORIAL = ROOT / "docs" / "tutorial.md"
NIGHT, NEXT_NIGHT = "2026-04-23", "2026-04-24"


@pytest.fixture
def environment(data, tmp_path):
    """The variables under which every preset leads to the mock, so that no command can reach a real server."""
    passes = data / "l3u" / "hatteras"
    with Site() as site:
        for path in passes.glob(f"{NIGHT.replace('-', '')}0*.nc"):
            publish(site, path.name, path, datetime.fromisoformat(NIGHT))
        for ending in ("0*_N20*.nc", "183*_NPP*.nc"):
            [newest] = passes.glob(NEXT_NIGHT.replace("-", "") + ending)
            publish(site, newest.name, newest)
        write_presets(site, tmp_path / "presets.toml")
        yield os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "SEAFRONT_INPUTS__PRESETS": str(tmp_path / "presets.toml"),
            "SEAFRONT_PORT": "0",
            "MPLBACKEND": "agg",
        }


class Reader:
    """Types the tutorial into a terminal. `serve` and the subscriber, which do not end, get one each."""

    def __init__(self, environment, stack, logs):
        self._environment, self._stack, self._logs = environment, stack, logs
        self.output, self.service = lambda: "", None

    def type_commands(self, text):
        printed = ""
        for line in text.splitlines():
            words = shlex.split(line, comments=True)
            if words[0] == "cd":
                os.chdir(words[1])
            elif words[:2] == ["seafront", "serve"]:
                self.service = self._stack.enter_context(
                    started(self._logs / "serve.log", *words[1:], env=self._environment)
                ).ready()
            else:
                printed += self._run(words)
        self.output = lambda: printed

    def run_program(self, text):
        if "subscribe" not in text:
            printed = self._run([sys.executable, "-c", text])
            self.output = lambda: printed
            return
        log = self._logs / "subscriber.log"
        with log.open("w") as file:
            process = subprocess.Popen([sys.executable, "-c", text], stdout=file, stderr=file, env=self._environment)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        self.output = log.read_text

    def expect(self, text):
        parts = printed_parts(text)
        until(lambda: all(part in self.output() for part in parts), 240 if self.service else 0, self.output)

    def _run(self, words):
        done = subprocess.run(words, capture_output=True, text=True, timeout=900, env=self._environment)
        assert done.returncode == 0, f"{words}\n{done.stderr[-3000:]}"
        return done.stdout + done.stderr


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(environment, tmp_path, monkeypatch):
    gdalinfo = program("gdalinfo")
    monkeypatch.chdir(tmp_path)
    (_, installation), *steps = code_blocks(TUTORIAL)
    assert "pip install" in installation
    with ExitStack() as stack:
        reader = Reader(environment, stack, tmp_path)
        actions = {"sh": reader.type_commands, "python": reader.run_program, "text": reader.expect}
        for language, text in steps:
            actions[language](text)
        reader.service.wait_for(lambda: f"{NEXT_NIGHT.replace('-', '')}T" in reader.output(), 240)
        status, tile = reader.service.get("/tiles/sst/latest/6/18/25.png")
        assert status == 200 and tile.startswith(b"\x89PNG")
        assert reader.service.stop() == 0

    for name in (f"sea/maps/{NIGHT}/{NIGHT}-l3s-sst.png", "section.png"):
        assert name in TUTORIAL.read_text() and len(Image.open(name).getcolors(1 << 24)) > 100
    [composite] = Path("sea/l3s").glob(f"{NIGHT.replace('-', '')}*.nc")
    celsius = xr.load_dataset(composite).sea_surface_temperature.to_series() - 273.15
    [band] = json.loads(subprocess.check_output([gdalinfo, "-json", "-stats", "night.tif"]))["bands"]
    assert (band["minimum"], band["maximum"]) == pytest.approx((celsius.min(), celsius.max()), abs=0.011)
    assert json.loads(Path(f"sea/fronts/{NIGHT}/{NIGHT}-L3S-fronts.geojson").read_text())["features"]
