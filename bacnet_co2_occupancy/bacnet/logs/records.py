"""A Log_Buffer's records, from the tags of a ReadRange reply."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from bacpypes3.primitivedata import Tag, TagClass, TagNumber

from ..link.values import plain

TIME_CHANGE, LOG_STATUS = "time change", "log status"
"""The statuses of records that are about the log, and are no reading."""

# Context tags of a ReadRange-ACK, of a BACnetLogRecord, and of its datum (clause 21).
_ITEMS, _FIRST_SEQUENCE = 5, 6
_TIME, _DATUM, _FLAGS = range(3)
_STATUS, _BOOLEAN, _REAL, _ENUMERATED, _UNSIGNED, _SIGNED = range(6)
_FAILURE, _TIME_CHANGE, _ANY = 8, 9, 10
_NUMBERS = {
    _BOOLEAN: TagNumber.unsigned,
    _REAL: TagNumber.real,
    _ENUMERATED: TagNumber.unsigned,
    _UNSIGNED: TagNumber.unsigned,
    _SIGNED: TagNumber.integer,
    _TIME_CHANGE: TagNumber.real,
}
_PRESENT_VALUE = 85
# Bits in a bit string's first octet.
_LOG_DISABLED, _FAULT, _OUT_OF_SERVICE = 0x80, 0x40, 0x10


class Record(NamedTuple):
    wall: datetime | None
    """By the controller's own clock. None is no real date."""
    value: float | None
    status: str = "ok"


class Page(NamedTuple):
    records: list[Record]
    first_sequence: int | None


def _fields(tags: Sequence[Any]) -> Iterator[tuple[int, list[Any]]]:
    """Each outermost context tag: its number, and itself or what it brackets."""
    depth, start = 0, 0
    for at, tag in enumerate(tags):
        if tag.tag_class == TagClass.opening:
            depth, start = depth + 1, start if depth else at + 1
        elif tag.tag_class == TagClass.closing:
            if not (depth := depth - 1):
                yield tag.tag_number, list(tags[start:at])
        elif not depth and tag.tag_class == TagClass.context:
            yield tag.tag_number, [tag]


def _bits(tags: Sequence[Any]) -> int:
    return int.from_bytes(tags[0].tag_data[1:2], "big")


def _number(tag: Any, kind: int) -> float | None:
    return _finite(_taken_as(tag, kind))


def _taken_as(tag: Any, kind: int) -> Any:
    return plain([Tag(TagClass.application, kind, len(tag.tag_data), tag.tag_data)])


def _finite(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def wall_time(tags: Sequence[Any]) -> datetime | None:
    """From a Date and a Time. Seconds and hundredths may be left open."""
    with suppress(ValueError):
        (year, month, day, _), (hour, minute, *fine) = (tag.tag_data for tag in tags)
        second, hundredths = (0 if part == 255 else part for part in fine)
        if year != 255:
            start = datetime(1900 + year, month, day, hour, minute)
            return start + timedelta(seconds=second + hundredths / 100)
    return None


def _record(fields: dict[int, list[Any]]) -> Record:
    wall = wall_time(fields[_TIME])
    kind, datum = next(_fields(fields.get(_DATUM, ())), (_FAILURE, []))
    if kind == _STATUS:
        return Record(wall, None, "disabled" if _bits(datum) & _LOG_DISABLED else LOG_STATUS)
    value = _number(datum[0], _NUMBERS[kind]) if kind in _NUMBERS and datum else None
    if kind == _TIME_CHANGE:
        return Record(wall, value, TIME_CHANGE)
    if kind == _ANY:
        value = _finite(plain(datum))
    flags = _bits(fields[_FLAGS]) if fields.get(_FLAGS) else 0
    if flags & _OUT_OF_SERVICE:
        return Record(wall, value, "out of service")
    return Record(wall, value, "fault" if flags & _FAULT or value is None else "ok")


def page_of(tags: Sequence[Any]) -> Page:
    reply = dict(_fields(tags))
    each: list[dict[int, list[Any]]] = []
    for number, content in _fields(reply.get(_ITEMS, ())):
        if number == _TIME:
            each.append({})
        if each:
            each[-1][number] = content
    first = _taken_as(tag[0], TagNumber.unsigned) if (tag := reply.get(_FIRST_SEQUENCE)) else None
    return Page([*map(_record, each)], first)


def logged_point(tags: Sequence[Any]) -> tuple[int | None, Any] | None:
    """From a Log_DeviceObjectProperty: the device if it is another, and the object.

    None unless it is a Present_Value that is logged.
    """
    fields = {number: content[0] for number, content in _fields(tags) if content}
    if not ({0, 1} <= fields.keys() and _number(fields[1], TagNumber.unsigned) == _PRESENT_VALUE):
        return None
    device = _taken_as(fields[3], TagNumber.objectIdentifier) if 3 in fields else None
    return (device and device.instance), _taken_as(fields[0], TagNumber.objectIdentifier)
