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
from .saving import Saving
from .survey import Figures, Survey

Value: TypeAlias = str | float | date | None
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Column(NamedTuple):
    """Without a heading it is in the CSV alone. `digits` is None for text, and −1 for a share."""

    key: str
    heading: str = ""
    digits: int | None = 0
    is_minor: bool = False
    """A phone leaves it out."""
    after: str = ""
    """Its place on the page. In the CSV, a new column goes last, where it disturbs no reader."""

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
        keys = [column.key for column in self.columns]
        return [
            column
            for column in sorted(self.columns, key=lambda each: keys.index(each.after or each.key))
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
    Column("peak_high_people", "Peak, at most", 0, True, after="peak_people"),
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
_SAVING = (
    Column("name", "Air handler or zone", None),
    Column("aired_h", digits=1),
    Column("design_l_s", "Design, L/s", 0, True),
    Column("required_l_s", "Required, L/s", 0, True),
    Column("delivered_l_s", "Delivered, L/s", 0, True),
    Column("basis", "Which is", None, True),
    Column("met_share", "Use with enough air", -1),
    Column("saved_m3", "Saved, m³"),
    Column("saved_kwh", "Heat saved, kWh", 0, True),
    Column("possible_m3", "To be had, m³"),
    Column("possible_kwh", "Heat to be had, kWh", 0, True),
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
_WEEK = (
    Column("day", digits=None),
    Column("hour"),
    Column("people", digits=1),
    Column("rooms_in_use", digits=1),
)


def least_used(zones: Sequence[Figures]) -> list[Figures]:
    """In that order, of those that had a count while the building was open."""
    known = (zone for zone in zones if not np.isnan(zone.use.open_used_share))
    return sorted(known, key=lambda zone: zone.use.open_used_share)


def by_excess(zones: Sequence[Figures]) -> list[Figures]:
    """The longest over the limit first, and then those that had most air while empty."""
    return sorted(
        zones, key=lambda z: (*-np.nan_to_num([z.air.over_limit_h, z.air.empty_m3], nan=-1),)
    )


def total(rows: Sequence[Saving], key: str) -> float:
    """NaN where no row has the figure."""
    known = [value for row in rows if not np.isnan(value := getattr(row, key))]
    return float(sum(known)) if known else np.nan


def use_table(found: Survey) -> Table:
    """Zones with no count or a verdict come first, and then those longest in use."""
    zones = sorted(
        found.zones,
        key=lambda z: (z.use.counted_share > 0, not z.use.verdict, -np.nan_to_num(z.use.used_h)),
    )
    rows = [
        use._asdict()
        | {"zone": room.name, "air_handler": room.air_handler, "seats": room.seats}
        | {"no_count_share": 1 - use.counted_share}
        | ({} if use.counted_share else {"verdict": "no count"})
        for room, use, _ in (*zones, *found.copies)
    ]
    return Table("use", _USE, rows)


def air_table(found: Survey) -> Table:
    rows = [
        air._asdict()
        | {"zone": room.name, "air_handler": room.air_handler, "empty_share": air.empty_share}
        for room, _, air in (*by_excess(found.zones), *found.copies)
    ]
    return Table("air", _AIR, rows)


def saving_table(found: Survey) -> Table:
    """Those that take in air come first, by their saving, and then those most often short of it."""

    def rank(row: Saving) -> tuple[float, float]:
        m3 = np.nan_to_num(row.saved_m3) + row.possible_m3
        return -np.nan_to_num(m3, nan=-1), np.nan_to_num(row.met_share, nan=2)

    return Table("saving", _SAVING, [row._asdict() for row in sorted(found.savings, key=rank)])


def sensor_table(found: Survey) -> Table:
    rows: list[dict[str, Value]] = [
        {
            "name": found.place(fault),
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


def week_table(people: Array, rooms_in_use: Array) -> Table:
    """Both are means by weekday and hour."""
    rows: list[dict[str, Value]] = [
        {"day": _WEEKDAYS[weekday], "hour": hour, "people": float(mean)}
        | {"rooms_in_use": float(rooms_in_use[weekday, hour])}
        for (weekday, hour), mean in np.ndenumerate(people)
    ]
    return Table("week", _WEEK, rows)
