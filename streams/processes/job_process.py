"""The inside of a job process."""

import logging
import math
import os
import pkgutil
import resource
import sys
import threading
import time
from collections.abc import Callable

from processors.kernels.compile_notice import NOTICE, when_compiling
from processors.kernels.strips import THREADS
from storage.errors import RetriableError
from streams.pipeline import STAGES
from streams.processes.allocator import keep_freed_memory, release_freed_memory
from streams.processes.on_demand import Notify
from streams.processes.warm_up import load_compiled, warm_up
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


def preload(stages: tuple[str, ...], modules: tuple[str, ...]) -> None:
    """In the fork server: import some stages and other modules, and load those of the kernels that are compiled."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    for name in (*(STAGES[stage].entry_point for stage in stages), *modules):
        pkgutil.resolve_name(name)
    load_compiled(stages)


def start(
    max_memory_mb: int, niceness: int, threads: int, warm_stages: tuple[str, ...], notify: Notify
) -> Callable[[Job, Context], Outcome]:
    """Set up a new process, and compile any kernels that its `warm_stages` lack."""
    os.nice(niceness)
    keep_freed_memory()
    THREADS.set(threads)
    when_compiling(lambda: notify(NOTICE))
    threading.Thread(target=_watch_memory, args=(max_memory_mb,), daemon=True).start()
    warm_up(warm_stages)
    return perform


def _watch_memory(max_memory_mb: int) -> None:
    """End this process when it outgrows its memory, and hand memory back once it is idle."""
    released_for = None
    units_per_mb = 1 << 20 if sys.platform == "darwin" else 1 << 10
    while resource.getrusage(resource.RUSAGE_SELF).ru_maxrss <= max_memory_mb * units_per_mb:
        if _idle_since != released_for and time.monotonic() - _idle_since > _KEEP_MEMORY_S:
            released_for = _idle_since
            release_freed_memory()
        time.sleep(0.2)
    os._exit(OUT_OF_MEMORY)
