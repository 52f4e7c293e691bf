"""Copies all that can be read of a damaged store into a sound one.

A query fails as a whole when it meets a bad page, and says nothing of where that was. So each
table is copied in ranges of its key, which widen while they succeed and narrow around the damage.
"""

import logging
import os
import shutil
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from ...tables import sync_folder
from . import schema, summaries
from .history import CYCLE_COLUMNS, TABLES

_log = logging.getLogger(__name__)

# Each table's key, in order of worth, since the disk may not have room for them all.
_STATE = {"claims": "device_id", "device": "rowid", "notes": "id", "zones": "id"}
_PAST = {"findings": "day", "summaries": "id"} | CYCLE_COLUMNS
_KEYS = 2**32
# The damaged file is kept, and the new one must have room to grow beside it.
_SHARE_OF_FREE_SPACE = 0.8
# Where the end of a table is lost, every later key fails, so the search takes ever longer steps.
_STEP_GROWTH = 1.01
# Some damage fails every range but no single key, and the search would then never end.
_MOST_TRIES = 100_000
_IS_SOUND = {
    "TEXT": "is_text(CAST({0} AS BLOB))",
    "BLOB": "is_summary(CAST({0} AS BLOB))",
    "INTEGER": "typeof({0}) IN ('integer', 'null')",
    "REAL": "typeof({0}) IN ('real', 'integer', 'null')",
}


@contextmanager
def state_in_memory(path: Path) -> Iterator[sqlite3.Connection]:
    """What a start needs. This is quick, and works on a disk that is full or read-only."""
    with closing(_new_store(":memory:")) as new:
        if _attach(new, path):
            for table, key in _STATE.items():
                _copy_table(new, table, key)
        yield new


def rebuild(path: Path) -> None:
    """Put a sound store in the place of the damaged one, which is kept under another name."""
    rescued = _rescued_path(path)
    rescued.unlink(missing_ok=True)
    with closing(_new_store(rescued.absolute().as_uri())) as new:
        (page_bytes,) = new.execute("PRAGMA page_size").fetchone()
        room_bytes = _SHARE_OF_FREE_SPACE * shutil.disk_usage(path.parent).free
        new.execute(f"PRAGMA max_page_count = {1 + int(room_bytes / page_bytes)}")
        is_whole = not _attach(new, path) or _copy_all(new)
        _mend(new)
        rows = [
            new.execute(f"SELECT count(*) FROM main.{table}").fetchone()[0]
            for table in ("zones", "claims", "cycles", "summaries")
        ]
    with rescued.open("rb+") as file:
        os.fsync(file.fileno())
    aside = _set_aside(path)
    finish_rebuild(path)
    _log.warning(
        "%s is rebuilt, with %d learnt states, %d written points, %d cycles of history and "
        "%d half-hour summaries%s; the damaged file is kept as %s",
        *(path, *rows, "" if is_whole else ", as the disk has no room for more", aside.name),
    )


def finish_rebuild(path: Path) -> None:
    """A power cut may come between setting the damaged file aside and naming the new one."""
    if _rescued_path(path).exists() and not path.exists():
        _rescued_path(path).rename(path)
        sync_folder(path.parent)


def _rescued_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.rescued")


def _set_aside(path: Path) -> Path:
    stem = f"{path.name}.damaged-{datetime.now(UTC):%Y%m%d}"
    names = (path.with_name(f"{stem}-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    # The journal goes first, or SQLite could play it back into the new file.
    for end in ("-journal", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{end}").rename(f"{aside}{end}")
    return aside


def _new_store(uri: str) -> sqlite3.Connection:
    new = sqlite3.connect(uri, uri=True, isolation_level=None)
    try:
        new.executescript("PRAGMA synchronous = OFF;" + "".join(schema.UPGRADES))
        # With a writable schema, SQLite opens a file that is shorter than its header says.
        new.executescript("PRAGMA main.journal_mode = MEMORY; PRAGMA writable_schema = ON;")
        new.text_factory = lambda text: text.decode(errors="replace")  # A spoilt column's name.
        new.create_function("is_text", 1, _accepts(bytes.decode))
        new.create_function("is_summary", 1, _accepts(lambda blob: summaries.unpacked(0, blob)))
    except BaseException:
        new.close()
        raise
    return new


def _accepts(read: Callable[[bytes], object]) -> Callable[[bytes], bool]:
    def accepts(blob: bytes) -> bool:
        try:
            read(blob)
        except (ValueError, TypeError, zlib.error):
            return False
        return True

    return accepts


def _attach(new: sqlite3.Connection, path: Path) -> bool:
    """False where the file is gone, or its first page, which lists the tables."""
    if not (path.exists() and _try(new, "ATTACH ? AS old", f"{path.absolute().as_uri()}?mode=rw")):
        return False
    schema.refuse_newer(path, new.execute("PRAGMA old.user_version").fetchone()[0])
    return True


def _copy_all(new: sqlite3.Connection) -> bool:
    """False if the disk has room only for a part of the past."""
    for table, key in _STATE.items():
        if not _copy_table(new, table, key):
            raise sqlite3.OperationalError("the disk has no room to rebuild it")
    return all(_copy_table(new, table, key) for table, key in _PAST.items())


def _copy_table(new: sqlite3.Connection, table: str, key: str) -> bool:
    """False if the disk is full. An earlier format lacks some tables and columns."""
    there = {row[1] for row in new.execute(f"PRAGMA old.table_info({table})")}
    columns = new.execute(f"PRAGMA main.table_info({table})")
    types = {key: "INTEGER"} | {name: kind for _, name, kind, *_ in columns if name in there}
    names = ", ".join(types)
    sound = " AND ".join(_IS_SOUND[kind].format(name) for name, kind in types.items())
    copy = f"INSERT OR REPLACE INTO main.{table} ({names}) SELECT {names} FROM old.{table}"

    def copy_range(start: int, width: int) -> bool:
        # To find the end of a range, SQLite reads the row after it, which may be on the bad page.
        among = f"= {start}" if width == 1 else f"BETWEEN {start} AND {start + width - 1}"
        return _try(new, f"{copy} WHERE {key} {among} AND {sound}")

    try:
        if there:
            _sweep(copy_range)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_FULL:
            raise
        return False
    return True


def _sweep(copy_range: Callable[[int, int], bool]) -> None:
    start, width, misses, skipped_from = 0, 1, 0, 0
    for _ in range(_MOST_TRIES):
        if start >= _KEYS:
            return
        if not copy_range(start, width):
            if width > 1:
                width //= 2
            else:
                misses, skipped_from = misses + 1, start + 1
                start += int(_STEP_GROWTH**misses)
        elif misses and skipped_from < start:  # The last step may have passed sound rows.
            start, misses = skipped_from, 0
        else:
            start, width, misses = start + width, 2 * width, 0


def _try(connection: sqlite3.Connection, statement: str, *values: str) -> bool:
    """False if it meets damage. A lock or a failing write is raised, and loses nothing."""
    try:
        connection.execute(statement, values)
    except schema.ERRORS as error:
        if not schema.is_damage(error):
            raise
        return False
    return True


def _mend(new: sqlite3.Connection) -> None:
    # Rows whose cycle is lost have no time, and the next cycles will take their numbers.
    (last,) = new.execute("SELECT coalesce(max(id), 0) FROM main.cycles").fetchone()
    for table in TABLES:
        new.execute(f"DELETE FROM main.{table} WHERE cycle > ?", [last])
    summaries.resume_after_last(new)
