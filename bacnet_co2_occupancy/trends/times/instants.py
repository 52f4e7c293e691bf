"""From a column of written times to instants. Date order and clock changes need all of it."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ...errors import InputError
from ...estimation.signals import Array
from .stamps import YEAR_LAST, DateOrder, is_numeric_time, parse_stamp, split_date, tidy

Watch: TypeAlias = Callable[[Iterable[Any], str], Iterator[Any]]
"""Passes items through, and may show progress under a label."""


def unwatched(items: Iterable[Any], _: str) -> Iterator[Any]:
    return iter(items)


_ORDER_NAMES = {"dmy": "day", "mdy": "month", "ymd": "year"}
_EPOCH = datetime(1970, 1, 1)
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")


def _dated(texts: Iterable[str]) -> Iterator[str]:
    for text in texts:
        parts = split_date(tidy(text)) if ":" in text[:3] or text[:1] == "'" else None
        yield parts[0] if parts else text


def find_date_order(
    path: Path, texts: Iterable[str], given: DateOrder | None, hinted: DateOrder | None
) -> tuple[DateOrder, list[str]]:
    """The order given, or else proved by the dates, or else hinted at; and a note."""
    # Most rows start as the one before does.
    starts = {text[:28] if text[:1].isalpha() else text[:13]: None for text in _dated(texts)}
    dates = {found.groups(): found[0] for text in starts if (found := YEAR_LAST.match(text))}
    if not dates:
        return given or "dmy", []
    firsts, _, years = (set(part) for part in zip(*dates, strict=True))
    example = next(iter(dates.values()))
    if len(next(iter(years))) == 2 and not given:
        if hinted == "ymd":
            given = hinted
        elif max(map(int, firsts)) > 31 or len(firsts) == 1 < len(years):
            raise InputError(
                f"{path}: in {example!r} the year seems to come first: if so, give --date-order ymd"
            )
    proofs = ((int(a), int(b)) for a, b, _ in dates if max(int(a), int(b)) > 12)
    proved: DateOrder | None = next(("dmy" if a > 12 else "mdy" for a, _ in proofs), None)
    order = given or proved or hinted
    unclear = [text for (a, b, _), text in dates.items() if int(a) != int(b)]
    if order is None and unclear:
        raise InputError(
            f"{path}: in {unclear[0]!r}, day or month could come first: "
            "give --date-order dmy or --date-order mdy"
        )
    if order is None:
        return "dmy", []
    _refuse_swapped(path, starts, dates.values(), order)
    return order, [f"dates such as {example} are read with the {_ORDER_NAMES[order]} first"]


def _refuse_swapped(
    path: Path, texts: Iterable[str], left_as_text: Iterable[str], order: DateOrder
) -> None:
    """A spreadsheet in another locale makes dates of what it can, with day and month swapped."""
    made = [[*map(int, found.groups())] for text in texts if (found := _ISO_DATE.match(text))]
    if not made or any(day > 12 for _, _, day in made):
        return
    try:
        left = [parse_stamp(text, order) for text in left_as_text]
        as_read = left + [datetime(year, month, day) for year, month, day in made]
        swapped = left + [datetime(year, day, month) for year, month, day in made]
    except ValueError:
        return  # Reading the rows will say which line it is.
    if min(day.day for day in left) > 12 and max(swapped) - min(swapped) < max(as_read) - min(
        as_read
    ):
        raise InputError(
            f"{path}: a spreadsheet has swapped day and month in the dates up to the 12th: "
            "use the file as it was exported"
        )


def _refuse_half_days(path: Path, wall_s: Array, lines: Sequence[int]) -> None:
    """On a 12-hour clock without AM and PM, 12:55 is followed by 1:00 of the same day."""
    days, hours = np.divmod(wall_s // 3600, 24)
    wraps = np.flatnonzero((np.abs(np.diff(hours)) == 11) & (np.diff(days) == 0))
    if len(wraps) and (hours.min(), hours.max()) == (1, 12):
        raise InputError(
            f"{path}, line {lines[wraps[0] + 1]}: a 12-hour clock without AM and PM: "
            "export 24-hour times"
        )


def _offset(wall: datetime, zone: tzinfo, earlier_s: Sequence[float]) -> timedelta:
    """The UTC offset of a wall-clock time, given the instants of the rows before it."""
    first = zone.utcoffset(wall) or timedelta()
    if isinstance(zone, timezone):
        return first
    second = zone.utcoffset(wall.replace(fold=1)) or timedelta()
    if first == second:
        return first
    repeat_s = (first - second).total_seconds()
    if repeat_s < 0:
        raise ValueError(f"the clocks of {zone} skipped it, so check --timezone")
    if not earlier_s:
        return first
    # The clocks went back, and a time that steps backwards is in the second pass. One that stands
    # still is a repeated row, unless rows are as far apart as the clocks moved.
    step_s = (wall - _EPOCH - first).total_seconds() - earlier_s[-1]
    is_sparse = earlier_s[-1] - earlier_s[-2:][0] >= repeat_s
    return second if step_s < 0 or (step_s == 0 and is_sparse) else first


def _has_clock(text: str) -> bool:
    parts = split_date(tidy(text))
    return parts is None or bool(parts[1]) or is_numeric_time(text)


def read_times(
    path: Path,
    texts: Sequence[str],
    lines: Sequence[int],
    zone: tzinfo,
    order: DateOrder,
    watch: Watch,
) -> tuple[Array, Array, set[str]]:
    """Each row's epoch seconds and UTC offset in seconds, and the zones named ("" for none)."""
    times_s, offsets_s = array("d"), array("d")
    zones: set[tzinfo | None] = set()
    row = 0
    try:
        if not any(map(_has_clock, texts)):
            raise ValueError("counting needs date and time, in one column or in two")
        start = parse_stamp(texts[row], order, zone).replace(tzinfo=None)
        row = len(texts) - 1
        direction = -1 if parse_stamp(texts[row], order, zone).replace(tzinfo=None) < start else 1
        for row in watch(range(len(texts))[::direction], "Reading times"):
            moment = parse_stamp(texts[row], order, zone)
            if not 1900 <= moment.year <= 2999:
                raise ValueError("the year must be from 1900 to 2999")
            zones.add(moment.tzinfo)
            if (offset := moment.utcoffset()) is None:
                offset = _offset(moment, zone, times_s)
                times_s.append((moment - _EPOCH - offset).total_seconds())
            else:
                times_s.append(moment.timestamp())
            offsets_s.append(offset.total_seconds())
    except (ValueError, OverflowError) as error:
        hint = f" (read with --date-order {order})" if YEAR_LAST.match(texts[row]) else ""
        raise InputError(
            f"{path}, line {lines[row]}: cannot read the time {texts[row][:60]!r}: {error}{hint}"
        ) from None
    _refuse_half_days(path, np.add(times_s, offsets_s)[::direction], lines)
    names = {str(named or "") for named in zones}
    return np.array(times_s)[::direction], np.array(offsets_s)[::direction], names
