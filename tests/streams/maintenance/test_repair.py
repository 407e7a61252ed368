"""Lose or damage each kind of thing in a store, and see it named, survived and made again."""

import shutil
from itertools import pairwise

import pytest
import xarray

from storage.store.catalog import STALE
from storage.store.dead_letters import DeadLetters
from storage.store.integrity import flaw_in
from storage.store.products import L3S, MASKED, PRODUCTS
from streams.maintenance.verify import repair, verify
from streams.monitoring.status import store_status
from streams.service.reconciler import Reconciler
from streams.web.answers import Answers
from tests.support.granules import NIGHT, small_granule
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

SST_CHUNK = "sea_surface_temperature/0.5.5"
HARM = {
    "lost": lambda path: shutil.rmtree(path) if path.is_dir() else path.unlink(),
    "cut off": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "one bit": lambda path: path.write_bytes((data := path.read_bytes())[:-9] + bytes([data[-9] ^ 1]) + data[-8:]),
}


@pytest.fixture(scope="module")
def templates(night, tmp_path_factory):
    """Two granules with their night still open, the same with it filed, and all three."""
    folder = tmp_path_factory.mktemp("templates")
    Pipeline(folder / "open").feed(*night[:2])
    Pipeline(shutil.copytree(folder / "open", folder / "filed")).feed(close="all").index()
    Pipeline(shutil.copytree(folder / "open", folder / "three")).feed(night[2], close="all")
    return folder


@pytest.fixture
def copy_of(templates, tmp_path):
    return lambda name: Pipeline(shutil.copytree(templates / name, tmp_path / "store"))


def harm(pipeline, pattern, how):
    HARM[how](min(pipeline.volume.root.glob(pattern)))


def repaired(pipeline):
    found = verify(pipeline.volume, pipeline.settings)
    return list(repair(pipeline.volume, pipeline.settings, found, lambda *_: pipeline.feed(close="all")).values())


def filed_night(pipeline):
    return xarray.load_dataset(pipeline.volume.uri(pipeline.catalog.get(L3S, NIGHT).assets["data"].key))


@pytest.fixture(autouse=True)
def no_second_look_delay(monkeypatch):
    monkeypatch.setattr("streams.maintenance.verify._SECOND_LOOK_S", 0)


@pytest.mark.parametrize(
    ("pattern", "how"),
    [
        ("l2/*/*.nc", "lost"),
        ("l2/*/*.nc", "one bit"),
        ("fronts/*/*N20*.geojson", "cut off"),
        ("fronts/*/*L3S*.nc", "lost"),
        (f"l3u.zarr/*/*/{SST_CHUNK}", "one bit"),
        ("l3u.zarr/*/*/.zattrs", "zeroed"),
        ("l3u.zarr/*/*/lat/0", "lost"),
        (f"l3s.zarr/*/{SST_CHUNK}", "lost"),
        ("l3s.zarr/*/.zmetadata", "cut off"),
        ("l3s/*.nc", "zeroed"),
        ("catalog/masked/*/*", "zeroed"),
        ("catalog/masked/*/*", "lost"),
        ("catalog/fronts/*/*", "cut off"),
        ("catalog/l3u/*/*", "lost"),
        ("catalog/l3s-tile/*/*", "zeroed"),
        ("catalog/l3s/*/*", "cut off"),
        ("windows/inputs/*/r05c05/*", "lost"),
        ("windows/clock.json", "zeroed"),
        ("catalog/summary.json", "cut off"),
    ],
)
def test_verify_finds_the_harm_without_touching_the_store_and_repair_undoes_it(pattern, how, copy_of, templates):
    pipeline = copy_of("filed")
    assert verify(pipeline.volume, pipeline.settings) == []
    harm(pipeline, pattern, how)
    listing = pipeline.volume.entries("")
    assert verify(pipeline.volume, pipeline.settings)
    assert pipeline.volume.entries("") == listing

    assert repaired(pipeline) == []
    assert verify(pipeline.volume, pipeline.settings) == []
    assert contents(pipeline.volume.root) == contents(templates / "filed")


