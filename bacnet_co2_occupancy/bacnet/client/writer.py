"""Commands to one controller's points."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from bacpypes3.apdu import WritePropertyRequest
from bacpypes3.basetypes import EngineeringUnits, PropertyIdentifier
from bacpypes3.primitivedata import (
    Double,
    Enumerated,
    Integer,
    Null,
    ObjectIdentifier,
    Real,
    TagClass,
    TagNumber,
    Unsigned,
)

from .requests import Client, ObjectId, Refused

# No such object, or one with no priority array: either way it holds nothing of ours.
_NOTHING_HELD = ("unknown-object", "unknown-property", "invalid-data-type")
_PRIORITIES = 16


class Slot(NamedTuple):
    """One entry of one object's priority array."""

    device_id: int
    object_id: ObjectId
    priority: int

    def __str__(self) -> str:
        return f"{self.object_id} of device {self.device_id} at priority {self.priority}"


class Writer:
    """Raises NoAnswer where the device is silent, and Refused where it says no."""

    def __init__(self, client: Client, address: str) -> None:
        self.address = address
        self._client = client

    async def is_commandable(self, slot: Slot) -> bool:
        """A plain value accepts a write with a priority too, but could never be released."""
        try:
            await self._read_slot(slot)
        except Refused as refusal:
            if "unknown-object" in refusal.reason:
                raise
            return "unknown-property" not in refusal.reason
        return True

    async def unit(self, slot: Slot) -> str:
        """As the standard spells it."""
        number = await self._number(slot, "units")
        return "no-units" if number is None else str(EngineeringUnits(number))

    async def states(self, slot: Slot) -> int | None:
        """How many a multi-state object has."""
        is_multi_state = slot.object_id.object_type.startswith("multi-state")
        return await self._number(slot, "number-of-states") if is_multi_state else None

    async def _number(self, slot: Slot, name: str) -> int | None:
        try:
            number = await self._client.read(self.address, slot.object_id, name)
        except Refused as refusal:
            if "unknown-property" not in refusal.reason:
                raise
            return None
        return number if isinstance(number, int) else None

    async def priorities_in_use(self, slot: Slot) -> list[int]:
        """Those that hold a value, from the highest down to the slot's own. For a commandable."""
        wanted = range(1, slot.priority + 1)
        with suppress(Refused):
            tags = await self._client.read_tags(
                self.address, slot.object_id, "priority-array", brief=True
            )
            if len(tags) == _PRIORITIES:
                return [each for each in wanted if not _is_null(tags[each - 1 : each])]
        # Some controllers give an array only by index.
        return [
            each
            for each in wanted
            if not _is_null(await self._read_slot(slot._replace(priority=each)))
        ]

    async def write(self, slot: Slot, value: float) -> None:
        await self._send(slot.object_id, _typed(slot.object_id.object_type, value), slot.priority)

    async def put(self, object_id: ObjectId, value: float) -> None:
        """For an object with no priority array. It may be kept in flash, so it is read first."""
        typed = _typed(object_id.object_type, value)
        held = await self._client.read(self.address, object_id)
        if not (isinstance(held, int | float) and math.isclose(held, typed, rel_tol=1e-6)):
            await self._send(object_id, typed, None)

    async def release(self, slot: Slot) -> None:
        try:
            await self._send(slot.object_id, Null(()), slot.priority)
        except Refused as refusal:
            if any(reason in refusal.reason for reason in _NOTHING_HELD):
                return
            # A point that refuses every command never took one of ours.
            with suppress(Refused):
                if _is_null(await self._read_slot(slot)):
                    return
            raise

    async def _read_slot(self, slot: Slot) -> list[Any]:
        return await self._client.read_tags(
            self.address, slot.object_id, "priority-array", slot.priority
        )

    async def _send(self, object_id: ObjectId, value: Any, priority: int | None) -> None:
        request = WritePropertyRequest(
            objectIdentifier=ObjectIdentifier(tuple(object_id)),
            propertyIdentifier=PropertyIdentifier("present-value"),
            propertyValue=value,
        )
        if priority is not None:
            request.priority = priority
        await self._client.request(self.address, request)


def _is_null(tags: list[Any]) -> bool:
    kinds = [(tag.tag_class, tag.tag_number) for tag in tags]
    return kinds == [(TagClass.application, TagNumber.null)]


def _typed(object_type: str, value: float) -> Any:
    if object_type.startswith("binary"):
        return Enumerated(int(value > 0))
    if object_type.startswith(("multi-state", "positive-integer")):
        return Unsigned(max(round(value), 0))
    if object_type == "integer-value":
        return Integer(round(value))
    return Double(value) if object_type == "large-analog-value" else Real(value)
