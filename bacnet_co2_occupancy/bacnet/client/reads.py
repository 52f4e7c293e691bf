"""Reads that are made once, while commissioning: names, descriptions and parts of arrays."""

from collections.abc import AsyncIterator, Sequence
from typing import Any

from bacpypes3.basetypes import EngineeringUnits

from ...pointmap.lists.listing import one_line
from .requests import Client, NoAnswer, ObjectId, Refused, Wanted

_FIRST_BATCH = 16


def unit_name(code: int) -> str:
    name = str(EngineeringUnits(code))
    return f"unit {code}" if name.isdigit() else name


def as_text(value: Any) -> str:
    return one_line(value) if isinstance(value, str) else ""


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
