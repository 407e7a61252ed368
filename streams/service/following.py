"""Follow a service's events across its restarts, taking from the store whatever its broker has forgotten."""

import asyncio
import hashlib
import json
import logging
import time
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing, suppress

from seafront.settings.model import Settings
from storage.errors import InputError, UnavailableError
from storage.store.damage import read_record
from storage.store.opening import open_store, volume_at
from storage.store.outbox import Message
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.events.past import events_since
from streams.service.client import embedded_connection, require_broker
from streams.transport.discovery import Advertisement, running_service
from streams.transport.tail import follow

log = logging.getLogger(__name__)

_REMEMBERED_IDS = 100_000
_OVERLAP_S = 60.0
"""A product is in the catalog a little before its event is sent."""


async def events(
    settings: Settings,
    topics: Sequence[str],
    *,
    from_start: bool = False,
    group: str | None = None,
    since_s: float | None = None,
    wait: bool = True,
) -> AsyncGenerator[Message, None]:
    """Yield the events of some topics. With `since_s`, those of the products made since that time come first.

    Without `wait`, it ends after those if no service is running.
    """
    if since_s is not None and not settings.store:
        raise InputError("since", "past events are read from the store's catalog, so the store must be given")
    if since_s is None:
        require_broker(settings)
    store = (
        open_store(volume_at(settings.store))
        if settings.store and (since_s is not None or not settings.broker)
        else None
    )
    follower = _Follower(settings, store, topics, group, since_s)
    source = (
        follower.on_outside_broker(from_start) if settings.broker else follower.on_embedded_broker(from_start, wait)
    )
    async with aclosing(source) as messages:
        async for message in messages:
            yield message


class _Follower:
    def __init__(
        self, settings: Settings, store: Volume | None, topics: Sequence[str], group: str | None, since_s: float | None
    ) -> None:
        self._settings, self._store, self._topics, self._group, self._since_s = settings, store, topics, group, since_s
        self._delivered: dict[str, None] = {}

    async def on_outside_broker(self, from_start: bool) -> AsyncGenerator[Message, None]:
        live = follow(require_broker(self._settings), self._topics, from_start=from_start, group=self._group)
        async with aclosing(live):
            await anext(live)  # listening first, so that nothing falls between the catalog and the broker
            async for past in self._past(self._since_s):
                yield past
            async for message in live:
                if message and message.id not in self._delivered:
                    yield message

    async def on_embedded_broker(self, from_start: bool, wait: bool) -> AsyncGenerator[Message, None]:
        assert self._store
        place = _Place(self._store, self._group, self._topics)
        service = running_service(self._store)
        since_s = self._since_s
        if since_s is None and place.generation and place.generation != (service and service.generation):
            since_s = place.resume_s
        place.start(since_s)
        while True:
            if service:
                with suppress(UnavailableError):  # it has stopped again already
                    async with aclosing(self._on_one_broker(service, place, from_start, since_s)) as messages:
                        async for message in messages:
                            yield message
            async for past in self._past(since_s if service is None else place.resume_s):
                yield past
            if service is None and not wait:
                log.info("no service is running on %s, so there is no more to follow", self._store.uri())
                return
            service, from_start, since_s = await self._next_service(), True, place.resume_s

    async def _on_one_broker(
        self, service: Advertisement, place: "_Place", from_start: bool, since_s: float | None
    ) -> AsyncGenerator[Message, None]:
        """Yield events until this broker is gone."""
        assert self._store
        connection = embedded_connection(service, self._settings)
        async with aclosing(follow(connection, self._topics, from_start=from_start, group=self._group)) as live:
            await anext(live)
            async for past in self._past(since_s):
                yield past
            place.advance(service.generation, latest_s := place.reached_s)
            async for message in live:
                if message is None and running_service(self._store) != service:
                    return
                if message and self._is_new(message):
                    yield message
                if message:
                    latest_s = max(latest_s, message.sent_s)
                else:  # only now is every partition known to have been read that far
                    place.advance(service.generation, latest_s)

    async def _past(self, since_s: float | None) -> AsyncGenerator[Message, None]:
        if since_s is not None and self._store:
            past = events_since(ReadOnly(self._store), self._topics, since_s)
            while message := await asyncio.to_thread(next, past, None):
                if self._is_new(message):
                    yield message

    async def _next_service(self) -> Advertisement:
        assert self._store
        while True:
            await asyncio.sleep(0.5)
            with suppress(OSError):  # the store's disk is away
                if service := running_service(self._store):
                    return service

    def _is_new(self, message: Message) -> bool:
        is_new = message.id not in self._delivered
        self._delivered[message.id] = None
        if len(self._delivered) > _REMEMBERED_IDS:
            del self._delivered[next(iter(self._delivered))]
        return is_new


class _Place:
    """How far a follower has read. A group's is kept in the store, because the embedded broker forgets its offsets."""

    def __init__(self, store: Volume, group: str | None, topics: Sequence[str]) -> None:
        name = hashlib.sha256(json.dumps([group, sorted(topics)]).encode()).hexdigest()[:16]
        self._store, self._key = store, f"subscribers/{name}.json" if group else None
        stored = self._key and read_record(ReadOnly(store), self._key, _place_from)
        self.generation, self._first_s, self.reached_s = stored or ("", time.time(), time.time())
        self._saved = (self.generation, self.reached_s)

    def start(self, since_s: float | None) -> None:
        if since_s is not None and since_s < self.resume_s:
            self._first_s = self.reached_s = since_s

    @property
    def resume_s(self) -> float:
        """A time before which it has had every event that it is owed."""
        return max(self._first_s, self.reached_s - _OVERLAP_S)

    def advance(self, generation: str, reached_s: float) -> None:
        self.generation, self.reached_s = generation, max(self.reached_s, reached_s)
        if self._key and (generation != self._saved[0] or self.reached_s - self._saved[1] > _OVERLAP_S):
            try:
                self._store.write(self._key, json.dumps([generation, self._first_s, self.reached_s]).encode())
            except OSError as error:
                log.warning("this group's place will not outlast the service, as it cannot be stored: %s", error)
                self._key = None
            self._saved = (generation, self.reached_s)


def _place_from(stored: list[object]) -> tuple[str, float, float]:
    generation, first_s, reached_s = map(str, stored)
    return generation, float(first_s), float(reached_s)
