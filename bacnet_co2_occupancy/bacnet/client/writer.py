"""Commands to one controller's points, and looks at what they hold."""

import math
from collections.abc import Mapping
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
    Unsigned,
)

from ..link.values import plain
from .requests import Client, NoAnswer, ObjectId, Refused

LOWEST_PRIORITY = 16


class Slot(NamedTuple):
    """One entry of one object's priority array."""

    device_id: int
    object_id: ObjectId
    priority: int

    def __str__(self) -> str:
        return f"{self.object_id} of device {self.device_id} at priority {self.priority}"

    def as_stored(self, value: float) -> float:
        """The nearest value that the object's datatype has."""
        return float(_typed(self.object_id.object_type, value))


class Holding(NamedTuple):
    """What a look found in a slot or, where there is no priority array, in the point itself."""

    is_commandable: bool
    value: float | None
    """None where the slot is released, and NaN where the controller does not show it."""
    commands: Mapping[int, float] = {}
    """The priorities in use, with their values, at least as far down as the slot's own."""


class Writer:
    """Raises NoAnswer where the device is silent, and Refused where it says no."""

    def __init__(self, client: Client, address: str) -> None:
        self.address = address
        self._client = client

    async def look(self, slot: Slot) -> Holding:
        """Only `unknown-property` proves a point plain, and only an answer proves it commandable.

        A plain value accepts a write with a priority too, but could never be released.
        """
        try:
            return _commanded(slot, await self._priority_array(slot))
        except Refused as refusal:
            if "unknown-property" in refusal.reason:
                return await self.look_at_plain(slot)
            if "read-access-denied" in refusal.reason or await self._has_default(slot):
                return Holding(True, math.nan)
            raise

    async def look_at_plain(self, slot: Slot) -> Holding:
        return Holding(False, _number(await self._client.read(self.address, slot.object_id)))

    async def look_together(self, is_commandable: Mapping[Slot, bool]) -> dict[Slot, Holding]:
        """In one request, at points whose kind is known. One with no clear answer is left out."""
        wanted = tuple(
            (slot.object_id, ("priority-array" if has_array else "present-value",))
            for slot, has_array in is_commandable.items()
        )
        rows, found = await self._client.read_each(self.address, wanted), {}
        for (slot, has_array), (value,) in zip(is_commandable.items(), rows, strict=True):
            if has_array and _is_priority_array(value):
                found[slot] = _commanded(slot, value)
            elif not has_array and value is not None:
                found[slot] = Holding(False, _number(value))
        return found

    async def unit(self, slot: Slot) -> str:
        """As the standard spells it."""
        number = await self._optional(slot, "units")
        return "no-units" if number is None else str(EngineeringUnits(number))

    async def states(self, slot: Slot) -> int | None:
        """How many a multi-state object has."""
        is_multi_state = slot.object_id.object_type.startswith("multi-state")
        return await self._optional(slot, "number-of-states") if is_multi_state else None

    async def write(self, slot: Slot, value: float | None, *, is_commandable: bool = True) -> None:
        """None releases the slot.

        A plain point should ignore the priority. It is given all the same, so that a point that
        has just been made commandable is left with nothing at priority 16.
        """
        typed = Null(()) if value is None else _typed(slot.object_id.object_type, value)
        try:
            await self._send(slot.object_id, typed, slot.priority)
        except Refused as refusal:
            if is_commandable or "busy" in refusal.reason:
                raise
            await self._send(slot.object_id, typed, None)

    async def _priority_array(self, slot: Slot) -> list[Any]:
        try:
            whole = await self._client.read(
                self.address, slot.object_id, "priority-array", brief=True
            )
            if _is_priority_array(whole):
                return list(whole)
        except Refused as refusal:
            if "unknown-" in refusal.reason:
                raise
        except NoAnswer:
            pass
        # Some controllers give an array only by index.
        return [
            plain(await self._client.read_tags(self.address, slot.object_id, "priority-array", at))
            for at in range(1, slot.priority + 1)
        ]

    async def _has_default(self, slot: Slot) -> bool:
        with suppress(Refused):
            await self._client.read(self.address, slot.object_id, "relinquish-default")
            return True
        return False

    async def _optional(self, slot: Slot, name: str) -> int | None:
        try:
            number = await self._client.read(self.address, slot.object_id, name)
        except Refused as refusal:
            if "unknown-property" not in refusal.reason:
                raise
            return None
        return number if isinstance(number, int) else None

    async def _send(self, object_id: ObjectId, value: Any, priority: int | None) -> None:
        request = WritePropertyRequest(
            objectIdentifier=ObjectIdentifier(tuple(object_id)),
            propertyIdentifier=PropertyIdentifier("present-value"),
            propertyValue=value,
        )
        if priority is not None:
            request.priority = priority
        await self._client.request(self.address, request)


def _is_priority_array(value: Any) -> bool:
    return isinstance(value, list) and len(value) == LOWEST_PRIORITY


def _commanded(slot: Slot, array: list[Any]) -> Holding:
    commands = {at: _number(each) for at, each in enumerate(array, 1) if each is not None}
    return Holding(True, commands.get(slot.priority), commands)


def _number(value: Any) -> float:
    """Infinity stands for what is shown and is no number, since it equals no request."""
    return float(value) if isinstance(value, int | float) and not math.isnan(value) else math.inf


def _typed(object_type: str, value: float) -> Any:
    if object_type.startswith("binary"):
        return Enumerated(int(value > 0))
    if object_type.startswith(("multi-state", "positive-integer")):
        return Unsigned(max(round(value), 0))
    if object_type == "integer-value":
        return Integer(round(value))
    return Double(value) if object_type == "large-analog-value" else Real(value)
