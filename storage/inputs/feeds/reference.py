"""Take the reference SST from a feed: each day's analysis is fetched to this host when it is first needed."""

import logging
import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

from filelock import FileLock

from storage.errors import InputError
from storage.inputs.feeds.feed import Feed, Listed, Search, midnight
from storage.inputs.fetch import fetched
from storage.inputs.workspace import short_hash, workspace

log = logging.getLogger(__name__)

_MAX_DAYS_OLD = 7
_FILES_KEPT = 16


def reference_from(feeds: Sequence[Feed], day: date, *, max_bytes: int) -> Path:
    """The analysis nearest to a day, or an empty folder if the feed has none within a week.

    While the feed fails, the nearest analysis already on this host is used. If there is none, the failure is raised.
    """
    try:
        return fetch_nearest(feeds, day, max_bytes=max_bytes)[0] or workspace("reference-feed")
    except InputError as error:
        held = [(abs((its_day - day).days), -path.stat().st_mtime, path) for its_day, path in held_analyses(feeds)]
        if not held or min(held)[0] > _MAX_DAYS_OLD:
            raise
        log.warning("%s; the reference is %s, which was fetched before", error, min(held)[2].name)
        return min(held)[2]


def fetch_nearest(feeds: Sequence[Feed], day: date, *, max_bytes: int) -> tuple[Path | None, bool]:
    """The feeds' analysis nearest to a day, and whether it had to be fetched."""
    offered = [(feed, file) for feed in feeds for file in _offered(feed, day, int(time.time() // feed.settings.poll_s))]
    if not offered:
        return None, False
    feed, file = min(offered, key=lambda each: (abs((each[1].day - day).days), each[1].order))
    folder = _folder_of(feed)
    path = folder / f"{file.day}_{short_hash(f'{file.uri} {file.stamp}')}" / file.name[-120:]
    with FileLock(folder.with_suffix(".lock")):
        if path.is_file():
            os.utime(path.parent)
            return path, False
        with fetched(file.uri, feed.roots, max_bytes=max_bytes, size=file.size, checksum=file.checksum) as download:
            path.parent.mkdir(parents=True, exist_ok=True)
            download.replace(path)
        for unused in sorted(folder.iterdir(), key=lambda held: -held.stat().st_mtime)[_FILES_KEPT:]:
            shutil.rmtree(unused, ignore_errors=True)
    return path, True


def held_analyses(feeds: Sequence[Feed]) -> list[tuple[date, Path]]:
    """The analyses of these feeds that are on this host, each with its day."""
    held = []
    for path in (path for feed in feeds for path in _folder_of(feed).glob("*/*")):
        with suppress(ValueError):
            held.append((date.fromisoformat(path.parent.name[:10]), path))
    return held


@lru_cache(maxsize=64)
def _offered(feed: Feed, day: date, _poll: int) -> list[Listed]:
    """The files of a day, or failing that of the days around it. A process asks once in each `inputs.poll_s`."""
    start = midnight(day)
    for before, after in ((0, 0), (_MAX_DAYS_OLD, 1)):
        listing = feed.listing(Search(start=start - timedelta(before), end=start + timedelta(after + 1)))
        if files := [file for file in listing.files if -before <= (file.day - day).days <= after]:
            return files
        if listing.problems:
            raise listing.problems[0]
    return []


def _folder_of(feed: Feed) -> Path:
    return workspace("references") / feed.id
