"""From a cell to a reading in its role's own unit."""

import math
import re
from functools import lru_cache

from ..tables import AmbiguousNumberError, Table, split_quantity
from ..units import USUAL_UNITS, to_role_unit
from .headings import plain

_NO_DATA = re.compile(
    r"|na[nt]?|nil|null|none|nv|nd|no(?:data|value|reading|sample)|unknown|undefined|missing.*"
    r"|(?:un|not)(?:available|reliable)|data(?:loss|missing|gap)|keinedaten|keinwert|fehler"
    r"|err(?:or)?\d*|bad.*|invalid|fault|fail(?:ed|ure)?|offline|down|stale|disabled|timeout"
    r"|comm(?:s|unication)?(?:fail|err|los).*|outofservice|inf(?:inity)?|value|div0|ref|num|name"
)
_BAD_STATUS = re.compile(
    r"fault|fail|down|stale|disabled|null|bad|unreliable|outofservice|offline|error|invalid"
    r"|nodata|nosensor|(?:over|under)range|(?:open|shorted)loop|uncertain|störung|fehler"
)
_GOOD_STATUS = re.compile(r"no(?:fault|error)s?|[a-z]+?false")
_MOTION_WORDS = dict.fromkeys(
    ("true", "on", "active", "occupied", "occ", "yes", "detected", "motion", "ein", "wahr"), 1.0
) | dict.fromkeys(
    ("false", "off", "inactive", "unoccupied", "unocc", "no", "clear", "vacant", "aus", "falsch"),
    0.0,
)
_WORDS = {"motion": _MOTION_WORDS, "damper": {"open": 100.0, "closed": 0.0}}
_FLAGS_IN_CELL = re.compile(r"\s*\{([^{}]*)\}(?:\s*@.*)?$")
_MOST_PPM = 50_000


@lru_cache(maxsize=256)
def is_bad_status(status: str) -> bool:
    """Whether the controller disowns the value. An alarm does not: the CO2 may well be high."""
    bits = re.sub(r"rue|alse|\W", "", status.lower())
    if re.fullmatch(r"[01tf]{4}", bits):
        # BACnet's Status_Flags: in alarm, fault, overridden, out of service.
        return bits[1] in "1t" or bits[3] in "1t"
    words = (plain(part) for part in re.split(r"[,;|]", status[:200]))
    return any(_BAD_STATUS.search(word) and not _GOOD_STATUS.match(word) for word in words)


class ValueReader:
    """Reads one signal's cells. `unit` is the last that the heading or a cell has named."""

    def __init__(self, table: Table, role: str, unit: str) -> None:
        self._table, self._role = table, role
        self.unit = unit
        self._factor = to_role_unit(role, unit) or 1.0
        self._words = _WORDS.get(role, {})

    def read(self, cell: str) -> float:
        """NaN for no data. ValueError says why a cell is neither that nor a reading."""
        # Only a point before three digits can mean anything but what float() makes of it.
        if cell[-4:-3] != ".":
            try:
                value = float(cell) * self._factor
                return value if math.isfinite(value) else math.nan
            except ValueError:
                pass
        if flags := _FLAGS_IN_CELL.search(cell):
            if is_bad_status(flags[1]):
                return math.nan
            cell = cell[: flags.start()]
        number, unit = split_quantity(cell)
        if not number[-1:].isdigit() or cell[0].isalpha() or cell[0] == "#":
            word = plain(cell)
            if word in self._words:
                return self._words[word]
            if _NO_DATA.fullmatch(word):
                return math.nan
        if unit and unit != self.unit:
            self._adopt(unit, cell)
        value = self._number(number) * self._factor
        return value if math.isfinite(value) else math.nan

    def _adopt(self, unit: str, cell: str) -> None:
        factor = to_role_unit(self._role, unit)
        if factor is None:
            units = " or ".join(USUAL_UNITS[self._role])
            raise ValueError(f"{cell[:40]!r} is not a number in {units}")
        self.unit, self._factor = unit, factor

    def _number(self, text: str) -> float:
        try:
            return self._table.number(text)
        except AmbiguousNumberError as either:
            if self._role == "airflow":
                raise
            # No room holds 1.04 ppm or 612,500 ppm, and no damper opens to 12,500 %.
            is_ppm = self._role.endswith("co2") and either.as_thousands * self._factor < _MOST_PPM
            return either.as_thousands if is_ppm else either.as_fraction
