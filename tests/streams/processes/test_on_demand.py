import asyncio
import os
import signal
import time

import psutil
import pytest

from streams.processes import on_demand
from streams.processes.fork_server import ForkServer
from streams.processes.on_demand import OnDemand, ProcessLostError, take_calls
from tests.support.commands import all_ended


def start(notify):
    notify("started")
    return lambda function, *arguments: function(*arguments)


def fail_oddly():
    raise ValueError(lambda: "this cannot be pickled")


@pytest.fixture(scope="module")
def server():
    server = ForkServer(int, take_calls)
    yield server
    server.stop()


def run(server, scenario, *, count=1, recycle_after=100):
    async def main():
        processes = OnDemand(server, start, count=count, recycle_after=recycle_after, notify=notices.append)
        try:
            await scenario(lambda *call, timeout_s=60: processes.call(*call, timeout_s=timeout_s))
        finally:
            processes.stop()

    notices = []
    asyncio.run(main())
    return notices


async def until_ended(process):
    async with asyncio.timeout(60):
        while not all_ended([process]):
            await asyncio.sleep(0.02)
    await asyncio.sleep(0.1)


def test_a_process_is_reused_until_it_has_had_its_calls_or_has_been_idle(server, monkeypatch):
    async def scenario(call):
        first, second, third = [await call(os.getpid) for _ in range(3)]
        assert first == second != third
        monkeypatch.setattr(on_demand, "IDLE_S", 0.5)
        await call(os.getpid)
        await until_ended(psutil.Process(await call(os.getpid)))

    assert run(server, scenario, count=2, recycle_after=2) == ["started"] * 3


def test_no_more_processes_work_at_once_than_are_allowed(server):
    async def scenario(call):
        assert len(set(await asyncio.gather(*(call(os.getpid) for _ in range(8))))) == 2

    run(server, scenario, count=2)


def test_an_error_comes_back_with_its_traceback_and_the_process_lives_on(server):
    async def scenario(call):
        with pytest.raises(ValueError, match="invalid literal") as raised:
            await call(int, "x")
        assert "Traceback" in raised.value.__notes__[0]
        with pytest.raises(RuntimeError, match="ValueError"):
            await call(fail_oddly)

    assert run(server, scenario) == ["started"]


def test_a_process_that_crashes_hangs_or_is_not_waited_for_is_ended_and_replaced(server):
    async def scenario(call):
        with pytest.raises(ProcessLostError, match="crashed") as raised:
            await call(os._exit, 7)
        assert raised.value.exit_code == 7
        stopped = psutil.Process(await call(os.getpid))
        with pytest.raises(ProcessLostError, match="ran out of time"):
            await call(signal.raise_signal, signal.SIGSTOP, timeout_s=0.2)
        await until_ended(stopped)
        abandoned = psutil.Process(await call(os.getpid))
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(call(time.sleep, 600), 0.2)
        await until_ended(abandoned)

    run(server, scenario)


def test_a_fork_server_that_is_killed_takes_its_processes_with_it_and_starts_again(server):
    async def scenario(call):
        orphan = psutil.Process(await call(os.getpid))
        orphan.parent().kill()
        await until_ended(orphan)
        assert await call(abs, -1) == 1

    run(server, scenario)
