"""Make one HTTP request, follow only the redirects that are allowed, and raise each failure as an `InputError`."""

import re
import string
import time
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from functools import cache, partial
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, InvalidURL
from importlib.metadata import PackageNotFoundError, version
from ssl import SSLCertVerificationError
from urllib.parse import quote, urljoin, urlsplit, urlunsplit

from storage.errors import InputError, UnavailableError
from storage.inputs import deadlines
from storage.inputs.locations import Access, InputRoots, is_remote, without_secrets
from storage.inputs.rate_limits import after_crawl_delay

_MAX_REDIRECTS = 10
_REDIRECTS = (301, 302, 303, 307, 308)
_MAY_PASS = (408, 425, 429)
_MARKUP = re.compile(rb"(\xef\xbb\xbf)?\s*<[!?a-zA-Z]")
_MAX_ROBOTS_BYTES = 1 << 19


class MissingError(UnavailableError):
    """The server has no such file or folder, or not yet."""


class TimedOutError(UnavailableError):
    """The server was silent or too slow."""


class WrongPageError(UnavailableError):
    """The server reported success and sent another page, such as a login form or a notice of maintenance."""


class DeniedError(InputError):
    """The server understood the request, and will not grant it."""


class LoginError(DeniedError):
    """The server wants a login, or another one."""


@cache
def user_agent() -> str:
    try:
        return f"seafront/{version('seafront')}"
    except PackageNotFoundError:
        return "seafront"


@contextmanager
def requested(
    uri: str, roots: InputRoots, *, method: str = "GET", headers: Mapping[str, str] | None = None
) -> Iterator[HTTPResponse]:
    """Yield the successful reply to a request. Any other reply is raised as an `InputError` of the fitting kind.

    A feed's login and query go only to addresses under that feed's root, whatever the redirects.
    """
    name, access = without_secrets(uri), roots.access_to(uri)
    ask = partial(_followed, uri, roots, access, method, headers or {}, deadlines.DEADLINE_S)
    try:
        reply = ask()
    except LoginError:
        if not (access and access.login and access.login.renew()):
            raise
        reply = ask()
    with reply:
        if reply.headers.get("Content-Encoding", "identity") != "identity" and not name.endswith(".gz"):
            raise InputError(name, "was sent compressed, though that was not asked for")
        yield reply


def next_block(reply: HTTPResponse, name: str) -> bytes:
    """Read what has come of a reply's body, which is nothing only once all of it has been read."""
    with _reporting_faults(name):
        block = reply.read1(1 << 20)
    if not block and reply.length:
        raise UnavailableError(name, "the download was cut off")
    return block


def whole_body(reply: HTTPResponse, name: str, max_bytes: int) -> bytes:
    """Read a reply that must fit in memory, such as a listing."""
    body, deadline = bytearray(), time.monotonic() + 10 * deadlines.DEADLINE_S
    while block := next_block(reply, name):
        body += block
        if len(body) > max_bytes:
            raise InputError(name, f"is larger than the limit of {max_bytes:,} bytes; see inputs.max_listing_bytes")
        if time.monotonic() > deadline:
            raise TimedOutError(name, "the server's answer does not end")
    return bytes(body)


def is_web_page(reply: HTTPResponse, start: bytes) -> bool:
    """Whether a reply whose body starts so is text and no granule. Some servers label every file as text."""
    is_called_text = reply.headers.get("Content-Type", "").lower().startswith(("text/", "application/json"))
    return b"\0" not in start and bool(_MARKUP.match(start) or is_called_text)


def retry_after_s(headers: Message) -> float | None:
    """Read `Retry-After`, as seconds or as a date. A date counts from the server's own clock, which may be off."""
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text[:12])
    until, now = (parsedate_tz(headers.get(name, "")) for name in ("Retry-After", "Date"))
    try:
        return max(0.0, mktime_tz(until) - (mktime_tz(now) if now else time.time())) if until else None
    except (ValueError, OverflowError):
        return None


