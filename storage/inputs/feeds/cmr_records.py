"""Read the files out of a granule's record in CMR, which is in the Unified Metadata Model (UMM-G)."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from storage.errors import InputError
from storage.inputs.feeds.feed import Listed
from storage.inputs.locations import is_under, may_be_granule, without_secrets

_ALGORITHMS = ("md5", "sha1", "sha256", "sha384", "sha512")
_MAX_ADDRESS = 2000
_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, OverflowError)


def files_of(record: Any, feed: str, archives: Sequence[str]) -> list[Listed]:
    """A record's data files. They must lie under one of the `archives`, since those are sent the user's token."""
    try:
        granule = record["umm"]
        links = [
            without_secrets(link["URL"])
            for link in granule.get("RelatedUrls", ())
            if link.get("Type") == "GET DATA" and "OPENDAP" not in (link.get("Subtype") or "")
        ]
        links = [link for link in links if link.startswith(("https://", "http://")) and _is_granule(link)]
        allowed = {_name(link): link for link in links[::-1] if any(is_under(link, root) for root in archives)}
        if not allowed:
            cause = f"links to {links[0]}, which is outside inputs.earthdata_archives" if links else "links to no file"
            raise InputError(feed, f"{granule.get('GranuleUR')} {cause}")
        return [_listed(record, name, link) for name, link in allowed.items()]
    except _MALFORMED as error:
        raise InputError(feed, f"CMR gave a record that cannot be read ({error!r})") from None


def revision_time(record: Any) -> datetime | None:
    try:
        return _time(record["meta"]["revision-date"])
    except _MALFORMED:
        return None


def _listed(record: Any, name: str, link: str) -> Listed:
    granule, meta = record["umm"], record["meta"]
    described = granule.get("DataGranule", {}).get("ArchiveAndDistributionInformation", ())
    details: Any = next((each for each in described if each.get("Name") == name), {})
    size, checksum = details.get("SizeInBytes"), _checksum(details.get("Checksum") or {})
    extent = granule["TemporalExtent"]
    span = extent.get("RangeDateTime") or {"BeginningDateTime": extent["SingleDateTime"]}
    start, end = _time(span["BeginningDateTime"]), _time(span.get("EndingDateTime") or span["BeginningDateTime"])
    middle = start + (end - start) / 2
    return Listed(
        uri=link,
        name=name,
        # A revision may change the record and leave the file as it was.
        stamp=checksum or f"{meta.get('revision-id')} {meta.get('revision-date')}",
        time=middle,
        day=middle.date(),
        size=size if isinstance(size, int) and size > 0 else None,
        checksum=checksum,
    )


def _checksum(stated: Any) -> str | None:
    algorithm, value = str(stated.get("Algorithm")).lower().replace("-", ""), str(stated.get("Value")).strip().lower()
    return f"{algorithm}:{value}" if algorithm in _ALGORITHMS and re.fullmatch("[0-9a-f]{32,128}", value) else None


def _is_granule(link: str) -> bool:
    name = _name(link)
    is_plain = bool(name) and "/" not in name and name.isprintable() and len(link) <= _MAX_ADDRESS
    return is_plain and may_be_granule(Path(name))


def _name(link: str) -> str:
    return unquote(urlsplit(link).path.rpartition("/")[2])


def _time(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
