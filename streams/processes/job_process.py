"""The inside of a job process."""

import logging
import multiprocessing
import os
import pkgutil
import resource
import signal
import sys
import threading

from storage.store.outbox import Message
from streams.processes.allocator import keep_freed_memory, release_freed_memory
from streams.processes.warm_up import warm_up
from streams.stages.context import Context, Outcome, Task

OUT_OF_MEMORY = 86
# By name, so that the service itself never imports the science, nor a data worker matplotlib.
_ENTRY_POINTS: dict[Task, str] = {
    "mask": "streams.stages.mask:run",
    "fronts": "streams.stages.fronts:run",
    "grid": "streams.stages.grid:run",
    "collate": "streams.stages.collate:run",
    "close": "streams.stages.collate:close",
    "file": "streams.stages.filing:run",
    "fill": "streams.stages.fill:run",
    "maps": "streams.stages.maps:run",
}


def perform(task: Task, context: Context, message: Message) -> Outcome:
    try:
        outcome: Outcome = pkgutil.resolve_name(_ENTRY_POINTS[task])(context, message)
    except RuntimeError as error:
        if str(error).startswith("NetCDF"):  # how that library reports a full disk
            raise OSError(f"cannot write: {error}") from error
        raise
    finally:
        release_freed_memory()
    return outcome


def start(max_memory_mb: int, niceness: int, tasks: tuple[Task, ...], warm: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which decides when jobs end
    os.nice(niceness)
    keep_freed_memory()
    # Jobs never fork. But Blosc makes a lock, and under "spawn" a killed job would leak its semaphore.
    multiprocessing.set_start_method("fork", force=True)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    threading.Thread(target=_watch, args=(max_memory_mb,), daemon=True).start()
    for task in tasks:
        pkgutil.resolve_name(_ENTRY_POINTS[task])
    if warm:
        warm_up(tasks)


def _watch(max_memory_mb: int) -> None:
    """End this process when the service dies, or when it outgrows its memory."""
    service = multiprocessing.parent_process()
    assert service is not None
    units_per_mb = 1 << 20 if sys.platform == "darwin" else 1 << 10
    while service.is_alive():
        if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > max_memory_mb * units_per_mb:
            os._exit(OUT_OF_MEMORY)
        service.join(0.2)
    os._exit(1)
