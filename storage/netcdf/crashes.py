"""Tell a supervising process which file the HDF5 library is reading, so that a crash can be put down to it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from storage.errors import FormatError


@dataclass(frozen=True)
class Supervisor:
    """The process that outlives a crash, and starts the work again."""

    tell: Callable[[str | None, bool], None]
    """Is given the name of the file in use, if any, and whether it is still being opened."""
    fatal: Mapping[str, str]
    """The files that ended earlier tries, each with the cause."""


SUPERVISOR: ContextVar[Supervisor | None] = ContextVar("supervisor", default=None)
_IN_USE: ContextVar[str | None] = ContextVar("in_use", default=None)


@contextmanager
def watched(name: str) -> Iterator[Callable[[], None]]:
    """Tell the supervisor that a file is being read, or refuse the file if it crashed the library before.

    Call the function that is yielded once the file is open.
    """
    supervisor, outer = SUPERVISOR.get(), _IN_USE.get()
    if supervisor is None:
        yield lambda: None
        return
    if name in supervisor.fatal:
        raise FormatError(supervisor.fatal[name])
    _IN_USE.set(name)
    supervisor.tell(name, True)
    try:
        yield lambda: supervisor.tell(name, False)
    finally:
        _IN_USE.set(outer)
        supervisor.tell(outer, False)
