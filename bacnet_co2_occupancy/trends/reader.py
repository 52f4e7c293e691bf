"""A trend export as the arrays that the estimator steps through."""

import math
from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import ROLES, Array
from ..tables import Table, read_table
from .columns import Column, find_columns
from .times import DateOrder, read_times

_NO_DATA = {"", "-", "--", "na", "n/a", "#n/a", "null", "none", "unknown", "unavailable"}
_MOTION_WORDS = dict.fromkeys(("true", "on", "active", "occupied"), 1.0) | dict.fromkeys(
    ("false", "off", "inactive", "unoccupied"), 0.0
)


@dataclass(frozen=True)
class Trend:
    """One zone's readings, one row for each distinct time, oldest first."""

    times_s: Array
    """Seconds since 1970-01-01 UTC."""
    readings: Array
    """Rows × ROLES in each role's own unit, NaN where missing. Nothing is screened."""
    roles: frozenset[str]
    """The roles that have a column with any value in it."""
    utc_offsets_s: Array
    notes: tuple[str, ...]
    """How the file was read, in lines for the user."""

    def moment(self, row: int) -> datetime:
        """A row's time, at the offset that it was written in."""
        offset = timezone(timedelta(seconds=float(self.utc_offsets_s[row])))
        return datetime.fromtimestamp(self.times_s[row], offset)


def _value(table: Table, role: str, cell: str) -> float:
    word = cell.lower()
    if word in _NO_DATA:
        return math.nan
    if role == "motion" and word in _MOTION_WORDS:
        return _MOTION_WORDS[word]
    number = table.number(cell)
    return number if math.isfinite(number) else math.nan


def _read_rows(table: Table, columns: Mapping[str, Column]) -> tuple[list[str], list[int], Array]:
    """Each row's written time, line and readings, in the file's order."""
    roles = [role for role in ROLES if role in columns]
    texts, lines, values = [], [], array("d")
    for line, cells in table.rows:
        texts.append(cells[columns["timestamp"].index])
        lines.append(line)
        for role in roles:
            column = columns[role]
            try:
                values.append(_value(table, role, cells[column.index]) * column.factor)
            except ValueError as error:
                raise InputError(
                    f"{table.path}, line {line}, column {column.heading!r}: {error}"
                ) from None
    if not texts:
        raise InputError(f"{table.path}: a header but no rows: export a period that has data")
    readings = np.full((len(texts), len(ROLES)), np.nan)
    readings[:, [ROLES.index(role) for role in roles]] = np.reshape(values, (len(texts), -1))
    return texts, lines, readings


def _describe(table: Table, columns: Mapping[str, Column], roles: frozenset[str]) -> list[str]:
    notes = []
    for role, column in columns.items():
        note = f"{role}: column {column.heading!r}"
        if role in ROLES:
            note += f", in {column.unit}" if role in roles else ", empty, so not used"
        notes.append(note)
    taken = {column.index for column in columns.values()}
    if unused := [repr(name) for index, name in enumerate(table.header) if index not in taken]:
        notes.append(f"not used: {', '.join(unused)}")
    return notes


def read_trend(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    timezone: tzinfo = UTC,
    date_order: DateOrder | None = None,
) -> Trend:
    """Read a table with a time column and a column for each role.

    `columns` maps roles to headings, and `timezone` places times that name none.
    Rows with the same time are merged: for each role, the last value in the file stands.
    """
    table = read_table(path)
    found = find_columns(table, columns or {})
    texts, lines, written = _read_rows(table, found)
    written_s, offsets_s, any_naive = read_times(path, texts, lines, timezone, date_order)

    times_s, first_rows, merged_rows = np.unique(written_s, return_index=True, return_inverse=True)
    readings = np.full((len(times_s), len(ROLES)), np.nan)
    for index in range(len(ROLES)):
        last_first = np.flatnonzero(~np.isnan(written[:, index]))[::-1]
        rows, latest = np.unique(merged_rows[last_first], return_index=True)
        readings[rows, index] = written[last_first[latest], index]
    roles = frozenset(
        role for role, values in zip(ROLES, readings.T, strict=True) if not np.isnan(values).all()
    )
    if "return_co2" not in roles:
        raise InputError(
            f"{path}, column {found['return_co2'].heading!r}: holds no readings: "
            "choose another with --column return_co2=NAME"
        )

    notes = _describe(table, found, roles)
    if any_naive:
        notes.append(f"times that name no zone are taken as {timezone} (see --timezone)")
    if repeats := len(texts) - len(times_s):
        notes.append(f"rows merged with another of the same time, the last value kept: {repeats}")
    return Trend(times_s, readings, roles, offsets_s[first_rows], tuple(notes))
