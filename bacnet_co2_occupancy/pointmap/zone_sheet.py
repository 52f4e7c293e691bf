"""Zones from a spreadsheet: one a row, with their keys as headings."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..roles import to_role_unit, usual_units
from ..tables import Table, read_table, split_quantity, suggest
from ..units import to_m3
from .models import POINT_KEYS, Zone
from .points import as_table
from .problems import UNREADABLE, Problems, takes_number
from .zones import WrittenZone

_log = logging.getLogger(__name__)

_NOTE_HEADINGS = {"note", "notes", "remark", "remarks", "comment", "comments", "description"}
_QUANTITIES = {"volume": "volume_m3", "design_airflow": "design_airflow_m3h"}
_USUAL_UNITS = {key: usual_units(key) for key in POINT_KEYS} | {
    "volume_m3": ("m³", "ft³"),
    "design_airflow_m3h": usual_units("airflow"),
}
_NAMES = "|".join(name.replace("_", r"[\s_]+") for name in (*_QUANTITIES, *POINT_KEYS))
_WITH_UNIT = re.compile(
    rf"(?P<name>{_NAMES})(?:(?:_m3h?)?[\s_]*[(\[](?P<bracketed>.*)[)\]]"
    r"|[\s_,/]+(?:in )?(?P<bare>.+))?",
    re.IGNORECASE,
)


class _Column(NamedTuple):
    """`keys` are the parts of a dotted key, and `unit` is the heading's."""

    keys: list[str]
    unit: str = ""


def _factor(key: str, unit: str) -> float:
    """From a unit to the key's own. ValueError says which would fit."""
    role = "airflow" if key == "design_airflow_m3h" else key
    factor = to_m3(unit) if key == "volume_m3" else to_role_unit(role, unit)
    if factor is None:
        raise ValueError(f"unit {unit!r:.60} does not fit: use {', '.join(_USUAL_UNITS[key])}")
    return factor


def _as_key(words: str) -> str:
    return "_".join(words.lower().split())


def _column(heading: str) -> _Column:
    keys = [_as_key(part) for part in heading.split(".")]
    match = _WITH_UNIT.fullmatch(heading)
    # After a role, any word that is no unit makes another heading, as in "airflow share".
    if not match or (
        (name := _as_key(match["name"])) in POINT_KEYS
        and match["bare"]
        and to_role_unit(name, match["bare"]) is None
    ):
        return _Column(keys)
    return _Column([_QUANTITIES.get(name, name)], match["bracketed"] or match["bare"] or "")


def headings_by_key(table: Table) -> dict[str, tuple[str, str]]:
    """For each dotted key that has a column: its heading, and the unit that this gives."""
    return {".".join((each := _column(name)).keys): (name, each.unit) for name in table.header}


def _columns(table: Table, problems: Problems, is_strict: bool) -> dict[int, _Column]:
    """Those in use, by index, parents before their children."""
    columns: dict[int, _Column] = {}
    for index, heading in enumerate(table.header):
        keys, _ = column = _column(heading)
        if not heading or heading.startswith("#") or keys[0] in _NOTE_HEADINGS:
            continue
        place = _place(table, index)
        if keys[0] not in Zone.model_fields:
            advice = suggest(keys[0], Zone.model_fields)
            if is_strict:
                problems.add(place, f"unknown key (start a heading with # for notes): {advice}")
            else:
                hint = f": {advice}" if advice.endswith("?") else ""
                table.notes.append(
                    f"column {heading!r:.60} is no zone key, and is passed over{hint}"
                )
        elif any(keys == other.keys for other in columns.values()):
            problems.add(place, "appears twice: remove one")
        else:
            columns[index] = column
    return dict(sorted(columns.items(), key=lambda column: len(column[1].keys)))


def _place(table: Table, index: int) -> str:
    return f"{table.path}, column {table.header[index]!r:.60}"


def _unfit_units(table: Table, columns: dict[int, _Column], problems: Problems) -> set[int]:
    unfit = set()
    for index, (keys, unit) in columns.items():
        try:
            if unit:
                _factor(keys[0], unit)
        except ValueError as error:
            problems.add(_place(table, index), str(error))
            unfit.add(index)
    return unfit


def _number(table: Table, column: _Column, cell: str) -> float:
    (key, *_), (number, unit) = column.keys, split_quantity(cell)
    if key not in _QUANTITIES.values():
        return table.number(cell)
    value = table.number(number)
    if not (unit := unit or column.unit):
        example = f"{key.rpartition('_')[0]} ({_USUAL_UNITS[key][0]})"
        raise ValueError(f"{cell!r:.60} has no unit: give one here or in the heading, as {example}")
    return value * _factor(key, unit)


def read_zone_sheet(
    path: Path, problems: Problems, notes: list[str] | None = None
) -> Iterator[WrittenZone]:
    """One zone a row. An empty cell leaves its key unset.

    A caller that shows `notes` gets one for a column that is no key, in place of a problem.
    """
    table = read_table(path)
    columns = _columns(table, problems, is_strict=notes is None)
    unfit = _unfit_units(table, columns, problems)
    numeric = {index for index, column in columns.items() if takes_number(Zone, column.keys)}
    unnamed = [index for index, heading in enumerate(table.header) if not heading]
    rows = list(table.rows)
    states = [index for index, column in columns.items() if column.keys[-1] == "on_states"]
    if any(re.fullmatch(r"\d+,\d+", cells[index]) for _, cells in rows for index in states):
        # The states 2,3 look like proof of a decimal comma, by which 1,200 m³ would be 1.2.
        table = replace(table, decimal_mark=lambda: "unknown")
    for line, cells in rows:
        for index in unnamed:
            if cells[index]:
                problems.add(f"{path}, column {index + 1}", "has values but no heading: name it")
        zone: dict[str, Any] = {}
        for index, column in columns.items():
            keys = column.keys
            value: object = cells[index]
            if not value:
                continue
            if index in numeric:
                # Left out, a faulty value would be reported a second time as missing.
                try:
                    value = UNREADABLE if index in unfit else _number(table, column, cells[index])
                except ValueError as error:
                    problems.add(f"{path}, row {line}", f"{'.'.join(keys)}: {error}")
                    value = UNREADABLE
            elif column.unit and index not in unfit:
                value = {"point": value, "unit": column.unit}
            section = zone
            for key in keys[:-1]:
                section[key] = as_table(section.get(key, {}))
                section = section[key]
            section[keys[-1]] = value
        others = {name: cells[at] for at, name in enumerate(table.header) if at not in columns}
        yield WrittenZone(f"{path}, row {line}", zone, {k: v for k, v in others.items() if v})
    # A code page that was guessed wrong, or a row left out, would otherwise pass unseen.
    if notes is not None:
        notes += table.notes
        return
    for note in table.notes:
        _log.warning("%s: %s", path, note)