CHAIN = (
    "l2/*/*.nc", "catalog/l3u/*/*", f"l3s.zarr/*/{SST_CHUNK}", "catalog/l3s-tile/*/*", "l3s/*.nc", "fronts/*/*L3S*.nc",
)  # fmt: skip


@pytest.mark.parametrize("patterns", [*pairwise(CHAIN), CHAIN], ids=" and ".join)
def test_one_repair_undoes_harm_to_several_links_of_a_chain(patterns, copy_of, templates):
    pipeline = copy_of("filed")
    for pattern in patterns:
        harm(pipeline, pattern, "zeroed")
    assert repaired(pipeline) == []
    assert contents(pipeline.volume.root) == contents(templates / "filed")


@pytest.mark.parametrize("kind", ["filled", "latest", "maps"])
def test_an_optional_product_is_made_again_whether_its_file_or_its_record_is_lost(kind, night, tmp_path):
    region = ["-123,35.9,-122.3,36.5"]
    settings = {
        "filled": {"fill_regions": region, "fill.min_days": 1},
        "latest": {"latest_regions": region},
        "maps": {"maps.enabled": True, "maps.max_side_px": 100, "stages": "mask,maps"},
    }[kind]
    pipeline = Pipeline(tmp_path / "store", settings)
    pipeline.stages = pipeline.settings.running_stages
    earlier = [small_granule(tmp_path, minutes=-1440, side=96)] * (kind == "filled")
    pipeline.feed(*earlier, close="all").feed(night[0], close="all")
    for queue in ("fronts", "grid"):
        pipeline.volume.delete_tree(f"pending/{queue}")
    made = [(each.id, each.parents) for each in pipeline.catalog.products(PRODUCTS[kind])]
    for pattern in (f"{kind}/2*/*", f"catalog/{kind}/*/*"):
        harm(pipeline, pattern, "lost")
        [fault, *_] = [each for each in verify(pipeline.volume, pipeline.settings) if each.subject.endswith(kind)]
        Reconciler(pipeline.volume, pipeline.settings).remake(fault.remake)
        remade = list(pipeline.feed().catalog.products(PRODUCTS[kind]))
        assert [(each.id, each.parents) for each in remade] == made
        assert not any(flaw_in(pipeline.volume, each) or each.version == STALE for each in remade)


def test_a_granule_whose_record_is_damaged_before_anything_is_made_of_it_keeps_its_version(night, templates, tmp_path):
    pipeline = Pipeline(tmp_path, stages=["mask"]).feed(*night[:2])
    harm(pipeline, "catalog/masked/*/*", "zeroed")
    assert repaired(Pipeline(tmp_path)) == []
    assert contents(tmp_path) == contents(templates / "filed")


@pytest.mark.parametrize(
    ("pattern", "how"),
    [
        (f"l3s.zarr/*/{SST_CHUNK}", "lost"),
        (f"l3u.zarr/*/*/{SST_CHUNK}", "lost"),
        (f"l3u.zarr/*/*/{SST_CHUNK}", "zeroed"),
        ("catalog/l3s-tile/*/*", "cut off"),
        ("windows/clock.json", "cut off"),
    ],
)
def test_harm_to_an_open_night_is_mended_unasked_before_it_is_filed(pattern, how, copy_of, templates, night):
    pipeline = copy_of("open")
    harm(pipeline, pattern, how)
    assert contents(pipeline.feed(night[2], close="all").volume.root) == contents(templates / "three")
    assert filed_night(pipeline).state == "final"


def test_a_chunk_lost_between_closing_and_filing_is_rebuilt(copy_of, templates):
    pipeline = copy_of("open").feed(close="windows")
    harm(pipeline, f"l3s.zarr/*/{SST_CHUNK}", "lost")
    assert contents(pipeline.feed(close="all").volume.root) == contents(templates / "filed")


