"""Fixtures for the servers that tests set up on loopback."""

import logging
import tempfile
import threading
import uuid
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.apache_kafka import ApacheKafka
from tests.support.feed_servers import Cmr, Earthdata, Site, make_certificate


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    broker = ApacheKafka(tmp_path_factory.mktemp("kafka"))
    broker.start()
    yield broker
    broker.kill()


@pytest.fixture
def prefix():
    """Tests share one Kafka, and keep apart by their topics' prefix."""
    return f"t{uuid.uuid4().hex[:8]}."


@pytest.fixture
def on_kafka(kafka, prefix):
    settings = (f"kafka.topic_prefix={prefix}", "kafka.session_timeout_s=4")
    return ("--broker", kafka.address, *(part for setting in settings for part in ("--set", setting)))


@pytest.fixture
def s3(monkeypatch):
    """A client of an S3 server that has a new bucket, named in `s3.bucket`."""
    import boto3
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    client = boto3.client("s3", endpoint_url=endpoint, aws_access_key_id="testing", aws_secret_access_key="testing")
    client.bucket = f"b{uuid.uuid4().hex[:8]}"
    client.create_bucket(Bucket=client.bucket)
    yield client
    server.stop()


@pytest.fixture
def web(tmp_path):
    """Serves `web.folder` at `web.url`, notes each path in `web.requests`, and obeys `redirects` and `stall_once`."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            if self.path in server.stall_once:
                server.stall_once.remove(self.path)
                return self.rfile.read(1)  # until the client goes away
            if self.path not in server.redirects:
                return super().do_GET()
            self.send_response(302)
            self.send_header("Location", server.redirects[self.path])
            self.end_headers()

        def log_message(self, *_):
            pass

    folder = tmp_path / "www"
    folder.mkdir()
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
    server.folder, server.url = folder, f"http://127.0.0.1:{server.server_port}"
    server.requests, server.redirects, server.stall_once = [], {}, set()
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def fresh_host(tmp_path_factory, monkeypatch):
    """A host with no login, no unfinished download and no pause from any server, which backs off without waiting."""
    folder = tmp_path_factory.mktemp("host")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setenv("NETRC", str(folder / "netrc"))
    for name in ("TOKEN", "USERNAME", "PASSWORD"):
        monkeypatch.delenv(f"EARTHDATA_{name}", raising=False)
    monkeypatch.setattr("storage.inputs.retries.BACKOFF", lambda state: 0)
    return folder


@pytest.fixture
def site(fresh_host):
    with Site() as site:
        yield site


@pytest.fixture
def cmr(data, fresh_host, monkeypatch):
    """CMR, with `cmr.earthdata` and `cmr.earthdata.cloud`. All three speak TLS, and are trusted."""
    certificate = make_certificate(fresh_host / "loopback.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with (
        Site(certificate) as cloud,
        Earthdata(cloud, certificate) as earthdata,
        Cmr(data / "cmr", earthdata, certificate) as cmr,
    ):
        yield cmr
