"""The feed of the releases' stores: a folder, served on the loopback interface."""

import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from tests.release.archive import FEED_PORT
from tests.support.commands import until


@contextmanager
def feed_from(folder):
    """Serve a folder at `archive.FEED`, and yield the set of the files that have been fetched."""
    fetched = set()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            if self.command == "GET" and self.path.endswith(".nc"):
                fetched.add(self.path.removeprefix("/"))

    def listen():
        with suppress(OSError):  # another run of these tests has the port
            return ThreadingHTTPServer(("127.0.0.1", FEED_PORT), partial(Handler, directory=folder))

    with until(listen, 280, lambda: f"port {FEED_PORT} is taken") as server:
        server.handle_error = lambda *_: None  # a client that hangs up
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield fetched
        finally:
            server.shutdown()
