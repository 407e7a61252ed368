"""Run jobs in spawned, recycled, killable processes: HDF5 is not thread-safe, leaks, and can crash."""

import asyncio
import multiprocessing
import os

from pebble import ProcessExpired, ProcessPool

from storage.store.outbox import Message
from streams.processes import job_process
from streams.stages.context import Context, Outcome, Task

# Low enough to yield to data, and not so low that a busy host starves them into their time limit.
_MAPS_NICENESS = 5


class JobKilledError(Exception):
    """The job hung, crashed or outgrew its memory. Its process has been replaced."""


class JobPool:
    def __init__(self, context: Context, *, warm: bool) -> None:
        """With `warm`, a new process loads its kernels before it takes a job."""
        self._warm = warm
        self._context, settings = context, context.settings
        for library in ("OMP", "OPENBLAS", "MKL"):  # a job is one core
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        data: tuple[Task, ...] = tuple(stage for stage in settings.running_stages if stage != "maps")
        # Maps have processes of their own, at low priority, so that drawing never delays data.
        self._data = self._pool(settings.job_processes, 0, data)
        self._maps = self._pool(settings.workers, _MAPS_NICENESS, ())

    def start(self) -> None:
        """Start the data processes now, so that their imports are done before the first granule."""
        self._data.schedule(os.getpid)

    async def run(self, task: Task, message: Message) -> Outcome:
        pool, limits = self._maps if task == "maps" else self._data, self._context.settings.jobs
        future = pool.schedule(job_process.perform, [task, self._context, message], timeout=limits.timeout_s)
        try:
            outcome: Outcome = await asyncio.wrap_future(future)
        except TimeoutError as error:
            raise JobKilledError(f"the job ran past its limit of {limits.timeout_s:g} s") from error
        except ProcessExpired as error:
            if error.exitcode == job_process.OUT_OF_MEMORY:
                raise JobKilledError(f"the job outgrew its limit of {limits.max_memory_mb} MB") from error
            raise JobKilledError(f"the job's process crashed (exit code {error.exitcode})") from error
        return outcome

    def stop(self) -> None:
        for pool in (self._data, self._maps):
            pool.stop()
        for pool in (self._data, self._maps):
            pool.join()

    def _pool(self, processes: int, niceness: int, tasks: tuple[Task, ...]) -> ProcessPool:
        limits = self._context.settings.jobs
        return ProcessPool(
            max_workers=processes,
            max_tasks=limits.recycle_after,
            initializer=job_process.start,
            initargs=[limits.max_memory_mb, niceness, tasks, self._warm],
            context=multiprocessing.get_context("spawn"),
        )
