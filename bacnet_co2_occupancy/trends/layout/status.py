"""Whether a status disowns its reading. An alarm does not: the CO2 may well be high."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from .headings import plain

STATUS_HEADING = re.compile(
    r"(.*?)(?:status(?:flags?|code)?|(?<!air)quality(?:code|flag)?|reliability|flags?|qualität"
    r"|(?:is)?(?<!in)valid(?:ity)?)"
)
"""The group is what it is the status of."""

_BAD = re.compile(
    r"fault|fail|down|stale|disabled|null|bad|unreliable|outofservice|offline|error|invalid"
    r"|no(?:data|sensor|output|tconnected)|(?:over|under|outof)range|(?:open|shorted)loop"
    r"|uncertain|comm.*los[st]|timeout|missing|störung|gestört|fehler|ungültig|schlecht|défaut"
)
_NOT_BAD = re.compile(r"no(?:fault|error)s?|[a-z]+?false")
_PLAINLY_GOOD = re.compile(
    r"|ok|good|gut|normal|valid|reliable|online|start|true|yes|none|n|0+|192|(?:false)+"
    r"|no(?:fault|error).*"
)
_OPC_GOOD = 192


@lru_cache(maxsize=256)
def is_bad_status(status: str) -> bool:
    bits = re.sub(r"rue|alse|\W", "", status.lower())
    if re.fullmatch(r"[01tf]{4}", bits):
        # BACnet's Status_Flags: in alarm, fault, overridden, out of service.
        return bits[1] in "1t" or bits[3] in "1t"
    words = (plain(part) for part in re.split(r"[,;|]", status[:200]))
    # Siemens marks a failed point so.
    return "*F*" in status or any(_BAD.search(w) and not _NOT_BAD.match(w) for w in words)


def is_plainly_good(status: str) -> bool:
    """Other statuses that are not bad are taken as good too, but the user is told."""
    return _PLAINLY_GOOD.fullmatch(plain(status)) is not None


def _is_bad_opc(status: str) -> bool:
    return int(status) < _OPC_GOOD if status.isdecimal() else is_bad_status(status)


def _is_not_valid(status: str) -> bool:
    return status.lower() in ("false", "0", "no", "n") or is_bad_status(status)


class Status(NamedTuple):
    """A column of statuses, and how to read it."""

    column: int
    is_bad: Callable[[str], bool]


def status_column(column: int, heading: str, first_cells: Iterable[str]) -> Status:
    """0 is good as BACnet's reliability, but bad as OPC's quality and under Valid."""
    if "valid" in plain(heading):
        return Status(column, _is_not_valid)
    return Status(column, _is_bad_opc if str(_OPC_GOOD) in first_cells else is_bad_status)
