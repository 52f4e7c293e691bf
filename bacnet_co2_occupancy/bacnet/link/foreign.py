"""Taking part in another subnet's broadcasts, as a foreign device of its BBMD.

The library's own foreign link stops registering for good after a long outage of the BBMD.
"""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from bacpypes3.ipv4.bvll import DistributeBroadcastToNetwork, RegisterForeignDevice, Result
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.pdu import Address, IPv4Address

_log = logging.getLogger(__name__)

LIFETIME_S = 120
RENEW_S = 30.0
RETRY_S = 2.0
_TRIES = 5
_REGISTERED, _REGISTRATION_REFUSED, _BROADCAST_REFUSED = 0x00, 0x30, 0x60


class ForeignLink(NormalLinkLayer):  # type: ignore[misc]
    """Broadcasts go to the BBMD, and to the node's own subnet too where that is known."""

    def __init__(self, local: Any, bbmd: str) -> None:
        super().__init__(local)
        self.problem: str | None = None
        self._bbmd = IPv4Address(bbmd)
        self._result: int | None = None
        self._answered = asyncio.Event()
        self._forgotten = asyncio.Event()

    async def indication(self, pdu: Any) -> None:
        if pdu.pduDestination.addrType == Address.localBroadcastAddr:
            await self.request(DistributeBroadcastToNetwork(pdu.pduData, destination=self._bbmd))
            if not self.server.broadcast_address:
                return
        await super().indication(pdu)

    async def confirmation(self, lpdu: Any) -> None:
        if not isinstance(lpdu, Result):
            await super().confirmation(lpdu)
        elif lpdu.pduSource != self._bbmd:
            return
        elif lpdu.bvlciResultCode == _BROADCAST_REFUSED:
            self._forgotten.set()  # It has restarted since the last renewal.
        elif lpdu.bvlciResultCode in (_REGISTERED, _REGISTRATION_REFUSED):
            self._result = lpdu.bvlciResultCode
            self._answered.set()

    async def keep_registered(self) -> None:
        """Runs until cancelled."""
        while True:
            await self._register()
            problem = None
            if self._result is None:
                problem = "no answer, so its broadcasts are lost; registration is tried again"
            elif self._result != _REGISTERED:
                problem = "registration refused: let it accept foreign devices"
            if problem != self.problem:
                level = logging.WARNING if problem else logging.INFO
                _log.log(level, "BBMD %s: %s", self._bbmd, problem or "registered again")
                self.problem = problem
            self._forgotten.clear()
            if self._result is not None:
                await asyncio.sleep(RETRY_S)
                await _wait(self._forgotten, RENEW_S - RETRY_S)

    async def _register(self) -> None:
        self._result = None
        self._answered.clear()
        for _ in range(_TRIES):
            if not self._answered.is_set():
                await self.request(RegisterForeignDevice(LIFETIME_S, destination=self._bbmd))
                await _wait(self._answered, RETRY_S)

    async def wait_briefly(self) -> None:
        """So that the first Who-Is is not sent ahead of the registration."""
        await _wait(self._answered, RETRY_S)


async def _wait(event: asyncio.Event, at_most_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most_s):
            await event.wait()
