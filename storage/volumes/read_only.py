"""A view of a volume for commands that must change nothing."""

import errno
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NoReturn

from storage.volumes.volume import Entry, Volume


class ReadOnly:
    """A `Volume` that reads another, and refuses every change."""

    def __init__(self, volume: Volume) -> None:
        self._volume = volume
        self.damaged: set[str] = set()
        """The keys that a reader would have set aside."""

    def uri(self, key: str = "") -> str:
        return self._volume.uri(key)

    def read(self, key: str) -> bytes | None:
        return self._volume.read(key)

    def local(self, key: str) -> AbstractContextManager[Path]:
        return self._volume.local(key)

    def entries(self, prefix: str) -> list[Entry]:
        return self._volume.entries(prefix)

    def folders(self, prefix: str) -> list[str]:
        return self._volume.folders(prefix)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise OSError(errno.EROFS, "the store was opened only for reading", self.uri())

    write = write_tree = put = scratch = delete = delete_tree = now_s = sweep_scratch = _refuse
