"""Between plain Python values and BACnet's tags."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple, Self

from bacpypes3.basetypes import PropertyIdentifier
from bacpypes3.pdu import PDUData
from bacpypes3.primitivedata import ObjectType, TagClass, TagList, TagNumber

from ...pointmap import Point


class ObjectId(NamedTuple):
    """An object within a device; the type is spelt as in the standard, like `analog-input`."""

    object_type: str
    instance: int

    @classmethod
    def of(cls, point: Point) -> Self:
        return cls(point.object_type, point.instance)

    def __str__(self) -> str:
        return f"{self.object_type}:{self.instance}"

    @property
    def has_units(self) -> bool:
        return not self.object_type.startswith(("binary", "multi-state"))


ANY_DEVICE = ObjectId("device", 4194303)
"""The wildcard, which names whichever device is asked."""


Wanted = tuple[ObjectId, tuple[str, ...]]
"""An object, and the names of the properties to read from it."""

_PLAIN_TYPES: dict[int, Any] = {
    TagNumber.null: lambda _: None,
    TagNumber.boolean: bool,
    TagNumber.unsigned: int,
    TagNumber.integer: int,
    TagNumber.enumerated: int,
    TagNumber.real: float,
    TagNumber.double: float,
    TagNumber.bitString: tuple,
    TagNumber.objectIdentifier: lambda value: ObjectId(str(value[0]), value[1]),
}
_DBCS = 1
# Context tags of a ReadAccessResult (clause 21 of the standard).
_OBJECT, _PROPERTY, _VALUE = 0, 2, 4
# First octets in a ReadAccessSpecification: context tag 0, to which a length is added, and the
# brackets of tag 1.
_TAG_0, _OPEN_1, _CLOSE_1 = 0x08, b"\x1e", b"\x1f"


def plain(tags: Iterable[Any]) -> Any:
    """Decode by the tags that were sent: controllers do not always send the standard's type."""
    try:
        items = [_plain(tag) for tag in tags if tag.tag_class == TagClass.application]
    except Exception:  # The library raises many kinds over a malformed value.
        return None
    return items[0] if len(items) == 1 else items


def _plain(tag: Any) -> Any:
    if tag.tag_number != TagNumber.characterString:
        return _PLAIN_TYPES[tag.tag_number](tag.app_to_object())
    if tag.tag_data[0] != _DBCS:
        return str(tag.app_to_object())
    # The library takes this character set for UTF-8. The number of a code page precedes the text.
    code_page, text = int.from_bytes(tag.tag_data[1:3], "big"), bytes(tag.tag_data[3:])
    try:
        return text.decode(f"cp{code_page}", "replace")
    except LookupError:
        return text.decode("ascii", "replace")


def access_specifications(
    wanted: Iterable[Wanted],
) -> tuple[bytes, list[tuple[int, tuple[int, ...]]]]:
    """The body of a ReadPropertyMultiple request, and the keys of its `access_results`.

    Building the library's nested sequences for it would take longer than reading the reply.
    """
    body, keys = bytearray(), []
    for (object_type, instance), names in wanted:
        object_code = _type_code(object_type) << 22 | instance
        property_codes, references = _references(names)
        body += _tagged(object_code, 4) + references
        keys.append((object_code, property_codes))
    return bytes(body), keys


@cache
def _type_code(object_type: str) -> int:
    return int(ObjectType(object_type))


@cache
def _references(names: tuple[str, ...]) -> tuple[tuple[int, ...], bytes]:
    codes = tuple(int(PropertyIdentifier(name)) for name in names)
    tags = (_tagged(code, (code.bit_length() + 7) // 8 or 1) for code in codes)
    return codes, b"".join((_OPEN_1, *tags, _CLOSE_1))


def _tagged(number: int, octets: int) -> bytes:
    return bytes([_TAG_0 + octets]) + number.to_bytes(octets, "big")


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
