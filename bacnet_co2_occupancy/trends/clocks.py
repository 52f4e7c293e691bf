"""Where a trend's header is, and which of its columns hold the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo

from ..errors import InputError
from ..tables import Row, Table, suggest
from .headings import plain
from .stamps import (
    CLOCK,
    YEAR_LAST,
    DateOrder,
    is_numeric_time,
    named_zone,
    parse_stamp,
    split_date,
    tidy,
)

_TIME_WORD = re.compile(
    r"time(?!.?zone)|date|datum|zeit(?!zone)|fecha|hora|heure|tijd|epoch|^(?:ts|dt|t|tid|ora|year)$"
    r"|last.(?:changed|updated)|created|recorded|时间|日時",
    re.IGNORECASE,
)
_CALENDAR = ("year", "month", "day", "hour", "minute")
_MIDNIGHT = re.compile(r"[ T]0?0:00(?::00)?$")
_ZONE_IN_HEADING = re.compile(
    r"(?:GMT|UTC) ?[-+−]\d[\d:]*|[A-Z][a-z]+/[A-Z][\w/]+"
    r"|(?<![A-Za-z])(?:[A-Z]{3,4}|utc|gmt)(?![a-z])"
)
_STARTS_NUMBER = re.compile(r"[-+]?[.,]?\d")


@dataclass(frozen=True)
class Clock:
    """The columns that together give a row's time, and what their headings say of it."""

    indexes: tuple[int, ...]
    zone: tzinfo | None
    order: DateOrder | None

    def text(self, cells: list[str]) -> str:
        first = cells[self.indexes[0]]
        if len(self.indexes) == 1 or not first:
            return first
        rest = [cells[index] for index in self.indexes[1:]]
        if len(rest) >= 4:
            return f"{first}-{rest[0]}-{rest[1]} {':'.join(rest[2:])}"
        # A workbook holds a date as its midnight.
        return " ".join([_MIDNIGHT.sub("", first) if CLOCK.match(rest[0]) else first, *rest])


def is_date(cell: str) -> bool:
    """Whether a cell is a date, with or without a time of day."""
    parts = split_date(tidy(cell[:80]))
    if parts is None or cell.isdigit():
        return False
    return not parts[1] or bool(CLOCK.fullmatch(parts[1]) or re.match(r"\d{4}", parts[1]))


def _holds_data(cells: list[str]) -> bool:
    numbers = [cell for cell in cells[:200] if _STARTS_NUMBER.match(cell)]
    times = [cell for cell in cells[:200] if is_date(cell) or is_numeric_time(cell)]
    return bool(times) and any(cell not in times for cell in numbers)


def locate_header(top: list[Row], chosen: str | None) -> int | None:
    """The last row to name a time column before the data begins. Preambles hold dates too."""
    start, run = None, 0
    for at, row in enumerate(top):
        run = run + 1 if _holds_data(row.cells) else 0
        start = at - run + 1 if run else start
        if run == 3:
            break

    def names_time(cells: list[str]) -> bool:
        named = [
            index
            for index, cell in enumerate(cells)
            if _TIME_WORD.search(cell[:100]) or (chosen and plain(cell) == plain(chosen))
        ]
        if not named or sum(map(bool, cells)) < 2 or any(map(is_date, cells)):
            return False
        below = top[start].cells if start else []
        return not below or any(re.search(r"\d", cell) for i in named for cell in below[i : i + 1])

    headers = [at for at, row in enumerate(top[:start]) if names_time(row.cells)]
    if not headers:
        return start - 1 if start and len(top[start - 1].cells) > 1 else None
    return next(at for at in headers if top[at].cells == top[headers[-1]].cells)


def _order_shown_beside(sample: Sequence[str], index: int) -> DateOrder | None:
    """The order in which a date agrees with the same time in another column, as a day number."""

    def day(cell: str, order: DateOrder) -> int:
        try:
            return parse_stamp(cell, order, UTC).toordinal()
        except ValueError:
            return 0

    days = [day(cell, "dmy") for cell in sample if not YEAR_LAST.match(cell)]
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    agreeing = [
        order
        for order in orders
        if any(other and abs(day(sample[index], order) - other) <= 1 for other in days)
    ]
    return agreeing[0] if len(agreeing) == 1 else None


