"""From a column of written times to instants. Date order and clock changes need all of it."""

from array import array
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone, tzinfo
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import Array
from .stamps import YEAR_LAST, DateOrder, is_numeric_time, parse_stamp, split_date, tidy

_ORDER_NAMES = {"dmy": "day", "mdy": "month"}


def find_date_order(
    path: Path, texts: Iterable[str], given: DateOrder | None, hinted: DateOrder | None
) -> tuple[DateOrder, list[str]]:
    """The order given, or else proved by the dates, or else hinted at; and a note."""
    dates = {found.groups(): found[0] for text in texts if (found := YEAR_LAST.match(text))}
    if not dates:
        return "dmy", []
    firsts, _, years = (set(part) for part in zip(*dates, strict=True))
    example = next(iter(dates.values()))
    is_short = len(next(iter(years))) == 2
    if is_short and (max(map(int, firsts)) > 31 or len(firsts) == 1 < len(years)):
        raise InputError(
            f"{path}: in {example!r} the year seems to come first: write it with four digits"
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
    return order, [f"dates such as {example} are read with the {_ORDER_NAMES[order]} first"]


def _in_zone(wall: datetime, zone: tzinfo, earlier_s: Sequence[float]) -> datetime:
    """Place a wall-clock time, given the instants of the rows before it."""
    first = wall.replace(tzinfo=zone)
    if isinstance(zone, timezone):
        return first
    second = wall.replace(tzinfo=zone, fold=1)
    repeat_s = second.timestamp() - first.timestamp()
    if repeat_s < 0:
        raise ValueError(f"the clocks of {zone} skipped it, so check --timezone")
    if repeat_s == 0 or not earlier_s:
        return first
    # The clocks went back, and a time that steps backwards is in the second pass. One that stands
    # still is a repeated row, unless rows are as far apart as the clocks moved.
    step_s = first.timestamp() - earlier_s[-1]
    is_sparse = earlier_s[-1] - earlier_s[-2:][0] >= repeat_s
    return second if step_s < 0 or (step_s == 0 and is_sparse) else first


def _has_clock(text: str) -> bool:
    parts = split_date(tidy(text))
    return parts is None or bool(parts[1]) or is_numeric_time(text)


def read_times(
    path: Path, texts: Sequence[str], lines: Sequence[int], zone: tzinfo, order: DateOrder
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
        for row in range(len(texts))[::direction]:
            moment = parse_stamp(texts[row], order, zone)
            if not 1900 <= moment.year <= 2999:
                raise ValueError("the year must be from 1900 to 2999")
            zones.add(moment.tzinfo)
            if moment.tzinfo is None:
                moment = _in_zone(moment, zone, times_s)
            offset = moment.utcoffset()
            times_s.append(moment.timestamp())
            offsets_s.append(offset.total_seconds() if offset else 0)
    except (ValueError, OverflowError) as error:
        hint = f" (read with --date-order {order})" if YEAR_LAST.match(texts[row]) else ""
        raise InputError(
            f"{path}, line {lines[row]}: cannot read the time {texts[row][:60]!r}: {error}{hint}"
        ) from None
    names = {str(named or "") for named in zones}
    return np.array(times_s)[::direction], np.array(offsets_s)[::direction], names
