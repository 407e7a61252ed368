import asyncio

from streams.transport.fetch_pacing import FetchPacer


def test_an_idle_consumer_asks_ever_less_often_and_at_once_when_another_thread_wakes_it(monkeypatch):
    pauses, timeout = [], asyncio.timeout
    monkeypatch.setattr(asyncio, "timeout", lambda seconds: pauses.append(seconds) or timeout(hurried))

    async def fetches():
        nonlocal hurried
        pacer = FetchPacer(0.5)
        for _ in range(6):
            await pacer.until_due()
        hurried = None
        await asyncio.gather(asyncio.wait_for(pacer.until_due(), 60), asyncio.to_thread(pacer.wake))
        hurried = 0
        await pacer.until_due()

    hurried = 0
    asyncio.run(fetches())
    assert [pause for pause in pauses if pause != 60] == [0, 0.1, 0.2, 0.4, 0.5, 0.5, 0.5, 0.1]
