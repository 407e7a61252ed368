"""Call a function in processes that start when there is work, can be killed, and end when they are idle."""

import asyncio
import pickle
import socket
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from streams.processes.fork_server import ForkServer

IDLE_S = 60.0
"""How long a process with nothing to do is kept."""
_LENGTH_BYTES = 8

Notify = Callable[[str], None]
Start = Callable[[Notify], Callable[..., object]]
"""Sets up a new process, and returns the function that takes its calls. It is given a way to send notices."""


class ProcessLostError(Exception):
    """A process hung or crashed during a call, and is gone."""

    def __init__(self, *, timed_out: bool = False, exit_code: int | None = None) -> None:
        super().__init__("ran out of time" if timed_out else "crashed")
        self.timed_out, self.exit_code = timed_out, exit_code


class OnDemand:
    """Up to `count` processes, each of which takes one call at a time. Calls wait their turn."""

    def __init__(
        self, server: ForkServer, start: Start, *, count: int, recycle_after: int, notify: Notify = lambda _: None
    ) -> None:
        """The `server` must have `take_calls` as its main function."""
        self._server, self._start, self._recycle_after, self._notify = server, start, recycle_after, notify
        self._turns = asyncio.Semaphore(count)
        self._idle: dict[_Process, asyncio.TimerHandle] = {}

    async def call(self, *arguments: object, timeout_s: float) -> Any:
        """Return what the function returns, or raise what it raises. Cancelling the call kills its process."""
        async with self._turns:
            process = await self._free_process()
            reply = await process.exchange(arguments, timeout_s)
            self._rest(process)
        return reply.result()

    async def start_one(self) -> None:
        """Have a process ready ahead of a call."""
        async with self._turns:
            self._rest(await self._free_process())

    def stop(self) -> None:
        """End the idle processes."""
        for process in list(self._idle):
            self._let_go(process)

    async def _free_process(self) -> "_Process":
        """The one that worked last, so that any which are not needed grow old, or else a new one."""
        while self._idle:
            process, timer = self._idle.popitem()
            timer.cancel()
            if process.is_alive:
                return process
            process.end()
        return await _Process.started(self._server, self._start, self._notify)

    def _rest(self, process: "_Process") -> None:
        if process.calls < self._recycle_after:
            self._idle[process] = asyncio.get_running_loop().call_later(IDLE_S, self._let_go, process)
        else:
            process.end()

    def _let_go(self, process: "_Process") -> None:
        self._idle.pop(process).cancel()
        process.end()


@dataclass(frozen=True)
class _Reply:
    value: object = None
    error: Exception | None = None

    def result(self) -> object:
        if self.error:
            raise self.error
        return self.value


class _Process:
    """The service's end of one process."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, lifeline: socket.socket, notify: Notify
    ) -> None:
        self._reader, self._writer, self._lifeline, self._notify, self.calls = reader, writer, lifeline, notify, -1

    @classmethod
    async def started(cls, server: ForkServer, start: Start, notify: Notify) -> Self:
        calls, lifeline = server.fork()
        lifeline.setblocking(False)
        process = cls(*await asyncio.open_unix_connection(sock=calls), lifeline, notify)
        if (reply := await process.exchange(start, None)).error:
            process.end()
        reply.result()
        return process

    @property
    def is_alive(self) -> bool:
        return not (self._reader.at_eof() or self._writer.is_closing())

    async def exchange(self, request: object, timeout_s: float | None) -> _Reply:
        """Send a request and wait for its reply. If none comes, for any reason, the process is ended."""
        self.calls, reply = self.calls + 1, None
        try:
            async with asyncio.timeout(timeout_s):
                self._writer.write(_framed(request))
                try:
                    while isinstance(message := await self._receive(), str):
                        self._notify(message)
                except (EOFError, ConnectionError):
                    raise ProcessLostError(exit_code=await self._exit_code()) from None
            reply = message
        except TimeoutError:
            raise ProcessLostError(timed_out=True) from None
        finally:
            if reply is None:
                self.end()
        return reply

    def end(self) -> None:
        self._lifeline.close()
        self._writer.transport.abort()

    async def _receive(self) -> _Reply | str:
        length = int.from_bytes(await self._reader.readexactly(_LENGTH_BYTES))
        message: _Reply | str = pickle.loads(await self._reader.readexactly(length))
        return message

    async def _exit_code(self) -> int | None:
        with suppress(ValueError, ConnectionError):  # the server has died too
            return int(await asyncio.get_running_loop().sock_recv(self._lifeline, 16))
        return None


def take_calls(service: socket.socket) -> None:
    """The main loop of a process. Its first request is a `Start`, and each later one is the arguments of a call."""
    service.setblocking(True)
    requests, functions = service.makefile("rb"), list[Callable[..., object]]()

    def answer(request: Any) -> object:
        if functions:
            return functions[0](*request)
        functions.append(request(lambda notice: service.sendall(_framed(notice))))
        return None

    with suppress(ConnectionError):
        while length := int.from_bytes(requests.read(_LENGTH_BYTES)):
            try:
                reply = _framed(_Reply(answer(pickle.loads(requests.read(length)))))
            except Exception as error:
                reply = _framed(_Reply(error=_portable(error)))
            service.sendall(reply)


def _portable(error: Exception) -> Exception:
    """An error that will survive the way to the service, with its traceback as a note."""
    note = "".join(traceback.format_exception(error))
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(note)
    return copy


def _framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return len(data).to_bytes(_LENGTH_BYTES) + data
