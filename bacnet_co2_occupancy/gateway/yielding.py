"""Work on every zone, done so that the device goes on answering."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

Item = TypeVar("Item")

_ITEMS_BETWEEN_YIELDS = 25


async def yielding(items: Iterable[Item]) -> AsyncIterator[Item]:
    """The items, yielding to the event loop after every few."""
    for number, item in enumerate(items, 1):
        yield item
        if number % _ITEMS_BETWEEN_YIELDS == 0:
            await asyncio.sleep(0)
