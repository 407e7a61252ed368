"""Bring an input to this host's disk, and check it against what its sender said."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from processors.geometry.footprint import Bounds
from storage.errors import InputError, UnavailableError
from storage.inputs.download import Download, downloading
from storage.inputs.header import BLOCK_BYTES, position_attributes, rules_out, stated_bounds
from storage.inputs.locations import InputRoots, is_remote, local_path, without_secrets
from storage.inputs.parts import part_of
from storage.inputs.rate_limits import turn_at
from storage.inputs.retries import with_retries

# A job waits this long for a feed's server. The service sits out anything longer, without holding a process.
_PATIENCE_S = 20.0


class OutsideAreaError(InputError):
    """A granule that has nothing over the area. The service counts it, and goes on."""

    def __init__(self, name: object, cause: str = "lies outside the area") -> None:
        super().__init__(name, cause)


@contextmanager
def fetched(
    uri: str,
    roots: InputRoots,
    *,
    max_bytes: int,
    size: int | None = None,
    checksum: str | None = None,
    area: Bounds | None = None,
    on_bounds: Callable[[list[Bounds]], object] = lambda bounds: None,
) -> Iterator[Path]:
    """Yield an input as a local file, downloaded if need be, and checked against `size` and `checksum`.

    `uri` has been admitted by `roots`, and any redirect must be too. If its header shows that it misses the `area`,
    `OutsideAreaError` is raised before it is downloaded. `on_bounds` is told the bounds in that header.
    """
    name = without_secrets(uri)
    if not is_remote(uri):
        if (path := local_path(uri)).is_file():
            _verify(path, name, size, checksum)
        yield path
        return
    with downloading(uri, roots, max_bytes=max_bytes, has_checksum=bool(checksum)) as download:

        def attempt() -> None:
            # A download that is past its first block has passed this test already.
            if area and download.size <= BLOCK_BYTES:
                on_bounds(stated_bounds(header := _header(download, uri, roots)))
                if not download.is_whole and rules_out(area, header):
                    raise OutsideAreaError(name)
            download.get_rest()

        if roots.access_to(uri):
            with turn_at(uri, roots.settings.downloads_at_once):
                with_retries(attempt, uri, patience_s=_PATIENCE_S)
        else:
            attempt()
        _verify(download.path, name, size, checksum)
        yield download.path


def _header(download: Download, uri: str, roots: InputRoots) -> dict[str, Any]:
    """Begin a download, and read the attributes that say where its granule lies."""
    download.get_start(BLOCK_BYTES)
    target = download.target
    if not (target and (total := target.total or download.is_whole * download.size)):
        return {}

    def block(index: int) -> bytes:
        start = index * BLOCK_BYTES
        if start < download.size:
            with download.path.open("rb") as file:
                file.seek(start)
                return file.read(BLOCK_BYTES)
        with part_of(uri, roots, start, min(start + BLOCK_BYTES, total)) as part:
            data = b""
            while (part.start, part.tag) == (start, target.tag) and len(data) < BLOCK_BYTES:
                if not (more := next(part.blocks, b"")):
                    break
                data += more
            return data[:BLOCK_BYTES]

    return position_attributes(block, total)


def _verify(path: Path, name: str, size: int | None, checksum: str | None) -> None:
    actual = path.stat().st_size
    if size is not None and actual != size:
        raise (UnavailableError if actual < size else InputError)(
            name, f"has {actual:,} bytes, not the {size:,} announced"
        )
    if checksum:
        algorithm, _, expected = checksum.partition(":")
        with path.open("rb") as file:
            if hashlib.file_digest(file, algorithm).hexdigest() != expected.lower():
                raise InputError(name, f"does not match its announced {algorithm} checksum")
