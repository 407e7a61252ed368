"""Event time: how far the feed has got, judged so that neither one wrong stamp nor a wrong clock can move it far."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from storage.store.damage import read_record
from storage.volumes.volume import Volume

KEY = "windows/clock.json"
_HOUR_S = 3600.0
_CLOCK_SKEW_S = 0.25 * _HOUR_S
# Longer than the wait between passes at one station.
_PLAUSIBLE_GAP_S = 18 * _HOUR_S
_FRESH_S = 12 * _HOUR_S
_LATE_S = 7 * 24 * _HOUR_S
_UNCOUNTED_S = 0.5 * _HOUR_S
"""How far event time may run ahead of the silence that a running service has timed. It allows for a restart."""


def is_in_the_future(observed_s: float, now_s: float) -> bool:
    return observed_s > now_s + _CLOCK_SKEW_S


@dataclass(frozen=True)
class FeedClock:
    """The times of the latest granules, from which event time follows."""

    latest: tuple[tuple[float, str], ...] = ()
    """Observation time and id of the two latest granules, latest first."""
    ages: tuple[tuple[float, str], ...] = ()
    """How old those two were when they came."""
    last_arrival_s: float = 0.0
    silence_s: float = 0.0
    """How long a service has run since the last arrival, by a stopwatch, which setting the clock does not move."""

    def after(self, granule: str, observed_s: float, now_s: float) -> Self:
        """The clock once this granule has come. A time in the future is ignored."""
        if is_in_the_future(observed_s, now_s):
            return self
        others = (seen for seen in self.latest if seen[1] != granule and not is_in_the_future(seen[0], now_s))
        latest = sorted({(observed_s, granule), *others}, reverse=True)
        age_of = {granule: now_s - observed_s} | {name: age_s for age_s, name in self.ages}
        ages = tuple((age_of[name], name) for _, name in latest[:2] if name in age_of)
        # Old granules that trickle in beside a live feed do not show that the feed is going on.
        if self.live and now_s - observed_s >= _FRESH_S:
            return replace(self, latest=tuple(latest[:2]), ages=ages)
        return type(self)(tuple(latest[:2]), ages, now_s)

    def without(self, granule: str) -> Self:
        """The clock once a granule has been removed from the store."""
        latest, ages = (tuple(seen for seen in pair if seen[1] != granule) for pair in (self.latest, self.ages))
        return replace(self, latest=latest, ages=ages)

    @property
    def live(self) -> bool:
        """Whether the feed is fresh. A late granule does not make it a replay, nor a wrong stamp a replay live."""
        ages_s = [age_s for age_s, _ in self.ages]
        return bool(ages_s) and min(ages_s) < _FRESH_S and max(ages_s) < _LATE_S

    @property
    def observed_s(self) -> float | None:
        """The latest time that two granules bear out. A leap ahead counts only once a second granule follows it."""
        if len(self.latest) < 2:
            return None
        (newest_s, _), (second_s, _) = self.latest
        return newest_s if newest_s - second_s <= _PLAUSIBLE_GAP_S else second_s

    def event_time_s(self, now_s: float, *, idle_after_s: float) -> float | None:
        """How far the feed has got, or None before its first granule.

        Once a live feed falls idle it follows the wall clock, but only as far as the counted silence bears that out.
        """
        if not self.latest:
            return None
        if self.live and now_s - self.last_arrival_s >= idle_after_s:
            return min(now_s, self.last_arrival_s + self.silence_s + _UNCOUNTED_S)
        return self.observed_s or self.latest[0][0]

    @classmethod
    def load(cls, volume: Volume) -> Self:
        return read_record(volume, KEY, cls._from_json) or cls()

    @classmethod
    def _from_json(cls, stored: dict[str, Any]) -> Self:
        latest, ages = (tuple((float(at_s), str(name)) for at_s, name in stored[key]) for key in ("latest", "ages"))
        return cls(latest, ages, float(stored["last_arrival_s"]), float(stored.get("silence_s", 0)))

    def save(self, volume: Volume) -> None:
        """Write the clock to the store. If two workers collide, it is only held back until the next granule."""
        volume.write(KEY, json.dumps(asdict(self)).encode())
