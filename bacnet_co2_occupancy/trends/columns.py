"""Which column holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import InputError
from ..estimation.signals import ROLES
from ..tables import Table, suggest
from ..units import USUAL_UNITS, to_role_unit

COLUMN_ROLES = ("timestamp", *ROLES)
"""What --column may name."""

_OTHER_NAMES = {"timestamp": ("time", "datetime"), "return_co2": ("co2",)}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")


@dataclass(frozen=True)
class Column:
    """`factor` turns a cell in `unit` into the role's own unit."""

    index: int
    heading: str
    unit: str = ""
    factor: float = 1.0


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _split_unit(heading: str, role: str) -> tuple[str, str | None]:
    """Name and unit of "airflow (cfm)", "airflow [cfm]" or "airflow_cfm"."""
    if role == "timestamp":
        return heading, None
    heading = unicodedata.normalize("NFKC", heading)
    if bracketed := _BRACKETED.search(heading):
        return heading[: bracketed.start()], bracketed[1].strip()
    for gap in re.finditer(r"[\s_,-]+", heading[:200]):
        if to_role_unit(role, heading[gap.end() :]) is not None:
            return heading[: gap.start()], heading[gap.end() :]
    return heading, None


def _matches(table: Table, role: str, chosen: str | None) -> list[int]:
    headings = list(enumerate(table.header))
    for name in (role, *_OTHER_NAMES.get(role, ())) if chosen is None else (chosen,):
        exact = [index for index, heading in headings if heading == chosen]
        loose = [
            index
            for index, heading in headings
            if _plain(name) in (_plain(heading), _plain(_split_unit(heading, role)[0]))
        ]
        if exact or loose:
            return exact or loose
    if chosen is not None:
        advice = suggest(chosen, table.header)
        raise InputError(f"{table.path}: --column {role}: no column {chosen!r}: {advice}")
    return []


def _with_unit(table: Table, role: str, index: int, is_chosen: bool) -> Column:
    heading = table.header[index]
    if role == "timestamp":
        return Column(index, heading)
    unit = _split_unit(heading, role)[1]
    if unit and (factor := to_role_unit(role, unit)) is not None:
        return Column(index, heading, unit, factor)
    # In a column that the user chose, brackets may hold a room's name.
    if unit and (not is_chosen or any(to_role_unit(other, unit) for other in ROLES)):
        raise InputError(
            f"{table.path}, column {heading!r}: unit {unit!r} does not fit {role}: "
            f"use one of {', '.join(USUAL_UNITS[role])}, or choose with --column {role}=NAME"
        )
    return Column(index, heading, USUAL_UNITS[role][0])


def find_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, Column]:
    """Columns by role: those `chosen` (an empty name leaves a role out), then those named so."""
    found: dict[str, Column] = {}
    for role in sorted(COLUMN_ROLES, key=lambda role: role not in chosen):
        if chosen.get(role) == "":
            continue
        taken = {column.index: other for other, column in found.items()}
        matches = _matches(table, role, chosen.get(role))
        free = [index for index in matches if index not in taken]
        if len(free) > 1:
            names = " and ".join(repr(table.header[index]) for index in free)
            raise InputError(
                f"{table.path}: columns {names} could each be {role}: "
                f"rename one, or choose with --column {role}=NAME"
            )
        if free:
            found[role] = _with_unit(table, role, free[0], role in chosen)
        elif role in chosen:
            raise InputError(
                f"{table.path}: --column gives {chosen[role]!r} to both {taken[matches[0]]} "
                f"and {role}: a column has one role"
            )
    for role in ("timestamp", "return_co2"):
        if role not in found:
            names = ", ".join(f"{heading!r:.60}" for heading in table.header[:40])
            raise InputError(
                f"{table.path}: no {role} column among {names}: "
                f"put the header on the first line, or choose with --column {role}=NAME"
            )
    return {role: found[role] for role in COLUMN_ROLES if role in found}
