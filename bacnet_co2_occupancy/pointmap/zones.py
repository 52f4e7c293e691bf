"""Zones as written, in the site file or the sheet, and the defaults laid under them."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..estimation.signals import ROLES
from ..tables import Table, read_table, suggest
from .models import Zone
from .outputs import Writes
from .problems import UNREADABLE, Problems, takes_number

_log = logging.getLogger(__name__)

_NOTE_HEADINGS = {"note", "notes", "remark", "remarks", "comment", "comments", "description"}


@dataclass(frozen=True)
class WrittenZone:
    """A zone's own keys, not yet validated, and where they stand."""

    position: str
    keys: dict[str, Any]

    @property
    def place(self) -> str:
        name = self.keys.get("name")
        return f"{self.position} ({name!r:.60})" if name else self.position


def _as_table(value: Any) -> dict[str, Any]:
    """Text alone is short for { point = text }."""
    return value if isinstance(value, dict) else {"point": value}


def _overlay(under: Any, over: Any) -> Any:
    # A default point's unit describes that point, so it goes when the point is replaced.
    if not isinstance(under, dict) or ("point" in under and "point" in _as_table(over)):
        return over
    return under | {key: _overlay(under.get(key), value) for key, value in _as_table(over).items()}


def with_defaults(keys: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """A zone's keys over the defaults. Defaults that only qualify a key wait for the zone's own."""
    inherited = {
        key: value
        for key, value in defaults.items()
        if not (key in ROLES and _as_table(value).keys() == {"unit"})
    }
    merged = inherited | {key: _overlay(defaults.get(key), value) for key, value in keys.items()}
    if isinstance(writes := merged.get("write"), dict):
        own = _as_table(keys.get("write", {}))
        merged["write"] = {
            key: write
            for key, write in writes.items()
            if key in own or "point" in _as_table(write) or key not in Writes.model_fields
        }
    uses = f"{merged.get('publish')} {merged.get('write')}"
    if "outdoor_air" not in keys and "outdoor_air" not in uses:
        merged.pop("outdoor_air", None)
    return merged


def _columns(table: Table, problems: Problems) -> dict[int, list[str]]:
    """The dotted keys of each column in use, parents before their children."""
    columns: dict[int, list[str]] = {}
    for index, heading in enumerate(table.header):
        keys = ["_".join(part.lower().split()) for part in heading.split(".")]
        place = f"{table.path}, column {heading!r:.60}"
        if not heading or heading.startswith("#") or keys[0] in _NOTE_HEADINGS:
            continue
        if keys[0] not in Zone.model_fields:
            advice = suggest(keys[0], Zone.model_fields)
            problems.add(place, f"unknown key (start a heading with # for notes): {advice}")
        elif keys in columns.values():
            problems.add(place, "appears twice: remove one")
        else:
            columns[index] = keys
    return dict(sorted(columns.items(), key=lambda column: len(column[1])))


def read_zone_sheet(path: Path, problems: Problems) -> Iterator[WrittenZone]:
    """One zone a row. An empty cell leaves its key unset."""
    table = read_table(path)
    columns = _columns(table, problems)
    numeric = {index for index, keys in columns.items() if takes_number(Zone, keys)}
    unnamed = [index for index, heading in enumerate(table.header) if not heading]
    for line, cells in table.rows:
        for index in unnamed:
            if cells[index]:
                problems.add(f"{path}, column {index + 1}", "has values but no heading: name it")
        zone: dict[str, Any] = {}
        for index, keys in columns.items():
            value: object = cells[index]
            if not value:
                continue
            if index in numeric:
                try:
                    value = table.number(cells[index])
                except ValueError as error:
                    problems.add(f"{path}, row {line}", f"{'.'.join(keys)}: {error}")
                    # Left out, it would be reported a second time as missing.
                    value = UNREADABLE
            section = zone
            for key in keys[:-1]:
                section[key] = _as_table(section.get(key, {}))
                section = section[key]
            section[keys[-1]] = value
        yield WrittenZone(f"{path}, row {line}", zone)
    # A code page that was guessed wrong, or a row left out, would otherwise pass unseen.
    for note in table.notes:
        _log.warning("%s: %s", path, note)
