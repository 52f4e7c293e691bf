"""A heading's name and its unit."""

import re
import unicodedata
from collections.abc import Sequence

from ...estimation.signals import ALL_ROLES, HANDLER_ROLES, ROLES
from ...roles import to_role_unit

TIME_WORD = re.compile(
    r"time(?!.?zone)|date|datum|zeit(?!zone)|fecha|hor[ao]|heure|tijd|czas|čas|aika|epoch|unix"
    r"|^(?:ts|dt|t|tid|ora|data|dato|klo|year)$|tidspunkt|last.(?:changed|updated)|created"
    r"|recorded|время|дата|时间|時間|日期|日時|日付|時刻|시간",
    re.IGNORECASE,
)
_OWNED_ROLES = tuple(
    f" {role}" for role in (*ALL_ROLES, *HANDLER_ROLES) if "_" in role or role == "airflow"
)
# HOBOware appends the logger's serial number and any label, and Delta the trend log's address.
_SERIAL = re.compile(r"\s*\((?:(?:LGR|SEN) S/N[^()]*|\d+\.TL\d+)\)")
_STAND_IN = "\0"  # No cell can hold it.
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]$")
_OTHER_UNITS = re.compile(
    r"°.?|deg.*|[cfkv]|m?[va]|[hk]?pa|k?wh?|k?g|t|%.*|[mµμu]?g/m3|m/s|fpm|kg/[hs]|gpm|vol.?%",
    re.IGNORECASE,
)
_FLOW_UNIT = re.compile(
    r"(?<![^\W_])(?:l/s|m[3³]/[hs])(?![^\W_])|(?P<litres>(?<=flow)[ _]l_?s$)", re.IGNORECASE
)


def plain(name: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def is_unit(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text)
    fits = any(to_role_unit(role, text) is not None for role in ROLES)
    return fits or _OTHER_UNITS.fullmatch(text) is not None


def split_unit(heading: str, proper_names: Sequence[str] = ()) -> tuple[str, str]:
    """Name and unit of "airflow (cfm)", "Flow, L/s" or "airflow_cfm". The unit may be "".

    No unit is looked for in the first of `proper_names` that it holds.
    """
    for proper in proper_names:
        if found := re.search(re.escape(proper), heading, re.IGNORECASE):
            name, unit = split_unit(heading.replace(found[0], _STAND_IN))
            return name.replace(_STAND_IN, found[0]), unit
    heading = _SERIAL.sub("", heading[-400:]).strip()
    if (bracketed := _BRACKETED.search(heading)) and (unit := bracketed[1].strip()):
        name = heading[: bracketed.start()].rstrip(" _")
        # Brackets may as well hold a room's name, but not after a role's own name.
        if is_unit(unit) or plain(name) in map(plain, ALL_ROLES) or name.endswith(_OWNED_ROLES):
            return name, unit
    for gap in re.finditer(r"[\s_,/-]+(?:in )?", heading):
        unit = heading[gap.end() :]
        # In "Zone people" the last word is the name.
        if gap.start() and any(to_role_unit(role, unit) is not None for role in ROLES[:4]):
            return heading[: gap.start()], unit
    if flow := _FLOW_UNIT.search(heading):
        unit = "L/s" if flow["litres"] else flow[0]
        if name := f"{heading[: flow.start()]} {heading[flow.end() :]}".strip(" _-"):
            return name, unit
    return heading, ""
