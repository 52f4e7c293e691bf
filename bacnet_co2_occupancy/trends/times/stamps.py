"""One written time, taken apart into date, clock and zone."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, TypeAlias

from .months import month_number
from .zones import in_named_zone

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

_WEEKDAY = r"(?:[^\W\d]{2,12}\.?,? )?"
_MONTH = r"[^\W\d]{3,12}\.?"
YEAR_LAST = re.compile(_WEEKDAY + r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)\.?")
CLOCK = re.compile(
    r"(?P<early>[AP]M )?(?P<h>\d\d?)(?P<mark>[:.])(?P<m>\d\d?)"
    r"(?:(?P=mark)(?P<s>\d\d?(?:[.,]\d+|:\d{3})?))?"
    r"(?: ?(?P<half>[AP])\.? ?M\b\.?)?(?: ?(?:UHR|HRS|H)\b)? ?(?P<zone>(?:[-+(\[]|[A-Z]).*)?",
    re.IGNORECASE,
)
SERIAL_DAY = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)|(\d\d)(\d\d)(?!\d))[日일.]?"
)
_NAMED_MONTH = re.compile(
    rf"{_WEEKDAY}(?:\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}"
    rf"|{_MONTH}[-/ ] ?\d\d?(?:st|nd|rd|th)?(?!\d)),?[-/ ]?(?:\d{{4}}(?!\d)|\d\d(?![\d:]))"
    rf"|\d{{4}}\.?[-/ ]{_MONTH}[-/ ]\d\d?\.?"
)
_CTIME = re.compile(r"([A-Za-z]{3} [A-Za-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})")
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d(?::[\d.]+)?(?: ?[APap][Mm])?)[ ,-]+(\S.{5,})")
_BETWEEN = re.compile(r"(?:[Tt_,;:@ -]|(?:at|à|às|um|om|kl\.?|klo|alle|a las|г\.) )*")
_RUN_TOGETHER = re.compile(r"(\d\d)[-h]?(\d\d)(?:-?(\d\d))?")
_COMPACT = re.compile(r"((?:19|20)\d{6})[-_ T]?(\d\d)(\d\d)(\d\d)?")
_EPOCH = re.compile(r"(\d{10})(?:[.,]?(\d{3}|\d{6}|\d{9})|[.,](\d+))?(?:\.0+)?")
_SCIENTIFIC = re.compile(r"1[.,](\d+)[eE]\+?(?:0?9|12|15|18)")
_DAY_AND_TIME = re.compile(r"([2-6]\d{4}) (?:(0|0[.,]\d+|\d[.,]\d+[eE]-\d+)|(.+))")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_EASTERN = {
    r"(?:上午|午前|오전) ?": " AM ",
    r"(?:下午|午後|오후) ?": " PM ",
    r"(?<=\d)(?:[時时시]|[分분](?= ?\d)) ?": ":",
    r"(?<=\d)[分분秒초]": "",
}


def tidy(text: str) -> str:
    """With plain spaces, and without the words that some languages put inside a time."""
    if not text.isascii():
        for pattern, plain in _EASTERN.items():
            text = re.sub(pattern, plain, text)
    return " ".join(text.lstrip("'").replace(" de ", " ").split())


def split_date(text: str) -> tuple[str, str] | None:
    """The date in a text, and the time of day that goes with it."""
    found = _YEAR_FIRST.match(text) or YEAR_LAST.match(text) or _NAMED_MONTH.match(text)
    if found:
        gap = _BETWEEN.match(text, found.end())
        return found[0], text[gap.end() if gap else found.end() :]
    if ctime := _CTIME.fullmatch(text):
        return f"{ctime[1]} {ctime[3]}", ctime[2]
    turned = _CLOCK_FIRST.fullmatch(text)
    parts = split_date(turned[2]) if turned else None
    return (parts[0], f"{turned[1]} {parts[1]}".strip()) if turned and parts else None


def is_date(cell: str) -> bool:
    """Whether a cell is a date, with or without a time of day."""
    parts = split_date(tidy(cell[:80]))
    if parts is None or cell.isdigit():
        return False
    return not parts[1] or bool(CLOCK.fullmatch(parts[1]) or _RUN_TOGETHER.match(parts[1]))


def is_numeric_time(text: str) -> bool:
    """Unix time, a spreadsheet's day number, or digits run together as 20250331140500."""
    return any(form.fullmatch(text) for form in (_EPOCH, SERIAL_DAY, _COMPACT, _SCIENTIFIC))


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 70 else 1900)


