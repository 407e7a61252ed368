"""A volume in a local or shared folder."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from storage.volumes.atomic import commit, sync
from storage.volumes.volume import Entry

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_SCRATCH = ".tmp"
# A disk flushes many files in the time of one, and a Zarr group has some sixty.
_SYNCS_AT_ONCE = 8


class Folder:
    """A `Volume` under a folder. Writes are prepared in its scratch folder, and renamed into place."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.landmark: str | None = None
        """A file that is always there. Without it the folder is a bare mount point, to be neither read nor written."""

    def uri(self, key: str = "") -> str:
        return str(self._path(key))

    def read(self, key: str) -> bytes | None:
        try:
            return self._path(key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            self._check_present()
            return None

    def write(self, key: str, data: bytes) -> None:
        partial = self._scratch_name()
        try:
            partial.write_bytes(data)
            self.put(key, partial)
        except OSError as error:
            error.filename = self.uri(key)  # a full disk names no file, and the temporary name would mean nothing
            raise
        finally:
            partial.unlink(missing_ok=True)

    def write_tree(self, prefix: str, files: Iterable[tuple[str, bytes]]) -> None:
        target = self._path(prefix)
        with self.scratch() as scratch:
            tree = scratch / "new"
            for key, data in files:
                (tree / key).parent.mkdir(parents=True, exist_ok=True)
                (tree / key).write_bytes(data)
            with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
                list(threads.map(sync, tree.rglob("*")))
            self._check_present()
            target.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                target.rename(scratch / "old")
            commit(tree, target)

    def put(self, key: str, path: Path) -> None:
        self._check_present()
        target = self._path(key)
        target.parent.mkdir(parents=True, exist_ok=True)
        commit(path, target)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        folder = self._scratch_name()
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def local(self, key: str) -> Iterator[Path]:
        self._check_present()
        yield self._path(key)

    def entries(self, prefix: str) -> list[Entry]:
        found = []
        for folder, _, names in os.walk(self._path(prefix), onerror=_unless_missing):
            within = Path(folder).relative_to(self.root)
            for name in names:
                with suppress(FileNotFoundError):  # another worker finished with it
                    status = Path(folder, name).stat()
                    found.append(Entry((within / name).as_posix(), status.st_size, status.st_mtime))
        self._check_present()
        return sorted(found, key=lambda entry: entry.key)

    def folders(self, prefix: str) -> list[str]:
        try:
            return sorted(path.name for path in self._path(prefix).iterdir() if path.is_dir())
        except (FileNotFoundError, NotADirectoryError):
            self._check_present()
            return []

    def delete(self, key: str) -> None:
        self._check_present()
        self._path(key).unlink(missing_ok=True)

    def delete_tree(self, prefix: str) -> None:
        old = self._scratch_name()
        try:
            self._path(prefix).rename(old)
        except FileNotFoundError:
            return
        except OSError as error:
            if error.errno not in DISK_FULL:
                raise
            old = self._path(prefix)  # even a rename can need room
        shutil.rmtree(old, ignore_errors=True)

    def now_s(self) -> float:
        scratch = self._scratch_name().parent
        try:
            os.utime(scratch)  # which needs no room on the disk
        except PermissionError:
            return time.time()
        return scratch.stat().st_mtime

    def sweep_scratch(self, older_than_s: float) -> None:
        now_s = self.now_s()
        for path in (self.root / _SCRATCH).glob("*"):
            with suppress(FileNotFoundError):
                if abs(now_s - path.stat().st_mtime) >= older_than_s:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()

    def _path(self, key: str) -> Path:
        if key.startswith("/") or ".." in key.split("/"):
            raise ValueError(f"{key!r} is outside the store")
        return self.root / key

    def _check_present(self) -> None:
        if self.landmark and not (self.root / self.landmark).exists():
            raise OSError(errno.ENODEV, f"the store has gone from {self.root}; is its disk mounted?")

    def _scratch_name(self) -> Path:
        self._check_present()
        (self.root / _SCRATCH).mkdir(exist_ok=True)
        return self.root / _SCRATCH / uuid.uuid4().hex


def _unless_missing(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise error
