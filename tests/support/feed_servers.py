"""Loopback stand-ins for a web folder, NASA's CMR, its login service and its archive. Each can be made to misbehave."""

import base64
import copy
import hashlib
import html
import json
import ssl
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from urllib.parse import parse_qs, quote, unquote, urlsplit

from processors.geometry.footprint import Bounds

ROWS = {
    "apache": '<tr><td><a href="{link}"><img src="/i.gif"></a></td><td><a href="{link}">{name}</a></td>\n'
    "<td>{time:%Y-%m-%d %H:%M}  </td><td>{kilobytes}K</td></tr>\n",
    "nginx": '<a href="{link}">{name}</a>     {time:%d-%b-%Y %H:%M}    {size}\r\n',
    "bare": '<li><a href="{link}">{name}</a></li>\n',
}
CUT = "cut"
"""A fault: the connection closes half way through the body."""
HANG, DRIP, DRIP_HEADERS = "hang", "drip", "drip headers"
"""Faults that last until the client or the site goes: no answer, or a byte now and then."""
MAINTENANCE = 200, {}, b'<html><h1>Down for maintenance</h1><a href="/">Home</a> <a href="help.html">Help</a></html>'
LOGIN_PAGE = 200, {}, b'<!DOCTYPE html><form><input type="password"></form><a href="../">Back</a>'


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: dict
    sent: int = 0
    came_s: float = field(default_factory=time.monotonic)


