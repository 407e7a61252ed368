"""A product that is handed on in memory reads as its file does."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import seafront
from processors.gapfill.fill import Filling
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST, Box, Patch
from processors.scene import Origin
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.writers.filled import FilledHeader, filled_file
from storage.writers.in_memory import filled_source, l3_source
from storage.writers.l3 import L3Header, write_l3

START = datetime(2025, 3, 1, 6, 0, 0, 700_000, tzinfo=UTC)
PROVENANCE = seafront.Settings().provenance(["input.nc"])


def origin(days=0):
    start = START + timedelta(days=days)
    return Origin("N20", "VIIRS", "L2P", start, start + timedelta(minutes=10), simulated=True)


def sst(shape, seed=0):
    values = np.random.default_rng(seed).uniform(280, 300, shape).astype(np.float32)
    values[0] = np.nan
    return values


def assert_reads_as(path, memory, *images):
    with open_source(path, ReadOptions()) as file:
        assert (memory.origins(), memory.extent) == (file.origins(), file.extent)
        assert memory.attribute("seafront_inputs") == file.attribute("seafront_inputs") == '["input.nc"]'
        for block in (block for step in range(file.steps) for block in file.blocks(step)):
            ours, theirs = memory.scene(block.cutout), file.scene(block.cutout)
            for part in ("values", "lat", "lon", "usable", "filled"):
                np.testing.assert_array_equal(getattr(ours, part), getattr(theirs, part), strict=True)
            for name in images:
                np.testing.assert_array_equal(memory.read(name, block.cutout), file.read(name, block.cutout))


@pytest.mark.parametrize("columns", [[], [5600, 6000], [17990, 0]], ids=["empty", "two tiles", "date line"])
def test_gridded_patches_read_as_their_l3u_file(columns, tmp_path):
    header = L3Header("L3U", START, [origin()], PROVENANCE)
    layers = {SST: sst((8, 10)), "quality_level": np.full((8, 10), 5, np.float32)}
    patches = [Patch(Box(2800, column, 8, 10), layers) for column in columns]
    write_l3(tmp_path / "l3u.nc", header, [patch.box for patch in patches], patches)
    assert_reads_as(tmp_path / "l3u.nc", l3_source("l3u", header, patches))


@pytest.mark.parametrize("order", [[0], [0, 1, 2], [2, 0, 1]])
@pytest.mark.parametrize("lon", [np.arange(200.1, 203, 0.1), np.arange(0.0, 360, 10)], ids=["region", "globe"])
def test_fillings_in_any_order_read_as_their_file(order, lon, tmp_path):
    axes = Axes(np.arange(30.1, 31, 0.1), lon)
    header = FilledHeader(axes, [origin(step) for step in sorted(order)], PROVENANCE, {"platform": "N20, NPP"})

    def fillings():
        for step in order:
            values = sst(axes.shape, step)
            yield step, Filling(values, values > 290, values / 300, values, 5)

    with filled_file(tmp_path / "filled.nc", header) as write:
        for step, filling in fillings():
            write(step, filling)
    assert_reads_as(tmp_path / "filled.nc", filled_source("filled", header, fillings), "filled", "fill_error")
