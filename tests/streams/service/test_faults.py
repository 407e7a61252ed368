"""Real processes meet real faults. Each store is compared with that of an undisturbed run."""

import os
import random
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from tests.support.apache_kafka import PASSWORD, USERNAME
from tests.support.commands import LEAN, all_ended, seafront, serving, started, until
from tests.support.granules import Contents, small_granule
from tests.support.needs import program
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("synced")]

DONE = {"masked": 9, "fronts": 10, "l3s": 1}


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    """Eight looks at one night, over four tiles, and then an afternoon pass that closes it."""
    folder = tmp_path_factory.mktemp("passes")
    return [small_granule(folder, minutes=minutes, side=128, place=(30, -130)) for minutes in (*range(0, 240, 30), 800)]


@pytest.fixture(scope="module")
def undisturbed(passes, tmp_path_factory):
    return contents(Pipeline(tmp_path_factory.mktemp("undisturbed")).feed(*passes, close="all").volume.root)


def marks(store):
    return len(list(store.glob("catalog/*/*/*.json")))


def embedded_broker(service):
    return next(process for process in service.family() if process.name().startswith("tansu"))


def fork_server_of(service):
    return next(process for process in service.process.children() if "spawn_main" in " ".join(process.cmdline()))


def settles(store, undisturbed, service):
    service.idle_with(**DONE)
    service.wait_for(lambda: not service.status()["open_windows"] and not list(store.glob("windows/unfiled/*")))
    service.idle_with()
    # After a rebalance, an event that comes again may flag a finished window for a moment.
    assert until(lambda: "unfinished" not in (found := contents(store)).values() and found) == undisturbed


def test_run_killed_five_times_leaves_no_orphans_and_ends_with_the_same_store(passes, undisturbed, tmp_path):
    store, rng = tmp_path / "store", random.Random(0)
    for _ in range(5):
        with started(tmp_path / "run.log", "run", *passes, "--store", store, *LEAN) as run:
            run.wait_for(lambda before=marks(store): marks(store) > before)  # noqa: B008
            time.sleep(rng.uniform(0, 0.1))
            family = run.family()
            run.process.kill()
        assert len(family) >= 4
        until(lambda family=family: all_ended(family))
    seafront("run", *passes, "--store", store, *LEAN)
    assert contents(store) == undisturbed
    assert not list((store / ".tmp").iterdir())


def test_the_embedded_broker_dying_stops_the_service_and_an_empty_one_loses_nothing(passes, undisturbed, tmp_path):
    store = tmp_path / "store"
    with serving(tmp_path, *LEAN) as service:
        seafront("submit", *passes, "--store", service.ready() and store)
        service.wait_for(lambda: "masked " in service.log)  # so that an offset waits to be committed
        embedded_broker(service).kill()
        assert service.process.wait(60) == 1
        assert service.log.splitlines()[-1].endswith("the embedded broker stopped; start again to resume")
        assert "Traceback" not in service.log
        assert "Consumer" not in service.log
    assert list(store.glob("pending/*/*"))
    with serving(tmp_path, *LEAN) as service:
        settles(store, undisturbed, service)


def test_sigterm_is_obeyed_while_the_broker_does_not_answer(passes, tmp_path):
    with serving(tmp_path, *LEAN) as service:
        seafront("submit", passes[0], "--store", service.ready() and tmp_path / "store")
        service.idle_with(masked=1, l3u=1)
        family = service.family()
        embedded_broker(service).suspend()
        assert service.stop() == 0
        until(lambda: all_ended(family))


def test_sigterm_hands_back_the_work_in_hand(passes, undisturbed, on_kafka, tmp_path):
    store = tmp_path / "store"
    with serving(tmp_path, *on_kafka, *LEAN) as service:
        seafront("submit", *passes, *(service.ready() and on_kafka))
        service.wait_for(lambda: marks(store))
        assert service.stop() == 0
    with serving(tmp_path, *on_kafka, *LEAN) as service:
        settles(store, undisturbed, service)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_one_of_three_workers_failing_changes_nothing(fault, passes, undisturbed, on_kafka, tmp_path):
    store = tmp_path / "store"
    with ExitStack() as stack:
        options = (*on_kafka, *LEAN)
        victim, survivor, _ = workers = [stack.enter_context(serving(tmp_path, *options, name=name)) for name in "abc"]
        for worker in workers:
            worker.ready()
        seafront("submit", *passes[:4], *on_kafka)
        victim.wait_for(lambda: "l3u " in victim.log or "masked " in victim.log or marks(store) > 8)
        family = victim.family()
        for process in family:
            process.send_signal(fault)
        seafront("submit", *passes[4:], *on_kafka)
        settles(store, undisturbed, survivor)
        if fault == signal.SIGSTOP:
            for process in family:
                process.send_signal(signal.SIGCONT)
            assert victim.ready().stop() == 0
            settles(store, undisturbed, survivor)


