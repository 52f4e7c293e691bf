"""Work on every zone, done so that the device goes on answering."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

Item = TypeVar("Item")

_ITEMS_PER_TURN = 25


async def in_turns(items: Iterable[Item]) -> AsyncIterator[Item]:
    """The items, with a turn for the event loop after every few."""
    for number, item in enumerate(items, 1):
        yield item
        if number % _ITEMS_PER_TURN == 0:
            await asyncio.sleep(0)
