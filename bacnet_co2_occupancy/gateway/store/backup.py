"""Copies the store while a gateway writes to it.

SQLite's own backup either locks the gateway out for the whole copy, or starts again at each of its
flushes. But history only grows at one end and is pruned at the other, so it can be taken in short
reads, and the last of them takes everything else with it: the copy is the store as it was then.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, OccupancyError
from ...tables import replacing
from . import schema
from .history import CYCLE_COLUMNS

_ROWS_AT_ONCE, _SUMMARIES_AT_ONCE = 10_000, 100
_SUMMARIES = "SELECT * FROM summaries WHERE id > ? ORDER BY id LIMIT ?"
_EXTENT = """
SELECT (SELECT min(id) FROM cycles), (SELECT max(id) FROM cycles),
    (SELECT count(*) FROM history WHERE cycle = (SELECT min(id) FROM cycles WHERE id >= ?))
"""


class Copied(NamedTuple):
    cycles: int
    states: int


def back_up(state_dir: Path, output: Path, inputs: list[Path]) -> Copied:
    """`output`, never one of `inputs`, is replaced only by a copy that has passed its check."""
    path = state_dir / schema.FILE_NAME
    if not path.exists():
        raise OccupancyError(f"{state_dir}: holds no store: has the gateway run with it?")
    own = [path.with_name(path.name + end) for end in ("", "-journal", "-wal", "-shm")]
    if output.resolve() in map(Path.resolve, own):
        raise InputError(f"{output}: is the gateway's own store: choose another name")
    with replacing(output, [*inputs, *own]) as partial:
        partial.chmod(path.stat().st_mode & 0o777 | 0o600)  # It tells when rooms are empty.
        try:
            with closing(schema.connect(path)) as source, closing(sqlite3.connect(partial)) as copy:
                _copy(source, copy)
            return _checked(partial)
        except sqlite3.Error as error:
            advice = "check the room on its disk, and try again as the gateway's user"
            if schema.is_damage(error):
                advice = schema.report_damage(path)
            raise OccupancyError(
                f"{path}: cannot be copied to {output} ({error}): {advice}"
            ) from None


def _copy(source: sqlite3.Connection, copy: sqlite3.Connection) -> None:
    # Until it is whole it has another name, so it needs no journal.
    copy.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;")
    if not (version := schema.version(source)):
        raise sqlite3.DatabaseError("it is not a gateway's store")
    # In the store's own format, so that a copy from before an upgrade serves the old release.
    copy.executescript("".join(schema.UPGRADES[:version]))
    tables = [name for (name,) in copy.execute("SELECT name FROM sqlite_master WHERE type='table'")]
    start, is_last = 0, False
    # Summaries too only grow at one end. Those made from here on come with the last read.
    summarised = _copy_summaries(source, copy) if "summaries" in tables else 0
    while not is_last:
        source.execute("BEGIN")
        try:
            if schema.version(source) != version:
                raise OccupancyError("the gateway upgraded its store meanwhile: try again")
            first, last, zones = source.execute(_EXTENT, [start]).fetchone()
            start = max(start, first or 0)
            end = start + 1 + _ROWS_AT_ONCE // (zones + 1)
            is_last = end > (last or 0)
            rows = {
                name: _rows(source, name, start, end, is_last)
                for name in tables
                if name != "summaries"
            }
            if is_last and "summaries" in tables:
                rows["summaries"] = source.execute(_SUMMARIES, (summarised, -1)).fetchall()
        finally:
            source.rollback()  # The copy's disk may be slow, so the lock ends before it is written.
        for name, found in rows.items():
            if name not in (*CYCLE_COLUMNS, "summaries"):
                copy.execute(f"DELETE FROM {name}")
            if found:
                copy.executemany(
                    f"INSERT INTO {name} VALUES ({','.join('?' * len(found[0]))})", found
                )
        start = end
    for name in filter(CYCLE_COLUMNS.__contains__, tables):  # What was pruned meanwhile.
        copy.execute(f"DELETE FROM {name} WHERE {CYCLE_COLUMNS[name]} < ?", [first or start])
    copy.commit()


def _copy_summaries(source: sqlite3.Connection, copy: sqlite3.Connection) -> int:
    """The id of the last one."""
    last = 0
    while found := source.execute(_SUMMARIES, (last, _SUMMARIES_AT_ONCE)).fetchall():
        copy.executemany("INSERT INTO summaries VALUES (?, ?, ?, ?)", found)
        last = found[-1][0]
    return last


def _rows(source: sqlite3.Connection, table: str, start: int, end: int, is_last: bool) -> list[Any]:
    if column := CYCLE_COLUMNS.get(table):
        query = f"SELECT * FROM {table} WHERE {column} >= ? AND {column} < ?"
        return source.execute(query, (start, end)).fetchall()
    return source.execute(f"SELECT * FROM {table}").fetchall() if is_last else []


def _checked(path: Path) -> Copied:
    with closing(schema.connect(path)) as copy:
        if not schema.is_sound(copy):
            raise OccupancyError("the copy fails SQLite's check: try another disk")
        counts = "SELECT (SELECT count(*) FROM cycles), (SELECT count(*) FROM zones)"
        return Copied(*copy.execute(counts).fetchone())
