"""The gateway's objects in BIG-EU's Engineering Data Exchange layout 2.2."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date

from ...tables import text_cell
from ..models import Gateway
from .listing import ServedPoint

_COLUMNS = (
    "# keyname",
    "device obj.-instance",
    "object-name",
    "object-type",
    "object-instance",
    "description",
    "present-value-default",
    "min-present-value",
    "max-present-value",
    "settable",
    "supports COV",
    "hi-limit",
    "low-limit",
    "state-text-reference",
    "unit-code",
    "vendor-specific-address",
)
_MANDATORY = 5
_OPTIONAL = len(_COLUMNS) - _MANDATORY
_DEVICE_TYPE = 8


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(
        [text_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    # Some importers stumble over a byte-order mark, so it is there only where it is needed.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _keyname(name: str) -> str:
    """Importers skip a row that starts with #."""
    return f"_{name}" if name.startswith("#") else name


def _state_references(points: Sequence[ServedPoint]) -> dict[tuple[str, ...], int]:
    lists = dict.fromkeys(point.states for point in points if point.states)
    return {states: number for number, states in enumerate(lists, 1)}


def ede_text(gateway: Gateway, points: Sequence[ServedPoint], today: date) -> str:
    references, own = _state_references(points), gateway.device_id
    rows: list[list[object]] = [
        ["# Engineering-Data-Exchange"],
        ["PROJECT_NAME", gateway.name],
        ["VERSION_OF_REFERENCEFILE", 1],
        ["TIMESTAMP_OF_LAST_CHANGE", f"{today:%d.%m.%Y}"],
        ["AUTHOR_OF_LAST_CHANGE", "co2-occupancy"],
        ["VERSION_OF_LAYOUT", "2.2"],
        ["#mandatory", *["mandatory"] * (_MANDATORY - 1), *["optional"] * _OPTIONAL],
        [*_COLUMNS],
        [_keyname(gateway.name), own, gateway.name, _DEVICE_TYPE, own],
    ]
    for point in points:
        identity = [_keyname(point.name), own, point.name, point.type_code, point.instance]
        settable = "Y" if point.key == "head_count" else "N"
        details = ["", "", "", settable, "Y", "", "", references.get(point.states), point.unit_code]
        rows.append([*identity, point.description, *details])
    return _csv(row + [""] * (len(_COLUMNS) - len(row)) for row in rows)


def state_texts(points: Sequence[ServedPoint]) -> str:
    """The companion file to which `state-text-reference` refers."""
    references = _state_references(points)
    width = max(map(len, references), default=2)
    header = ["#Reference Number", "Text 1 or Inactive-Text", "Text 2 or Active-Text"]
    header += [f"Text {number}" for number in range(3, width + 1)]
    rows = ([number, *states] for states, number in references.items())
    return _csv([["#State Text Reference"], header, *rows])
