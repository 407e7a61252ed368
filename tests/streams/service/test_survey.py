import asyncio
from types import SimpleNamespace

from storage.volumes.folder import Folder
from streams.service import survey


class Remote:
    """A volume that is no `Folder`, and so is surveyed as a bucket is."""

    def __init__(self, root):
        self._folder, self.asked = Folder(root), 0

    def __getattr__(self, name):
        self.asked += 1
        return getattr(self._folder, name)


def test_an_idle_bucket_is_asked_twice_a_minute_and_another_hosts_change_is_still_seen(tmp_path, monkeypatch):
    clock, bucket = SimpleNamespace(now_s=0), Remote(tmp_path)
    monkeypatch.setattr(survey, "time", SimpleNamespace(monotonic=lambda: clock.now_s))

    async def watch():
        watcher = survey.Survey(bucket, lambda: 0)

        async def requests_until(end_s):
            before = bucket.asked
            while clock.now_s < end_s:
                clock.now_s += 1
                await watcher.current()
            return bucket.asked - before

        await requests_until(150)
        assert await requests_until(270) == 4
        last = watcher.last
        survey.stamp_change(bucket)
        await requests_until(300)
        assert watcher.last is not last

    asyncio.run(watch())
