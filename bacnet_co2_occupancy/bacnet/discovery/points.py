"""Lists one device's points, however it lets them be read."""

from contextlib import suppress
from typing import Any

from ...pointmap.lists.listing import ListedDevice, ListedPoint
from ...pointmap.points import OBJECT_TYPES
from ..client import NoAnswer, ObjectId, Refused
from ..client.reads import Reader, as_text, unit_name
from ..link.values import plain

_MOST_OBJECTS = 100_000
_PROBED_TYPES = ("analog-input", "analog-value", "analog-output", "binary-input", "binary-value")
_PROBED_GAP = 110
"""Wide enough for controllers that start each room's objects at the next hundred."""


async def read_points(reader: Reader, identity: ObjectId, device: ListedDevice) -> str | None:
    """Fill in `device.points`, and return a warning if some may be missing. Raises NoAnswer."""
    warning = None
    objects = await object_list(reader, identity)
    if objects is None:
        await reader.row(identity, "object-name")  # To stop here if the whole device has gone.
        objects = [each for kind in _PROBED_TYPES for each in await probe(reader, kind)]
        warning = (
            "its object list cannot be read, so low instances were tried in turn: if points are "
            "missing, use import-points"
        )
    wanted = [
        (each, ("object-name", "description", *("units",) * each.has_units))
        for each in dict.fromkeys(objects)
        if each.object_type in OBJECT_TYPES
    ]
    async for object_id, (name, description, *units) in reader.rows(wanted):
        unit = unit_name(units[0]) if units and isinstance(units[0], int) else ""
        device.points.append(ListedPoint(*object_id, as_text(name), as_text(description), unit))
    return warning


def _identifiers(tags: list[Any]) -> list[ObjectId]:
    return [each for tag in tags if isinstance(each := plain([tag]), ObjectId)]


async def object_list(reader: Reader, identity: ObjectId) -> list[ObjectId] | None:
    with suppress(NoAnswer, Refused):
        if objects := _identifiers(await reader.tags(identity, "object-list")):
            return objects
    try:
        length = plain(await reader.tags(identity, "object-list", 0, brief=True))
    except (NoAnswer, Refused):
        return None
    if not isinstance(length, int):
        return None
    objects = []
    for index in range(1, min(length, _MOST_OBJECTS) + 1):
        with suppress(Refused):
            objects += _identifiers(await reader.tags(identity, "object-list", index))
    return objects or None


async def probe(reader: Reader, object_type: str) -> list[ObjectId]:
    found: list[ObjectId] = []
    start, end = 0, _PROBED_GAP
    while start < min(end, _MOST_OBJECTS):
        wanted = [(ObjectId(object_type, number), ("object-name",)) for number in range(start, end)]
        found += [each async for each, (name,) in reader.rows(wanted) if name is not None]
        start, end = end, found[-1].instance + _PROBED_GAP if found else end
    return found
