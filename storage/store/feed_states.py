"""How far each feed has been followed, and how it is doing. One small file for each, whatever the store's size."""

import time
from collections.abc import Container
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, Field

from storage.inputs.feeds.feed import Feed
from storage.store.damage import read_or_forget
from storage.store.receipts import Fate
from storage.volumes.volume import Volume

Phase = Literal["starting", "polling", "stopped", "retired"]
Health = Literal["ok", "failing", "silent", "starting", "stopped", "retired", "finished"]
BY_ORBIT = "by_orbit"
"""The key, in a day's counts, of the files that the predicted orbit put outside the area without a request."""

_FOLDER = "feeds/states"
_SLOWEST_POLL_S, _RETIRED_SHOWN_S = 900.0, 86400.0
_Moment = Annotated[float, Field(ge=0, lt=1e11)]


class FeedState(BaseModel):
    """The record of one feed. Every host that follows the feed rewrites it, and the last may win."""

    name: str
    address: str
    silent_hours: float
    poll_s: float
    followed_since_s: _Moment | None = None
    """When `serve` first followed it. None if only `run` has read it."""
    phase: Phase = "polling"
    phase_since_s: _Moment | None = None
    covered: set[date] = set()
    """The days that need no more listing: each was listed after it had stopped growing, and its files are settled."""
    last_poll_s: _Moment | None = None
    last_answer_s: _Moment | None = None
    """When the server last gave a real listing."""
    last_file_s: _Moment | None = None
    """When a new file was last found."""
    problem: str | None = None
    using: str | None = None
    """For a feed with a fallback: which kind of file it takes, and why."""
    days: dict[date, dict[str, int]] = {}
    """How many files of each day met each fate."""
    left_out: int = 0
    """Files that the server's own search put outside the area."""
    too_old: int = 0
    waiting: int = 0

    @classmethod
    def load(cls, volume: Volume, feed: Feed) -> Self:
        """The state in the store, under the feed's present settings. If there is none to read, a fresh one."""
        present: dict[str, Any] = {"name": feed.name, "address": feed.address, "silent_hours": feed.silent_hours}
        present["poll_s"] = feed.settings.poll_s
        stored = read_or_forget(volume, _key(feed.id), cls)
        return stored.model_copy(update=present) if stored else cls(**present)

    def save(self, volume: Volume, feed: Feed) -> None:
        volume.write(_key(feed.id), self.model_dump_json().encode())

    @property
    def files(self) -> dict[str, int]:
        counts = {fate: self._total(fate) for fate in get_args(Fate)}
        return counts | {"outside": counts["outside"] + self.left_out, "waiting": self.waiting}

    @property
    def quiet_since_s(self) -> float:
        return max(self.last_file_s or 0, self.followed_since_s or 0)

    def is_silent(self, now_s: float) -> bool:
        return now_s - self.quiet_since_s > self.silent_hours * 3600

    def health(self, now_s: float) -> Health:
        """The feed's state in a word: the first row of this table that applies."""
        is_followed = self.followed_since_s is not None
        is_overdue = now_s - max(self.last_poll_s or 0, self.phase_since_s or 0) > 2 * self.poll_s + _SLOWEST_POLL_S
        rows: tuple[tuple[Health, bool], ...] = (
            ("retired", self.phase == "retired"),
            ("stopped", is_followed and (self.phase == "stopped" or is_overdue)),
            ("failing", self.problem is not None),
            ("finished", not is_followed),
            ("starting", self.phase == "starting"),
            ("silent", self.is_silent(now_s)),
            ("ok", True),
        )
        return next(health for health, applies in rows if applies)

    def line(self, now_s: float) -> str:
        """The feed's state in one line, such as "ok; last new file 12 min ago; 4 taken, 140 outside the area"."""
        health = self.health(now_s)
        news = f"last new file {_ago(now_s - self.last_file_s)} ago" if self.last_file_s else "no file yet"
        by_orbit = f" ({count} by the orbit)" if (count := self._total(BY_ORBIT)) else ""
        words = {"outside": f"outside the area{by_orbit}", "waiting": "to be tried again", "too_old": "too old"}
        counted = self.files | {"too_old": self.too_old}
        answer = f"last answered {_ago(now_s - self.last_answer_s)} ago" if self.last_answer_s else "no answer yet"
        parts = (
            "retired, as the service no longer follows it" if health == "retired" else health,
            "no new file yet" if self.too_old and not self.last_file_s else news,
            ", ".join(f"{count} {words.get(fate, fate)}" for fate, count in counted.items() if count),
            answer if self.last_answer_s or health in ("starting", "failing") else None,
            self.using,
            self.problem,
        )
        return "; ".join(filter(None, parts))

    def _total(self, fate: str) -> int:
        return sum(day.get(fate, 0) for day in self.days.values())


def retire_feeds(volume: Volume, followed: Container[str], now_s: float) -> None:
    """Mark the feeds whose ids a starting service does not follow. If another host does, its next poll undoes that."""
    for entry in volume.entries(_FOLDER):
        state = None if entry.name.removesuffix(".json") in followed else read_or_forget(volume, entry.key, FeedState)
        if state and state.health(now_s) not in ("finished", "retired"):
            state.phase, state.phase_since_s = "retired", now_s
            volume.write(entry.key, state.model_dump_json().encode())


def feed_reports(volume: Volume) -> list[dict[str, Any]]:
    """What `status` and the page say of each feed that has been read into a store. A retired one is shown for a day."""
    now_s = time.time()
    states = filter(None, (read_or_forget(volume, entry.key, FeedState) for entry in volume.entries(_FOLDER)))
    return [
        {
            "name": state.name,
            "address": state.address,
            "state": state.health(now_s),
            "line": state.line(now_s),
            "last_poll": _timestamp(state.last_poll_s),
            "last_answer": _timestamp(state.last_answer_s),
            "last_file": _timestamp(state.last_file_s),
            "problem": state.problem,
            "using": state.using,
            "files": state.files,
            "too_old": state.too_old,
        }
        for state in sorted(states, key=lambda state: state.name)
        if state.phase != "retired" or abs(now_s - (state.phase_since_s or 0)) < _RETIRED_SHOWN_S
    ]


def _key(feed_id: str) -> str:
    return f"{_FOLDER}/{feed_id}.json"


def _timestamp(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


def _ago(seconds: float) -> str:
    minutes = max(0, seconds) / 60
    if minutes < 120:
        return f"{minutes:.0f} min"
    return f"{minutes / 60:.0f} hours" if minutes < 72 * 60 else f"{minutes / 1440:.0f} days"