@lru_cache(maxsize=64)
def _midnight(text: str, order: DateOrder) -> datetime:
    if found := _YEAR_FIRST.fullmatch(text):
        day = date(*(int(part) for part in found.groups() if part))
    elif found := YEAR_LAST.fullmatch(text):
        parts = dict(zip(order, found.groups(), strict=True))
        day = date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    else:
        first, last = re.findall(r"\d+", text)
        year, of_month = (first, last) if len(first) == 4 or order == "ymd" else (last, first)
        month = month_number(re.findall(r"[^\W\d]{3,}", text)[-1])
        day = date(_year(year), month, int(of_month))
    return datetime(day.year, day.month, day.day)


@lru_cache(maxsize=4096)
def _time_of_day(text: str) -> tuple[timedelta, str | None]:
    """Since midnight, and the zone that follows it."""
    if digits := _RUN_TOGETHER.fullmatch(text):
        text = ":".join(filter(None, digits.groups()))
    if not (clock := CLOCK.fullmatch(text or "0:00")):
        raise ValueError("write date and time as 2025-03-31 14:05:00")
    hour, minute = int(clock["h"]), int(clock["m"])
    second = float(re.sub("[,:]", ".", clock["s"] or "0"))
    if (half := clock["half"] or clock["early"]) and hour <= 12:
        hour = hour % 12 + (12 if half[0] in "Pp" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61:
        raise ValueError("no clock shows that")
    return timedelta(0, hour * 3600 + minute * 60 + second), clock["zone"]


def _day_number(text: str) -> timedelta:
    return timedelta(seconds=round(float(text.replace(",", ".")) * 86400))


def _numeric(text: str, zone: tzinfo) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        return datetime.fromisoformat(
            f"{compact[1]}T{compact[2]}:{compact[3]}:{compact[4] or '00'}"
        )
    if scientific := _SCIENTIFIC.fullmatch(text):
        if len(scientific[1]) < 9:
            raise ValueError("a spreadsheet has rounded it: use the file as it was exported")
        text = f"1{scientific[1][:9]}.{scientific[1][9:12] or 0}"
    if epoch := _EPOCH.fullmatch(text):
        return datetime.fromtimestamp(float(f"{epoch[1]}.{epoch[2] or epoch[3] or 0}"), zone)
    if SERIAL_DAY.fullmatch(text):
        return _SPREADSHEET_EPOCH + _day_number(text)
    if both := _DAY_AND_TIME.fullmatch(text):
        since = _day_number(both[2]) if both[2] else _time_of_day(both[3])[0]
        return _SPREADSHEET_EPOCH + _day_number(both[1]) + since
    raise ValueError("write date and time as 2025-03-31 14:05:00")


def parse_stamp(text: str, order: DateOrder, zone: tzinfo = UTC) -> datetime:
    """A time, naive unless it names its zone. A date alone is midnight. Raises ValueError."""
    # fromisoformat would read 09.05 as a fraction, and the -05 of 09-05-00 as an offset.
    if (text[4:5] == text[7:8] == "-" and text[13:14] == ":") or text[8:9] == "T":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    text = tidy(text)
    if not (parts := split_date(text)):
        return _numeric(text, zone)
    since, name = _time_of_day(parts[1])
    wall = _midnight(parts[0], order) + since
    return in_named_zone(wall, name, zone) if name else wall
