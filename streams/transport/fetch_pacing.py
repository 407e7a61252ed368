"""Ask the embedded broker for records at once when the service has published some, and otherwise seldom.

Kafka holds a fetch open until a record comes. Tansu cannot, so a prompt consumer would have to ask without pause.
"""

import asyncio
from contextlib import suppress

_FIRST_PAUSE_S = 0.1


class FetchPacer:
    """Times one consumer's fetches. The pause doubles after each that brings nothing, up to `longest_pause_s`."""

    def __init__(self, longest_pause_s: float) -> None:
        self._longest_pause_s, self._pause_s, self._woken = longest_pause_s, 0.0, asyncio.Event()
        self._loop: asyncio.AbstractEventLoop | None = None

    def wake(self) -> None:
        """Have the consumer fetch now. Any thread may call this."""
        if self._loop:
            with suppress(RuntimeError):  # the consumer has stopped
                self._loop.call_soon_threadsafe(self._woken.set)

    async def until_due(self) -> None:
        """Wait, in the consumer's own thread, until the next fetch is due."""
        self._loop = asyncio.get_running_loop()
        with suppress(TimeoutError):
            async with asyncio.timeout(self._pause_s):
                await self._woken.wait()
        longer_s = min(max(2 * self._pause_s, _FIRST_PAUSE_S), self._longest_pause_s)
        self._pause_s = _FIRST_PAUSE_S if self._woken.is_set() else longer_s
        self._woken.clear()
