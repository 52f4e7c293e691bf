"""From a cell to a reading in its role's own unit."""

import math
import re

from ...roles import about, shift_of, to_role_unit, usual_units
from ...tables import AmbiguousNumberError, Table, split_quantity
from .headings import plain
from .status import is_bad_status

_NO_DATA = re.compile(
    r"|na[nt]?|nil|null|none|nv|nd|no(?:data|value|reading|sample)|unknown|undefined|missing.*"
    r"|(?:un|not)(?:available|reliable)|data(?:loss|missing|gap)|keinedaten|keinwert|fehler"
    r"|err(?:or)?\d*|bad.*|invalid|fault|fail(?:ed|ure)?|offline|down|stale|disabled|timeout"
    r"|comm(?:s|unication)?(?:fail|err|los).*|outofservice|inf(?:inity)?|value|div0|ref|num|name"
    r"|n|(?:log|time|buffer)(?:enabled|disabled|interrupted|change|sync|purged).*"
)
_FLAGS_IN_CELL = re.compile(r"\s*\{([^{}]*)\}(?:\s*@.*)?$")
# Metasys puts ??? or *** before the last value of a point that has failed.
_DISOWNED = ("???", "***", "<", ">")
STARTS_NUMBER = re.compile(r"[-+]?[.,]?\d")
_MOST_PPM = 50_000
_MOST_WORDS = 5


class ValueReader:
    """Reads one signal's cells. `unit` is the last that the heading or a cell has named."""

    def __init__(self, table: Table, role: str, unit: str) -> None:
        self._table, self._role = table, role
        self.unit = unit
        self._factor, self._shift = to_role_unit(role, unit) or 1.0, shift_of(role, unit)
        self._words = about(role).words
        self.passed_over: list[str] = []
        """The first few unknown words that were taken for no data."""

    def read(self, cell: str) -> float:
        """NaN for no data. ValueError says why a cell is neither that nor a reading."""
        # Only a point before three digits can mean anything but what float() makes of it.
        if cell[-4:-3] != ".":
            try:
                value = float(cell) * self._factor + self._shift
                return value if math.isfinite(value) else math.nan
            except ValueError:
                pass
        if flags := _FLAGS_IN_CELL.search(cell):
            if is_bad_status(flags[1]):
                return math.nan
            cell = cell[: flags.start()]
        if cell.startswith(_DISOWNED):
            return math.nan
        number, unit = split_quantity(cell)
        if not STARTS_NUMBER.match(number) and (value_of_word := self._word(cell)) is not None:
            return value_of_word
        scale = 1.0
        if unit in ("K", "k"):
            # Grafana's short form.
            scale, number = 1000.0, f"{number}0" if "." in number else number
        elif cell.endswith(f"{number}-"):
            # A sign written last. After a space, it would stand for "no unit".
            scale = -1.0
        elif unit and unit != self.unit:
            if is_bad_status(unit):
                return math.nan
            self.adopt(unit, number)
        value = self._number(number) * scale * self._factor + self._shift
        return value if math.isfinite(value) else math.nan

    def _word(self, cell: str) -> float | None:
        word = "yes" if cell == "✓" else plain(cell)
        if word in self._words:
            return self._words[word]
        if _NO_DATA.fullmatch(word):
            return math.nan
        if self._role == "motion":
            # An unknown word may be either state, and a gap would hide the people that it meant.
            raise ValueError(f"{cell[:40]!r} is neither on nor off: write 1 or 0")
        if re.search(r"\d", cell) and not about(self._role).states:
            return None
        if len(self.passed_over) < _MOST_WORDS and cell[:40] not in self.passed_over:
            self.passed_over.append(cell[:40])
        return math.nan

    def adopt(self, unit: str, number: str) -> None:
        """Read on in the unit that a row gives, if it gives one."""
        if unit == self.unit or unit in ("", "-"):
            return
        factor = to_role_unit(self._role, unit)
        if factor is None:
            units = " or ".join(usual_units(self._role))
            raise ValueError(f"{f'{number} {unit}'[:40]!r} is not a number in {units}")
        self.unit, self._factor, self._shift = unit, factor, shift_of(self._role, unit)

    def _number(self, text: str) -> float:
        try:
            return self._table.number(text)
        except AmbiguousNumberError as either:
            if self._role.endswith(("airflow", "local_co2")):
                raise
            # No room holds 1.04 ppm or 612,500 ppm, and no damper opens to 12,500 %.
            is_ppm = "co2" in self._role and either.as_thousands * self._factor < _MOST_PPM
            return either.as_thousands if is_ppm else either.as_fraction
