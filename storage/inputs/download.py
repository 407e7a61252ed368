"""Download a file into the workspace. A partial download is kept after a failure or a kill, and resumed."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock

from storage.errors import InputError, UnavailableError
from storage.inputs.locations import InputRoots, without_secrets
from storage.inputs.parts import Part, part_of
from storage.inputs.web import DeniedError, TimedOutError
from storage.inputs.workspace import short_hash, workspace

_ABANDONED_S = 24 * 3600
_ACTIVE_S = 5
_MORE_THAN_A_DRIP_BYTES = 1 << 20


@dataclass(frozen=True)
class Target:
    """Which file a partial download belongs to, and which version of it."""

    name: str
    total: int | None
    tag: str


class Download:
    """One file on its way to this host. `downloading` makes one."""

    def __init__(self, uri: str, roots: InputRoots, path: Path, *, max_bytes: int, has_checksum: bool) -> None:
        self.path, self.is_whole = path, False
        self._uri, self._roots, self._max_bytes, self._has_checksum = uri, roots, max_bytes, has_checksum
        self._name, self._note = without_secrets(uri), path.with_suffix(".json")
        self.target = _target_in(self._note)

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.target and self.path.exists() else 0

    def get_start(self, size: int) -> None:
        """Get the first bytes afresh. A server that ignores ranges sends the whole file, which is then kept."""
        try:
            with part_of(self._uri, self._roots, 0, size) as part:
                self._save(part)
        except DeniedError:  # perhaps only the range, as for an empty file
            self.get_rest()

    def get_rest(self) -> None:
        """Download the missing bytes. A broken connection is resumed at once, as long as each try makes progress."""
        while not self.is_whole:
            before = self.size
            try:
                if not self._resume():
                    with part_of(self._uri, self._roots) as part:
                        self._save(part)
                if not self.is_whole:
                    raise UnavailableError(self._name, "the download was cut off")
            except UnavailableError as error:
                least = _MORE_THAN_A_DRIP_BYTES if isinstance(error, TimedOutError) else 1
                if self.size - before < least or not self._can_resume or error.retry_after_s:
                    raise

    def discard(self) -> None:
        self.target, self.is_whole = None, False
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)

    @property
    def _can_resume(self) -> bool:
        """Whether resuming is safe, which needs a tag or a checksum to show if the file has changed meanwhile."""
        target = self.target
        return bool(target and target.total and 0 < self.size < target.total and (target.tag or self._has_checksum))

    def _resume(self) -> bool:
        """Ask for the rest, and return whether the reply could be used."""
        if not self._can_resume:
            return False
        try:
            with part_of(self._uri, self._roots, self.size) as part:
                if part.start and (part.start != self.size or Target(self._name, part.total, part.tag) != self.target):
                    return False
                self._save(part)
        except DeniedError:  # the file may have become shorter
            return False
        return True

    def _save(self, part: Part) -> None:
        too_large = InputError(self._name, f"is larger than the limit of {self._max_bytes:,} bytes")
        if (part.total or 0) > self._max_bytes:
            raise too_large
        if part.start == 0:
            self.discard()
            self.target = Target(self._name, part.total, part.tag)
            self._note.write_text(json.dumps(asdict(self.target)))
        elif part.start != self.size:
            raise InputError(self._name, "the server sent another part of it than was asked for")
        with self.path.open("ab") as file:
            for block in part.blocks:
                if file.tell() + len(block) > self._max_bytes:
                    raise too_large
                file.write(block)
                file.flush()
        self.is_whole = self.size == part.total or not part.is_range


@contextmanager
def downloading(uri: str, roots: InputRoots, *, max_bytes: int, has_checksum: bool) -> Iterator[Download]:
    """Yield an address's download, with any bytes from an earlier try. Its file is deleted unless it can resume."""
    folder = workspace("downloads")
    _remove_abandoned(folder)
    with _own_file(folder / f"{short_hash(uri)}.part") as path:
        download = Download(uri, roots, path, max_bytes=max_bytes, has_checksum=has_checksum)
        keep = False
        try:
            yield download
        except (UnavailableError, KeyboardInterrupt):
            keep = not download.is_whole
            raise
        finally:
            if not keep:
                download.discard()


def downloads_under_way() -> list[tuple[Target, int]]:
    """Each download on this host that is moving, and how many of its bytes have come."""
    found = []
    for path in sorted(workspace("downloads").glob("*.part")):
        with suppress(FileNotFoundError):
            status, target = path.stat(), _target_in(path.with_suffix(".json"))
            if target and status.st_size != target.total and time.time() - status.st_mtime < _ACTIVE_S:
                found.append((target, status.st_size))
    return found


@contextmanager
def _own_file(path: Path) -> Iterator[Path]:
    """Lock a download's file and yield it, or yield a file of another name if another process holds the lock."""
    lock = FileLock(path.with_suffix(".lock"))
    with suppress(TimeoutError):
        lock.acquire(blocking=False)
    try:
        yield path if lock.is_locked else path.with_stem(f"{path.stem}-{os.urandom(4).hex()}")
    finally:
        lock.release()


def _target_in(note: Path) -> Target | None:
    try:
        return Target(**json.loads(note.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _remove_abandoned(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > _ABANDONED_S:
                path.unlink()
