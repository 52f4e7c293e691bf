"""Keeps the polls of a large building from all starting at once.

Their datagrams would overflow a router or the gateway's own socket, wait so long that they are
sent again, and queue ahead of those who read the gateway.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

AT_ONCE = 16
# Shares of a cycle's wait: how long a poll keeps its place, and when the last must have started.
_HOLD_SHARE = 0.05
_QUEUE_SHARE = 0.6


class Pacer:
    """Gives the polls of one cycle their turns, in the order in which they ask."""

    def __init__(self, wait_s: float) -> None:
        self._places = asyncio.Semaphore(AT_ONCE)
        self._hold_s = _HOLD_SHARE * wait_s
        self._all_start_s = asyncio.get_running_loop().time() + _QUEUE_SHARE * wait_s

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """A poll that is slow goes on, but makes way for the next."""
        has_place = False

        def make_way() -> None:
            nonlocal has_place
            if has_place:
                has_place = False
                self._places.release()

        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._all_start_s):
                has_place = await self._places.acquire()
        timer = asyncio.get_running_loop().call_later(self._hold_s, make_way)
        try:
            yield
        finally:
            timer.cancel()
            make_way()
