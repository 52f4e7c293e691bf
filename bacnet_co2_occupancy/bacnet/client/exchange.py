"""One confirmed request, on the library's state machine but with timing of our own.

The library has one timeout for all devices, goes on retrying a request that was cancelled, and
takes invoke ids from one counter, so that a late reply can pass for the next. Like corrections.py,
this reaches into its internals.
"""

import asyncio
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bacpypes3.apdu import AbortPDU, AbortReason, ConfirmedRequestPDU
from bacpypes3.appservice import (
    ABORTED,
    AWAIT_CONFIRMATION,
    COMPLETED,
    SEGMENTED_CONFIRMATION,
    SEGMENTED_REQUEST,
    ClientSSM,
)

_LONGEST_REPLY_S = 300


@dataclass
class Peer:
    """What is kept about an address between requests."""

    address: Any
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    invoke_id: int = field(default_factory=lambda: random.randrange(256))
    answer_times_s: deque[float] = field(default_factory=lambda: deque(maxlen=8))

    @property
    def round_trip_s(self) -> float | None:
        """The quickest of the last answers: the others may include the wait for a lost try."""
        return min(self.answer_times_s, default=None)


class _Transaction(ClientSSM):  # type: ignore[misc]
    def __init__(self, asap: Any, address: Any, patience_s: float) -> None:
        super().__init__(asap, address)
        self.apduTimeout = 0  # No timer.
        self.segmentTimeout = 1000 * patience_s
        self.reply: asyncio.Future[Any] = asyncio.get_running_loop().create_future()

    async def response(self, apdu: Any) -> None:
        is_silence = isinstance(apdu, AbortPDU) and apdu.reason == AbortReason.noResponse
        if not self.reply.done():
            self.reply.set_result(None if is_silence else apdu)


async def exchange(
    asap: Any, peer: Peer, service: int, body: bytes, waits_s: Sequence[float]
) -> Any:
    """The undecoded reply, or None after a try for each wait. The caller holds the peer's turn.

    Every try has the same invoke id, so a slow answer to the first is as good as any.
    """
    peer.invoke_id = (peer.invoke_id + 1) % 256
    request = ConfirmedRequestPDU(service, peer.invoke_id)
    request.put_data(body)
    transaction = _Transaction(asap, peer.address, sum(waits_s))
    asap.clientTransactions.append(transaction)
    clock_s = asyncio.get_running_loop().time
    started_s = clock_s()
    try:
        for wait_s in waits_s:
            await transaction.indication(request)
            await asyncio.wait([transaction.reply], timeout=wait_s)
            if transaction.state == SEGMENTED_CONFIRMATION:
                # Segments are arriving, each within the library's own timer.
                await asyncio.wait([transaction.reply], timeout=_LONGEST_REPLY_S)
            if transaction.state not in (AWAIT_CONFIRMATION, SEGMENTED_REQUEST):
                break
    finally:
        if transaction.state not in (COMPLETED, ABORTED):
            transaction.set_state(ABORTED)
    reply = transaction.reply.result() if transaction.reply.done() else None
    if reply is not None:
        peer.answer_times_s.append(clock_s() - started_s)
    return reply