def _followed(
    uri: str, roots: InputRoots, access: Access | None, method: str, headers: Mapping[str, str], wait_s: float
) -> HTTPResponse:
    name, address = without_secrets(uri), uri
    for _ in range(_MAX_REDIRECTS):
        own = access if access and access.covers(address) else None
        is_crawled = access and not access.redirects_anywhere
        turn = after_crawl_delay(address, partial(_robots_txt, address)) if is_crawled else nullcontext()
        with turn, _reporting_faults(name):
            reply = _send(address, own, method, headers, wait_s)
        if 200 <= reply.status < 300:
            return reply
        reply.close()
        if reply.status not in _REDIRECTS or "Location" not in reply.headers:
            raise _failure(name, reply, own)
        with _reporting_faults(name):
            address = _redirected(name, address, reply.headers["Location"], roots, access)
    raise InputError(name, "redirects without end")


def _robots_txt(address: str) -> str:
    """The robots.txt of an address's server, asked for with no login. It is empty if the server has none."""
    server = urlsplit(address).netloc.rpartition("@")[2]
    uri, roots = (
        f"{urlsplit(address).scheme}://{server}/robots.txt",
        InputRoots((f"http://{server}", f"https://{server}")),
    )
    with suppress(MissingError, DeniedError), _followed(uri, roots, None, "GET", {}, deadlines.DEADLINE_S / 6) as reply:
        if _MARKUP.match(body := whole_body(reply, uri, _MAX_ROBOTS_BYTES)):
            raise WrongPageError(uri, "is a web page")
        return body.decode("utf-8-sig", errors="replace")
    return ""


def _send(address: str, access: Access | None, method: str, headers: Mapping[str, str], wait_s: float) -> HTTPResponse:
    headers = {"User-Agent": user_agent(), **headers}
    if access and access.login and (authorization := access.login.authorization()):
        headers["Authorization"] = authorization
    if access and access.query and not (parts := urlsplit(address)).query:
        address = urlunsplit(parts._replace(query=access.query))
    request = urllib.request.Request(quote(address, safe=string.punctuation), headers=headers, method=method)
    reply: HTTPResponse = deadlines.opener().open(request, timeout=wait_s)
    return reply


def _redirected(name: str, address: str, location: str, roots: InputRoots, access: Access | None) -> str:
    """Where a redirect leads, if it may be followed."""
    target = urljoin(address, quote(location, safe=string.punctuation, encoding="latin-1"))
    if access and access.login and access.login.is_login_page(target):
        raise LoginError(name, f"the server asks for a login; {access.login.advice()}")
    scheme = urlsplit(target).scheme
    if access and access.redirects_anywhere and scheme in ("https", urlsplit(address).scheme):
        return target
    if access and not (access.login or access.query) and _is_same_server(address, target):
        return target
    try:
        if is_remote(target) and scheme != "s3":
            return roots.admit(target)
    except InputError:
        pass
    raise InputError(name, f"redirects to {without_secrets(target)}, which is outside the input roots")


def _is_same_server(address: str, target: str) -> bool:
    """Whether a redirect keeps its host and its port, and either keeps its scheme or moves to https."""
    old, new = urlsplit(address), urlsplit(target)
    return old.netloc.lower() == new.netloc.lower() and new.scheme in ("https", old.scheme)


def _failure(name: str, reply: HTTPResponse, access: Access | None) -> InputError:
    cause = f"the server answered {reply.status}"
    if reply.status == 404:
        return MissingError(name, cause, retry_after_s(reply.headers))
    if reply.status in _MAY_PASS or (reply.status >= 500 and reply.status != HTTPStatus.NOT_IMPLEMENTED):
        return UnavailableError(name, cause, retry_after_s(reply.headers))
    if reply.status in (401, 403) and access and access.login:
        return LoginError(name, f"{cause}; {access.login.advice()}")
    return DeniedError(name, f"{cause}; it needs a login" if reply.status == 401 else cause)


@contextmanager
def _reporting_faults(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, SSLCertVerificationError):
            raise InputError(name, f"the server's certificate is not trusted: {reason.verify_message}") from None
        if isinstance(reason, TimeoutError):
            raise TimedOutError(name, "timed out: the server is silent or too slow") from None
        if isinstance(error, InvalidURL | ValueError):
            raise InputError(name, "is a malformed address") from None
        raise UnavailableError(name, f"cannot be downloaded: {reason}") from None
