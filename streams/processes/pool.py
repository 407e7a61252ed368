"""Run jobs in spawned, recycled, killable processes: HDF5 is not thread-safe, leaks, and can crash."""

import asyncio
import multiprocessing
import os
import threading
from concurrent.futures.process import BrokenProcessPool
from functools import partial

from pebble import ProcessExpired, ProcessPool

from storage.errors import RetriableError
from streams.processes import job_process
from streams.stages.context import Context, Job, Outcome

# Low enough to yield to data, and not so low that a busy host starves them into their time limit.
_LOW_PRIORITY_NICENESS = 5


class JobKilledError(Exception):
    """The job hung, crashed or outgrew its memory. Its process has been replaced."""


class JobPool:
    """The processes that run a service's jobs."""

    def __init__(self, context: Context, *, warm: bool) -> None:
        """With `warm`, a new process loads its kernels before it takes a job."""
        self._warm = warm
        self._context, settings = context, context.settings
        for library in ("OMP", "OPENBLAS", "MKL"):  # a job is one core
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        data = tuple(stage.name for stage in settings.running_stages if not stage.low_priority)
        # By whether they are for jobs of low priority.
        self._new_pool = {
            False: partial(self._pool, settings.job_processes, 0, data),
            True: partial(self._pool, settings.workers, _LOW_PRIORITY_NICENESS, ()),
        }
        self._pools = {low_priority: new_pool() for low_priority, new_pool in self._new_pool.items()}

    def start(self) -> None:
        """Start the data processes now, so that their imports are done before the first granule."""
        self._pools[False].schedule(os.getpid)

    async def run(self, job: Job) -> Outcome:
        """Run a job in one of the processes, and raise here whatever it raises there."""
        pool, limits = self._working_pool(job.low_priority), self._context.settings.jobs
        try:
            future = pool.schedule(job_process.perform, [job, self._context], timeout=limits.timeout_s)
            outcome: Outcome = await asyncio.wrap_future(future)
        except TimeoutError as error:
            raise JobKilledError(f"the job ran past its limit of {limits.timeout_s:g} s") from error
        except ProcessExpired as error:
            if error.exitcode == job_process.OUT_OF_MEMORY:
                raise JobKilledError(f"the job outgrew its limit of {limits.max_memory_mb} MB") from error
            raise JobKilledError(f"the job's process crashed (exit code {error.exitcode})") from error
        except BrokenProcessPool as error:
            raise JobKilledError("a job process was killed before it took the job") from error
        except OSError as error:
            raise RetriableError(str(error)) from error
        return outcome

    def stop(self) -> None:
        for pool in self._pools.values():
            pool.stop()
        for pool in self._pools.values():
            pool.join()

    def _working_pool(self, low_priority: bool) -> ProcessPool:
        """Pebble gives up on a whole pool if a process is killed while none has a job, so it may need replacing."""
        if not (pool := self._pools[low_priority]).active:
            pool.stop()
            threading.Thread(target=pool.join, daemon=True).start()
            self._pools[low_priority] = self._new_pool[low_priority]()
        return self._pools[low_priority]

    def _pool(self, processes: int, niceness: int, stages: tuple[str, ...]) -> ProcessPool:
        limits = self._context.settings.jobs
        return ProcessPool(
            max_workers=processes,
            max_tasks=limits.recycle_after,
            initializer=job_process.start,
            initargs=[limits.max_memory_mb, niceness, stages, self._warm],
            context=multiprocessing.get_context("spawn"),
        )
