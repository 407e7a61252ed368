"""Start the service on the release's store, take it through a day, and record what a user would see.

The release itself went through the same steps to give the pinned names, so the two records compare.
"""

import asyncio
import hashlib
import json
import shutil
from contextlib import aclosing, chdir, nullcontext
from dataclasses import dataclass
from pathlib import Path

import seafront
from tests.release import archive
from tests.release.feed import feed_from
from tests.release.kafka_client import Event, announce, published_events
from tests.release.stac_items import items_in
from tests.support import commands

ROUTES = {
    "/": "/",
    "/page/{file}": "/page/main.js",
    "/healthz": "/healthz",
    "/readyz": "/readyz",
    "/metrics": "/metrics",
    "/api/status": "/api/status",
    "/api/overview": "/api/overview",
    "/api/tiles/{night}/{tile}": f"/api/tiles/{archive.FINAL_NIGHTS[0]}/r05c05",
    "/api/shores/{box}": "/api/shores/-123,36,-122,37",
    "/products/{kind}/{name}/{asset}": f"/products/l3s/{archive.FINAL_NIGHTS[0]}/data",
}
"""Each route of release 0.1, with an example."""

_NIGHT, _TILE, _VIEW = archive.FINAL_NIGHTS[0], "7/20/50.png", f"area={archive.AREA}"
_LAYERS = ("sst", "gradient", "age", "restored", "fronts", "filled", "filled-fronts", "chlorophyll")
_LAYERS += ("chlorophyll-gradient", "chlorophyll-fronts")
ROUTES_OF_0_2 = (
    *(f"/tiles/{layer}/latest/{_TILE}" for layer in _LAYERS),
    f"/tiles/sst/{_NIGHT}/{_TILE}?min=10&max=20",
    f"/tiles/land/{_TILE}",
    *(f"/exports/sst/{_NIGHT}.{suffix}?{_VIEW}&units=C&step=0.5" for suffix in ("tif", "grb2", "geojson")),
    *(f"/api/{route}/sst/{name}?{_VIEW}" for route in ("frame", "timeline", "range") for name in (_NIGHT, "latest")),
    *(f"/api/point/{layer}/latest?lat=36.2&lon=-122.6" for layer in ("sst", "gradient", "filled")),
    "/api/layers",
    "/api/activity",
    "/leaflet/leaflet.js",
)


@dataclass(frozen=True)
class Resumption:
    root: Path
    status: dict[str, dict]
    """After each step: resumed, retried, revised and closed."""
    resumed_tiles: dict[str, dict]
    """The items of the nights' tiles once the pending work was done, before anything new came."""
    responses: dict[str, tuple[int, bytes]]
    """The status and body of each route, at the end."""
    events: list[Event]
    subscribed: "seafront.ProductEvent"
    fetched: set[str]
    """The files that were fetched from the feed."""


def resume(release, root):
    """Run the service on the unpacked archive in `root`, which it changes."""
    with (
        chdir(root),
        feed_from(root / "feed") if release.has_feed else nullcontext(set()) as fetched,
        commands.serving(root, "--store", "store", *release.flags) as service,
    ):
        broker, status = service.ready().broker, {}

        def settle(step, condition=lambda report: True):
            # Twice, because a report is not one snapshot: work can move on while it is read.
            def settled():
                reports = [service.status(), service.status()]
                return all(condition(each) and not any(each["pending"].values()) for each in reports) and reports[1]

            status[step] = service.wait_for(settled, 240)

        settle("resumed")
        tiles = items_in(root, "l3s-tile")

        commands.seafront("retry", "--store", "store")
        settle("retried")

        late = Path(archive.LATE).read_bytes()
        announce(broker, archive.LATE, size=len(late), checksum=f"sha256:{hashlib.sha256(late).hexdigest()}")
        settle("revised", lambda report: nights_in(report)[archive.LATE_NIGHT]["revision"] > 1)

        # A duplicate, a failure and chlorophyll bring out the remaining events and labels.
        announce(broker, archive.LATE)
        announce(broker, archive.PENDING, checksum="sha256:00")
        announce(broker, archive.CHLOROPHYLL)
        service.wait_for(lambda: service.metric("seafront_granules_total", stage="mask", outcome="duplicate"))
        service.wait_for(lambda: service.metric("seafront_granules_total", stage="mask", outcome="failed"))
        service.idle_with(unmasked=1)

        # Its time is past the open night's end.
        if release.has_feed:
            shutil.copy(archive.DAYTIME, "arriving.nc")
            Path("arriving.nc").rename("feed/daytime.nc")
        else:
            announce(broker, archive.DAYTIME)
        settle("closed", lambda report: report["done"]["filled"] > status["revised"]["done"]["filled"])

        routes = ROUTES | {route: route for route in ROUTES_OF_0_2 if release.version != "0.1.0"}
        responses = {route: service.get(example) for route, example in routes.items()}
        events, subscribed = published_events(broker), asyncio.run(_first_composite())
        assert service.stop() == 0, service.log[-3000:]
    return Resumption(root, status, tiles, responses, events, subscribed, fetched)


def nights_in(report):
    return {night["night"]: night for night in report["nights"]}


def store_status(root):
    return json.loads(commands.seafront("status", "--store", root / "store", "--json").stdout)


async def _first_composite():
    async with asyncio.timeout(90), aclosing(seafront.subscribe("l3s", store="store", from_start=True)) as events:
        return await anext(events)
