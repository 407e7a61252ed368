"""Where an input is, and whether it is somewhere that we may read."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit, urlunsplit

from storage.errors import InputError
from storage.inputs.logins import Login
from storage.inputs.settings import InputSettings

_REMOTE_SCHEMES = ("s3", "https", "http")
_UNFINISHED = (".part", ".partial", ".tmp", ".temp", ".crdownload", ".download", ".filepart", ".lock", "~")
_SIDECARS = (".md5", ".sha1", ".sha256", ".sha512", ".xml", ".json", ".geojson", ".txt", ".md", ".log", ".png")


def is_remote(uri: str) -> bool:
    return uri.partition("://")[0].lower() in _REMOTE_SCHEMES and "://" in uri


def local_path(uri: str) -> Path:
    """The absolute path of a local input, with `..` and links resolved."""
    if uri.lower().startswith("file:"):
        parts = urlsplit(uri)
        if parts.netloc not in ("", "localhost"):
            raise InputError(uri, "names a file on another host")
        uri = unquote(parts.path, errors="surrogateescape")
    elif "://" in uri and "/" not in uri.partition("://")[0]:
        raise InputError(without_secrets(uri), "only paths and file://, s3:// and https:// addresses are read")
    if "\0" in uri:
        raise InputError(uri, "holds a null character")
    return Path(os.path.realpath(uri))


def without_secrets(uri: str) -> str:
    """An address without its password or query, which may hold a signature, for logs and products."""
    if "://" not in uri or uri.lower().startswith(("file:", "s3:")):
        return uri
    try:
        parts = urlsplit(uri)
    except ValueError:
        return "a malformed address"
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))


@dataclass(frozen=True)
class Access:
    """How the files under one of a feed's address prefixes are reached."""

    root: str
    login: Login | None = None
    query: str = field(default="", repr=False)
    """Added to every address under the root. It may hold a signature."""
    redirects_anywhere: bool = False
    """The server hands each download on to a signed address, on a host that cannot be known beforehand."""

    def covers(self, uri: str) -> bool:
        return is_under(uri, self.root)


@dataclass(frozen=True)
class InputRoots:
    """The folders and address prefixes that inputs may come from. `anywhere_local` allows any file on this host."""

    roots: tuple[str, ...]
    anywhere_local: bool = False
    feeds: tuple[Access, ...] = ()
    """Further prefixes, which belong to feeds."""
    settings: InputSettings = field(default_factory=InputSettings)

    def access_to(self, uri: str) -> Access | None:
        """How to reach an address that belongs to a feed. The nearest root counts."""
        covering = [access for access in self.feeds if access.covers(uri)]
        return max(covering, key=lambda access: len(access.root), default=None)

    def admit(self, uri: str) -> str:
        """Return an input's resolved location, or refuse it. An address is judged by its text: nothing is contacted."""
        try:
            if is_remote(uri):
                allowed = any(is_under(uri, root) for root in self.roots if is_remote(root)) or bool(
                    self.access_to(uri)
                )
                location = uri
            else:
                path = local_path(uri)
                folders = [local_path(root) for root in self.roots if not is_remote(root)]
                allowed = self.anywhere_local or any(path.is_relative_to(folder) for folder in folders)
                location = str(path)
        except ValueError as error:
            raise InputError(without_secrets(uri), "is a malformed address") from error
        if not allowed:
            raise InputError(without_secrets(uri), "is outside the input roots; allow it with --input-root")
        return location


def may_be_granule(path: Path) -> bool:
    """Whether a file found in a folder is worth opening, by its name. What it really is, only its content says."""
    return not path.name.startswith(".") and not path.name.lower().endswith(_UNFINISHED + _SIDECARS)


def granules_under(folder: Path, *, skip: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield the files beneath a folder that may be granules, in order of name."""
    skipped = {path.resolve() for path in skip}
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if name[0] != "." and Path(parent, name).resolve() not in skipped)
        yield from (path for name in sorted(names) if may_be_granule(path := Path(parent, name)))


def expand_inputs(inputs: Iterable[str], *, skip: Iterable[Path] = ()) -> list[str]:
    """Make locations absolute, and replace each folder by the files beneath it."""
    locations: list[str] = []
    for given in inputs:
        try:
            path = None if is_remote(given) else local_path(given)
        except InputError:
            path = None  # it fails later, as one input among the rest
        if path and path.is_dir():
            locations += map(str, granules_under(path, skip=skip))
        else:
            locations.append(str(path or given))
    return list(dict.fromkeys(locations))


def is_under(uri: str, root: str) -> bool:
    """Whether an address lies under a prefix, with no step that a server might take to lead back out."""
    if uri == root:
        return True
    address, prefix = urlsplit(uri), urlsplit(root)
    # Decoded twice over, because some servers do.
    steps = unquote(unquote(address.path)).replace("\\", "/").split("/")
    return (
        (address.scheme, address.netloc.lower()) == (prefix.scheme, prefix.netloc.lower())
        and not any(step.partition(";")[0] == ".." for step in steps)
        and f"{address.path}/".startswith(prefix.path.rstrip("/") + "/")
    )
