"""From a column of written times to instants. Date order and clock changes need all of it."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from ..errors import InputError
from ..estimation.signals import Array

DateOrder: TypeAlias = Literal["dmy", "mdy"]

_ISO_WITH_TIME = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d\d")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T, ]+(.+)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})[T, ]+(.+)")
_CLOCK = re.compile(r"(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([AP]M)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?")
_EPOCH_S = re.compile(r"\d{10}(?:\.\d+)?")


def _date_order(path: Path, texts: Sequence[str]) -> DateOrder:
    """The order that the dates themselves prove."""
    undecided = None
    for text in texts:
        if date := _YEAR_LAST.match(text):
            first, second = int(date[1]), int(date[2])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            if first != second:
                undecided = undecided or text
    if undecided:
        raise InputError(
            f"{path}: in {undecided!r}, day or month could come first: "
            "give --date-order dmy or --date-order mdy"
        )
    return "dmy"


def _as_iso(text: str, order: DateOrder) -> str:
    if date := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = date.groups()
    elif date := _YEAR_LAST.fullmatch(text):
        day, month, year, rest = (
            date.group(1, 2, 3, 4) if order == "dmy" else date.group(2, 1, 3, 4)
        )
    if not date or not (clock := _CLOCK.fullmatch(rest)):
        if _ISO_WITH_TIME.match(text):
            return text
        raise ValueError("write date and time in one cell, as 2025-03-31 14:05:00")
    hour = int(clock[1])
    if clock[3] and hour <= 12:
        hour = hour % 12 + (12 if clock[3] == "PM" else 0)
    offset = (clock[4] or "").replace("UTC", "Z")
    return f"{year}-{month:0>2}-{day:0>2}T{hour:02}{clock[2]}{offset}"


def _parse(text: str, order: DateOrder, zone: tzinfo) -> datetime:
    if _EPOCH_S.fullmatch(text):
        return datetime.fromtimestamp(float(text), zone)
    moment = datetime.fromisoformat(_as_iso(" ".join(text.upper().split()), order))
    if not 1900 <= moment.year <= 2999:
        raise ValueError("the year must be from 1900 to 2999")
    return moment


def _in_zone(wall: datetime, zone: tzinfo, earlier_s: Array) -> datetime:
    """Place a wall-clock time, given the instants of up to two rows before it."""
    first, second = wall.replace(tzinfo=zone), wall.replace(tzinfo=zone, fold=1)
    repeat_s = second.timestamp() - first.timestamp()
    if repeat_s < 0:
        raise ValueError(f"the clocks of {zone} skipped it, so check --timezone")
    if repeat_s == 0 or not len(earlier_s):
        return first
    # The clocks went back, and a time that steps backwards is in the second pass. One that stands
    # still is a repeated row, unless rows are as far apart as the clocks moved.
    step_s = first.timestamp() - earlier_s[-1]
    is_sparse = earlier_s[-1] - earlier_s[0] >= repeat_s
    return second if step_s < 0 or (step_s == 0 and is_sparse) else first


def read_times(
    path: Path,
    texts: Sequence[str],
    lines: Sequence[int],
    zone: tzinfo = UTC,
    order: DateOrder | None = None,
) -> tuple[Array, Array, bool]:
    """Each row's epoch seconds and UTC offset in seconds, and whether any time named no zone."""
    order = order or _date_order(path, texts)
    times_s, offsets_s = np.empty(len(texts)), np.empty(len(texts))
    any_naive = False
    row = 0
    try:
        start = _parse(texts[row], order, zone).replace(tzinfo=None)
        row = len(texts) - 1
        newest_first = _parse(texts[row], order, zone).replace(tzinfo=None) < start
        direction = -1 if newest_first else 1
        for done, row in enumerate(range(len(texts))[::direction]):
            moment = _parse(texts[row], order, zone)
            if moment.tzinfo is None:
                any_naive = True
                moment = _in_zone(moment, zone, times_s[::direction][max(done - 2, 0) : done])
            offset = moment.utcoffset()
            times_s[row] = moment.timestamp()
            offsets_s[row] = offset.total_seconds() if offset else 0
    except ValueError as error:
        cause = str(error)
        if cause.startswith("Invalid isoformat"):
            cause = "write it as 2025-03-31 14:05:00, with any zone as an offset such as +02:00"
        elif _YEAR_LAST.match(texts[row]):
            cause += f" (read with --date-order {order})"
        raise InputError(
            f"{path}, line {lines[row]}: cannot read the time {texts[row][:60]!r}: {cause}"
        ) from None
    return times_s, offsets_s, any_naive
