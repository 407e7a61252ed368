"""Hand a granule's decoded arrays from the stage that takes it in to the later stages on the same host.

The arrays of one granule lie in one temporary file, which has a hard link for each stage that is to read it. Each stage
removes its own link, so the file goes with the last. Whatever is missing or damaged here is decoded from the store's
file instead, with the same result.
"""

import json
import logging
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BufferedRandom, BufferedReader
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from storage.errors import InputError
from storage.inputs.workspace import short_hash, workspace

log = logging.getLogger(__name__)

Arrays = Sequence[NDArray[Any]]
_Entry = tuple[int, str, Sequence[int], int]
"""The offset, type, shape and checksum of an array."""
_Index = dict[str, list[_Entry]]

# A link this old was left for a stage that another host ran, or by a job that was killed.
_ABANDONED_S = 600
_LEFT_FREE_BYTES = 2 << 30
_LOW_PRIORITY = ".low-priority"


class Handover:
    """The arrays that were handed over, by name. Without a `file` it has none."""

    def __init__(self, file: BufferedReader | BufferedRandom | None = None, index: _Index | None = None) -> None:
        self._file, self._index = file, index or {}

    def get(self, name: str) -> Arrays | None:
        """New copies of the arrays of a name, or None."""
        if self._file is None or self._file.closed or name not in self._index:
            return None
        arrays = []
        for offset, dtype, shape, checksum in self._index[name]:
            # Not mapped, because mapped pages would come on top of the memory that the process keeps for reuse.
            arrays.append(array := np.empty(shape, dtype))
            self._file.seek(offset)
            # Nothing here is synced, so a power cut may leave zeros.
            if self._file.readinto(array.data) != array.nbytes or crc32(array.data) != checksum:
                log.warning("decoded arrays in %s are damaged, so the granule is read again", self._file.name)
                self._index = {}
                return None
        return arrays

    def put(self, name: str, arrays: Arrays) -> None:
        """Keep arrays for later stages. Only a `HandoverWriter` does."""

    def remember(self, name: str, make: Callable[[], Arrays]) -> Arrays:
        """The arrays of a name, made only if they are not here."""
        if (arrays := self.get(name)) is None:
            self.put(name, arrays := make())
        return arrays


class HandoverWriter(Handover):
    """Gathers the arrays of one granule, for as long as all such files of this user stay within `limit_bytes`."""

    def __init__(self, limit_bytes: int) -> None:
        super().__init__()
        self._limit_bytes, self._end = limit_bytes, 0

    def put(self, name: str, arrays: Arrays) -> None:
        with self._giving_up_on_errors():
            if not (self._limit_bytes and (file := self._grown_by(sum(array.nbytes for array in arrays)))):
                return
            entries: list[_Entry] = []
            for array in map(np.ascontiguousarray, arrays):
                file.seek(self._end)
                file.write(array.data)
                entries.append((self._end, array.dtype.str, array.shape, crc32(array.data)))
                self._end += array.nbytes
            file.flush()
            self._index[name] = entries

    def leave_for(self, stage: str, granule: str, *, low_priority: bool = False) -> None:
        """Let a stage find the arrays under `granule`, which is any text that identifies the contents of its file."""
        with self._giving_up_on_errors(), suppress(FileExistsError):
            if self._file and self._index:
                self._file.seek(self._end)
                self._file.write(json.dumps(self._index).encode() + self._end.to_bytes(8))
                self._file.flush()
                os.link(self._file.name, _link_of(stage, granule) + _LOW_PRIORITY * low_priority)

    def close(self) -> None:
        self._limit_bytes = 0
        if self._file:
            Path(self._file.name).unlink(missing_ok=True)
            with suppress(OSError):
                self._file.close()

    def _grown_by(self, size: int) -> BufferedReader | BufferedRandom | None:
        """The file, with room taken for `size` more bytes, or None if there is none."""
        with FileLock(workspace("locks") / "decoded"):
            if not _make_room(size, self._limit_bytes):
                return None
            self._file = self._file or (_folder() / uuid.uuid4().hex).open("x+b")
            self._file.truncate(self._end + size)
        return self._file

    @contextmanager
    def _giving_up_on_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError) as error:
            log.warning("cannot hand decoded arrays on (%s), so later stages read the granule again", error)
            self.close()
            self._index = {}


@contextmanager
def handed_to(stage: str, granule: str) -> Iterator[Handover]:
    """Yield what was left of a granule for a stage, which may be nothing, and then remove that stage's link."""
    try:
        name = _link_of(stage, granule)
        link = next(filter(Path.exists, (Path(name), Path(name + _LOW_PRIORITY))))
        opened = link.open("rb")
    except (OSError, InputError, StopIteration):
        link = None
    if link is None:
        yield Handover()
        return
    try:
        with opened:
            yield Handover(opened, _read_index(opened))
    finally:
        link.unlink(missing_ok=True)


def _folder() -> Path:
    return workspace("decoded")


def _link_of(stage: str, granule: str) -> str:
    return str(_folder() / f"{short_hash(granule)}.{stage}")


def _read_index(file: BufferedReader) -> _Index:
    try:
        file.seek(-8, os.SEEK_END)
        file.seek(int.from_bytes(file.read()))
        return dict(json.loads(file.read()[:-8]))
    except (OSError, ValueError):
        log.warning("decoded arrays in %s are damaged, so the granule is read again", file.name)
        return {}


def _make_room(size: int, limit_bytes: int) -> bool:
    """Delete the abandoned files, and if need be those that only wait for a stage of low priority."""
    links: dict[Path, os.stat_result] = {}
    for path in _folder().iterdir():
        with suppress(FileNotFoundError):
            if time.time() - (status := path.stat()).st_mtime > _ABANDONED_S:
                path.unlink()
            else:
                links[path] = status
    used = sum({status.st_ino: status.st_size for status in links.values()}.values())
    for path, status in links.items():
        if used + size > limit_bytes and path.suffix == _LOW_PRIORITY and status.st_nlink == 1:
            path.unlink(missing_ok=True)
            used -= status.st_size
    return used + size <= limit_bytes and shutil.disk_usage(_folder()).free - size >= _LEFT_FREE_BYTES
