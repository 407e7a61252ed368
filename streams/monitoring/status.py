"""What is done, open, late or failed, read from the store alone."""

import time
from datetime import UTC, datetime
from typing import Any

from storage.store.catalog import KINDS, Catalog
from storage.store.dead_letters import DeadLetters
from storage.store.ledger import Ledger
from storage.store.outbox import Outbox
from storage.volumes.volume import Volume
from streams.config import STAGES, NightSettings
from streams.events.messages import DEFERRED
from streams.transport.discovery import running_service
from streams.windows.clock import FeedClock
from streams.windows.state import why_open


def store_status(volume: Volume, settings: NightSettings) -> dict[str, Any]:
    catalog, clock, now_s = Catalog(volume), FeedClock.load(volume), time.time()
    event_time_s = clock.event_time_s(now_s, idle_after_s=settings.idle_minutes * 60)
    return {
        "store": volume.uri(),
        "embedded_broker": (running_service(volume) or {}).get("broker"),
        "event_time": event_time_s and datetime.fromtimestamp(event_time_s, UTC).isoformat(timespec="seconds"),
        "feed": "silent" if event_time_s is None else "live" if clock.live else "replay",
        "done": {kind: len(volume.entries(f"catalog/{kind}")) for kind in KINDS},
        "pending": {queue: len(Outbox(volume).entries(queue)) for queue in (DEFERRED, *STAGES)},
        "open_windows": [
            {
                "night": flag.window.night.name,
                "tile": flag.window.tile.name,
                "why": why_open(
                    flag.window, touched_s=flag.raised_s, event_time_s=event_time_s, now_s=now_s, settings=settings
                )
                or "due to close",
            }
            for flag in Ledger(volume).open_windows()
        ],
        "nights": [
            {name: night.facts[name] for name in ("night", "state", "revision", "cells")}
            | {"file": volume.uri(night.assets["data"].key)}
            for night in catalog.products("l3s")
        ],
        "late": [
            {
                "granule": granule.name,
                "revised": granule.facts["revises"],
                "too_late_for": granule.facts["too_late_for"],
            }
            for granule in catalog.products("l3u")
            if granule.facts["revises"] or granule.facts["too_late_for"]
        ],
        "failed": [
            {name: value for name, value in letter.to_json().items() if name != "message"}
            for letter in DeadLetters(volume)
        ],
    }
