"""The inside of a job process."""

import gc
import logging
import math
import multiprocessing
import os
import pkgutil
import resource
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection

from processors.kernels.compile_notice import when_compiling
from processors.kernels.strips import THREADS
from storage.errors import RetriableError
from streams.pipeline import STAGES
from streams.processes.allocator import keep_freed_memory, release_freed_memory
from streams.processes.warm_up import warm_up
from streams.stages.context import Context, Job, Outcome

OUT_OF_MEMORY = 86

# A job that follows soon reuses the memory of the last, which costs much less than fresh pages.
_KEEP_MEMORY_S = 3.0
_idle_since = math.inf


def perform(job: Job, context: Context) -> Outcome:
    """Run a job here. A failure of the disk or the store is raised as a `RetriableError`."""
    global _idle_since
    _idle_since = math.inf
    try:
        outcome: Outcome = pkgutil.resolve_name(job.entry_point)(context, job.request)
    except OSError as error:
        raise RetriableError(str(error)) from error
    except RuntimeError as error:
        if str(error).startswith("NetCDF"):  # how that library reports a full disk
            raise RetriableError(f"cannot write: {error}") from error
        raise
    finally:
        _idle_since = time.monotonic()
    return outcome


def start(
    max_memory_mb: int, niceness: int, threads: int, stages: tuple[str, ...], warm: bool, notices: Connection
) -> None:
    """Set up a new process, and import the code of its `stages`. With `warm`, load their kernels too.

    It sends word on `notices` if it has to compile.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which decides when jobs end
    os.nice(niceness)
    keep_freed_memory()
    THREADS.set(threads)
    when_compiling(lambda: notices.send_bytes(b""))
    # Jobs never fork. But Blosc makes a lock, and under "spawn" a killed job would leak its semaphore.
    multiprocessing.set_start_method("fork", force=True)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    threading.Thread(target=_watch, args=(max_memory_mb,), daemon=True).start()
    for stage in stages:
        pkgutil.resolve_name(STAGES[stage].entry_point)
    if warm:
        warm_up(stages)
    gc.freeze()  # so that no collection walks the libraries' objects again


def _watch(max_memory_mb: int) -> None:
    """End this process when the service dies or it outgrows its memory, and hand memory back once it is idle."""
    released_for = None
    service = multiprocessing.parent_process()
    assert service is not None
    units_per_mb = 1 << 20 if sys.platform == "darwin" else 1 << 10
    while service.is_alive():
        if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > max_memory_mb * units_per_mb:
            os._exit(OUT_OF_MEMORY)
        if _idle_since != released_for and time.monotonic() - _idle_since > _KEEP_MEMORY_S:
            released_for = _idle_since
            release_freed_memory()
        service.join(0.2)
    os._exit(1)