def test_a_damaged_pending_message_is_named_and_its_work_is_done(night, templates, tmp_path, caplog):
    pipeline = Pipeline(tmp_path, stages=["mask"]).feed(*night[:2])
    harm(pipeline, "pending/grid/*", "zeroed")
    assert (
        contents(Pipeline(tmp_path).feed(close="due").feed(close="all").volume.root).keys()
        == contents(templates / "filed").keys()
    )
    [name] = store_status(pipeline.volume, pipeline.settings.nights)["damaged"]
    assert name.startswith("pending/grid/")
    assert f"{name} was damaged" in caplog.text


def lose_a_granule_for_good(pipeline):
    harm(pipeline, f"l3u.zarr/*/*/{SST_CHUNK}", "lost")
    harm(pipeline, "l2/*/*.nc", "lost")
    return min(granule.name for granule in pipeline.catalog.products(MASKED))


def test_a_night_that_cannot_be_made_whole_says_so_until_it_is(copy_of, templates, night):
    pipeline = copy_of("open")
    lost = lose_a_granule_for_good(pipeline)
    file = filed_night(pipeline.feed(night[2], close="all"))
    assert (file.state, file.lacks, file.sst_count.max()) == ("incomplete", lost, 2)
    assert store_status(pipeline.volume, pipeline.settings.nights)["nights"][0]["state"] == "incomplete"

    assert repaired(pipeline) == []
    assert filed_night(pipeline).state == "revised"
    assert contents(pipeline.volume.root) == contents(templates / "three")


def test_an_incomplete_night_does_not_replace_a_better_file(copy_of, night):
    pipeline = copy_of("filed")
    before, lost = filed_night(pipeline), lose_a_granule_for_good(pipeline)
    xarray.testing.assert_identical(filed_night(pipeline.feed(night[2], close="all")), before)
    [letter] = DeadLetters(pipeline.volume)
    assert f"would lack {lost}, so revision 1 stays" in letter.cause


def test_what_cannot_be_repaired_is_said_with_the_reason(night, tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(source := shutil.copy(night[0], tmp_path / "gone.nc"), close="all")
    source.unlink()
    harm(pipeline, "l2/*/*.nc", "lost")
    assert repaired(pipeline) == [f"its source, {source}, is gone; submit the granule again"]
    assert verify(pipeline.volume, pipeline.settings)
    assert verify(pipeline.feed(night[0], close="all").volume, pipeline.settings) == []


def test_strays_are_ignored_and_left_alone(copy_of, templates, night):
    pipeline = copy_of("open")
    root, strays = pipeline.volume.root, []
    for folder in [path for path in root.rglob("*") if path.is_dir() and len(path.relative_to(root).parts) < 5]:
        if not any(part.endswith(".zarr") for part in folder.relative_to(root).parts[:-1]) and folder.name != ".tmp":
            strays += [folder / name for name in (".DS_Store", ".ipynb_checkpoints/x.json", "2025-02-01.bak/my notes")]
    for stray in strays:
        stray.parent.mkdir(exist_ok=True)
        stray.write_text("mine")
    pipeline.feed(night[2], close="all").index().expire()
    report = store_status(pipeline.volume, pipeline.settings.nights)
    assert (report["failed"], report["damaged"], any(report["pending"].values())) == ([], [], False)
    assert NIGHT in str(Answers(pipeline.volume, pipeline.settings.fronts).overview(None))
    assert verify(pipeline.volume, pipeline.settings) == []
    xarray.testing.assert_equal(filed_night(pipeline), filed_night(Pipeline(templates / "three")))
    assert all(stray.exists() for stray in strays)


def test_a_store_whose_mount_has_gone_is_neither_written_nor_taken_for_empty(copy_of, tmp_path):
    volume = copy_of("filed").volume
    volume.root.rename(tmp_path / "unmounted")
    volume.root.mkdir()
    for action in (lambda: volume.write("a", b""), lambda: volume.read("a"), lambda: volume.entries("pending")):
        with pytest.raises(OSError, match="is its disk mounted"):
            action()
    assert not list(volume.root.iterdir())
