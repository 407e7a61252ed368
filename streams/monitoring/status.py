"""What is done, open, late or failed, read from the store alone."""

from typing import Any

from storage.store.catalog import Catalog
from storage.store.dead_letters import DeadLetters
from storage.store.ledger import Ledger
from storage.store.outbox import DEFERRED, Outbox
from storage.store.products import L3S, L3U, PRODUCTS
from storage.volumes.volume import Volume
from streams.config import NightSettings
from streams.pipeline import STAGES
from streams.transport.discovery import running_service
from streams.windows.timing import Timing


def store_status(volume: Volume, settings: NightSettings) -> dict[str, Any]:
    """The report that `seafront status` prints and `/api/status` serves."""
    catalog, timing = Catalog(volume), Timing.now(volume, settings)
    return {
        "store": volume.uri(),
        "embedded_broker": (running_service(volume) or {}).get("broker"),
        "event_time": timing.event_time and timing.event_time.isoformat(timespec="seconds"),
        "feed": "silent" if timing.event_time is None else "live" if timing.clock.live else "replay",
        "done": {kind: len(volume.entries(f"catalog/{kind}")) for kind in PRODUCTS},
        "pending": {queue: len(Outbox(volume).entries(queue)) for queue in (DEFERRED, *STAGES)},
        "open_windows": [
            {
                "night": flag.window.night.name,
                "tile": flag.window.tile.name,
                "why": timing.why_open(flag) or "due to close",
            }
            for flag in Ledger(volume).open_windows()
        ],
        "nights": [
            {
                "night": night.facts.night,
                "state": night.facts.state,
                "revision": night.facts.revision,
                "cells": night.facts.cells,
                "file": volume.uri(night.assets["data"].key),
            }
            for night in catalog.products(L3S)
        ],
        "late": [
            {"granule": granule.name, "revised": granule.facts.revises, "too_late_for": granule.facts.too_late_for}
            for granule in catalog.products(L3U)
            if granule.facts.revises or granule.facts.too_late_for
        ],
        "failed": [
            {name: value for name, value in letter.to_json().items() if name != "message"}
            for letter in DeadLetters(volume)
        ],
    }
