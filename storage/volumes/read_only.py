"""A view of a volume for commands that must change nothing."""

import errno
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NoReturn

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

    def write(self, key: str, data: bytes) -> None:
        self._refuse(key)

    def write_tree(self, prefix: str, files: Iterable[tuple[str, bytes]]) -> None:
        self._refuse(prefix)

    def put(self, key: str, path: Path) -> None:
        self._refuse(key)

    def scratch(self) -> AbstractContextManager[Path]:
        self._refuse("")

    def delete(self, key: str) -> None:
        self._refuse(key)

    def delete_tree(self, prefix: str) -> None:
        self._refuse(prefix)

    def now_s(self) -> float:
        self._refuse("")

    def sweep_scratch(self, older_than_s: float) -> None:
        self._refuse("")

    def _refuse(self, key: str) -> NoReturn:
        raise OSError(errno.EROFS, "the store was opened only for reading", self.uri(key))
