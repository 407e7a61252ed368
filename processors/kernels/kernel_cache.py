"""Keep compiled kernels on disk, one file for each, named by a digest of all that went into it.

numba's own cache misses a change to a helper in another file, cannot be read where it cannot be written, and loads
its whole compiler before the first kernel.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

from processors.kernels.compile_notice import compiling

log = logging.getLogger("seafront")


class KernelCache(NullCache):
    """The compiled forms of one kernel, behind numba's interface for a cache."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: object, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError):
                data = (folder / name).read_bytes()
                if hashlib.sha256(data[32:]).digest() == data[:32]:  # a power cut may have left half of it
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(data[32:]))
        compiling()
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._kernel.__name__} holds an address of this process, so it cannot be kept")
        name, data = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        if folder := writable_folder():
            partial = folder / f"{name}.{os.getpid()}"
            try:
                partial.write_bytes(hashlib.sha256(data).digest() + data)
                partial.replace(folder / name)
            except OSError as error:
                log.warning("cannot keep a compiled kernel in %s: %s", folder, error.strerror)
                partial.unlink(missing_ok=True)

    def _file_name(self, signature: object, codegen: Any) -> str:
        options = (getattr(numba.config, name) for name in ("OPT", "BOUNDSCHECK"))
        tools = (sys.version_info[:2], numba.__version__, np.__version__, *options)
        parts = (_described(self._kernel), str(signature), codegen.magic_tuple(), tools)
        return f"{self._kernel.__name__}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:24]}"


@cache
def writable_folder() -> Path | None:
    """Where new kernels are kept."""
    for folder in _folders(create=True):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    log.warning("no folder can be written, so kernels are compiled at every start; set NUMBA_CACHE_DIR")
    return None


def _folders(*, create: bool = False) -> Iterator[Path]:
    """Every folder that may hold kernels, the best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "seafront")
    else:
        yield Path(__file__).parent / "__pycache__" / "compiled"
        with suppress(RuntimeError):  # a user with no home
            yield Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "seafront", "compiled").expanduser()
    last_resort = Path(os.environ.get("TMPDIR") or "/tmp", f"seafront-compiled-{os.getuid()}")
    with suppress(OSError):
        if create:
            last_resort.mkdir(mode=0o700, exist_ok=True)
        # What is read from it is run, so nobody else may have written there.
        if (status := last_resort.lstat()).st_uid == os.getuid() and not status.st_mode & 0o022:
            yield last_resort


@cache
def _described(kernel: Any) -> str:
    """A digest of a kernel's code and options, and of every constant and helper that it names."""
    function: Callable[..., object] = kernel.py_func

    def of_code(code: CodeType) -> tuple[object, ...]:
        constants = [of_code(each) if isinstance(each, CodeType) else each for each in code.co_consts]
        named = [of_value(function.__globals__.get(name)) for name in code.co_names]
        return code.co_code, code.co_names, constants, named

    def of_value(value: object) -> object:
        if isinstance(value, np.ndarray):
            return value.dtype, value.tolist()
        return value.__name__ if isinstance(value, ModuleType) else _described(value) if _is_kernel(value) else value

    parts = (function.__module__, function.__defaults__, kernel.targetoptions, of_code(function.__code__))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _is_kernel(value: object) -> bool:
    return hasattr(value, "py_func")
