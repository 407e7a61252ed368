"""The fork server: one process that has loaded the libraries and kernels, so that its forks are ready at once.

multiprocessing's own is shared by the whole program, keeps the environment of its first use, and imports from the
working folder.
"""

import gc
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

_STOP_S = 1.0

Main = Callable[[socket.socket], None]


class ForkServer:
    """Forks processes that run `main`. It calls `preload` as it starts, and again before each fork."""

    def __init__(self, preload: Callable[[], object], main: Main) -> None:
        self._preload, self._main = preload, main
        self._start()

    def fork(self) -> tuple[socket.socket, socket.socket]:
        """Ask for a process, and return the other end of the socket that its `main` is given, and its lifeline.

        Closing the lifeline kills the process. If it ends by itself, its exit code can be read there.
        """
        if not self._process.is_alive():
            self.stop()
            self._start()
        (calls, its_calls), (lifeline, its_lifeline) = socket.socketpair(), socket.socketpair()
        # If the server dies just now, the caller finds both sockets closed, as after any crash.
        with its_calls, its_lifeline, suppress(ConnectionError):
            socket.send_fds(self._requests, [b"f"], [its_calls.fileno(), its_lifeline.fileno()])
        return calls, lifeline

    def stop(self) -> None:
        """End the server and all of its processes."""
        self._requests.close()
        self._process.join(_STOP_S)
        self._process.kill()
        self._process.join()

    def _start(self) -> None:
        self._requests, its_requests = socket.socketpair()
        with its_requests:
            arguments = (its_requests, self._preload, self._main)
            self._process = multiprocessing.get_context("spawn").Process(target=_serve, args=arguments)
            self._process.start()


def _serve(requests: socket.socket, preload: Callable[[], object], main: Main) -> None:
    """The server's loop. It ends with the service, however that dies, because `requests` then closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which decides when jobs end
    multiprocessing.set_start_method("fork", force=True)  # Blosc makes a lock, which "spawn" would leak at a kill
    children: dict[BaseProcess, socket.socket] = {}
    preload()
    while True:
        lifelines = [lifeline for lifeline in children.values() if lifeline.fileno() >= 0]
        ready = wait([requests, *lifelines, *(child.sentinel for child in children)])
        for child, lifeline in list(children.items()):
            if child.sentinel in ready:
                child.join()
                with suppress(OSError), children.pop(child):
                    lifeline.send(str(child.exitcode).encode())
            elif lifeline in ready:
                child.kill()
                lifeline.close()
        if requests in ready:
            if not (descriptors := socket.recv_fds(requests, 1, 2)[1]):
                break
            preload()
            gc.freeze()  # so that no collection copies the libraries' pages
            calls, lifeline = (socket.socket(fileno=each) for each in descriptors)
            child = multiprocessing.Process(target=_run, args=(main, calls, [requests, lifeline, *children.values()]))
            with calls:
                child.start()
            children[child] = lifeline
    for child in children:
        child.kill()
        child.join()
    os._exit(0)  # unloading the libraries is slow


def _run(main: Main, calls: socket.socket, inherited: list[socket.socket]) -> None:
    def exit_with_the_server() -> None:
        server = multiprocessing.parent_process()
        assert server is not None
        server.join()
        os._exit(1)

    for each in inherited:
        each.close()
    threading.Thread(target=exit_with_the_server, daemon=True).start()
    main(calls)
