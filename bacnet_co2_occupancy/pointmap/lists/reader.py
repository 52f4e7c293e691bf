"""Point lists: EDE files, VOLTTRON registries, and other tables with the same columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError
from ...tables import Table, read_table
from ...words import first_few
from ..points import MAX_INSTANCE, Point
from .listing import ListedDevice, ListedPoint, one_line
from .names import contradicts, role_of

# Each column's headings, reduced to letters, the preferred one first.
_HEADINGS = {
    "type": "objecttype bacnetobjecttype objtype objekttyp type",
    "instance": "objectinstance objinstance objektinstanz index instancenumber instance",
    "device": """deviceobjinstance deviceobjectinstance deviceinstance deviceobjinst deviceid
        devobjinstance""",
    "name": "objectname objname objektname referencepointname pointname name",
    "alias": "keyname volttronpointname",
    "description": "description beschreibung notes",
    "unit": "unitcode unitscode units unit einheit",
    "property": "property",
}
_TYPE_NUMBERS = {
    0: "analog-input",
    1: "analog-output",
    2: "analog-value",
    3: "binary-input",
    4: "binary-output",
    5: "binary-value",
    8: "device",
    13: "multi-state-input",
    14: "multi-state-output",
    19: "multi-state-value",
    45: "integer-value",
    46: "large-analog-value",
    48: "positive-integer-value",
}
_LAST_TYPE = 1023
_LAST_UNIT = 65535


@dataclass(frozen=True)
class PointList:
    """`objects` also counts those that hold no value, such as schedules, which `devices` omit."""

    devices: list[ListedDevice]
    objects: int
    notes: list[str]


def _letters(text: str) -> str:
    return re.sub(r"[^a-z]", "", unicodedata.normalize("NFKC", text).lower())


def _columns(header: list[str]) -> dict[str, int]:
    headings = [_letters(cell) for cell in header]
    found = {
        key: [headings.index(name) for name in names.split() if name in headings]
        for key, names in _HEADINGS.items()
    }
    return {key: indexes[0] for key, indexes in found.items() if indexes}


def _is_header(cells: list[str]) -> bool:
    columns = _columns(cells).keys()
    return {"type", "instance"} <= columns and not columns.isdisjoint(("name", "alias"))


def _whole(table: Table, cell: str, what: str, highest: int) -> int:
    try:
        value = table.number(cell)
    except ValueError:
        value = -1.0
    if not (0 <= value <= highest and value.is_integer()):
        raise ValueError(f"{what} {cell!r:.40} is not a whole number from 0 to {highest}")
    return int(value)


def _object_type(table: Table, cell: str) -> str | None:
    """None for a type that holds no reading."""
    if not cell[:1].isalpha():
        return _TYPE_NUMBERS.get(_whole(table, cell, "object type", _LAST_TYPE))
    name = _letters(cell).removeprefix("object")
    try:
        return Point.model_validate(f"any/{name}:0").object_type
    except ValueError:
        return "device" if name in ("device", "dev") else None


def _unit(table: Table, cell: str, unit_name: Callable[[int], str]) -> str:
    try:
        return unit_name(_whole(table, cell, "unit", _LAST_UNIT))
    except ValueError:
        return "" if re.fullmatch(r"(?i)-*|none|enum|boolean|unknown unit.*", cell) else cell


def _best_named(point: ListedPoint, alias: str, is_repeated: bool) -> ListedPoint:
    """Where object names repeat or say nothing, the key name may tell the room and the quantity."""
    role = role_of(alias)
    if role and (is_repeated or not (role_of(point.name) or contradicts(role, point.name))):
        return replace(point, name=alias)
    return point


def read_point_list(path: Path, unit_name: Callable[[int], str]) -> PointList:
    """`unit_name` spells a BACnet unit code. A row that cannot be read is named in the notes."""
    table = read_table(path, _is_header)
    if not _is_header(table.header):
        raise InputError(
            f"{path}: not a point list: it needs columns for object-name, object-type and "
            "object-instance (EDE) or Point Name, BACnet Object Type and Index (VOLTTRON), "
            f"and has {', '.join(map(repr, table.header)):.300}"
        )
    columns = _columns(table.header)
    devices: dict[int | None, ListedDevice] = {}
    aliases: dict[tuple[int | None, str], str] = {}
    objects, skipped = 0, []
    other_types: dict[str, None] = {}
    for line, cells in table.rows:
        row = dict.fromkeys(_HEADINGS, "") | {k: one_line(cells[at]) for k, at in columns.items()}
        is_remark = cells[0].startswith("#") and not row["instance"].isdigit()
        if is_remark or not (row["type"] or row["instance"]):
            continue
        try:
            object_type = _object_type(table, row["type"])
            instance = _whole(table, row["instance"], "object instance", MAX_INSTANCE)
            device_id = None
            if "device" in columns:
                device_id = _whole(table, row["device"], "device instance", MAX_INSTANCE)
        except ValueError as error:
            skipped.append(f"line {line}: {error}")
            continue
        objects += 1
        device = devices.setdefault(device_id, ListedDevice(device_id))
        name = row["name"] or row["alias"]
        is_value = _letters(row["property"]) in ("", "presentvalue")
        if object_type == "device":
            device.name = name
        elif object_type and is_value:
            unit = _unit(table, row["unit"], unit_name)
            point = ListedPoint(object_type, instance, name, row["description"], unit)
            if (device_id, str(point)) not in aliases:
                aliases[device_id, str(point)] = row["alias"]
                device.points.append(point)
        elif not object_type and not row["type"].isdigit():
            other_types[row["type"]] = None
    if not objects:
        raise InputError(f"{path}, {skipped[0]}" if skipped else f"{path}: lists no objects")
    for device in devices.values():
        uses = Counter(point.name for point in device.points)
        device.points = [
            _best_named(point, aliases[device.id, str(point)], uses[point.name] > 1)
            for point in device.points
        ]
    notes = [*table.notes, *first_few([f"left out {problem}" for problem in skipped], 10)]
    if other_types:
        # A misspelt type cannot be told from a vendor's own, so both are named.
        named = ", ".join(map(repr, other_types))
        notes.append(f"passed over object types not known to hold a reading: {named:.300}")
    return PointList(list(devices.values()), objects, notes)
