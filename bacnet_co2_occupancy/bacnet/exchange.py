"""One confirmed request, on the library's state machine but with timing of our own.

The library has one timeout for all devices, goes on retrying a request that was cancelled, and
takes invoke ids from one counter, so that a late reply can pass for the next. Like corrections.py,
this reaches into its internals.
"""

import asyncio
import random
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from bacpypes3.apdu import AbortPDU, AbortReason, ConfirmedRequestPDU
from bacpypes3.appservice import ABORTED, COMPLETED, SEGMENTED_CONFIRMATION, ClientSSM

# Loss is likelier than slowness at first, so this many tries are made before the waits double.
_EVEN_TRIES = 3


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
    asap: Any, peer: Peer, service: int, body: bytes, wait_s: float, patience_s: float
) -> Any:
    """The undecoded reply, or None after `patience_s`. The caller holds the peer's turn.

    Every try has the same invoke id, so a slow answer to the first is as good as any.
    """
    peer.invoke_id = (peer.invoke_id + 1) % 256
    request = ConfirmedRequestPDU(service, peer.invoke_id)
    request.put_data(body)
    transaction = _Transaction(asap, peer.address, patience_s)
    asap.clientTransactions.append(transaction)
    clock_s = asyncio.get_running_loop().time
    started_s, tries = clock_s(), 0
    try:
        while not transaction.reply.done():
            left_s = started_s + patience_s - clock_s()
            if transaction.state == SEGMENTED_CONFIRMATION:
                # Segments are arriving, each within the library's own timer.
                await asyncio.wait([transaction.reply], timeout=256 * patience_s)
                break
            if tries and left_s <= 0:
                break
            await transaction.indication(request)
            tries += 1
            this_wait_s = wait_s * 2 ** max(0, tries - _EVEN_TRIES)
            # A try just before giving up would leave the device busy with it.
            is_last = left_s < this_wait_s + wait_s / 2
            await asyncio.wait([transaction.reply], timeout=left_s if is_last else this_wait_s)
    finally:
        if transaction.state not in (COMPLETED, ABORTED):
            transaction.set_state(ABORTED)
    reply = transaction.reply.result() if transaction.reply.done() else None
    if reply is not None:
        peer.answer_times_s.append(clock_s() - started_s)
    return reply
