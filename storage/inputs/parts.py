"""Ask a web server or a bucket for a file, or for a range of its bytes."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from itertools import chain

from storage.errors import InputError
from storage.inputs.locations import InputRoots, without_secrets
from storage.inputs.web import WrongPageError, is_web_page, next_block, requested


@dataclass(frozen=True)
class Part:
    """A server's reply to a request for a file's bytes. A server that ignores ranges sends the whole file."""

    start: int
    total: int | None
    """The size of the whole file, if the server tells."""
    tag: str
    """The ETag or the modification time, which changes when the file does. Empty if the server gives neither."""
    is_range: bool
    blocks: Iterator[bytes]


def part_of(uri: str, roots: InputRoots, start: int = 0, stop: int | None = None) -> AbstractContextManager[Part]:
    """Ask for the bytes from `start` up to `stop`, or to the end."""
    wanted = f"bytes={start}-{'' if stop is None else stop - 1}" if start or stop else None
    return (_from_s3 if uri.lower().startswith("s3:") else _from_web)(uri, roots, wanted)


@contextmanager
def _from_web(uri: str, roots: InputRoots, wanted: str | None) -> Iterator[Part]:
    name = without_secrets(uri)
    with requested(uri, roots, headers={"Range": wanted} if wanted else {}) as reply:
        is_range = reply.status == 206
        start, total = _place(name, reply.headers.get("Content-Range", "")) if is_range else (0, reply.length)
        tag = reply.headers.get("ETag") or reply.headers.get("Last-Modified") or ""
        first = next_block(reply, name)
        if start == 0 and roots.access_to(uri) and is_web_page(reply, first):
            raise WrongPageError(name, "the server sent a web page in place of the file; it may want a login")
        yield Part(start, total, tag, is_range, chain([first], iter(lambda: next_block(reply, name), b"")))


@contextmanager
def _from_s3(uri: str, roots: InputRoots, wanted: str | None) -> Iterator[Part]:
    from storage.inputs import s3  # slow to import, and seldom needed
    from storage.volumes.bucket import bucket_and_key

    key = bucket_and_key(uri)[1]
    answer = s3.call("get_object", uri, roots.settings, Key=key, **({"Range": wanted} if wanted else {}))

    def blocks() -> Iterator[bytes]:
        with s3.reporting_faults(uri):
            yield from answer["Body"].iter_chunks(1 << 16)

    with closing(answer["Body"]):
        is_range = "ContentRange" in answer
        start, total = _place(uri, answer["ContentRange"]) if is_range else (0, answer.get("ContentLength"))
        yield Part(start, total, answer.get("ETag", ""), is_range, blocks())


def _place(name: str, content_range: str) -> tuple[int, int]:
    """Where a range starts, and the size of the whole."""
    match = re.fullmatch(r"bytes (\d{1,18})-\d+/(\d{1,18})", content_range.strip())
    if not match:
        raise InputError(name, "the server sent a part of it, and did not say which")
    return int(match[1]), int(match[2])
