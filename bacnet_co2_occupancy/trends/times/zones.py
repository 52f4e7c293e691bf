"""Time zones as cells, headings and titles name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?(?:[ )\[].*)?")
_IN_WORDS = re.compile(
    r"(?:GMT|UTC) ?[-+−]\d[\d:]*|[A-Z][a-z]+/[A-Z][\w/]+|\b[A-Z]{3,4}/[A-Z]{3,4}\b"
    r"|(?<![A-Za-z])(?:[A-Z]{3,4}|utc|gmt)(?![a-z])"
)
# A heading that names both of a zone's abbreviations means that the clocks change.
_CHANGING = {
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
    "GMT/BST": "Europe/London",
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "EET/EEST": "Europe/Helsinki",
    "AEST/AEDT": "Australia/Sydney",
    "NZST/NZDT": "Pacific/Auckland",
}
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


@lru_cache(maxsize=64)
def named_zone(text: str) -> tzinfo | None:
    """The zone that an offset, an abbreviation or a name such as Europe/Berlin stands for."""
    text = text.replace("−", "-").strip("()[] ").removeprefix("Z ")
    if offset := _OFFSET.fullmatch(text.upper()):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        if span < timedelta(hours=24):
            return timezone(span if offset[1] == "+" else -span)
    if text.upper() in OFFSETS_H:
        return timezone(timedelta(hours=OFFSETS_H[text.upper()]), text.upper())
    try:
        return ZoneInfo(_CHANGING.get(text, text)) if "/" in text else None
    except (KeyError, ValueError, OSError):
        return None


def zone_in(words: str) -> tzinfo | None:
    """The first zone that a heading or a title names."""
    return next(filter(None, map(named_zone, _IN_WORDS.findall(words))), None)


def in_named_zone(wall: datetime, name: str, zone: tzinfo) -> datetime:
    """Place a wall-clock time that is followed by `name`. `zone` is the user's."""
    # The user's zone knows best what CST or IST means there.
    for fold in () if zone is UTC else (0, 1):
        if (moment := wall.replace(tzinfo=zone, fold=fold)).tzname() == name.upper():
            return moment
    if named := named_zone(name):
        return datetime.combine(wall, wall.time(), named)
    raise ValueError(f"{name!r} is not one known zone: name it with --timezone, as Asia/Kolkata")
