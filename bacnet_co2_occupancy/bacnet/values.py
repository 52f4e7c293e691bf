"""Plain Python values from BACnet's tags."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from bacpypes3.pdu import PDUData
from bacpypes3.primitivedata import TagClass, TagList, TagNumber


class ObjectId(NamedTuple):
    """An object within a device; the type is spelt as in the standard, like `analog-input`."""

    object_type: str
    instance: int

    def __str__(self) -> str:
        return f"{self.object_type}:{self.instance}"


_PLAIN_TYPES: dict[int, Any] = {
    TagNumber.boolean: bool,
    TagNumber.unsigned: int,
    TagNumber.integer: int,
    TagNumber.enumerated: int,
    TagNumber.real: float,
    TagNumber.double: float,
    TagNumber.characterString: str,
    TagNumber.bitString: tuple,
    TagNumber.objectIdentifier: lambda value: ObjectId(str(value[0]), value[1]),
}
# Context tags of a ReadAccessResult (clause 21 of the standard).
_OBJECT, _PROPERTY, _VALUE = 0, 2, 4


def plain(tags: Iterable[Any]) -> Any:
    """Decode by the tags that were sent: controllers do not always send the standard's type."""
    try:
        items = [
            _PLAIN_TYPES[tag.tag_number](tag.app_to_object())
            for tag in tags
            if tag.tag_class == TagClass.application
        ]
    except Exception:  # The library raises many kinds over a malformed value.
        return None
    return items[0] if len(items) == 1 else items


def access_results(body: bytes) -> dict[tuple[int, int], Any]:
    """The values of a ReadPropertyMultiple reply, by encoded object and property identifier.

    Walking the tags is far quicker than building the library's nested sequences.
    """
    values = {}
    depth = object_code = property_code = 0
    held: list[Any] = []
    for tag in TagList.decode(PDUData(body)):
        if tag.tag_class == TagClass.opening:
            depth += 1
        elif tag.tag_class == TagClass.closing:
            depth -= 1
            if depth == 1:
                if tag.tag_number == _VALUE:
                    values[object_code, property_code] = plain(held)
                held = []
        elif depth > 1:
            held.append(tag)
        elif (depth, tag.tag_number) == (0, _OBJECT):
            object_code = int.from_bytes(tag.tag_data, "big")
        elif (depth, tag.tag_number) == (1, _PROPERTY):
            property_code = int.from_bytes(tag.tag_data, "big")
    return values
