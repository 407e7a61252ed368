"""Bring an input to this host's disk, and check it against what its sender said."""

import hashlib
import string
import time
import urllib.error
import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException, InvalidURL
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

from storage.errors import InputError, UnavailableError
from storage.inputs.locations import InputRoots, is_remote, local_path, without_secrets

_TIMEOUT_S = 60
_BLOCK_BYTES = 1 << 20
_MAY_PASS = (404, 408, 425, 429)


@contextmanager
def fetched(
    uri: str, roots: InputRoots, *, max_bytes: int, size: int | None = None, checksum: str | None = None
) -> Iterator[Path]:
    """Yield an input as a local file, downloaded if need be, and checked against `size` and `checksum`.

    `uri` has been admitted by `roots`, and any redirect must be too.
    """
    name = without_secrets(uri)
    with ExitStack() as stack:
        if is_remote(uri):
            path = Path(stack.enter_context(TemporaryDirectory(prefix="seafront-"))) / "download"
            _save(_from_s3(uri) if uri.lower().startswith("s3:") else _from_web(uri, roots), path, name, max_bytes)
        else:
            path = local_path(uri)
        if path.is_file():
            _verify(path, name, size, checksum)
        yield path


def _save(blocks: Iterable[bytes], path: Path, name: str, max_bytes: int) -> None:
    with path.open("wb") as file:
        for block in blocks:
            if file.tell() + len(block) > max_bytes:
                raise InputError(name, f"is larger than the limit of {max_bytes:,} bytes")
            file.write(block)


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


def _from_web(uri: str, roots: InputRoots) -> Iterator[bytes]:
    name = without_secrets(uri)

    class WithinRoots(urllib.request.HTTPRedirectHandler):
        def redirect_request(self, *arguments: Any) -> urllib.request.Request | None:
            target = arguments[-1]
            try:
                InputRoots(tuple(filter(is_remote, roots.roots))).admit(target)
            except InputError as error:
                raise InputError(name, f"redirects to {error.name}, which is outside the input roots") from None
            return super().redirect_request(*arguments)

    try:
        with urllib.request.build_opener(WithinRoots).open(
            quote(uri, safe=string.punctuation), timeout=_TIMEOUT_S
        ) as response:
            yield from iter(lambda: response.read(_BLOCK_BYTES), b"")
            if response.length:
                raise UnavailableError(name, "the download was cut off")
    except urllib.error.HTTPError as error:
        cause = f"the server answered {error.code}"
        if error.code in _MAY_PASS or error.code >= 500:
            raise UnavailableError(name, cause, retry_after_s=_retry_after_s(error.headers)) from None
        raise InputError(name, cause) from None
    except (InvalidURL, ValueError):
        raise InputError(name, "is a malformed address") from None
    except (OSError, HTTPException) as error:
        raise UnavailableError(name, f"cannot be downloaded: {getattr(error, 'reason', error)}") from None


def _retry_after_s(headers: Message) -> float | None:
    """Read `Retry-After`, as seconds or as a date. A date counts from the server's own clock, which may be off."""
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    until, now = (parsedate_tz(headers.get(name, "")) for name in ("Retry-After", "Date"))
    return max(0.0, mktime_tz(until) - (mktime_tz(now) if now else time.time())) if until else None


def _from_s3(uri: str) -> Iterator[bytes]:
    from storage.volumes.bucket import object_blocks  # slow to import, and seldom needed

    try:
        yield from object_blocks(uri)
    except OSError as error:
        raise UnavailableError(uri, f"cannot be downloaded: {error}") from None
