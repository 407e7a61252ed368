"""What is done, open, late or failed, read from the store alone."""

from typing import Any

from seafront.settings.model import NightSettings
from storage.store.area import stored_area
from storage.store.dead_letters import DeadLetters
from storage.store.feed_states import feed_reports
from storage.store.outbox import DEFERRED
from storage.store.products import L3S, L3U, PRODUCTS
from storage.store.retention import kept_days
from storage.store.summary import Summary
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.monitoring.backlog import Backlog
from streams.pipeline import STAGES
from streams.transport.discovery import running_service


def store_status(store: Volume, settings: NightSettings) -> dict[str, Any]:
    """The report that `seafront status` prints and `/api/status` serves. Making it changes nothing in the store."""
    volume = ReadOnly(store)
    backlog, service = Backlog.of(volume), running_service(volume)
    summary, timing = Summary.current(volume, backlog.changed), backlog.timing(settings)
    return {
        "store": volume.uri(),
        "area": str(area) if (area := stored_area(volume)) else None,
        "feeds": feed_reports(volume),
        "embedded_broker": service and service.broker,
        "event_time": timing.event_time and timing.event_time.isoformat(timespec="seconds"),
        "feed": "silent" if timing.event_time is None else "live" if timing.clock.live else "replay",
        "done": {name: sum(day.count for day in summary.of(kind).values()) for name, kind in PRODUCTS.items()},
        "pending": {queue: len(backlog.pending[queue]) for queue in (DEFERRED, *STAGES)},
        "open_windows": [
            {
                "night": flag.window.night.name,
                "tile": flag.window.tile.name,
                "why": timing.why_open(flag) or "due to close",
            }
            for flag in backlog.open
        ],
        "nights": [night | {"file": volume.uri(night["file"])} for night in summary.remarks(L3S)],
        "late": summary.remarks(L3U),
        "kept_days": [day.isoformat() for day in kept_days(volume)],
        "failed": [
            {name: value for name, value in letter.to_json().items() if name != "message"}
            for letter in DeadLetters(volume)
        ],
        "damaged": sorted({*backlog.damaged, *volume.damaged}),
    }
