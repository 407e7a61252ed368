"""How far each feed has been followed, and how it is doing. One small file for each, whatever the store's size."""

import time
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, Field, ValidationError

from storage.inputs.feeds.feed import Feed
from storage.store.receipts import Fate
from storage.volumes.volume import Volume

Health = Literal["ok", "failing", "silent", "stopped", "finished"]

_FOLDER = "feeds/states"
_SLOWEST_POLL_S = 900.0
_Moment = Annotated[float, Field(ge=0, lt=1e11)]


class FeedState(BaseModel):
    """Hosts that follow one feed each rewrite this. All of it can be found out again, so the last may win."""

    name: str
    address: str
    silent_hours: float
    poll_s: float
    followed_since_s: _Moment | None = None
    """When `serve` first followed it. None if only `run` has read it."""
    covered_s: _Moment | None = None
    """When every folder was last listed with no problem."""
    last_poll_s: _Moment | None = None
    last_file_s: _Moment | None = None
    """When a new file was last found."""
    problem: str | None = None
    days: dict[date, dict[str, int]] = {}
    """How many files of each day met each fate."""
    left_out: int = 0
    """Files that the server's own search put outside the area."""
    waiting: int = 0

    @classmethod
    def load(cls, volume: Volume, feed: Feed) -> Self:
        """The state in the store, under the feed's present settings. If there is none to read, a fresh one."""
        present: dict[str, Any] = {"name": feed.name, "address": feed.address, "silent_hours": feed.silent_hours}
        present["poll_s"] = feed.settings.poll_s
        stored = cls.at(volume, f"{_FOLDER}/{feed.id}.json")
        return stored.model_copy(update=present) if stored else cls(**present)

    @classmethod
    def at(cls, volume: Volume, key: str) -> Self | None:
        try:
            return cls.model_validate_json(volume.read(key) or b"")
        except ValidationError:
            return None

    def save(self, volume: Volume, feed: Feed) -> None:
        volume.write(f"{_FOLDER}/{feed.id}.json", self.model_dump_json().encode())

    @property
    def files(self) -> dict[str, int]:
        counts = {fate: sum(day.get(fate, 0) for day in self.days.values()) for fate in get_args(Fate)}
        return counts | {"outside": counts["outside"] + self.left_out, "waiting": self.waiting}

    @property
    def quiet_since_s(self) -> float:
        return max(self.last_file_s or 0, self.followed_since_s or 0)

    def is_silent(self, now_s: float) -> bool:
        return now_s - self.quiet_since_s > self.silent_hours * 3600

    def health(self, now_s: float) -> Health:
        if self.followed_since_s is None:
            return "failing" if self.problem else "finished"
        if now_s - (self.last_poll_s or self.followed_since_s) > 2 * self.poll_s + _SLOWEST_POLL_S:
            return "stopped"
        return "failing" if self.problem else "silent" if self.is_silent(now_s) else "ok"

    def line(self, now_s: float) -> str:
        """Such as "ok; last new file 12 min ago; 4 taken, 140 outside the area"."""
        news = f"last new file {_ago(now_s - self.last_file_s)} ago" if self.last_file_s else "no file yet"
        words = {"taken": "taken", "outside": "outside the area", "failed": "failed", "waiting": "to be tried again"}
        counts = ", ".join(f"{count} {words[fate]}" for fate, count in self.files.items() if count)
        return "; ".join(filter(None, (self.health(now_s), news, counts, self.problem)))


def feed_reports(volume: Volume) -> list[dict[str, Any]]:
    """What `status` and the page say of each feed that has been read into a store."""
    now_s = time.time()
    states = filter(None, (FeedState.at(volume, entry.key) for entry in volume.entries(_FOLDER)))
    return [
        {
            "name": state.name,
            "address": state.address,
            "state": state.health(now_s),
            "line": state.line(now_s),
            "last_poll": _timestamp(state.last_poll_s),
            "last_file": _timestamp(state.last_file_s),
            "problem": state.problem,
            "files": state.files,
        }
        for state in sorted(states, key=lambda state: state.name)
    ]


def _timestamp(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


def _ago(seconds: float) -> str:
    minutes = max(0, seconds) / 60
    if minutes < 120:
        return f"{minutes:.0f} min"
    return f"{minutes / 60:.0f} hours" if minutes < 72 * 60 else f"{minutes / 1440:.0f} days"
