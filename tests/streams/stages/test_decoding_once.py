"""Later stages take the mask stage's decoded arrays if they are there, and make the same products if not."""

import os
import shutil
import tempfile

import numpy as np
import pytest

from processors.geometry import bowtie
from storage.inputs.workspace import workspace
from storage.readers import geolocation, layout
from storage.readers.handover import HandoverWriter, handed_to
from storage.store.products import MAPS, MASKED
from streams.stages import decoded, maps
from tests.support.granules import Contents, Stored
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

STAGES = ("mask", "fronts", "grid")
ARRAYS = [np.arange(100_000, dtype=">i2").reshape(200, 500).T, np.ones(7, bool)]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(decoded, "WORTHWHILE_PIXELS", 0)
    return workspace("decoded")


@pytest.fixture
def decodings(monkeypatch):
    """What has been decoded or worked out so far, by name."""
    done = []

    def count(owner, name, label):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: done.append(label(*given)) or real(*given, **named))

    count(layout.Layout, "read", lambda _, variable, __: variable.name)
    count(geolocation, "stray_positions", lambda *_: "strays")
    count(bowtie, "_sorted_scans", lambda _: "bow-tie")
    return done


def turned_with_strays(granule, folder):
    file = Contents.of(granule)
    file["lat"].values[40:42, 50:60] += 3
    for name, each in file.variables.items():
        if each.values.ndim > 1:
            dimensions = (*each.dimensions[:-2], "b", "a")
            file.variables[name] = Stored(dimensions, np.swapaxes(each.values, -1, -2), each.attributes)
    return file.save(folder / "turned.nc")


def masked_and_drawn(store, granule, settings):
    pipeline = Pipeline(store, {"maps.enabled": True, **settings}, stages=STAGES).feed(granule)
    [message] = pipeline.announced(MASKED.name)
    [drawn] = maps.run(pipeline.context, message).made
    pictures = {name: asset.sha256 for name, asset in drawn.assets.items()}
    assert drawn.kind == MAPS and pictures and not pipeline.announced("dead-letter")
    return {key: value for key, value in contents(store).items() if value != "unfinished"} | pictures


@pytest.mark.parametrize("case", ["plain", "turned", "area"])
def test_a_granule_is_decoded_once_and_its_products_are_those_of_its_file(
    case, granule, tmp_path, scratch, decodings, monkeypatch
):
    monkeypatch.setattr("seafront.products.area.SWATH_MARGIN_PX", 16)
    granule = turned_with_strays(granule, tmp_path) if case == "turned" else granule
    settings = {"area": "-122.9,36,-122.5,36.4"} if case == "area" else {}
    handed = masked_and_drawn(tmp_path / "handed", granule, settings)
    once, _ = list(decodings), decodings.clear()
    assert not list(scratch.iterdir())
    assert handed == masked_and_drawn(tmp_path / "read", granule, settings | {"jobs.scratch_mb": 0})

    # The positions are read once more to find the area.
    expected = {"sea_surface_temperature": 1, "quality_level": 1} | dict.fromkeys(("lat", "strays"), 1 + bool(settings))
    assert {name: once.count(name) for name in expected} == expected
    assert all(decodings.count(name) >= count + 3 for name, count in expected.items())
    assert once.count("bow-tie") <= decodings.count("bow-tie") - 2


@pytest.mark.parametrize("mishap", ["lost", "zeroed", "cut off"])
def test_a_stage_reads_the_file_if_the_arrays_are_lost_or_damaged(mishap, granule, tmp_path, scratch, caplog):
    Pipeline(tmp_path / "store", stages=["mask"]).feed(granule)
    link, _ = sorted(scratch.iterdir())
    size = link.stat().st_size
    if mishap == "lost":
        shutil.rmtree(scratch)
    elif mishap == "zeroed":
        with link.open("r+b") as file:
            file.write(bytes(size // 2))
    else:
        os.truncate(link, size // 2)
    Pipeline(tmp_path / "store", stages=STAGES).feed()
    Pipeline(tmp_path / "sound", {"jobs.scratch_mb": 0}, stages=STAGES).feed(granule)
    assert contents(tmp_path / "store") == contents(tmp_path / "sound")
    assert ("are damaged" in caplog.text) == (mishap != "lost")


def test_nothing_is_left_for_stages_that_other_hosts_run(granule, tmp_path, scratch):
    Pipeline(tmp_path / "store", {"stages": ["mask", "collate"]}, stages=["mask"]).feed(granule)
    assert not list(scratch.iterdir())


def test_nothing_stays_behind_for_a_map_that_is_not_drawn(granule, tmp_path, scratch):
    pipeline = Pipeline(tmp_path / "store", {"maps.enabled": True, "maps.region": "hawaii"}, stages=STAGES)
    [message] = pipeline.feed(granule).announced(MASKED.name)
    assert len(list(scratch.iterdir())) == 1
    assert not maps.run(pipeline.context, message).made and not list(scratch.iterdir())


def leave(granule, *stages, limit_bytes=500_000):
    writer = HandoverWriter(limit_bytes)
    writer.put("x", ARRAYS)
    for stage in stages:
        writer.leave_for(stage, granule, low_priority=stage == "maps")
    writer.close()


def taken(granule, stage):
    with handed_to(stage, granule) as handover:
        arrays = handover.get("x")
        if arrays:
            assert all(map(np.array_equal, arrays, ARRAYS))
            arrays[0][:] = 0  # the next stage must not see this
        return arrays is not None


def test_the_scratch_is_bounded_and_gives_way_to_the_work_that_is_wanted_first(scratch):
    for granule in "abc":
        leave(granule, "grid", "fronts", "maps")
    assert sum({path.stat().st_ino: path.stat().st_size for path in scratch.iterdir()}.values()) <= 500_000
    assert [taken(granule, stage) for granule in "ac" for stage in ("grid", "fronts")] == [True, True, False, False]
    leave("d", "grid")
    assert [taken("a", "maps"), taken("b", "maps"), taken("d", "grid"), taken("d", "grid")] == [0, 1, 1, 0]

    for path in scratch.iterdir():
        os.utime(path, (0, 0))
    leave("e", "grid")
    assert [taken("b", "grid"), taken("e", "grid")] == [False, True] and not list(scratch.iterdir())


def test_a_scratch_folder_that_cannot_be_used_is_logged_and_costs_nothing(granule, tmp_path, scratch, caplog):
    scratch.parent.chmod(0o777)
    pipeline = Pipeline(tmp_path / "store", stages=STAGES).feed(granule)
    assert pipeline.announced("fronts") and pipeline.announced("l3u") and "cannot hand decoded arrays" in caplog.text
