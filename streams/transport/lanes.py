"""Let an agent work on a few keys side by side, and on each key alone."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager


class Lanes:
    """Places for work, of which each key may hold one. Those who wait are served in the order in which they came."""

    def __init__(self, count: int) -> None:
        self.count, self._keys, self._is_closed, self._changed = count, set[str](), False, asyncio.Event()

    @property
    def in_use(self) -> bool:
        return bool(self._keys) or self._is_closed

    async def enter(self, key: str) -> None:
        """Wait for a lane, and for any other work on this key to end."""
        await self._until(lambda: self._has_room() and key not in self._keys)
        self._keys.add(key)

    def leave(self, key: str) -> None:
        self._keys.remove(key)
        self._changed.set()
        self._changed = asyncio.Event()

    @asynccontextmanager
    async def holding(self, key: str) -> AsyncIterator[None]:
        await self.enter(key)
        try:
            yield
        finally:
            self.leave(key)

    async def until_free(self) -> None:
        """Wait until a lane is free, without taking it."""
        await self._until(self._has_room)

    async def close(self) -> None:
        """Let no more work in, and wait for that which is under way."""
        self._is_closed = True
        await self._until(lambda: not self._keys)

    def _has_room(self) -> bool:
        return not self._is_closed and len(self._keys) < self.count

    async def _until(self, is_met: Callable[[], bool]) -> None:
        while not is_met():
            await self._changed.wait()
