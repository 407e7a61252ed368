"""Read the files of a web folder from its HTML listing."""

import re
import string
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from html.parser import HTMLParser
from urllib.parse import quote, unquote, urljoin, urlsplit, urlunsplit

from storage.errors import InputError
from storage.inputs.feeds.feed import Listed
from storage.inputs.feeds.names import is_netcdf_name
from storage.inputs.locations import InputRoots, is_under, without_secrets
from storage.inputs.web import DeniedError, LoginError, WrongPageError, requested, whole_body

_MAX_ADDRESS = _MAX_TEXT = 2000
# As Apache and nginx print them. Other text, such as "3 hours ago", may change while the file does not.
_DATE_AND_SIZE = re.compile(
    r"(\d{4}-\d\d-\d\d|\d\d-[A-Za-z]{3}-\d{4})[ T](\d\d:\d\d)(:\d\d)?Z?(?:\s+(\d[\d.,]* ?[KMG]?))?"
)
_INDEX_WORDS = re.compile(r"index of|directory listing|listing (of|for|directory)|parent directory", re.IGNORECASE)


def files_in_web_folder(
    folder: str, roots: InputRoots, is_wanted: Callable[[str], bool]
) -> tuple[list[Listed], list[str]]:
    """The files under a folder, and the links to granules elsewhere. A file with no date beside it has no stamp.

    A page that neither links to a granule nor looks like a server's index is an error, and not an empty folder.
    """
    with requested(folder, roots) as reply:
        moved_to = without_secrets(reply.url).rstrip("/") + "/"
        page = whole_body(reply, folder, roots.settings.max_listing_bytes)
    links = _Links()
    try:
        links.feed(page.decode(errors="replace"))
        links.close()
    except AssertionError:  # how the parser refuses a broken declaration
        raise InputError(folder, "is not an HTML listing") from None
    rows: dict[str, str] = {}
    elsewhere = []
    for link, beside in links.found:
        uri = _resolved(folder, link)
        if not is_under(uri, folder) and uri.startswith(moved_to):  # a redirect led to another tree
            uri = folder + uri.removeprefix(moved_to)
        if uri.endswith("/") or uri == folder.rstrip("/"):
            continue
        if is_under(uri, folder) and len(uri) <= _MAX_ADDRESS:
            rows[uri] = f"{rows.get(uri, '')} {' '.join(beside)}"
        elif is_netcdf_name(uri):
            elsewhere.append(without_secrets(uri)[:_MAX_ADDRESS])
    files = [_listed(uri, beside) for uri, beside in rows.items()]
    has_granules = elsewhere or any(file.stamp or is_netcdf_name(file.name) or is_wanted(file.name) for file in files)
    if not (has_granules or links.is_an_index):
        raise WrongPageError(folder, "the server sent a page that is no listing, such as a login or an outage's notice")
    return files, elsewhere


def stamp_of(uri: str, roots: InputRoots) -> str:
    """Ask the server for something that changes when a file does. It is empty if the server will not say."""
    try:
        with requested(uri, roots, method="HEAD") as reply:
            headers = reply.headers
    except LoginError:
        raise
    except DeniedError:
        return ""
    # The date first, because two servers behind one name may tag one file differently.
    return f"{headers.get('Last-Modified') or headers.get('ETag', '')} {headers.get('Content-Length', '')}"


def _resolved(folder: str, link: str) -> str:
    """Where a link leads, in one spelling, without a query that might hold a signature."""
    try:
        parts = urlsplit(urljoin(folder, link.strip()))
    except ValueError:
        return folder
    return urlunsplit(parts._replace(path=quote(parts.path, safe=string.punctuation), query="", fragment=""))


def _listed(uri: str, beside: str) -> Listed:
    match, written = _DATE_AND_SIZE.search(" ".join(beside.split())), None
    for layout in ("%Y-%m-%d %H:%M", "%d-%b-%Y %H:%M"):
        with suppress(ValueError):
            written = datetime.strptime(f"{match[1]} {match[2]}", layout).replace(tzinfo=UTC) if match else None
    return Listed(uri=uri, name=unquote(uri.rpartition("/")[2]), stamp=match[0] if match else "", time=written)


class _Links(HTMLParser):
    """Collects each link, with the text that follows it in its row."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[tuple[str, list[str]]] = []
        self._text, self._tags, self._has_prose = "", set[str](), False
        self._in_link = self._in_row = self._in_table = False

    @property
    def is_an_index(self) -> bool:
        """Whether the page has an index's heading or its link to the parent, or is nothing but a list of links."""
        if _INDEX_WORDS.search(self._text):
            return True
        is_plain = bool(self._tags) and not self._tags & {"h1", "form", "script", "img", "iframe", "meta"}
        return is_plain and (not self._has_prose or any(link in ("..", "../") for link, _ in self.found))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._tags.add(tag)
        if tag == "a" and (link := dict(attrs).get("href")):
            self.found.append((link, []))
            self._in_link = self._in_row = True
        elif tag in ("tr", "br", "li", "hr", "p"):
            self._in_row, self._in_table = False, self._in_table or tag == "tr"

    def handle_endtag(self, tag: str) -> None:
        self._in_link &= tag != "a"
        if tag in ("tr", "li", "pre"):
            self._in_row = self._in_table = False

    def handle_data(self, data: str) -> None:
        if len(self._text) < _MAX_TEXT and self.lasttag not in ("script", "style"):
            self._text = " ".join(f"{self._text} {data[:_MAX_TEXT]}".split())
            self._has_prose |= not self._in_link and bool(data.strip())
        if self._in_row and not self._in_link:
            text, line_end, _ = (data, "", "") if self._in_table else data.partition("\n")
            self.found[-1][1].append(text[:200])
            self._in_row = not line_end
