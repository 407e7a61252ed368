"""What the store needs from a folder or a bucket. Keys are relative paths with forward slashes."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Entry:
    """One file of a volume's listing."""

    key: str
    size: int
    modified_s: float

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]


class Volume(Protocol):
    """A place that keeps files by key. Every write is atomic and durable on return, and every fault is an `OSError`."""

    def uri(self, key: str = "") -> str:
        """What a user opens: an absolute path, or an s3:// address."""

    def read(self, key: str) -> bytes | None:
        """The bytes of a file, or None if there is none."""

    def write(self, key: str, data: bytes) -> None: ...

    def write_tree(self, prefix: str, files: Iterable[tuple[str, bytes]]) -> None:
        """Replace everything under `prefix`. The files become visible in the order in which they are given."""

    def put(self, key: str, path: Path) -> None:
        """Move in a file that was written in `scratch()`."""

    def scratch(self) -> AbstractContextManager[Path]:
        """A temporary folder in which to write files for `put`."""

    def local(self, key: str) -> AbstractContextManager[Path]:
        """The file on this host's disk, for as long as the context lasts."""

    def entries(self, prefix: str) -> list[Entry]:
        """Every file under `prefix`, at any depth, in order of key."""

    def folders(self, prefix: str) -> list[str]:
        """The names one level under `prefix` that hold more."""

    def delete(self, key: str) -> None: ...

    def delete_tree(self, prefix: str) -> None: ...

    def now_s(self) -> float:
        """The time by the clock that dates its files, which may not be this host's."""

    def sweep_scratch(self, older_than_s: float) -> None:
        """Remove what killed jobs left behind."""
