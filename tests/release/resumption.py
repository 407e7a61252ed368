"""Start the service on the release's store, take it through a day, and record what a user would see.

The release itself went through the same steps to give the pinned names, so the two records compare.
"""

import asyncio
import hashlib
import json
from contextlib import aclosing, chdir
from dataclasses import dataclass
from pathlib import Path

import seafront
from tests.release import archive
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
"""Each of the release's routes, with an example."""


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


def resume(root):
    """Run the service on the unpacked archive in `root`, which it changes."""
    with chdir(root), commands.serving(root, "--store", "store", *archive.SERVICE_FLAGS) as service:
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
        announce(broker, archive.DAYTIME)
        settle("closed", lambda report: report["done"]["filled"] > status["revised"]["done"]["filled"])

        responses = {route: service.get(example) for route, example in ROUTES.items()}
        events, subscribed = published_events(broker), asyncio.run(_first_composite())
        assert service.stop() == 0, service.log[-3000:]
    return Resumption(root, status, tiles, responses, events, subscribed)


def nights_in(report):
    return {night["night"]: night for night in report["nights"]}


def store_status(root):
    return json.loads(commands.seafront("status", "--store", root / "store", "--json").stdout)


async def _first_composite():
    async with asyncio.timeout(90), aclosing(seafront.subscribe("l3s", store="store", from_start=True)) as events:
        return await anext(events)
