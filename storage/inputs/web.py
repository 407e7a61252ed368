"""Make one HTTP request: name ourselves, follow only the redirects that are allowed, and say why it failed."""

import string
import time
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from functools import cache
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, InvalidURL
from importlib.metadata import PackageNotFoundError, version
from ssl import SSLCertVerificationError
from urllib.parse import quote, urljoin, urlsplit, urlunsplit

from storage.errors import InputError, UnavailableError
from storage.inputs.locations import Access, InputRoots, is_remote, without_secrets

_TIMEOUT_S = 60
_MAX_REDIRECTS = 10
_REDIRECTS = (301, 302, 303, 307, 308)
_MAY_PASS = (408, 425, 429)


class MissingError(UnavailableError):
    """The server has no such file or folder, or not yet."""


class RefusedError(InputError):
    """The server understood the request, and will not grant it."""


class LoginError(RefusedError):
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
    try:
        reply = _followed(uri, roots, access, method, headers or {})
    except LoginError:
        if not (access and access.login and access.login.renew()):
            raise
        reply = _followed(uri, roots, access, method, headers or {})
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
    body = bytearray()
    while block := next_block(reply, name):
        body += block
        if len(body) > max_bytes:
            raise InputError(name, f"is larger than the limit of {max_bytes:,} bytes; see inputs.max_listing_bytes")
    return bytes(body)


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
    uri: str, roots: InputRoots, access: Access | None, method: str, headers: Mapping[str, str]
) -> HTTPResponse:
    name, address = without_secrets(uri), uri
    for _ in range(_MAX_REDIRECTS):
        own = access if access and access.covers(address) else None
        with _reporting_faults(name):
            reply = _send(address, own, method, headers)
        if 200 <= reply.status < 300:
            return reply
        reply.close()
        if reply.status not in _REDIRECTS or "Location" not in reply.headers:
            raise _failure(name, reply, own)
        with _reporting_faults(name):
            address = _redirected(name, address, reply.headers["Location"], roots, access)
    raise InputError(name, "redirects without end")


def _send(address: str, access: Access | None, method: str, headers: Mapping[str, str]) -> HTTPResponse:
    headers = {"User-Agent": user_agent(), **headers}
    if access and access.login and (authorization := access.login.authorization()):
        headers["Authorization"] = authorization
    if access and access.query and not (parts := urlsplit(address)).query:
        address = urlunsplit(parts._replace(query=access.query))
    # With these handlers alone, every status comes back as a reply, and no other scheme can be opened.
    opener = urllib.request.OpenerDirector()
    for handler in (urllib.request.ProxyHandler, urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
        opener.add_handler(handler())
    request = urllib.request.Request(quote(address, safe=string.punctuation), headers=headers, method=method)
    reply: HTTPResponse = opener.open(request, timeout=_TIMEOUT_S)
    return reply


def _redirected(name: str, address: str, location: str, roots: InputRoots, access: Access | None) -> str:
    """Where a redirect leads, if it may be followed."""
    target = urljoin(address, quote(location, safe=string.punctuation, encoding="latin-1"))
    if access and access.login and access.login.is_login_page(target):
        raise LoginError(name, f"the server asks for a login; {access.login.advice()}")
    scheme = urlsplit(target).scheme
    if access and access.redirects_anywhere and scheme in ("https", urlsplit(address).scheme):
        return target
    try:
        if is_remote(target) and scheme != "s3":
            return roots.admit(target)
    except InputError:
        pass
    raise InputError(name, f"redirects to {without_secrets(target)}, which is outside the input roots")


def _failure(name: str, reply: HTTPResponse, access: Access | None) -> InputError:
    cause = f"the server answered {reply.status}"
    if reply.status == 404:
        return MissingError(name, cause, retry_after_s(reply.headers))
    if reply.status in _MAY_PASS or (reply.status >= 500 and reply.status != HTTPStatus.NOT_IMPLEMENTED):
        return UnavailableError(name, cause, retry_after_s(reply.headers))
    if reply.status in (401, 403) and access and access.login:
        return LoginError(name, f"{cause}; {access.login.advice()}")
    return RefusedError(name, f"{cause}; it needs a login" if reply.status == 401 else cause)


@contextmanager
def _reporting_faults(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, SSLCertVerificationError):
            raise InputError(name, f"the server's certificate is not trusted: {reason.verify_message}") from None
        if isinstance(error, InvalidURL | ValueError):
            raise InputError(name, "is a malformed address") from None
        raise UnavailableError(name, f"cannot be downloaded: {reason}") from None
