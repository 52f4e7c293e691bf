"""Which of a trend's columns hold the time, and what the headings say of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from ...errors import InputError
from ...tables import Table, suggest
from ..times.stamps import (
    CLOCK,
    SERIAL_DAY,
    YEAR_LAST,
    DateOrder,
    is_date,
    is_numeric_time,
    parse_stamp,
    split_date,
    tidy,
)
from ..times.zones import named_zone, zone_in
from .headings import TIME_WORD, plain
from .listing import in_lines

_CALENDAR = ("year", "month", "day", "hour", "minute")
_MIDNIGHT = re.compile(r"[ T]0?0:00(?::00)?$")
_DATE_WORD = re.compile(r"dat[aeou]|fecha|day|päiv|pvm", re.IGNORECASE)
_ZONE_WORD = re.compile(r"time.?zone|zeitzone|fuseau|^tz$|utc.?offset", re.IGNORECASE)
# The letters for day and year in English, German, French, Spanish, Italian and Dutch.
_FORMS: dict[DateOrder, str] = {
    "dmy": r"\b(?:dd?|tt|jj|gg)[-/.]mm?[-/.][yja]{2}",
    "mdy": r"\bmm?[-/.](?:dd?|tt|jj|gg)[-/.][yja]{2}",
    "ymd": r"\b(?:yy|jj|aa)[-/.]mm?[-/.](?:dd?|tt)\b",
}


@dataclass(frozen=True)
class Clock:
    """The columns that together give a row's time, and the form that joins their cells."""

    indexes: tuple[int, ...]
    form: str = "{}"
    zone: tzinfo | None = None
    order: DateOrder | None = None

    def text(self, cells: list[str]) -> str:
        first = cells[self.indexes[0]]
        if len(self.indexes) == 1 or not first:
            return first
        rest = [cells[index] for index in self.indexes[1:]]
        # A workbook holds a date as its midnight.
        if first.endswith("00") and rest[0][:1].isdigit():
            first = _MIDNIGHT.sub("", first)
        return self.form.format(first, *rest).rstrip()

    def plus(self, index: int, joint: str = " ") -> "Clock":
        return Clock((*self.indexes, index), f"{self.form}{joint}{{}}")


def _order_shown_beside(sample: Sequence[str], index: int) -> DateOrder | None:
    """The order in which a date agrees with the same time in another column, as a day number."""

    def day(cell: str, order: DateOrder) -> int:
        try:
            return parse_stamp(cell, order).toordinal()
        except (ValueError, OverflowError):
            return 0

    days = [day(cell, "dmy") for cell in sample if not YEAR_LAST.match(cell)]
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    agreeing = [
        order
        for order in orders
        if any(other and abs(day(sample[index], order) - other) <= 1 for other in days)
    ]
    return agreeing[0] if len(agreeing) == 1 else None


def _names_zone(cell: str) -> bool:
    parts = split_date(tidy(cell))
    clock = CLOCK.fullmatch(parts[1] if parts else cell)
    return bool(clock and clock["zone"]) or is_numeric_time(cell)


def _with_hints(table: Table, sample: Sequence[str], clock: Clock) -> Clock:
    header = table.header
    words = " ".join(header[index] for index in clock.indexes)
    zone = zone_in(words)
    if not zone and not any(_names_zone(sample[index]) for index in clock.indexes):
        columns = (
            i for i, h in enumerate(header) if _ZONE_WORD.search(h) and named_zone(sample[i])
        )
        if (column := next(columns, None)) is not None:
            clock = clock.plus(column)
    texts = (*header, *(" ".join(row.cells) for row in table.titles))
    said = (zone_in(text[found.end() :]) for text in texts if (found := _ZONE_WORD.search(text)))
    orders = (order for order, form in _FORMS.items() if re.search(form, words, re.IGNORECASE))
    order = next(orders, None) or _order_shown_beside(sample, clock.indexes[0])
    return Clock(clock.indexes, clock.form, zone or next(filter(None, said), None), order)


