"""A site's clock and its opening hours, as users write them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from ..tables import suggest

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MIN = 24 * 60
_TIME = r"(\d\d?)(?:[:.]([0-5]\d))?"
_PART = re.compile(rf"([a-z, -]*?)[ :]*(?:{_TIME} ?- ?{_TIME})")
_OFFSET = re.compile(r"UTC([-+])(1[0-4]|0?\d)(?::([0-5]\d))?")
_EXAMPLE = 'write it as "Mon-Fri 08:00-18:00, Sat 09:00-13:00", on a 24-hour clock, or as "24/7"'


def time_zone(name: str) -> tzinfo:
    """Raises ValueError with advice."""
    if offset := _OFFSET.fullmatch(name):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        advice = suggest(name, sorted(available_timezones()))
        if not advice.endswith("?"):
            advice = "give region and city, as Europe/Berlin, or an offset, as UTC-5"
        raise ValueError(f"unknown time zone: {advice}") from None


def open_minutes(text: str) -> NDArray[np.bool_]:
    """Each minute of the week from Monday. Raises ValueError with advice.

    Times with no days before them are for the days named last. Those that end before they start
    run into the next day.
    """
    rest = " ".join(text.casefold().replace("–", "-").replace(" to ", "-").split())
    is_open = np.full(7 * _DAY_MIN, rest == "24/7")
    days = [*range(7)]
    while rest != "24/7" and (rest or not is_open.any()):
        if not (part := _PART.match(rest)):
            raise ValueError(f"{rest or text!r:.60} gives no opening hours: {_EXAMPLE}")
        days = _days(part[1]) or days
        start, end = (60 * int(part[at]) + int(part[at + 1] or 0) for at in (2, 4))
        # 9-5 is far more often an office's day than a span of twenty hours.
        if (
            max(start, end) > _DAY_MIN
            or start == end
            or (end < start <= _DAY_MIN / 2 and len(part[4]) < 2)
        ):
            raise ValueError(f"{part[0]!r:.60} is no span of hours: {_EXAMPLE}")
        minutes = np.arange(start, end if end > start else end + _DAY_MIN)
        is_open[(np.array(days)[:, None] * _DAY_MIN + minutes) % len(is_open)] = True
        rest = rest[part.end() :].lstrip(",; ")
    return is_open


def _days(words: str) -> list[int]:
    days: list[int] = []
    for span in re.findall(r"[^, ]+", re.sub(r" ?- ?", "-", words)):
        first, last = _day(span.partition("-")[0]), _day(span.rpartition("-")[2])
        days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise ValueError(f"{word!r:.60} is no day of the week: {_EXAMPLE}")
