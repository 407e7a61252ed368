"""Say once that kernels are being compiled, so that a first start does not look like a hang."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

NOTICE = "compiling the numerical code for this computer; this is done once, and takes about half a minute"

# A few kernels take only a moment.
_WORTH_A_WORD = 5

_listeners: list[Callable[[], object]] = []
_compiled: Iterator[int] = count(1)
_REFUSING = ContextVar("refusing", default=False)


class NotCompiledError(Exception):
    """A kernel would have to be compiled, where that is refused."""


def when_compiling(listener: Callable[[], object]) -> None:
    """Have `listener` called once, if this process comes to compile kernels. It replaces any earlier one."""
    _listeners[:] = [listener]


@contextmanager
def refusing_to_compile() -> Iterator[None]:
    """Within the block, calling a kernel that is not on disk raises `NotCompiledError`."""
    token = _REFUSING.set(True)
    try:
        yield
    finally:
        _REFUSING.reset(token)


def compiling() -> None:
    """Note that one more kernel is about to be compiled."""
    if _REFUSING.get():
        raise NotCompiledError
    if next(_compiled) >= _WORTH_A_WORD and _listeners:
        _listeners.pop()()
