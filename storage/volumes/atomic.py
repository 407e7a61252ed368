"""Write under a temporary name, sync, rename: a reader sees the whole file or none of it."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

ON_PARTIAL: ContextVar[Callable[[Path], None]] = ContextVar("on_partial", default=lambda path: None)
"""Is told of each temporary name, so that another process can remove the file after a crash."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write; it becomes `path` if the block succeeds and is removed otherwise."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    ON_PARTIAL.get()(partial)
    try:
        yield partial
        commit(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def commit(written: Path, path: Path) -> None:
    """Rename a finished file or folder into place, durably."""
    sync(written)
    written.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Flush a file or a folder to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
