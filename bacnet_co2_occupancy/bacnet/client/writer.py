"""Commands to one controller's points."""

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
        try:
            number = await self._client.read(self.address, slot.object_id, "units")
        except Refused as refusal:
            if "unknown-property" not in refusal.reason:
                raise
            number = None
        return str(EngineeringUnits(number)) if isinstance(number, int) else "no-units"

    async def write(self, slot: Slot, value: float) -> None:
        await self._command(slot, _typed(slot.object_id.object_type, value))

    async def release(self, slot: Slot) -> None:
        try:
            await self._command(slot, Null(()))
        except Refused as refusal:
            if any(reason in refusal.reason for reason in _NOTHING_HELD):
                return
            # A point that refuses every command never took one of ours.
            with suppress(Refused):
                if await self._read_slot(slot) == [(TagClass.application, TagNumber.null)]:
                    return
            raise

    async def _read_slot(self, slot: Slot) -> list[tuple[int, int]]:
        """The class and number of each tag of what the slot holds."""
        tags = await self._client.read_tags(
            self.address, slot.object_id, "priority-array", slot.priority
        )
        return [(tag.tag_class, tag.tag_number) for tag in tags]

    async def _command(self, slot: Slot, value: Any) -> None:
        request = WritePropertyRequest(
            objectIdentifier=ObjectIdentifier(tuple(slot.object_id)),
            propertyIdentifier=PropertyIdentifier("present-value"),
            propertyValue=value,
            priority=slot.priority,
        )
        await self._client.request(self.address, request)


def _typed(object_type: str, value: float) -> Any:
    if object_type.startswith("binary"):
        return Enumerated(int(value > 0))
    if object_type.startswith(("multi-state", "positive-integer")):
        return Unsigned(max(round(value), 0))
    if object_type == "integer-value":
        return Integer(round(value))
    return Double(value) if object_type == "large-analog-value" else Real(value)