def _clock(header: Sequence[str], sample: Sequence[str], indexes: tuple[int, ...]) -> Clock:
    words = " ".join(header[index] for index in indexes)
    zone = next(filter(None, map(named_zone, _ZONE_IN_HEADING.findall(words))), None)
    order = _order_shown_beside(sample, indexes[0])
    if form := re.search(r"\b(?:(dd?)[-/.]mm?|mm?[-/.]dd?)[-/.][yj]{2}", words, re.IGNORECASE):
        order = "dmy" if form[1] else "mdy"
    for index, heading in enumerate(header):
        is_zone = plain(heading) in ("timezone", "tz", "utcoffset") and named_zone(sample[index])
        if is_zone and len(indexes) < 3 and not _names_zone(sample[indexes[-1]]):
            indexes += (index,)
    return Clock(indexes, zone, order)


def _names_zone(cell: str) -> bool:
    parts = split_date(tidy(cell))
    clock = CLOCK.fullmatch(parts[1] if parts else cell)
    return bool(clock and clock["zone"]) or is_numeric_time(cell)


def _with_time_of_day(header: Sequence[str], sample: Sequence[str], index: int) -> tuple[int, ...]:
    cell = sample[index]
    clocks = [
        other
        for other, text in enumerate(sample)
        if CLOCK.fullmatch(tidy(text)) and (":" in text or _TIME_WORD.search(header[other]))
        if not is_date(text) and (_TIME_WORD.search(header[other]) or other == index + 1)
    ]
    dates = [other for other, text in enumerate(sample) if is_date(text)]
    if index in clocks and dates:
        return min(dates, key=lambda other: abs(other - index)), index
    parts = split_date(_MIDNIGHT.sub("", tidy(cell)))
    if clocks and parts and not parts[1]:
        return index, min(clocks, key=lambda other: abs(other - index - 0.5))
    return (index,)


def find_clocks(table: Table, sample: list[str], chosen: str | None) -> list[Clock]:
    """One clock, or one for each series where each has its own time column beside it."""
    header = table.header
    names = [plain(heading) for heading in header]
    named = [i for i, heading in enumerate(header) if _TIME_WORD.search(heading[:100])]
    found = [i for i, c in enumerate(sample) if is_date(c) or (i in named and is_numeric_time(c))]
    if chosen:
        found = [i for i, name in enumerate(names) if name == plain(chosen)][:1]
        if not found:
            advice = suggest(chosen, header)
            raise InputError(f"{table.path}: --column timestamp: no column {chosen!r}: {advice}")
    elif not found and set(names) >= set(_CALENDAR):
        parts = tuple(names.index(part) for part in (*_CALENDAR, "second") if part in names)
        return [Clock(parts, None, None)]
    if chosen == "" or not (found := found or named[:1]):
        if any(map(is_date, header)):
            raise InputError(f"{table.path}: no header: add a first row such as timestamp,co2")
        listed = ", ".join(f"{heading!r:.60}" for heading in header[:40])
        raise InputError(
            f"{table.path}: no timestamp column among {listed}: choose with --column timestamp=NAME"
        )
    alike = len({names[index].rstrip("0123456789") for index in found}) == 1
    if not (alike and len(found) > 1 and found[1] - found[0] > 1):
        # One that names its zone cannot be misread when the clocks change.
        def rank(index: int) -> tuple[bool, ...]:
            cell = sample[index]
            is_day_number = is_numeric_time(cell) and len(cell.partition(".")[0]) == 5
            has_zone = _names_zone(cell) or "utc" in names[index]
            return names[index] != "timestamp", is_day_number, index not in named, not has_zone

        found = [min(found, key=rank)]
    return [_clock(header, sample, _with_time_of_day(header, sample, index)) for index in found]
