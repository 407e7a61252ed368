"""Where a full granule's processor time goes. It runs the service's jobs on one thread, and samples their stacks."""

import importlib
import os
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FrameType

from benchmarks.speed import SKIES, granule_files
from benchmarks.tables import print_table
from streams.pipeline import STAGES
from streams.processes.allocator import keep_freed_memory
from streams.processes.warm_up import warm_up

# A sample goes to the innermost call whose module starts with one of these.
_WORK = {
    "reading and decoding": ("storage.readers",),
    "undoing the bow-tie": ("processors.geometry.bowtie",),
    "restoral": ("processors.spt",),
    "gradients and stripes": ("processors.boasnra",),
    "fronts as lines": ("processors.features", "storage.writers.front_lines"),
    "gridding": ("processors.l3u",),
    "collation": ("processors.l3s.collate",),
    "drawing": ("storage.maps", "processors.geometry.map_pixels"),
    "compressing and writing": ("storage.writers", "storage.store", "storage.volumes"),
}
_OTHER, _SYSTEM = "other", "the operating system: fresh memory and files"
_SAMPLE_S = 0.005


@contextmanager
def sampling() -> Iterator[Counter[str]]:
    """Yield the seconds of each kind of work, which are complete when the block ends."""
    seconds, started = Counter[str](), os.times()

    def sample(_: int, frame: FrameType | None) -> None:
        work = None
        while frame and not work:
            module = frame.f_globals.get("__name__", "")
            work, frame = next((name for name, of in _WORK.items() if module.startswith(of)), None), frame.f_back
        seconds[work or _OTHER] += os.times().user - started.user - seconds.total()  # type: ignore[assignment]

    signal.signal(signal.SIGVTALRM, sample)
    signal.setitimer(signal.ITIMER_VIRTUAL, _SAMPLE_S, _SAMPLE_S)
    yield seconds
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    seconds[_SYSTEM] = os.times().system - started.system  # type: ignore[assignment]


def main() -> None:
    warm_up(STAGES)
    keep_freed_memory()
    with TemporaryDirectory(prefix="seafront-cores-") as name:
        pipeline = importlib.import_module("tests.support.pipeline").Pipeline(Path(name), {"maps.enabled": True})
        pipeline.stages, looks = pipeline.settings.enabled_stages, []
        for granule in granule_files(SKIES[0]):
            with sampling() as seconds:
                pipeline.feed(granule)
            looks.append(seconds)
    first, _, third = looks
    rows = [(work, first[work], third[work]) for work in (*_WORK, _OTHER, _SYSTEM)]
    print_table(
        "Core-seconds",
        ("work", "first look", "third look"),
        ((work, f"{one:.1f}", f"{other:.1f}") for work, one, other in [*rows, ("all", first.total(), third.total())]),
    )


if __name__ == "__main__":
    main()