def test_kafka_killed_and_restarted_loses_nothing(passes, undisturbed, kafka, on_kafka, tmp_path):
    store = tmp_path / "store"
    with serving(tmp_path, *on_kafka, *LEAN) as service:
        seafront("submit", *passes, *(service.ready() and on_kafka))
        service.wait_for(lambda: marks(store))
        kafka.kill()
        try:
            service.wait_for(lambda: service.get("/readyz") == (503, b"the broker does not answer\n"))
        finally:
            kafka.start()
        settles(store, undisturbed, service)


def test_hosts_with_different_stages_share_a_bucket_over_tls_and_sasl(passes, kafka, prefix, s3, tmp_path):
    store, config = f"s3://{s3.bucket}/sst", tmp_path / "seafront.toml"
    config.write_text(
        f'broker = "{kafka.secure_address}"\n[kafka]\ntopic_prefix = "{prefix}"\ntls = true\n'
        f'ca_file = "{kafka.certificate}"\nsasl_mechanism = "PLAIN"\nusername = "{USERNAME}"\n'
    )
    env, options = os.environ | {"SEAFRONT_KAFKA__PASSWORD": PASSWORD}, ("--store", store, "--config", config, *LEAN)
    with (
        serving(tmp_path, *options, "--stages", "mask,fronts,maps", name="a", env=env) as first,
        serving(tmp_path, *options, "--stages", "grid,collate", name="b", env=env) as second,
    ):
        seafront("submit", passes[0], passes[-1], "--config", config, env=env)
        first.idle_with(fronts=3, l3s=1)
        assert "l3u " not in first.log
        assert "masked " not in second.log
    assert contents(store) == contents(
        Pipeline(tmp_path / "folder").feed(passes[0], passes[-1], close="all").volume.root
    )
    refused = seafront(
        "submit", passes[0], "--config", config, env=env | {"SEAFRONT_KAFKA__PASSWORD": "wrong-guess"}, status=1
    )
    assert "wrong-guess" not in refused.stderr
    stored = (
        s3.get_object(Bucket=s3.bucket, Key=found["Key"])["Body"].read()
        for found in s3.list_objects_v2(Bucket=s3.bucket)["Contents"]
    )
    assert not any(PASSWORD.encode() in text for text in (first.log.encode(), second.log.encode(), *stored))


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = [program("mount"), "-t", "tmpfs", "-o", "size=40m", "none", disk]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_waited_out(passes, undisturbed, small_disk, tmp_path):
    store, ballast = small_disk / "store", small_disk / "ballast"
    with serving(tmp_path, "--store", store, *LEAN) as service:
        service.ready()
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - 1_000_000))
        seafront("submit", *passes, "--store", store)
        service.wait_for(lambda: service.log.count("trying again") >= 3)
        ballast.unlink()
        settles(store, undisturbed, service)


def test_serve_starts_on_a_full_disk_by_applying_its_retention_or_names_the_disk(small_disk, tmp_path):
    store = small_disk / "store"
    Pipeline(store).feed(*(small_granule(tmp_path, minutes=hours * 60, side=96) for hours in (12, 60, 61))).index()
    with suppress(OSError):
        (small_disk / "ballast").write_bytes(bytes(shutil.disk_usage(small_disk).total))
    assert f"{store}: its disk is full" in seafront("serve", "--store", store, "--port", 0, status=1).stderr
    lower = ("--set=retention.l2_days=1", "--set=retention.fronts_days=1", "--set=retention.grace_hours=0")
    with serving(tmp_path, "--store", store, *LEAN, *lower) as service:
        assert service.ready().status()["done"]["masked"] == 2


def test_a_job_that_hangs_crashes_or_outgrows_its_memory_does_not_take_the_service_with_it(passes, web, tmp_path):
    store = tmp_path / "store"
    for name, granule in zip(("crashes", "hangs", "fine"), passes, strict=False):
        shutil.copy(granule, web.folder / name)
    web.stall_once |= {"/crashes", "/hangs"}
    large = Contents.of(passes[0])
    large.variables = {name: large[name] for name in ("time", "lat", "lon", "sea_surface_temperature")}
    for name in ("lat", "lon", "sea_surface_temperature"):
        large[name].values = np.tile(large[name].values, (40, 40))
    large.save(web.folder / "large")

    limits = ("--set", "jobs.timeout_s=20", "--set", "jobs.max_memory_mb=550")
    with serving(tmp_path, *LEAN, *limits, "--input-root", web.url) as service:
        seafront("submit", f"{web.url}/crashes", "--store", service.ready() and store)
        service.wait_for(lambda: web.requests)
        [job] = fork_server_of(service).children()
        job.send_signal(signal.SIGSEGV)
        service.idle_with(l3u=1)
        [idle_job] = fork_server_of(service).children()
        idle_job.kill()
        seafront("submit", *(f"{web.url}/{name}" for name in ("hangs", "large", "fine")), "--store", store)
        report = service.idle_with(l3u=3)
        assert "the job's process crashed" in service.log
        assert "the job ran past its limit of 20 s" in service.log
        assert [letter["cause"] for letter in report["failed"]] == ["the job outgrew its limit of 550 MB"]
