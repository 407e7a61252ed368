"""Die at every step of every stage, start again with an empty broker, and compare the stores."""

import shutil
from itertools import groupby

import pytest

from storage.store.tiled import L3sStore
from storage.volumes.folder import Folder
from streams.stages import collate
from streams.stages.context import SupersededError
from tests.support.granules import small_granule
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

pytestmark = pytest.mark.slow


class Killed(BaseException):
    pass


class Mortal(Folder):
    """Notes each change to the store. From step `dies_at` on, no change happens and nothing is sent."""

    def __init__(self, root, dies_at=None):
        super().__init__(root)
        self.steps, self._dies_at = [], dies_at

    def step(self, name):
        if self._dies_at is not None and len(self.steps) >= self._dies_at:
            raise Killed
        self.steps.append(name)

    def put(self, key, path):
        self.step(f"put {key}")
        super().put(key, path)

    def write_tree(self, prefix, files):
        self.step(f"put {prefix}")
        super().write_tree(prefix, files)

    def delete(self, key):
        self.step(f"delete {key}")
        super().delete(key)


class MortalPipeline(Pipeline):
    async def send(self, messages):
        if messages:
            self.volume.step(f"send {messages[0].topic}")
        await super().send(messages)


def worth_trying(steps):
    """Every step, but of a run of chunks in the L3S store only the first, the middle and the last."""
    for is_chunk, run in groupby(range(len(steps)), lambda index: " l3s.zarr/" in steps[index]):
        indices = list(run)
        yield from sorted({indices[0], indices[len(indices) // 2], indices[-1]}) if is_chunk else indices


def event_ids(*pipelines):
    # A provisional window that a final one has overtaken need not be announced.
    ids = {message.id for pipeline in pipelines for message in pipeline.sent if message.type != "seafront.arrival"}
    return {event_id for event_id in ids if "provisional" not in event_id}


@pytest.mark.parametrize("late", [False, True], ids=["first granule", "revision"])
def test_a_kill_at_any_step_loses_nothing(late, tmp_path):
    earlier, granule = (small_granule(tmp_path, platform=name, side=32, place=(35, -135)) for name in ("N20", "NPP"))
    template = Pipeline(tmp_path / "template").feed(*[earlier] * late, close="all").volume.root

    def run(name, dies_at=None):
        return MortalPipeline(Mortal(shutil.copytree(template, tmp_path / name), dies_at))

    undisturbed = run("undisturbed").feed(granule, close="all")
    expected, steps = contents(undisturbed.volume.root), undisturbed.volume.steps
    # Step 0 records the arrival. Before it, nothing has been announced.
    trials = [step for step in worth_trying(steps) if step > 0]
    assert len(trials) > 35
    for step in trials:
        killed = run(str(step), dies_at=step)
        with pytest.raises(Killed):
            killed.feed(granule, close="all")
        resumed = Pipeline(killed.volume.root).feed(close="all")
        assert contents(resumed.volume.root) == expected, steps[step]
        assert event_ids(killed, resumed) == event_ids(undisturbed), steps[step]


def test_a_collator_that_stalls_while_another_moves_on_does_not_overwrite_the_newer_composite(
    night, tmp_path, monkeypatch
):
    expected = contents(Pipeline(tmp_path / "undisturbed").feed(*night[:2], close="all").volume.root)
    frozen = Pipeline(tmp_path / "store", stages=("mask", "fronts", "grid", "maps")).feed(night[0])
    without_halo = collate.without_halo

    def overtaken(*arguments, **options):
        monkeypatch.undo()
        Pipeline(tmp_path / "store").feed(night[1], close="all")
        return without_halo(*arguments, **options)

    monkeypatch.setattr(collate, "without_halo", overtaken)
    with pytest.raises(SupersededError):
        collate.run(frozen.context, frozen.announced("l3u")[0])
    assert contents(tmp_path / "store") == expected


def test_a_collator_that_stalls_just_before_its_chunks_leaves_the_window_to_be_rebuilt(night, tmp_path, monkeypatch):
    expected = contents(Pipeline(tmp_path / "undisturbed").feed(*night[:2], close="all").volume.root)
    frozen = Pipeline(tmp_path / "store", stages=("mask", "fronts", "grid", "maps")).feed(night[0])
    write = L3sStore.write

    def overtaken(*arguments, **options):
        monkeypatch.undo()
        Pipeline(tmp_path / "store").feed(night[1], close="all")
        return write(*arguments, **options)

    monkeypatch.setattr(L3sStore, "write", overtaken)
    with pytest.raises(SupersededError):
        collate.run(frozen.context, frozen.announced("l3u")[0])
    assert contents(tmp_path / "store") != expected
    assert contents(Pipeline(tmp_path / "store").feed(close="all").volume.root) == expected
