"""One running service, as operators, people and subscribers meet it."""

import json
import math
import re
import shutil
import subprocess
import sys
import urllib.parse
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import jsonschema
import pystac
import pytest

from streams.schemas import EVENTS, documents
from tests.support.apache_kafka import free_port, is_listening
from tests.support.commands import LEAN, serving, until
from tests.support.granules import small_granule
from tests.support.needs import program
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
HOSTILE = "<img src=x onerror=alert(1)>.nc"


@contextmanager
def prometheus(folder, target):
    """Yields a function that answers a query."""
    scrape = {"job_name": "seafront", "scrape_interval": "500ms", "static_configs": [{"targets": [target]}]}
    (folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [scrape]}))
    port = free_port()
    options = [
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}/tsdb",
        f"--web.listen-address=127.0.0.1:{port}",
    ]

    def query(expression):
        try:
            with urllib.request.urlopen(
                f"http://127.0.0.1:{port}/api/v1/query?query={urllib.parse.quote(expression)}"
            ) as answer:
                values = [float(series["value"][1]) for series in json.load(answer)["data"]["result"]]
        except urllib.error.HTTPError as error:
            assert error.code == 503, error.read()  # still starting
            return []
        return [value for value in values if not math.isnan(value)]

    with subprocess.Popen([program("prometheus"), *options], stderr=subprocess.DEVNULL) as process:
        try:
            until(lambda: is_listening(port) and query("up == 1"))
            yield query
        finally:
            process.kill()


@pytest.fixture(scope="module")
def service(tmp_path_factory, granule, night):
    """It has taken in a night and a bad file, under the eye of a real Prometheus."""
    folder = tmp_path_factory.mktemp("operation")
    inbox = folder / "inbox"
    inbox.mkdir()
    with (
        serving(folder, "--watch", inbox, *LEAN) as service,
        prometheus(folder, service.url[len("http://") :]) as query,
    ):
        service.query, service.inbox, service.store = query, inbox, folder / "store"
        shutil.copy(granule, inbox)
        service.idle_with(l3s_tile=1)
        until(lambda: query("seafront_spt_pixels_total"))
        for path in night:
            shutil.copy(path, inbox / f"again-{path.name}")
        (inbox / HOSTILE).write_text("<html>")
        small_granule(inbox, minutes=800, side=48)
        service.idle_with(l3s=1, fronts=6)
        yield service


def test_promtool_accepts_the_metrics(service):
    done = subprocess.run(
        [program("promtool"), "check", "metrics"], input=service.get("/metrics")[1], capture_output=True
    )
    assert done.returncode == 0, done.stderr


def test_every_panel_of_the_dashboard_has_data(service):
    panels = json.loads((ROOT / "docker/grafana/dashboards/seafront.json").read_text())["panels"]
    assert len(panels) == 22
    for panel in panels:
        until(
            lambda panel=panel: service.query(panel["targets"][0]["expr"]), explain=lambda panel=panel: panel["title"]
        )


def test_pystac_walks_the_catalog_to_every_product(service):
    def items():
        return list(pystac.Catalog.from_file(service.store / "catalog" / "catalog.json").get_items(recursive=True))

    until(lambda: len(items()) == sum(service.status()["done"].values()))
    assert all(Path(asset.get_absolute_href()).exists() for item in items() for asset in item.assets.values())


def test_the_example_opens_each_new_product(service):
    command = [sys.executable, ROOT / "examples" / "follow_fronts.py", service.store]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        lines = [example.stdout.readline() for _ in range(6)]
        example.kill()
    assert all(re.fullmatch(r"2025\S+-fronts steepest gradient \d\.\d\d K/km\n", line) for line in lines), lines


def test_only_products_can_be_downloaded(service):
    status, body = service.get("/products/l3s/2025-06-15/data")
    assert (status, body) == (200, next((service.store / "l3s").iterdir()).read_bytes())
    for path in (
        "/products/l3s/2025-06-15/other",
        "/products/l3s/..%2F..%2Fseafront-store/data",
        "/products/l3s-tile/2025-06-15-r05c05/data",
        "/products/dead-letters/2025-06-15/data",
        "/page/..%2Fserver.py",
        "/api/tiles/..%2F..%2Fl2/r05c05",
        "/service.json",
    ):
        assert service.get(path)[0] in (403, 404), path


def test_the_published_contracts_are_current_and_real_events_keep_them(night, tmp_path):
    published = {path.name: json.loads(path.read_text()) for path in (ROOT / "docs" / "events").iterdir()}
    assert published == documents(), "run: python -m streams.schemas docs/events"
    pipeline = Pipeline(tmp_path / "store", {"latest_regions": ["-124,35,-121,38"]})
    pipeline.feed(night[0], tmp_path / "absent.nc", close="all")
    pipeline.feed(next((tmp_path / "store" / "l3s").iterdir()))
    # A filled field needs a history, and an alert a watch; test_under_cloud.py and test_follow.py check those events.
    expected = {f"seafront.{name}" for name in EVENTS if name not in ("filled", "alert")}
    assert {message.type for message in pipeline.sent} == expected
    for message in pipeline.sent:
        name = message.type.removeprefix("seafront.")
        assert name in published["asyncapi.json"]["channels"][message.topic]["messages"]
        jsonschema.validate(json.loads(message.body), published[f"{name}.schema.json"])
