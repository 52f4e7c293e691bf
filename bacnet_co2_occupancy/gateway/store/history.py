"""Reads one zone's history, whether or not a gateway is writing more."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...estimation.signals import FURTHER_ROLES, IDENTIFIED, ROLES, Array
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
TABLES = {"history": (*ROLES, *ESTIMATES), "identification": (*IDENTIFIED, *FURTHER_ROLES)}
COLUMNS = (*TABLES["history"], *TABLES["identification"])

# A reader locks the gateway out, so each query is short. CROSS JOIN keeps cycles the outer loop.
_CYCLES_AT_ONCE = 2000
_ROWS = """
SELECT id, time_s, {columns} FROM cycles CROSS JOIN {table} ON cycle = id AND zone = ?
WHERE id >= ? AND id < ? ORDER BY id
"""
_BOUNDS = """
SELECT (SELECT id FROM cycles WHERE run_s > last.run_s - ? ORDER BY run_s LIMIT 1), id
FROM cycles AS last ORDER BY id DESC LIMIT 1
"""


@dataclass(frozen=True)
class History:
    """One zone's rows in the order they were made, which a clock set back takes out of time order.

    `history[name]` is the column of one of COLUMNS, with NaN for no value.
    """

    table: Array

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> Array:
        return self.table[:, 1 + COLUMNS.index(name)]

    @property
    def times_s(self) -> Array:
        """Unix time, by the gateway's clock."""
        return self.table[:, 0]


def _piece(connection: sqlite3.Connection, which: tuple[int, int, int]) -> History:
    def read(table: str) -> Array:
        query = _ROWS.format(columns=", ".join(TABLES[table]), table=table)
        rows = connection.execute(query, which).fetchall()
        return np.array(rows, float).reshape(-1, 2 + len(TABLES[table]))

    usual = read("history")
    further = np.full((len(usual), len(TABLES["identification"])), np.nan)
    if schema.version(connection) > 1:
        found = read("identification")
        _, here, there = np.intersect1d(usual[:, 0], found[:, 0], return_indices=True)
        further[here] = found[there, 2:]
    return History(np.hstack((usual[:, 1:], further)))


def read_history(state_dir: Path, zone_id: int, span_s: float = np.inf) -> Iterator[History]:
    """The last `span_s` of the gateway's running time, in pieces that are never empty."""
    path = state_dir / schema.FILE_NAME
    try:
        path.stat()
    except FileNotFoundError:
        return
    try:
        with closing(schema.connect(path)) as connection:
            bounds = schema.version(connection) and connection.execute(_BOUNDS, [span_s]).fetchall()
            if not bounds or bounds[0][0] is None:
                return
            first, last = bounds[0]
            for start in range(first, last + 1, _CYCLES_AT_ONCE):
                end = min(start + _CYCLES_AT_ONCE, last + 1)
                if len(piece := _piece(connection, (zone_id, start, end))):
                    yield piece
    except (sqlite3.Error, ValueError, TypeError) as error:
        advice = "it is damaged" if schema.is_damage(error) else "try again, as the gateway's user"
        raise InputError(f"{path}: cannot be read ({error}): {advice}") from None
