"""Reads that are seldom made: names, descriptions and parts of arrays."""

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from bacpypes3.basetypes import EngineeringUnits

from ...pointmap.lists.listing import one_line
from ..link.values import plain
from .requests import Client, NoAnswer, ObjectId, Refused, Wanted

_FIRST_BATCH = 16
_MOST_STATES = 64


@cache
def unit_name(code: int) -> str:
    name = str(EngineeringUnits(code))
    return f"unit {code}" if name.isdigit() else name


def as_text(value: Any) -> str:
    return one_line(value) if isinstance(value, str) else ""


async def state_names(client: Client, address: str, object_id: ObjectId) -> tuple[str, ...]:
    """As in a Sample. Raises NoAnswer."""

    async def read(name: str, index: int | None = None) -> Any:
        with suppress(Refused):
            return plain(await client.read_tags(address, object_id, name, index, brief=True))
        return None

    if object_id.has_units:
        return ()
    if object_id.object_type.startswith("binary"):
        return tuple([as_text(await read(f"{x}-text")) or x for x in ("inactive", "active")])
    if not isinstance(names := await read("state-text"), list):
        # It has none, or too many for one reply.
        length = await read("number-of-states")
        numbers = range(1, length + 1) if length in range(_MOST_STATES) else ()
        names = [await read("state-text", number) for number in numbers]
    return tuple(map(as_text, names))


class Reader:
    """Reads from one device in the largest requests that it takes. Its methods raise NoAnswer."""

    def __init__(self, client: Client, address: str) -> None:
        self._client = client
        self._address = address
        self._batch = _FIRST_BATCH

    async def rows(self, wanted: Sequence[Wanted]) -> AsyncIterator[tuple[ObjectId, list[Any]]]:
        """Each object's values, with None for any that the device does not give."""
        start = 0
        while chunk := tuple(wanted[start : start + max(self._batch, 1)]):
            batch = self._batch
            rows = await self._together(chunk) if batch else None
            if rows is None and self._batch != batch:
                continue
            for index, (object_id, names) in enumerate(chunk):
                yield object_id, rows[index] if rows else await self._apart(object_id, names)
            start += len(chunk)

    async def row(self, object_id: ObjectId, *names: str) -> list[Any]:
        return [row async for _, row in self.rows([(object_id, names)])][-1]

    async def tags(
        self, object_id: ObjectId, name: str, index: int | None = None, *, brief: bool = False
    ) -> list[Any]:
        """A property, or one element of it, undecoded. Raises Refused too."""
        return await self._client.read_tags(self._address, object_id, name, index, brief=brief)

    async def _together(self, chunk: tuple[Wanted, ...]) -> list[list[Any]] | None:
        try:
            return await self._client.read_each(self._address, chunk)
        except Refused as refusal:
            if "unrecognized-service" in refusal.reason:
                self._batch = 0
            elif not refusal.is_error and len(chunk) > 1:
                self._batch = len(chunk) // 2
        except NoAnswer:
            self._batch = 0  # Some drop what they cannot handle. A dead one fails the next read.
        return None

    async def _apart(self, object_id: ObjectId, names: Sequence[str]) -> list[Any]:
        values: list[Any] = [None] * len(names)
        for index, name in enumerate(names):
            try:
                values[index] = await self._client.read(self._address, object_id, name)
            except Refused as refusal:
                if "unknown-object" in refusal.reason:
                    break
        return values
