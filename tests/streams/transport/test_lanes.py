import asyncio
import random
from contextlib import suppress
from types import SimpleNamespace

import faust
import pytest

from streams.pipeline import COLLATE
from streams.transport.agent import StageAgent
from streams.transport.lanes import Lanes


@pytest.mark.parametrize("seed", range(5))
def test_lanes_are_filled_but_a_key_is_never_in_two_and_keeps_its_order(seed):
    rng, active, most, begun = random.Random(seed), [], [], []
    keys = rng.choices("abcd", k=40)

    async def work(lanes, index):
        async with lanes.holding(keys[index]):
            assert keys[index] not in active
            active.append(keys[index])
            most.append(len(active))
            begun.append(index)
            for _ in range(rng.randrange(1, 5)):
                await asyncio.sleep(0)
            active.remove(keys[index])

    async def main():
        lanes = Lanes(3)
        await asyncio.gather(*(work(lanes, index) for index in range(len(keys))))

    asyncio.run(main())
    assert max(most) == 3
    assert sorted(begun, key=keys.__getitem__) == sorted(range(len(keys)), key=keys.__getitem__)


def test_closing_waits_for_work_under_way_and_lets_no_more_in():
    async def main():
        lanes = Lanes(2)
        await lanes.enter("a")
        closing, entering = asyncio.create_task(lanes.close()), asyncio.create_task(lanes.enter("b"))
        await asyncio.sleep(0.01)
        assert not closing.done()
        lanes.leave("a")
        await asyncio.sleep(0.01)
        assert closing.done()
        assert not entering.done()

    asyncio.run(main())


class Records(faust.Stream):
    """A stream of one record for each key, which lists the offsets that are acknowledged."""

    def __init__(self, keys):
        self.keys, self.acknowledged = keys, []

    def noack(self):
        return self

    async def events(self):
        for offset, key in enumerate(self.keys):
            fields = {"key": key.encode(), "value": b"{}", "headers": [], "timestamp": 0, "partition": 0}
            yield SimpleNamespace(message=SimpleNamespace(topic=COLLATE.topics[0], offset=offset, **fields))
        await asyncio.Future()

    async def ack(self, event):
        self.acknowledged.append(event.message.offset)


@pytest.mark.parametrize(("ending", "acknowledged"), [(None, [0, 1, 2]), (OSError, []), (asyncio.CancelledError, [])])
def test_no_message_is_acknowledged_before_an_earlier_one_has_succeeded(ending, acknowledged):
    stream, done, faults = Records(["slow", "b", "c"]), [], []

    async def main():
        release = asyncio.Event()

        async def process(stage, message):
            if message.key == "slow":
                await release.wait()
                if ending:
                    raise ending
            done.append(message.key)

        app = SimpleNamespace(agent=lambda *_, **__: id, topic=str)
        bus = SimpleNamespace(connection=SimpleNamespace(topic=str))
        consuming = asyncio.create_task(StageAgent(COLLATE, app, bus, process, faults.append, 2)._consume(stream))
        await asyncio.sleep(0.02)
        assert (done, stream.acknowledged) == (["b", "c"], [])
        release.set()
        await asyncio.sleep(0.02)
        consuming.cancel()
        with suppress(asyncio.CancelledError):
            await consuming

    asyncio.run(main())
    assert (stream.acknowledged, len(faults)) == (acknowledged, int(ending is not None))
