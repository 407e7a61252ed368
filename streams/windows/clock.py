"""Event time: how far the feed has got, judged so that one wrong stamp cannot move it far."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Self

from storage.volumes.volume import Volume

_KEY = "windows/clock.json"
_HOUR_S = 3600.0
_CLOCK_SKEW_S = 0.25 * _HOUR_S
# Longer than the wait between passes at one station.
_PLAUSIBLE_GAP_S = 18 * _HOUR_S
_FRESH_S = 12 * _HOUR_S


@dataclass(frozen=True)
class FeedClock:
    """The times of the latest granules, from which event time follows."""

    latest: tuple[tuple[float, str], ...] = ()
    """Observation time and id of the two latest granules, latest first."""
    ages: tuple[tuple[float, str], ...] = ()
    """How old the last two granules were when they came."""
    last_arrival_s: float = 0.0

    def after(self, granule: str, observed_s: float, now_s: float) -> Self:
        """The clock once this granule has come. A time in the future is ignored."""
        if observed_s > now_s + _CLOCK_SKEW_S:
            return self
        latest = sorted({(observed_s, granule), *(seen for seen in self.latest if seen[1] != granule)}, reverse=True)
        ages = [(now_s - observed_s, granule), *(seen for seen in self.ages if seen[1] != granule)]
        return replace(self, latest=tuple(latest[:2]), ages=tuple(ages[:2]), last_arrival_s=now_s)

    @property
    def live(self) -> bool:
        """Whether the granules are fresh, as against a replay of old ones."""
        return bool(self.ages) and all(age_s < _FRESH_S for age_s, _ in self.ages)

    def event_time_s(self, now_s: float, *, idle_after_s: float) -> float | None:
        """How far the feed has got, or None before its first granule.

        A leap ahead counts only once a second granule bears it out.
        """
        if not self.latest:
            return None
        if self.live and now_s - self.last_arrival_s >= idle_after_s:
            return now_s
        newest_s, second_s = self.latest[0][0], self.latest[-1][0]
        return newest_s if newest_s - second_s <= _PLAUSIBLE_GAP_S else second_s

    @classmethod
    def load(cls, volume: Volume) -> Self:
        stored = json.loads(volume.read(_KEY) or "null")
        if stored is None:
            return cls()
        latest, ages = (tuple((seconds, name) for seconds, name in stored[key]) for key in ("latest", "ages"))
        return cls(latest, ages, stored["last_arrival_s"])

    def save(self, volume: Volume) -> None:
        """Write the clock to the store. If two workers collide, it is only held back until the next granule."""
        volume.write(_KEY, json.dumps(asdict(self)).encode())
