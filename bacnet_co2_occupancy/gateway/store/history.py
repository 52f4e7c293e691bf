"""Reads the history, whether or not a gateway is writing more."""

import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...estimation.signals import (
    FURTHER_ROLES,
    HANDLER_ROLES,
    IDENTIFIED,
    OPENING_ROLES,
    ROLES,
    Array,
)
from . import schema

ESTIMATES = (
    "count",
    "count_low",
    "count_high",
    "occupant_co2",
    "source_ppm_s",
    "air_changes",
    "outdoor_air",
    "occupied",
    "health",
)
HANDLER_ESTIMATES = ("count", "supply_in_use", "outdoor_share", "health")
HANDLER_COLUMNS = (*HANDLER_ROLES, *HANDLER_ESTIMATES)
TABLES = {
    "history": (*ROLES, *ESTIMATES, "faults"),
    "identification": (*IDENTIFIED, *FURTHER_ROLES),
    "air_handlers": HANDLER_COLUMNS,
    "openings": OPENING_ROLES,
    "outdoors": ("outdoor_temp",),
}
OUTDOORS_ID = 0
"""No zone or air handler has it."""
ZONE_TABLES = ("history", "identification", "openings")
CYCLE_COLUMNS = {"cycles": "id"} | dict.fromkeys(TABLES, "cycle")
"""The tables that grow with each cycle, and the column that numbers it."""
COLUMNS = tuple(name for table in ZONE_TABLES for name in TABLES[table])

# A reader locks the gateway out, so each query is short. CROSS JOIN keeps cycles the outer loop.
_CYCLES_AT_ONCE = 2000
_ROWS_AT_ONCE = 10_000
_ROWS = """
SELECT id, time_s, zone, {columns} FROM cycles CROSS JOIN {table} ON cycle = id {which}
WHERE id >= ? AND id < ? AND time_s >= ? AND time_s < ?
"""
_BOUNDS = """
SELECT (SELECT id FROM cycles WHERE run_s > last.run_s - ? ORDER BY run_s LIMIT 1), id
FROM cycles AS last ORDER BY id DESC LIMIT 1
"""


@dataclass(frozen=True)
class History:
    """One zone's rows in the order they were made, which a clock set back takes out of time order.

    `history[name]` is one of its `columns`, with NaN for no value. An air handler's is alike.
    """

    table: Array
    columns: Sequence[str] = COLUMNS

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> Array:
        return self.table[:, 1 + self.columns.index(name)]

    @property
    def times_s(self) -> Array:
        """Unix time, by the gateway's clock."""
        return self.table[:, 0]


class Wanted(NamedTuple):
    """One of COLUMNS for a zone, of HANDLER_COLUMNS for an air handler, or of the outdoors."""

    id: int
    name: str
    of_handler: bool = False

    @property
    def table(self) -> str:
        if self.of_handler:
            return "air_handlers"
        return next(table for table in (*ZONE_TABLES, "outdoors") if self.name in TABLES[table])


class _Query:
    """Takes what is wanted of one table to its places in a piece."""

    def __init__(
        self, connection: sqlite3.Connection, table: str, wanted: Sequence[Wanted]
    ) -> None:
        own = {place: each for place, each in enumerate(wanted, 1) if each.table == table}
        names = sorted({each.name for each in own.values()})
        self._ids = np.unique([each.id for each in own.values()])
        which = f"AND zone = {self._ids[0]:d}" if len(self._ids) == 1 else ""
        columns = schema.selection(connection, table, names)
        self._text = columns and _ROWS.format(columns=columns, table=table, which=which)
        # What is not wanted goes to the spare column at a piece's end.
        self._places = np.full((len(self._ids), len(names)), -1)
        for place, each in own.items():
            self._places[np.searchsorted(self._ids, each.id), names.index(each.name)] = place

    def fill(
        self, connection: sqlite3.Connection, piece: Array, start: int, between_s: Sequence[float]
    ) -> None:
        """`piece` has a row for each cycle from `start` on."""
        if not self._text:
            return
        found = connection.execute(self._text, (start, start + len(piece), *between_s)).fetchall()
        rows = np.array(found, float).reshape(-1, 3 + self._places.shape[1])
        rows = rows[np.isin(rows[:, 2], self._ids)]
        cycles = rows[:, 0].astype(int) - start
        piece[cycles, 0] = rows[:, 1]
        piece[cycles[:, None], self._places[np.searchsorted(self._ids, rows[:, 2])]] = rows[:, 3:]


def read_columns(
    state_dir: Path,
    wanted: Sequence[Wanted],
    span_s: float = np.inf,
    *,
    between_s: tuple[float, float] = (-np.inf, np.inf),
) -> Iterator[Array]:
    """The last `span_s` of the gateway's running time, in pieces that are never empty.

    A piece has a row for each cycle that knew any of these: its Unix time, then those `wanted`.
    That time is `between_s`, whose end is left out.
    """
    path = state_dir / schema.FILE_NAME
    try:
        path.stat()
    except FileNotFoundError:
        return
    at_once = min(_CYCLES_AT_ONCE, 1 + _ROWS_AT_ONCE // len({each.id for each in wanted}))
    with schema.reading(path) as connection:
        bounds = schema.version(connection) and connection.execute(_BOUNDS, [span_s]).fetchall()
        if not bounds or bounds[0][0] is None:
            return
        first, last = bounds[0]
        queries = [_Query(connection, table, wanted) for table in {each.table for each in wanted}]
        for start in range(first, last + 1, at_once):
            piece = np.full((min(at_once, last + 1 - start), len(wanted) + 2), np.nan)
            for query in queries:
                query.fill(connection, piece, start, between_s)
            if len(piece := piece[~np.isnan(piece[:, 0]), :-1]):
                yield piece


def read_history(
    state_dir: Path, zone_id: int, span_s: float = np.inf, *, of_handler: bool = False
) -> Iterator[History]:
    """As `read_columns`, with all the columns of one zone or air handler."""
    columns = HANDLER_COLUMNS if of_handler else COLUMNS
    wanted = [Wanted(zone_id, name, of_handler) for name in columns]
    return (History(piece, columns) for piece in read_columns(state_dir, wanted, span_s))
