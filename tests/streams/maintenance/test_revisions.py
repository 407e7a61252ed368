"""Changed settings, replaced granules, reprocessing and removal."""

import shutil

import pytest
import xarray

from processors.geometry.tiles import SST
from processors.l3s.night import Night
from storage.errors import InputError
from storage.store.dead_letters import DeadLetters
from storage.store.ledger import Ledger
from storage.store.products import L3S, MASKED
from streams.events.messages import REPROCESS, stored_granule_message
from streams.maintenance import removal
from streams.maintenance.names import granules_meant
from streams.maintenance.reprocess import reprocess
from streams.maintenance.verify import verify
from streams.pipeline import INTAKE
from streams.service.reconciler import Reconciler
from tests.support.granules import FIRST_PASS, NIGHT, Contents, small_granule
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

STRICT = {"spt.min_segment_px": 1_000_000, "collate.screenings": 0, "producer.rdac": "OTHER"}


@pytest.fixture(scope="module")
def template(night, tmp_path_factory):
    return Pipeline(tmp_path_factory.mktemp("template")).feed(*night[:2], close="all").volume.root


@pytest.fixture
def store(template, tmp_path):
    return shutil.copytree(template, tmp_path / "store")


def night_file(pipeline):
    [path] = (pipeline.volume.root / "l3s").iterdir()
    assert pipeline.catalog.get(L3S, NIGHT).assets["data"].key == f"l3s/{path.name}"
    return xarray.load_dataset(path)


def reprocessed(pipeline, *names):
    reprocess(Reconciler(pipeline.volume, pipeline.settings), names)
    return pipeline.feed(close="all")


def test_a_changed_setting_is_said_and_reprocessing_applies_it_as_a_new_revision(store, night, tmp_path, caplog):
    pipeline = Pipeline(store, STRICT)
    before = night_file(pipeline.feed(night[0], close="all"))
    assert "spt.min_segment_px: the default, now 1000000" in caplog.text

    after = night_file(reprocessed(pipeline, NIGHT))
    assert (before.revision, after.revision, after.state) == (1, 2, "revised")
    assert not after[SST].equals(before[SST])
    xarray.testing.assert_equal(after, night_file(Pipeline(tmp_path / "fresh", STRICT).feed(*night[:2], close="all")))
    assert verify(pipeline.volume, pipeline.settings) == []

    caplog.clear()
    assert night_file(pipeline.feed(*night[:2], close="all")).revision == 2
    assert "other settings" not in caplog.text


def test_a_night_whose_l2_has_expired_is_collated_again(store, caplog):
    pipeline = Pipeline(store, STRICT)
    for folder in ("l2", "catalog/masked"):
        shutil.rmtree(store / folder)
    assert night_file(reprocessed(pipeline, NIGHT)).revision == 2
    assert "2 granule(s) of 2025-06-15 are only collated again" in caplog.text


def test_a_replaced_granule_is_logged_and_two_versions_are_not_redone_in_turn(store, night, tmp_path, caplog):
    file, pipeline = Contents.of(night[1]), Pipeline(store)
    file[SST].values[:] += 10
    newer = file.save(tmp_path / "newer.nc")
    pipeline.feed(night[1], newer, close="all")
    assert f"{newer} replaces an earlier version" in caplog.text
    assert night_file(pipeline.feed(night[1], newer, close="all")).revision == 2
    assert f"{night[1]} is skipped: it is an earlier version" in caplog.text

    shutil.copy(night[1], newer)
    assert night_file(pipeline.feed(newer, close="all")).revision == 3


def test_removing_a_granule_leaves_the_night_that_the_others_make(store, night, tmp_path):
    pipeline = Pipeline(store)
    [name] = granules_meant(pipeline.catalog, night[1].name)
    assert removal.remove(Reconciler(pipeline.volume, pipeline.settings), name) == [NIGHT]
    revised = night_file(pipeline.feed(close="all"))
    assert (revised.revision, revised.platform) == (2, "NPP")
    xarray.testing.assert_equal(revised, night_file(Pipeline(tmp_path / "alone").feed(night[0], close="all")))
    assert not list(store.rglob(f"*{name}*"))
    assert verify(pipeline.volume, pipeline.settings) == []


def test_what_cannot_be_reprocessed_or_removed_is_refused_before_anything_changes(store):
    pipeline = Pipeline(store)
    name = next(pipeline.catalog.products(MASKED)).name
    for given, cause in (("2001-01-01", "no such night"), ("../x", "is neither the id of a granule")):
        with pytest.raises(InputError, match=cause):
            reprocessed(pipeline, name, given)
    assert not pipeline.volume.entries("pending")
    Ledger(pipeline.volume).seal(Night.named(NIGHT))
    with pytest.raises(InputError, match="can no longer be revised"):
        removal.check_removable(pipeline.volume, name)


def test_a_forged_request_to_reprocess_cannot_name_another_file(store, night):
    pipeline = Pipeline(store)
    for key in (str(night[2]), "l2/../../20250615-masked.nc"):
        Reconciler(pipeline.volume, pipeline.settings).queue(INTAKE, stored_granule_message(REPROCESS, "x", key))
    causes = [letter.cause for letter in DeadLetters(pipeline.feed().volume)]
    assert causes == ["is not the file of a granule in the store"] * 2


def test_a_granule_dated_in_the_future_is_warned_of_and_its_removal_leaves_no_trace(store, tmp_path, caplog):
    before, pipeline = contents(store), Pipeline(store)
    pipeline.feed(wrong := small_granule(tmp_path, start=FIRST_PASS.replace(year=2040), side=32), close="all")
    [name] = granules_meant(pipeline.catalog, str(wrong))
    assert f"is dated in the future; if that is wrong, do `seafront remove {name}`" in caplog.text
    assert Ledger(pipeline.volume).open_windows()
    removal.remove(Reconciler(pipeline.volume, pipeline.settings), name)
    assert contents(pipeline.feed(close="all").volume.root) == before
