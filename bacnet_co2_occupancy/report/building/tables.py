"""The report's tables, each defined once for the page and for CSV."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from ...estimation.signals import Array
from ...tables import text_cell
from ...words import day, percent
from .survey import Survey

Value: TypeAlias = str | float | date | None
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Column(NamedTuple):
    """Without a heading it is in the CSV alone. `digits` is None for text, and −1 for a share."""

    key: str
    heading: str = ""
    digits: int | None = 0
    is_minor: bool = False
    """A phone leaves it out."""

    def shown(self, value: Value) -> str:
        if isinstance(value, str | date):
            return value if isinstance(value, str) else day(value)
        if value is None or math.isnan(value):
            return "–"
        return percent(value) if self.digits == -1 else f"{value:z,.{self.digits}f}"

    def cell(self, value: Value) -> str:
        if isinstance(value, str | date):
            return text_cell(str(value))
        if value is None or math.isnan(value):
            return ""
        return f"{value:z.{3 if self.digits == -1 else self.digits}f}"


@dataclass(frozen=True)
class Table:
    name: str
    columns: Sequence[Column]
    rows: Sequence[dict[str, Value]]

    @property
    def shown(self) -> list[Column]:
        """The page leaves out a column that nothing is known of."""
        return [
            column
            for column in self.columns
            if column.heading and any(column.cell(row[column.key]) for row in self.rows)
        ]

    def csv(self) -> str:
        """With a byte order mark, by which spreadsheets know UTF-8."""
        text = io.StringIO()
        # All is quoted, so that a spreadsheet that splits at semicolons finds no formula either.
        writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
        writer.writerows([each.cell(row[each.key]) for each in self.columns] for row in self.rows)
        return f"\ufeff{','.join(each.key for each in self.columns)}\n{text.getvalue()}"


_ZONE = Column("zone", "Zone", None), Column("air_handler", digits=None)
_USE = (
    *_ZONE,
    Column("used_h", "Hours in use", 1),
    Column("open_used_share", "Of opening hours", -1, True),
    Column("closed_used_h", "Hours when closed", 1, True),
    Column("person_h", "Person-hours", 0, True),
    Column("usual_people", "Usual people", 1),
    Column("peak_people", "Peak", 1),
    Column("seats", "Seats"),
    Column("no_count_share", "No count", -1, True),
    Column("verdict", "Note", None),
)
_AIR = (
    *_ZONE,
    Column("over_limit_h", "Hours over the limit", 1),
    Column("limit_ppm", "Limit, ppm", 0, True),
    Column("highest_ppm", "Highest CO2, ppm"),
    Column("outdoor_l_s_person", "Outdoor air, L/s a person", 1),
    Column("supplied_m3"),
    Column("empty_open_m3"),
    Column("empty_closed_m3"),
    Column("empty_share", "Air sent while empty", -1),
    Column("changes_per_h", "Air changes in use, /h", 1, True),
    Column("highest_changes_per_h", "At most, /h", 1, True),
    Column("design_per_h", "Design, /h", 1, True),
)
_SENSORS = (
    Column("name", "Where", None),
    Column("problem", "Problem", None),
    Column("state", digits=None),
    Column("since", "Since", None),
    Column("offset_ppm"),
    Column("lasted_h", digits=1),
    Column("advice", "What was found, and what to do", None),
)


def use_table(found: Survey) -> Table:
    """Zones with no count come first, then those with a verdict, then the busiest."""
    zones = sorted(
        found.zones,
        key=lambda z: (z.use.counted_share > 0, not z.use.verdict, -np.nan_to_num(z.use.person_h)),
    )
    rows = [
        use._asdict()
        | {"zone": room.name, "air_handler": room.air_handler, "seats": room.seats}
        | {"no_count_share": 1 - use.counted_share}
        | ({} if use.counted_share else {"verdict": "no count"})
        for room, use, _ in zones
    ]
    return Table("use", _USE, rows)


def air_table(found: Survey) -> Table:
    """The stuffiest first, then those that had most air while empty."""
    zones = sorted(
        found.zones, key=lambda z: (*-np.nan_to_num([z.air.over_limit_h, z.air.empty_m3], nan=-1),)
    )
    rows = [
        air._asdict()
        | {"zone": room.name, "air_handler": room.air_handler, "empty_share": air.empty_share}
        for room, _, air in zones
    ]
    return Table("air", _AIR, rows)


def sensor_table(found: Survey) -> Table:
    rows: list[dict[str, Value]] = [
        {
            "name": found.names[fault.member],
            "problem": fault.kind,
            "state": "open" if fault.is_open else "past",
            "since": fault.since,
            "offset_ppm": fault.error_ppm,
            "lasted_h": fault.lasted_h,
            "advice": fault.text,
        }
        for fault in found.faults
    ]
    return Table("sensors", _SENSORS, rows)


def week_table(means: Array) -> Table:
    rows: list[dict[str, Value]] = [
        {"day": _WEEKDAYS[weekday], "hour": hour, "people": float(mean)}
        for (weekday, hour), mean in np.ndenumerate(means)
    ]
    return Table(
        "week", (Column("day", digits=None), Column("hour"), Column("people", "", 1)), rows
    )
