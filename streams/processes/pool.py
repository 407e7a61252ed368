"""Run jobs in spawned, recycled, killable processes: HDF5 is not thread-safe, leaks, and can crash."""

import asyncio
import logging
import multiprocessing
import os
import threading
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial

from pebble import ProcessExpired, ProcessPool

from processors.kernels.compile_notice import NOTICE
from seafront.settings.model import usable_cores
from storage.errors import RetriableError
from streams.processes import job_process
from streams.stages.context import Context, Job, Outcome

log = logging.getLogger(__name__)
log.setLevel(logging.INFO)  # its one line is wanted beside progress bars too

_MAX_THREADS = 4
# Low enough to yield to data, and not so low that a busy host starves them into their time limit.
_LOW_PRIORITY_NICENESS = 10


class JobKilledError(Exception):
    """The job hung, crashed or outgrew its memory. Its process has been replaced."""


class JobPool:
    """The processes that run a service's jobs."""

    def __init__(self, context: Context, *, warm: bool) -> None:
        """With `warm`, a new process loads its kernels before it takes a job."""
        self._context, settings = context, context.settings
        for library in ("OMP", "OPENBLAS", "MKL"):  # a job shares out its own work
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        data, pictures = (
            tuple(stage.name for stage in settings.running_stages if stage.in_background == low)
            for low in (False, True)
        )
        # A job has all of its worker's cores when it runs alone, as the first stage of a new granule does.
        threads = max(1, min(usable_cores() // settings.workers, _MAX_THREADS))
        self._notices, self._notifier = multiprocessing.Pipe(duplex=False)
        threading.Thread(target=self._tell_of_compiling, daemon=True).start()
        self._new_pool = {
            "data": partial(self._pool, settings.job_processes, 0, threads, data, warm),
            "pictures": partial(self._pool, settings.workers, _LOW_PRIORITY_NICENESS, threads, pictures, warm),
            "downloads": partial(self._pool, settings.workers, 0, threads, (), warm=False),
        }
        self._pools = {purpose: new_pool() for purpose, new_pool in self._new_pool.items()}

    def start(self) -> None:
        """Start the data processes now, so that their imports are done before the first granule."""
        self._pools["data"].schedule(os.getpid)

    async def run(self, job: Job) -> Outcome:
        """Run a job in one of the processes, and raise here whatever it raises there."""
        purpose = "downloads" if job.downloads else "pictures" if job.low_priority else "data"
        pool, limits = self._working_pool(purpose), self._context.settings.jobs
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
        self._notifier.close()

    def _tell_of_compiling(self) -> None:
        with suppress(EOFError, OSError), self._notices:
            self._notices.recv_bytes()
            log.info(NOTICE)
            while True:
                self._notices.recv_bytes()

    def _working_pool(self, purpose: str) -> ProcessPool:
        """A usable pool, replaced if need be. Pebble abandons a whole pool when an idle process is killed."""
        if not (pool := self._pools[purpose]).active:
            pool.stop()
            threading.Thread(target=pool.join, daemon=True).start()
            self._pools[purpose] = self._new_pool[purpose]()
        return self._pools[purpose]

    def _pool(self, processes: int, niceness: int, threads: int, stages: tuple[str, ...], warm: bool) -> ProcessPool:
        limits = self._context.settings.jobs
        return ProcessPool(
            max_workers=processes,
            max_tasks=limits.recycle_after,
            initializer=job_process.start,
            initargs=[limits.max_memory_mb, niceness, threads, stages, warm, self._notifier],
            context=multiprocessing.get_context("spawn"),
        )
