"""However many clients ask, the cycle and the BACnet device keep 3/4 of the processor."""

import asyncio
import time

from aiohttp import web
from aiohttp.typedefs import Handler

_REST_PER_WORK = 3


class Pacer:
    """The handlers that it wraps run one at a time, with a rest after each."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._rested_s = 0.0

    def paced(self, handler: Handler) -> Handler:
        async def in_turn(request: web.Request) -> web.StreamResponse:
            async with self._turn:
                await asyncio.sleep(self._rested_s - time.monotonic())
                before_s = time.process_time()
                try:
                    return await handler(request)
                finally:
                    worked_s = time.process_time() - before_s
                    self._rested_s = time.monotonic() + _REST_PER_WORK * worked_s

        return in_turn
