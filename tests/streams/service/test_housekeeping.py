"""Chores, a wrong clock and stages that are turned off, in one process."""

import asyncio
import time
from dataclasses import replace

import pytest

from storage.store.outbox import Outbox
from storage.store.products import L3S, MASKED
from streams.events.messages import arrival_message
from streams.maintenance.names import granules_meant
from streams.maintenance.verify import repair, verify
from streams.monitoring.backlog import Backlog
from streams.monitoring.metrics import Metrics
from streams.pipeline import INTAKE
from streams.service.chores import repeat
from streams.service.housekeeping import Housekeeping, drop_stranded_work
from streams.windows.clock import FeedClock
from tests.support.granules import FIRST_PASS, small_granule
from tests.support.pipeline import Pipeline

HOUR, DAY = 3600, 86400
HASTY = {"retention.grace_hours": 0, "retention.l2_days": 1}


def set_clock(monkeypatch, time_s):
    monkeypatch.setattr(time, "time", lambda: time_s)


@pytest.mark.parametrize("days", [100, 0.5, -100])
def test_a_wrong_clock_deletes_nothing_and_closes_no_night(days, night, tmp_path, monkeypatch):
    set_clock(monkeypatch, now_s := FIRST_PASS.timestamp() + HOUR)
    pipeline = Pipeline(tmp_path, HASTY).feed(*night[:2], close="due")
    assert FeedClock.load(pipeline.volume).live
    for more in ((), night[2:]):
        set_clock(monkeypatch, now_s + days * DAY + len(more) * HOUR)
        assert pipeline.feed(*more, close="due").expire() == []
        assert Backlog.of(pipeline.volume).open and not list(pipeline.catalog.products(L3S))


def test_a_long_outage_closes_the_last_night_and_deletes_nothing(night, tmp_path, monkeypatch):
    set_clock(monkeypatch, now_s := FIRST_PASS.timestamp() + HOUR)
    pipeline = Pipeline(tmp_path, HASTY).feed(*night[:2])
    housekeeping = Housekeeping(pipeline.volume, pipeline.settings, pipeline.dispatcher)

    async def run_for_ten_hours():
        backlog = Backlog.of(pipeline.volume)
        for _ in range(150):
            housekeeping._counted = time.monotonic() - 240
            await housekeeping.count_silence(backlog)

    asyncio.run(run_for_ten_hours())
    set_clock(monkeypatch, now_s + 100 * DAY)
    assert pipeline.feed(close="due").expire() == []
    assert [each.facts.state for each in pipeline.catalog.products(L3S)] == ["final"]


@pytest.mark.parametrize(
    ("off", "stage", "kept"),
    [({"maps.enabled": False}, "maps", 0), ({"stages": "mask,grid,collate,maps"}, "fronts", 2)],
)
def test_the_work_of_a_stage_that_is_turned_off_holds_no_day_back(off, stage, kept, tmp_path):
    granules = [small_granule(tmp_path, minutes=hours * 60, side=32) for hours in (12, 132, 133)]
    on = {"maps.enabled": stage == "maps"} | HASTY
    pipeline = Pipeline(tmp_path / "store", on, stages={"mask", "grid", "collate", "fronts"} - {stage}).feed(*granules)
    assert pipeline.expire() == []

    pipeline = Pipeline(tmp_path / "store", on | off)
    assert pipeline.expire() == ["l2/2025-06-15"]
    drop_stranded_work(pipeline.volume, pipeline.settings, Backlog.of(pipeline.volume))
    assert len(Outbox(pipeline.volume).entries(stage)) == kept


def test_a_chore_that_fails_is_logged_and_counted_and_runs_again(caplog):
    metrics, errors = Metrics(), [RuntimeError("a fault of its own"), OSError("the store is away")]

    async def run():
        done = asyncio.Event()

        async def chore():
            if errors:
                raise errors.pop()
            done.set()

        task = asyncio.create_task(repeat("expiry", 0, chore, metrics.chore_failures))
        await asyncio.wait_for(done.wait(), 30)
        task.cancel()

    asyncio.run(run())
    assert metrics.registry.get_sample_value("seafront_chore_failures_total", {"chore": "expiry"}) == 2
    assert "the store is away" in caplog.text and "the expiry chore failed, and will run again" in caplog.text


def test_a_backlog_which_threads_share_is_not_changed_by_looking_at_it(tmp_path):
    backlog = Backlog.of(Pipeline(tmp_path).volume)
    assert (backlog.pending["fronts"], list(backlog.pending)) == ((), [])
    for listing in (backlog.pending, backlog.damaged):
        with pytest.raises(TypeError):
            listing["fronts"] = ()


def test_a_failure_is_reported_once_though_the_broker_delivers_it_again(tmp_path, caplog):
    pipeline, message = Pipeline(tmp_path), arrival_message(str(tmp_path / "absent.nc"))
    for delivered, reports in ((message, 1), (message, 1), (replace(message, arrived_s=time.time()), 2)):
        asyncio.run(pipeline.dispatcher.process(INTAKE, delivered))
        assert [record.levelname for record in caplog.records].count("ERROR") == reports


def test_a_granule_whose_name_is_not_utf_8_is_taken_in_and_can_be_repaired(night, tmp_path):
    (path := tmp_path / b"caf\xe9.nc".decode(errors="surrogateescape")).write_bytes(night[0].read_bytes())
    pipeline = Pipeline(tmp_path / "store").feed(path)
    [granule] = pipeline.catalog.products(MASKED)
    assert granule.facts.source.endswith("/caf%E9.nc")
    assert granules_meant(pipeline.catalog, str(path)) == granules_meant(pipeline.catalog, path.name) == [granule.name]
    pipeline.volume.delete(granule.assets["data"].key)
    faults = verify(pipeline.volume, pipeline.settings)
    assert faults and not repair(pipeline.volume, pipeline.settings, faults, lambda *_: pipeline.feed())
