"""Run jobs in recycled, killable processes: HDF5 is not thread-safe, leaks, and can crash."""

import logging
import os
from contextlib import suppress
from functools import partial

from seafront.settings.model import usable_cores
from storage.errors import RetriableError
from streams.processes import job_process
from streams.processes.fork_server import ForkServer
from streams.processes.on_demand import OnDemand, ProcessLostError, take_calls
from streams.stages.context import Context, Job, Outcome

log = logging.getLogger(__name__)
log.setLevel(logging.INFO)  # its one line is wanted beside progress bars too

_MAX_THREADS = 4
# Low enough to yield to data, and not so low that a busy host starves them into their time limit.
_LOW_PRIORITY_NICENESS = 10
# The page's process is forked for its first visitor, who should not wait for imports.
_FOR_THE_PAGE = ("streams.web.answers",)


class JobKilledError(Exception):
    """The job hung, crashed or outgrew its memory. Its process is gone."""


class JobPool:
    """The processes that run a service's jobs. Their fork server starts at once, to be ready for the first granule."""

    def __init__(self, context: Context, *, warm: bool) -> None:
        """With `warm`, a new process compiles any kernels that are missing before it takes a job."""
        self._context, settings, self._told = context, context.settings, set[str]()
        for library in ("OMP", "OPENBLAS", "MKL"):  # a job shares out its own work
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        data = tuple(stage.name for stage in settings.running_stages if not stage.in_background)
        self.fork_server = ForkServer(partial(job_process.preload, data, _FOR_THE_PAGE if warm else ()), take_calls)
        self._data = self._processes(settings.job_processes, 0, data if warm else ())
        self._pictures = self._processes(settings.workers, _LOW_PRIORITY_NICENESS)
        self._downloads = self._processes(settings.workers, 0)

    async def warm_up(self) -> None:
        """Start a data process ahead of its first job. Those that start together share any compiling."""
        with suppress(ProcessLostError):  # the first job will meet the cause, and report it
            await self._data.start_one()

    async def run(self, job: Job) -> Outcome:
        """Run a job in one of the processes, and raise here whatever it raises there."""
        processes = self._downloads if job.downloads else self._pictures if job.low_priority else self._data
        limits = self._context.settings.jobs
        try:
            outcome: Outcome = await processes.call(job, self._context, timeout_s=limits.timeout_s)
        except ProcessLostError as error:
            if error.timed_out:
                raise JobKilledError(f"the job ran past its limit of {limits.timeout_s:g} s") from error
            if error.exit_code == job_process.OUT_OF_MEMORY:
                raise JobKilledError(f"the job outgrew its limit of {limits.max_memory_mb} MB") from error
            code = "" if error.exit_code is None else f" (exit code {error.exit_code})"
            raise JobKilledError(f"the job's process crashed{code}") from error
        except OSError as error:
            raise RetriableError(str(error)) from error
        return outcome

    def stop(self) -> None:
        for processes in (self._data, self._pictures, self._downloads):
            processes.stop()
        self.fork_server.stop()

    def _processes(self, count: int, niceness: int, warm_stages: tuple[str, ...] = ()) -> OnDemand:
        settings = self._context.settings
        # A job has all of its worker's cores when it runs alone, as the first stage of a new granule does.
        threads = max(1, min(usable_cores() // settings.workers, _MAX_THREADS))
        start = partial(job_process.start, settings.jobs.max_memory_mb, niceness, threads, warm_stages)
        return OnDemand(
            self.fork_server, start, count=count, recycle_after=settings.jobs.recycle_after, notify=self._tell_once
        )

    def _tell_once(self, notice: str) -> None:
        if notice not in self._told:
            self._told.add(notice)
            log.info(notice)
