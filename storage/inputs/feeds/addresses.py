"""Turn what a user gives as a feed, an address or a preset's name, into feeds."""

import difflib
import re
import string
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from storage.errors import SettingsError
from storage.inputs.earthdata import archive_access
from storage.inputs.feeds.cmr import CmrFeed
from storage.inputs.feeds.fallback import FallbackFeed
from storage.inputs.feeds.feed import Feed
from storage.inputs.feeds.folders import PLACEHOLDER, PLACEHOLDERS, FolderFeed
from storage.inputs.feeds.names import is_netcdf_name
from storage.inputs.feeds.presets import SCHEMES, presets
from storage.inputs.locations import Access
from storage.inputs.logins import Login, Password, netrc_password
from storage.inputs.settings import InputSettings

_UNNAMED = "a feed"
"""Stands for an address that cannot be taken apart, since any part of it might be a password."""


def parse_feeds(given: Iterable[str], settings: InputSettings) -> list[Feed]:
    """The feeds that some addresses and presets stand for, each once. Nothing is contacted."""
    feeds: dict[str, Feed] = {}
    for text in given:
        for feed in _feeds_of(text.strip(), settings):
            feeds.setdefault(feed.id, feed)
    return list(feeds.values())


def access_of(feeds: Iterable[Feed]) -> tuple[Access, ...]:
    """How the files of all these feeds are reached."""
    return tuple(dict.fromkeys(access for feed in feeds for access in feed.access))


def _feeds_of(text: str, settings: InputSettings) -> Iterator[Feed]:
    if text.lower().startswith(SCHEMES):
        yield _feed_at(text, None, settings=settings, silent_hours=settings.silent_hours)
        return
    known = presets(settings)
    name, _, part = text.partition("/")
    if name not in known or (part and part not in known[name].address):
        guess = difflib.get_close_matches(name, known, n=1)
        raise SettingsError(
            text if re.fullmatch(r"[\w./-]+", text) else _UNNAMED,
            "is neither a preset nor an address that begins with https://, s3:// or cmr:; "
            + (f"did you mean {guess[0]}?" if guess else "`seafront feeds` lists the presets"),
        )
    preset = known[name]
    if not all(address.lower().startswith(SCHEMES) for address in preset.address.values()):
        raise SettingsError(name, "its address must begin with https://, s3:// or cmr:")
    common: dict[str, Any] = {"settings": settings, "silent_hours": preset.silent_hours or settings.silent_hours}
    common |= {"kept_days": preset.kept_days, "archive": preset.archive}
    for key, address in preset.fallback.items():
        if not all(each.lower().startswith(SCHEMES[1:]) for each in (address, preset.address.get(key, ""))):
            raise SettingsError(name, "a fallback needs an address of the same key, and both must be folders")
    for key in [part] if part else preset.address:
        feed = _feed_at(preset.address[key], f"{name}/{key}" if len(preset.address) > 1 else name, **common)
        if key in preset.fallback:
            grids = _feed_at(preset.fallback[key], feed.name, **common)
            address, access = f"{feed.address} or else {grids.address}", access_of([feed, grids])
            feed = FallbackFeed(name=feed.name, address=address, access=access, swaths=feed, grids=grids, **common)
        yield feed


def _feed_at(text: str, name: str | None, **common: Any) -> Feed:
    settings: InputSettings = common["settings"]
    if not text.isprintable():
        raise SettingsError(name or _UNNAMED, "holds a control character")
    if text.lower().startswith("cmr:"):
        collection = _collection(text[len("cmr:") :])
        address = f"cmr:{collection[0][1]}?{urlencode(collection[1:])}".removesuffix("?")
        access = archive_access(settings)
        return CmrFeed(name=name or address, address=address, access=access, collection=collection, **common)

    server, path, query, password = _taken_apart(text, name or _UNNAMED)
    folder, _, pattern = path.rpartition("/")
    if not (re.search(r"[*?\[]", pattern) or is_netcdf_name(pattern)):
        folder, pattern = path.rstrip("/"), ""
    if not server.startswith("s3:"):
        folder, pattern = quote(folder, safe=string.punctuation), unquote(pattern)
    folder = f"{server}{folder}/"
    _check_template(server, folder, pattern)
    root = folder[: folder.partition("{")[0].rindex("/") + 1]
    access = (_access(root, password, query, settings),)
    address = folder + pattern
    return FolderFeed(name=name or address, address=address, access=access, folder=folder, pattern=pattern, **common)


def _collection(text: str) -> tuple[tuple[str, str], ...]:
    short_name, _, query = text.removeprefix("//").partition("?")
    options = sorted(parse_qsl(query, keep_blank_values=True))
    if not short_name or any(key not in ("provider", "version") or not value for key, value in options):
        raise SettingsError(f"cmr:{short_name}", "is not cmr:SHORT_NAME, with or without ?provider=NAME&version=NUMBER")
    return ("short_name", short_name), *options


def _taken_apart(text: str, name: str) -> tuple[str, str, str, Password | None]:
    """An address's scheme and server, its path, its query and its password."""
    try:
        parts = urlsplit(text)
        is_whole = bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_whole = False
    if not is_whole or "@" in parts.path + parts.fragment:
        raise SettingsError(name, "is a malformed address; in a password, write / as %2F, # as %23 and ? as %3F")
    if parts.scheme == "s3":
        if "@" in parts.netloc:
            raise SettingsError(name, "holds keys; give them as inputs.s3_access_key and inputs.s3_secret_key")
        return f"s3://{parts.netloc}", text[len(f"s3://{parts.netloc}") :], "", None
    password = Password(unquote(parts.username), unquote(parts.password or "")) if parts.username else None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2].lower()}", parts.path, parts.query, password


def _check_template(server: str, folder: str, pattern: str) -> None:
    if stray := re.search(r"\{[^{}/]*\}?|\}", PLACEHOLDER.sub("", folder + pattern)):
        known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
        raise SettingsError(folder + pattern, f"{stray[0]} is none of {known}")
    if "{" in server or "*" in folder or ".." in folder.split("/"):
        raise SettingsError(folder + pattern, "dates may stand only in the path, * only in the name, and .. nowhere")


def _access(root: str, password: Login | None, query: str, settings: InputSettings) -> Access:
    if root.startswith("s3:"):
        return Access(root)
    archive = next((access for access in archive_access(settings) if access.covers(root)), None)
    if archive and not password:
        return archive
    return Access(root, password or netrc_password(urlsplit(root).hostname or ""), query)