def _with_time_of_day(header: Sequence[str], rows: Sequence[list[str]], index: int) -> Clock:
    sample, names = rows[0], [plain(heading) for heading in header]

    def is_clock(other: int) -> bool:
        cell, is_named = sample[other], bool(TIME_WORD.search(header[other]))
        if not CLOCK.fullmatch(tidy(cell)) or _DATE_WORD.search(header[other]):
            return False
        return is_named or (other == index + 1 and ":" in cell)

    def is_bare_date(other: int) -> bool:
        parts = split_date(_MIDNIGHT.sub("", tidy(sample[other])))
        if parts:
            return not parts[1]
        is_whole = all(row[other].isdigit() or not row[other] for row in rows)
        return is_whole and SERIAL_DAY.fullmatch(sample[other]) is not None

    clocks = [other for other in range(len(header)) if is_clock(other)]
    dates = [i for i, cell in enumerate(sample) if is_date(cell) and i not in clocks]
    if index in clocks and dates:
        return Clock((min(dates, key=lambda other: abs(other - index)), index), "{} {}")
    clock = Clock((index,))
    if not is_bare_date(index):
        return clock
    if others := [other for other in clocks if other != index]:
        return clock.plus(min(others, key=lambda other: abs(other - index - 0.5)))
    if "hour" in names and "minute" in names:
        clock = clock.plus(names.index("hour")).plus(names.index("minute"), ":")
        return clock.plus(names.index("second"), ":") if "second" in names else clock
    # What remains is 0905, or a spreadsheet's fraction of a day.
    is_next = index + 1 < len(header) and TIME_WORD.search(header[index + 1])
    return clock.plus(index + 1) if is_next and not is_date(sample[index + 1]) else clock


def _clock(table: Table, rows: Sequence[list[str]], index: int) -> Clock:
    clock = _with_time_of_day(table.header, rows, index)
    after = clock.indexes[-1] + 1
    if after < len(rows[0]) and rows[0][after].upper() in ("AM", "PM"):
        clock = clock.plus(after)
    return _with_hints(table, rows[0], clock)


def _are_side_by_side(header: Sequence[str], found: Sequence[int]) -> bool:
    """Whether each series has its own time column, as in CO2 time, CO2, Flow time, Flow."""
    if len(found) < 2 or found[1] - found[0] < 2 or found[-1] + 1 == len(header):
        return False

    def words(index: int) -> frozenset[str]:
        return frozenset(re.findall(r"[^\W\d_]+", header[index].casefold()))

    return len({words(i) for i in found}) == 1 or len({words(i) - words(i + 1) for i in found}) == 1


def find_clocks(table: Table, rows: Sequence[list[str]], chosen: str | None) -> list[Clock]:
    """One clock, or one for each series. `rows` are the first few, from one that has a time."""
    header, sample = table.header, rows[0]
    names = [plain(heading) for heading in header]
    named = [i for i, heading in enumerate(header) if TIME_WORD.search(heading[:100])]
    found = [i for i, c in enumerate(sample) if is_date(c) or (i in named and is_numeric_time(c))]
    if not found and not header[0] and is_numeric_time(sample[0]):
        found = [0]
    if chosen:
        found = [i for i, name in enumerate(names) if name == plain(chosen)][:1]
        if not found:
            advice = suggest(chosen, header)
            raise InputError(f"{table.path}: --column timestamp: no column {chosen!r}: {advice}")
    elif not found and set(names) >= set(_CALENDAR):
        parts = tuple(names.index(part) for part in (*_CALENDAR, "second") if part in names)
        return [_with_hints(table, sample, Clock(parts, "{}-{}-{} {}" + ":{}" * len(parts[4:])))]
    if chosen == "" or not (found := found or named[:1]):
        if sum(map(is_date, header)) > 1:
            raise InputError(f"{table.path}: the times run across: transpose it, a row to a time")
        raise InputError(
            f"{table.path}: no timestamp column found: choose with --column timestamp=NAME among\n"
            + in_lines(header)
        )
    if _are_side_by_side(header, found):
        return [_clock(table, rows, index) for index in found]

    def rank(clock: Clock) -> tuple[bool, ...]:
        index = clock.indexes[0]
        is_constant = len({clock.text(row) for row in rows}) == 1
        is_day_number = SERIAL_DAY.fullmatch(sample[index]) is not None
        # One that names its zone cannot be misread when the clocks change.
        has_zone = _names_zone(sample[index]) or "utc" in names[index]
        is_other = names[index] != "timestamp"
        return is_constant, is_other, is_day_number, index not in named, not has_zone

    return [min((_clock(table, rows, index) for index in found[:20]), key=rank)]
