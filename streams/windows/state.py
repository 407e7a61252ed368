"""A window goes from provisional to final, and is then revised any number of times."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from seafront.settings.model import NightSettings
from storage.store.facts import State
from storage.store.ledger import WindowId


@dataclass(frozen=True)
class Window:
    """The state of one tile of one night."""

    inputs: str
    """A digest of the granules that it was made from."""
    state: State
    revision: int
    """0 while provisional, 1 when final, and one more for each revision."""


def advanced(window: Window | None, inputs: str, *, close: bool) -> Window:
    """The window once it holds `inputs`. Giving it the same inputs again changes nothing."""
    if window is None or window.state == "provisional":
        return Window(inputs, "final", 1) if close else Window(inputs, "provisional", 0)
    return window if window.inputs == inputs else revised(replace(window, inputs=inputs))


def revised(window: Window) -> Window:
    """The window once its cells have changed. A provisional one has no revisions."""
    return window if window.state == "provisional" else Window(window.inputs, "revised", window.revision + 1)


def why_open(
    window: WindowId, *, touched_s: float, event_time_s: float | None, now_s: float, settings: NightSettings
) -> str | None:
    """Say why a window must stay open, or return None if it is due to close."""
    closes_s = due_s(window, settings)
    if event_time_s is None or event_time_s < closes_s:
        reached = f"it is {_clock_time(event_time_s)}" if event_time_s else "no granule has set it yet"
        return f"closes when event time passes {_clock_time(closes_s)}; {reached}"
    if now_s - touched_s < settings.quiet_s:
        return "its time has passed, but granules are still arriving"
    return None


def due_s(window: WindowId, settings: NightSettings) -> float:
    """The event time at which a window is due to close."""
    return night_end_s(window) + settings.lateness_hours * 3600


@lru_cache(maxsize=16384)
def night_end_s(window: WindowId) -> float:
    """When the window's part of the night or day has ended everywhere on its tile."""
    box = window.tile.box
    return window.night.end_s(box.lat[[0, -1]], np.full(2, box.lon[0]))


def _clock_time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
