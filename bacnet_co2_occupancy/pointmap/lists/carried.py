"""One zone sheet from an export to a gateway: its first draft, and its rows in a later one."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...tables import text_cell
from ..problems import Problems
from ..rooms import handler_key, noted_columns
from ..zone_sheet import read_zone_sheet
from .grouping import DraftZone
from .handler_grouping import DraftHandler
from .ranking import place_key

TO_COMPLETE = ("name", "volume_m3", "floor_m2", "seats", "use", "air_handler")

Row = dict[str, str]
"""Cells by their headings."""


def sheet_text(rows: Sequence[Row], first: Iterable[str]) -> str:
    """With those headings `first` and the notes last."""
    headings = dict.fromkeys([*first, *(heading for row in rows for heading in row)])
    text = io.StringIO()
    # All is quoted, so that a spreadsheet that splits at semicolons finds no formula either.
    writer = csv.DictWriter(
        text, sorted(headings, key=lambda each: each.startswith("#")), quoting=csv.QUOTE_ALL
    )
    writer.writeheader()
    writer.writerows({heading: text_cell(cell) for heading, cell in row.items()} for row in rows)
    # Without the mark, Excel reads the file in the machine's code page.
    return "\ufeff" + text.getvalue()


def read_rows(path: Path) -> list[Row]:
    """With numbers in the keys' own units, and as a note what is no key."""
    problems = Problems()
    rows = [
        dict(_flattened(zone.keys)) | {_as_note(key): cell for key, cell in zone.notes.items()}
        for zone in read_zone_sheet(path, problems, notes=[])
    ]
    problems.raise_any()
    return rows


def _flattened(keys: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{start}{key}.")
        else:
            yield start + key, f"{value:.10g}" if isinstance(value, float) else str(value)


def _as_note(heading: str) -> str:
    return heading if heading.startswith("#") else f"# {heading}"


def paired(zones: Sequence[DraftZone], rows: Sequence[Row]) -> dict[int, int]:
    """From zones to their rows: by the sensor's name, or else the room's. A doubt pairs nothing."""
    pairs: dict[int, int] = {}
    for of_zones, of_rows in (
        (
            [zone.points["return_co2"].name for zone in zones],
            [noted_columns(row).get("return_co2", "") for row in rows],
        ),
        ([zone.name for zone in zones], [row.get("name", "") for row in rows]),
    ):
        ours, theirs = ([*map(_words, names)] for names in (of_zones, of_rows))
        times, taken = Counter(ours + theirs), set(pairs.values())
        rows_of = {key: at for at, key in enumerate(theirs) if key and at not in taken}
        pairs = {
            at: rows_of[key] for at, key in enumerate(ours) if key in rows_of and times[key] == 2
        } | pairs
    return pairs


def _words(name: str) -> tuple[str, ...]:
    return place_key(re.sub(r"\s*\(ppm\)$", "", name))


def with_handlers(
    handlers: Sequence[DraftHandler], rows: Sequence[Row]
) -> tuple[list[DraftHandler], list[Row]]:
    """The draft's air handlers and any more that the rows name, and the rows with those names."""
    known = {handler_key(each.name): each for each in handlers}
    renamed = []
    for row in rows:
        key = handler_key(name := row.get("air_handler", ""))
        handler = known.setdefault(key, DraftHandler(name)) if key else None
        others = {heading: cell for heading, cell in row.items() if heading != "air_handler"}
        renamed.append(others | {"air_handler": handler.name} if handler else others)
    return [*known.values()], renamed
