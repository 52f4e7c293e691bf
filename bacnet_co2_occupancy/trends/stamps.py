"""One written time, taken apart into date, clock and zone."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo

from dateutil import parser

DateOrder: TypeAlias = Literal["dmy", "mdy"]

YEAR_LAST = re.compile(r"(?:[^\W\d]{2,10}\.?,? )?(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)")
CLOCK = re.compile(
    r"(?P<early>[AP]M )?(?P<h>\d\d?)(?P<mark>[:.])(?P<m>\d\d?)"
    r"(?:(?P=mark)(?P<s>\d\d?(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[AP])\.? ?M\b\.?)?(?: ?(?:UHR|H)\b)? ?(?P<zone>(?:[-+(\[]|[A-Z]).*)?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)|(\d\d)(\d\d)(?!\d))[日.]?")
_NAMED_MONTH = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )?(?:\d\d?(?:st|nd|rd|th|\.)?[-/ ]?[^\W\d]{3,10}\.?"
    r"|[^\W\d]{3,10}\.?[-/ ] ?\d\d?(?:st|nd|rd|th)?(?!\d))"
    r",?[-/ ]?(?:\d{4}(?!\d)|\d\d(?![\d:]))"
    r"|\d{4}[-/ ][^\W\d]{3,10}[-/ ]\d\d?"
)
_CTIME = re.compile(r"([A-Za-z]{3} [A-Za-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})")
_BETWEEN = re.compile(r"(?:[T_,;:@ -]|at )*")
_COMPACT = re.compile(r"((?:19|20)\d{6})[-_ T]?(\d\d)(\d\d)(\d\d)?")
_EPOCH = re.compile(r"(\d{10})(?:[.,]?(\d{3}|\d{6}|\d{9})|[.,](\d+))?(?:\.0+)?")
_SERIAL_DAY = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?(?: .*|\[.*)?")
_ABBREVIATIONS = {
    0: "Z UTC GMT UT WET",
    1: "CET MEZ BST WEST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    7: "ICT WIB",
    8: "SGT HKT AWST MYT PHT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -2.5: "NDT",
    -3: "ADT BRT ART",
    -3.5: "NST",
    -4: "EDT",
    -5: "EST CDT",
    -6: "CST MDT",
    -7: "MST PDT",
    -8: "PST AKDT",
    -9: "AKST",
    -10: "HST",
}
OFFSETS_H = {name: hours for hours, names in _ABBREVIATIONS.items() for name in names.split()}
"""IST, AST and GST are left out: none has a meaning that prevails."""


class _Months(parser.parserinfo):
    """English, German, French, Spanish, Italian, Dutch and Nordic names."""

    MONTHS = [  # noqa: RUF012
        tuple(names.split())  # type: ignore[misc]
        for names in (
            "jan january januar jän janv janvier ene enero gen januari",
            "feb february februar févr fév février febrero februari",
            "mar march mär mrz märz mars marzo mrt maart",
            "apr april avr avril abr abril",
            "may mai mayo mag mei maj",
            "jun june juni juin junio giu",
            "jul july juli juil juillet julio lug",
            "aug august août ago agosto augustus",
            "sep sept september septembre septiembre set",
            "oct october okt oktober octobre octubre ott",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre des",
        )
    ]


_MONTHS = _Months(dayfirst=True)


def tidy(text: str) -> str:
    return " ".join(text.lstrip("'").split())


def split_date(text: str) -> tuple[str, str] | None:
    """The date that starts a text, and what follows it."""
    if ctime := _CTIME.fullmatch(text):
        return f"{ctime[1]} {ctime[3]}", ctime[2]
    found = _YEAR_FIRST.match(text) or YEAR_LAST.match(text) or _NAMED_MONTH.match(text)
    if found is None:
        return None
    gap = _BETWEEN.match(text, found.end())
    return found[0], text[gap.end() if gap else found.end() :]


def is_numeric_time(text: str) -> bool:
    """Unix time, a spreadsheet's day number, or digits run together as 20250331140500."""
    return any(form.fullmatch(text) for form in (_EPOCH, _SERIAL_DAY, _COMPACT))


@lru_cache(maxsize=64)
def _date(text: str, order: DateOrder) -> date:
    if found := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in found.groups() if part))
    if found := YEAR_LAST.fullmatch(text):
        first, second, year = map(int, found.groups())
        year += 0 if len(found[3]) == 4 else 2000 if year < 70 else 1900
        return date(year, second, first) if order == "dmy" else date(year, first, second)
    words = re.findall(r"[^\W\d]{3,}", text)
    if not words or _MONTHS.month(words[-1]) is None:
        raise ValueError("the month's name is not known: write it as a number")
    without_weekday = text.replace(words[0], "", 1) if len(words) > 1 else text
    return parser.parse(without_weekday.replace(".", " "), _MONTHS).date()


@lru_cache(maxsize=64)
def named_zone(text: str) -> tzinfo | None:
    """The zone that an offset, an abbreviation or a name such as Europe/Berlin stands for."""
    text = text.replace("−", "-").strip("()[] ")
    if offset := _OFFSET.fullmatch(text.upper()):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        if span < timedelta(hours=24):
            return timezone(span if offset[1] == "+" else -span)
    if text.upper() in OFFSETS_H:
        return timezone(timedelta(hours=OFFSETS_H[text.upper()]), text.upper())
    try:
        return ZoneInfo(text) if "/" in text else None
    except (KeyError, ValueError, OSError):
        return None


def _in_named_zone(wall: datetime, name: str, zone: tzinfo) -> datetime:
    # The user's zone knows best what CST or IST means there.
    for fold in (0, 1):
        if (moment := wall.replace(tzinfo=zone, fold=fold)).tzname() == name.upper():
            return moment
    if named := named_zone(name):
        return wall.replace(tzinfo=named)
    raise ValueError(f"{name!r} is not one known zone: name it with --timezone, as Asia/Kolkata")


def _numeric(text: str, zone: tzinfo) -> datetime | None:
    if compact := _COMPACT.fullmatch(text):
        return datetime.fromisoformat(
            f"{compact[1]}T{compact[2]}:{compact[3]}:{compact[4] or '00'}"
        )
    if epoch := _EPOCH.fullmatch(text):
        fraction = epoch[2] or epoch[3] or 0
        return datetime.fromtimestamp(float(f"{epoch[1]}.{fraction}"), UTC).astimezone(zone)
    if _SERIAL_DAY.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        return datetime(1899, 12, 30) + timedelta(seconds=seconds)
    return None


def parse_stamp(text: str, order: DateOrder, zone: tzinfo) -> datetime:
    """A time, naive unless it names its zone. A date alone is midnight. Raises ValueError."""
    if text[4:5] == text[7:8] == "-" or text[8:9] == "T":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    text = tidy(text)
    if moment := _numeric(text, zone):
        return moment
    parts = split_date(text)
    clock = CLOCK.fullmatch(parts[1] or "0:00") if parts else None
    if not parts or not clock:
        raise ValueError("write date and time as 2025-03-31 14:05:00")
    day, hour = _date(parts[0], order), int(clock["h"])
    minute, second = int(clock["m"]), float((clock["s"] or "0").replace(",", "."))
    if (half := clock["half"] or clock["early"]) and hour <= 12:
        hour = hour % 12 + (12 if half[0] in "Pp" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61:
        raise ValueError("no clock shows that")
    wall = datetime(day.year, day.month, day.day) + timedelta(0, hour * 3600 + minute * 60 + second)
    return _in_named_zone(wall, clock["zone"], zone) if clock["zone"] else wall