class Site:
    """Serves `files` with ranges and listings. `faults[path]` lists what the next requests get instead."""

    def __init__(self, certificate=None):
        self.files, self.written, self.requests, self.faults = {}, {}, [], defaultdict(list)
        self.style, self.extra_html, self.ranges, self.closed = "apache", "", True, set()
        self.robots, self.robots_requests, self._gone = (404, {}, b""), [], threading.Event()
        site = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                site._answer(self)

            do_HEAD = do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # a client that hangs up
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._gone.set()
        self._server.shutdown()
        self._server.server_close()

    def put(self, path, data):
        """Publish a file, or replace it a little later. Returns its address."""
        self.files[path] = data if isinstance(data, bytes) else data.read_bytes()
        self.written[path] = self.written.get(path, datetime.now(UTC) - timedelta(hours=1)) + timedelta(minutes=2)
        return self.url + quote(path)

    def gets(self, ending=".nc"):
        return [request for request in self.requests if request.method == "GET" and request.path.endswith(ending)]

    def bytes_sent(self, path):
        return sum(request.sent for request in self.requests if request.path == path)

    def reply(self, request):
        """The status, the headers and the body."""
        if request.path in self.closed:
            return 403, {}, b"Forbidden"
        if request.path in self.files:
            return self._file(request)
        names = [path.removeprefix(request.path) for path in self.files if path.startswith(request.path)]
        if not (request.path.endswith("/") and names):
            return 404, {}, b"Not Found"
        rows = "".join(self._row(request.path, name) for name in sorted(names) if "/" not in name)
        page = f'<html><a href="?C=N;O=D">Name</a> <a href="../">Parent</a>\n{rows}{self.extra_html}</html>'
        return 200, {"Content-Type": "text/html"}, page.encode()

    def _row(self, folder, name):
        size, time = len(self.files[folder + name]), self.written[folder + name]
        fields = {"link": quote(name), "name": html.escape(name), "size": size, "kilobytes": size // 1024}
        return ROWS[self.style].format(time=time, **fields)

    def _file(self, request):
        data, wanted = self.files[request.path], request.headers.get("range")
        headers = {"Last-Modified": format_datetime(self.written[request.path], usegmt=True)}
        if not (wanted and self.ranges):
            return 200, headers, data
        first, last = wanted.removeprefix("bytes=").split("-")
        first, last = int(first), min(int(last or len(data)), len(data) - 1)
        if first >= len(data):
            return 416, {}, b""
        return 206, headers | {"Content-Range": f"bytes {first}-{last}/{len(data)}"}, data[first : last + 1]

    def _answer(self, handler):
        parts, sent_headers = urlsplit(handler.path), {name.lower(): value for name, value in handler.headers.items()}
        query = {name: values[0] for name, values in parse_qs(parts.query).items()}
        request = Request(handler.command, unquote(parts.path), query, sent_headers)
        (self.robots_requests if (is_robots := request.path == "/robots.txt") else self.requests).append(request)
        fault = self.faults[request.path].pop(0) if self.faults[request.path] else None
        if fault in (HANG, DRIP, DRIP_HEADERS):
            return self._stall(handler.wfile, fault)
        status, headers, body = self.robots if is_robots else fault if isinstance(fault, tuple) else self.reply(request)
        handler.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            handler.send_header(name, value)
        handler.end_headers()
        if request.method != "HEAD":
            request.sent = len(body) // 2 if fault == CUT else len(body)
            handler.wfile.write(body[: request.sent])

    def _stall(self, out, fault):
        out.write({HANG: b"", DRIP: b"HTTP/1.0 200 OK\r\n\r\n", DRIP_HEADERS: b"HTTP/1.0 200 OK\r\nX: "}[fault])
        while not self._gone.wait(0.05):
            out.write(b"" if fault == HANG else b"x")


class Earthdata(Site):
    """The login service and the archive, which hands each download on to a signed address at `cloud`."""

    USER, PASSWORD, TOKEN = "sailor", "hush-password", "hush-token"

    def __init__(self, cloud, certificate=None):
        super().__init__(certificate)
        self.cloud = cloud

    def reply(self, request):
        shown = request.headers.get("authorization")
        if request.path == "/api/users/find_or_create_token" and request.method == "POST":
            if shown != "Basic " + base64.b64encode(f"{self.USER}:{self.PASSWORD}".encode()).decode():
                return 401, {}, b'{"error": "invalid_credentials"}'
            return 200, {}, json.dumps({"access_token": self.TOKEN, "expiration_date": "2/20/2099"}).encode()
        if shown != f"Bearer {self.TOKEN}":
            return (401, {}, b"") if shown else (302, {"Location": f"{self.url}/oauth/authorize?id=1"}, b"")
        return 303, {"Location": f"{self.cloud.url}{quote(request.path)}?Signature=hush-signature"}, b""


class Cmr(Site):
    """Searches `records` as CMR does, but with at most three to a page."""

    PATH, ARCHIVE = "/search/granules.umm_json", "https://archive.podaac.earthdata.nasa.gov"

    def __init__(self, recorded, earthdata, certificate=None):
        super().__init__(certificate)
        self.records, self.earthdata, self.timeouts = [], earthdata, 0
        self._template = json.loads((recorded / "pocloud_ops_checksums.exchange.json").read_text())["body"]["items"][0]

    @property
    def settings(self):
        urls = {"cmr_url": self.url, "earthdata_url": self.earthdata.url}
        urls["earthdata_archives"] = f"{self.earthdata.url}/podaac-ops-cumulus-protected/"
        return {f"inputs.{name}": url for name, url in urls.items()}

    def publish(self, name, data, time, bbox=(-180, -90, 180, 90), *, collection="SST", revised=None):
        """Add a file, with a record made from a recorded one, or replace both."""
        text = json.dumps(self._template).replace(self.ARCHIVE, self.earthdata.url)
        record = json.loads(text.replace("ssh_grids_v2205_2020010212.nc", name))
        granule, cloud = record["umm"], self.earthdata.cloud
        path = urlsplit(next(link["URL"] for link in granule["RelatedUrls"] if link["Type"] == "GET DATA")).path
        cloud.put(path, data)
        details = granule["DataGranule"]["ArchiveAndDistributionInformation"][0]
        details["SizeInBytes"] = len(cloud.files[path])
        details["Checksum"]["Value"] = hashlib.md5(cloud.files[path]).hexdigest()
        granule["GranuleUR"], granule["CollectionReference"]["ShortName"] = name, collection
        span = granule["TemporalExtent"]["RangeDateTime"]
        span.update(dict.fromkeys(span, f"{time:%Y-%m-%dT%H:%M:%S}.000Z"))
        edges = {f"{side}BoundingCoordinate": edge for side, edge in zip(_SIDES, bbox, strict=True)}
        granule["SpatialExtent"]["HorizontalSpatialDomain"]["Geometry"]["BoundingRectangles"] = [edges]
        record["meta"]["revision-date"] = f"{revised or time:%Y-%m-%dT%H:%M:%S}.000Z"
        self.records = [*(other for other in self.records if other["umm"]["GranuleUR"] != name), record]
        return path

    def reply(self, request):
        query, start = request.query, int(request.headers.get("cmr-search-after", "[0]").strip("[]"))
        if request.path != self.PATH or "client-id" not in request.headers or int(query["page_size"]) > 2000:
            return 400, {}, b'{"errors": ["bad request"]}'
        hits = sorted((record for record in self.records if _is_hit(record, query)), key=_revised)
        if query.get("sort_key") == "-start_date":
            hits.sort(key=_began, reverse=True)
        page = copy.deepcopy(hits[start : start + min(int(query["page_size"]), 3)])
        headers = {"CMR-Search-After": f"[{start + len(page)}]"} if page else {}
        if self.timeouts:
            self.timeouts, page, headers = self.timeouts - 1, page[:1], {"CMR-Time-Out": "true"}
        return 200, headers, json.dumps({"hits": len(hits), "took": 1, "items": page}).encode()


_SIDES = ("West", "South", "East", "North")


def _revised(record):
    return datetime.fromisoformat(record["meta"]["revision-date"])


def _began(record):
    return datetime.fromisoformat(record["umm"]["TemporalExtent"]["RangeDateTime"]["BeginningDateTime"])


def _is_hit(record, query):
    first, last = map(datetime.fromisoformat, query.get("temporal", "1970-01-01T00Z,2999-01-01T00Z").split(","))
    area = Bounds.from_bbox(*map(float, query.get("bounding_box", "-180,-90,180,90").split(",")))
    boxes = record["umm"]["SpatialExtent"]["HorizontalSpatialDomain"]["Geometry"]["BoundingRectangles"]
    return (
        record["umm"]["CollectionReference"]["ShortName"] == query["short_name"]
        and first <= _began(record) <= last
        and _revised(record) >= datetime.fromisoformat(query.get("updated_since", "1970-01-01T00Z"))
        and any(area.intersects(Bounds.from_bbox(*(b[f"{side}BoundingCoordinate"] for side in _SIDES))) for b in boxes)
    )


def make_certificate(path):
    """Write a key and a self-signed certificate for 127.0.0.1 into one file."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=Seafront test")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(pem)
    path.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain) + certificate)
    return path
