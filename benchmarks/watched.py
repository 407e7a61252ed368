"""Drop granules into the watched folder of a service at its default settings, and time their products."""

import json
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.soak import small_granules
from seafront.settings.model import WatchSettings
from storage.volumes.atomic import sync

_GIVE_UP_S = 300


class Delivery(NamedTuple):
    """What became of one granule."""

    seconds: dict[str, float]
    """From its arrival to the last event of each stage."""
    peak_mb: float
    """Of the largest process meanwhile."""
    service_mb: float
    """Of the service's own process afterwards."""

    @property
    def data_s(self) -> float:
        """To the last of its fronts and composite tiles."""
        return max(self.seconds.get(stage, 0) for stage in ("fronts", "collate"))


class WatchedService:
    """A running `seafront serve`. Its times are those of its log, whose lines follow the events."""

    def __init__(self, folder: Path, process: psutil.Popen) -> None:
        self._folder, self._process = folder, process

    def deliver(self, granule: Path) -> Delivery:
        """Move a finished copy of a granule into the watched folder, and wait until nothing is left to do."""
        staged = Path(shutil.copyfile(granule, self._folder / granule.name))
        sync(staged)
        time.sleep(WatchSettings().settle_s)
        known, peak_mb, arrived = len(self._lines()), 0.0, time.time()
        staged.rename(self._folder / "inbox" / granule.name)
        while all(line["stage"] != "mask" for line in self._lines()[known:]) or self._is_busy():
            if time.time() > arrived + _GIVE_UP_S or self._process.poll() is not None:
                raise SystemExit((self._folder / "log").read_text()[-3000:])
            peak_mb = max(peak_mb, self._peak_mb())
            time.sleep(0.25)
        time.sleep(0.1)
        lines = self._lines()[known:]
        if failures := [line["message"] for line in lines if line["level"] == "error"]:
            raise SystemExit("\n".join(failures))
        # A composite's fronts are no product of this granule.
        own = (line for line in lines if not (line["stage"] == "fronts" and line["granule"].endswith("L3S")))
        seconds = {line["stage"]: datetime.fromisoformat(line["time"]).timestamp() - arrived for line in own}
        return Delivery(seconds, max(peak_mb, self._peak_mb()), self._process.memory_info().rss / 2**20)

    def family(self) -> list[psutil.Process]:
        """The service's process, and all that it has started."""
        return [self._process, *self._process.children(recursive=True)]

    def _lines(self) -> list[dict[str, str]]:
        lines = (self._folder / "log").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{") and '"stage"' in line]

    def _is_busy(self) -> bool:
        """Twice, because work may move to a queue that has just been looked at."""
        return any(path.is_file() for _ in range(2) for path in (self._folder / "store" / "pending").rglob("*"))

    def _peak_mb(self) -> float:
        """The most that any process has held since this was last asked. Only Linux tells."""
        peaks = [0.0]
        for process in self.family():
            with suppress(OSError, IndexError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peaks.append(int(status.split("VmHWM:")[1].split()[0]) / 1024)
                Path(f"/proc/{process.pid}/clear_refs").write_text("5")
        return max(peaks)


@contextmanager
def watched_service(folder: Path, *options: str) -> Iterator[WatchedService]:
    """Start a service in a new folder, and yield it once a tiny granule has gone through and it is at rest."""
    (folder / "inbox").mkdir(parents=True)
    (folder / "tiny").mkdir()
    command = [sys.executable, "-m", "seafront", "serve", "--port", "0", "--set", "log_format=json", *options]
    with (folder / "log").open("w") as log:
        process = psutil.Popen([*command, "--store", folder / "store", "--watch", folder / "inbox"], stderr=log)
    try:
        service = WatchedService(folder, process)
        service.deliver(*small_granules(folder / "tiny", 1))
        while psutil.cpu_percent(0.5) > 30 and time.time() < process.create_time() + 20:
            pass  # its other processes may still be starting
        yield service
    finally:
        process.terminate()
        process.wait()
        shutil.rmtree(folder)
