"""The stored format. Every later release must go on opening each version that was released."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ...errors import InputError

FILE_NAME = "gateway.sqlite"
VERSION = 7

# History is keyed by cycle first, so a flush appends to the last page. Keyed by zone, it would
# rewrite a page for every zone each time.
_CREATE = """
PRAGMA auto_vacuum = INCREMENTAL;
BEGIN;
CREATE TABLE zones (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, points TEXT NOT NULL, state TEXT NOT NULL
);
CREATE TABLE claims (
    device_id INTEGER, object_type TEXT, instance INTEGER, priority INTEGER, address TEXT NOT NULL,
    PRIMARY KEY (device_id, object_type, instance, priority)
) WITHOUT ROWID;
CREATE TABLE cycles (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, run_s REAL NOT NULL);
CREATE INDEX cycles_by_run_s ON cycles (run_s);
CREATE TABLE history (
    cycle INTEGER, zone INTEGER,
    return_co2 REAL, supply_co2 REAL, airflow REAL, damper REAL, motion REAL, occupants REAL,
    count REAL, count_low REAL, count_high REAL, occupant_co2 REAL, source_ppm_s REAL,
    air_changes REAL, outdoor_air REAL, occupied INTEGER, health INTEGER NOT NULL,
    PRIMARY KEY (cycle, zone)
) WITHOUT ROWID;
PRAGMA user_version = 1;
COMMIT;
"""
# A table of its own, so that the many zones that have none of this pay nothing for it.
_ADD_IDENTIFICATION = f"""
BEGIN;
CREATE TABLE identification (
    cycle INTEGER, zone INTEGER, a_per_s REAL, b_per_s REAL, bx_per_s REAL, local_co2 REAL,
    {", ".join(f"profile_co2_{number} REAL" for number in range(1, 17))},
    PRIMARY KEY (cycle, zone)
) WITHOUT ROWID;
PRAGMA user_version = 2;
COMMIT;
"""
# An air handler's state is in `zones`, under an id that no zone has. Here too `zone` is that id.
_ADD_AIR_HANDLERS = """
BEGIN;
CREATE TABLE air_handlers (
    cycle INTEGER, zone INTEGER,
    fan REAL, supply_co2 REAL, return_co2 REAL, supply_airflow REAL, outdoor_airflow REAL,
    outdoor_co2 REAL, count REAL, supply_in_use REAL, outdoor_share REAL, health INTEGER NOT NULL,
    PRIMARY KEY (cycle, zone)
) WITHOUT ROWID;
PRAGMA user_version = 3;
COMMIT;
"""
_ADD_FAULT_VALUES_AND_REVISION = """
BEGIN;
ALTER TABLE claims ADD COLUMN fault_value REAL;
CREATE TABLE device (fingerprint INTEGER NOT NULL, revision INTEGER NOT NULL);
INSERT INTO device VALUES (0, 1);
PRAGMA user_version = 4;
COMMIT;
"""
# A row of `summaries` is half an hour of the whole building. `total_bytes` is the room for all the
# rows that were ever made up to it, and `summarised` tells how far into history they reach.
_ADD_SUMMARIES = f"""
BEGIN;
CREATE TABLE summaries (
    id INTEGER PRIMARY KEY, slot INTEGER NOT NULL, total_bytes INTEGER NOT NULL, data BLOB NOT NULL
);
CREATE INDEX summaries_by_slot ON summaries (slot);
CREATE TABLE summarised (cycle INTEGER NOT NULL, slot INTEGER NOT NULL);
INSERT INTO summarised VALUES (0, {-(2**62)});
CREATE TABLE findings (
    day INTEGER, zone INTEGER, kind TEXT, seen_s REAL NOT NULL,
    ppm REAL, before_ppm REAL, age_s REAL, figure REAL,
    PRIMARY KEY (day, zone, kind)
) WITHOUT ROWID;
PRAGMA user_version = 5;
COMMIT;
"""
_ADD_OPENINGS = """
BEGIN;
CREATE TABLE openings (
    cycle INTEGER, zone INTEGER, "window" REAL, door REAL, fan REAL, PRIMARY KEY (cycle, zone)
) WITHOUT ROWID;
PRAGMA user_version = 6;
COMMIT;
"""
# Summaries have more fields from here on. Those that are stored stay as they are: see `unpacked`.
# A note is some JSON that the gateway keeps under a name.
_ADD_FAULTS_OUTDOORS_AND_NOTES = """
BEGIN;
ALTER TABLE history ADD COLUMN faults INTEGER;
CREATE TABLE outdoors (
    cycle INTEGER, zone INTEGER, outdoor_temp REAL, PRIMARY KEY (cycle, zone)
) WITHOUT ROWID;
CREATE TABLE notes (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, data TEXT NOT NULL);
PRAGMA user_version = 7;
COMMIT;
"""
UPGRADES = (
    _CREATE,
    _ADD_IDENTIFICATION,
    _ADD_AIR_HANDLERS,
    _ADD_FAULT_VALUES_AND_REVISION,
    _ADD_SUMMARIES,
    _ADD_OPENINGS,
    _ADD_FAULTS_OUTDOORS_AND_NOTES,
)
"""The script at each index takes a file of that format to the next, all or nothing."""

ERRORS = sqlite3.Error, ValueError, TypeError
"""Damage that SQLite overlooks shows as a cell of the wrong type, or as text that is not UTF-8."""

_BUSY_WAIT_S = 5


def connect(path: Path, *, create: bool = False) -> sqlite3.Connection:
    """Raises InputError for a newer format, before anything is written to it."""
    # Readers too ask for write access, where they have it, to undo what a kill left half done.
    uri = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
    connection = sqlite3.connect(uri, timeout=_BUSY_WAIT_S, uri=True)
    try:
        refuse_newer(path, version(connection))
    except BaseException:
        connection.close()
        raise
    return connection


def refuse_newer(path: Path, found: int) -> None:
    if found > VERSION:
        raise InputError(
            f"{path}: has format {found}, from a newer release; this one reads up to format "
            f"{VERSION}: install the newer release again, or choose another state_dir"
        )


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for a reader. Whatever goes wrong with the file becomes an InputError."""
    try:
        with closing(connect(path)) as connection:
            yield connection
    except ERRORS as error:
        advice = report_damage(path) if is_damage(error) else "try again, as the gateway's user"
        raise InputError(f"{path}: cannot be read ({error}): {advice}") from None


def check_request(path: Path) -> Path:
    """A file by which a reader asks the gateway to check the store."""
    return path.with_name(f"{path.name}.check")


def report_damage(path: Path) -> str:
    """The gateway may not read that part for months, so it is told. Gives the user's advice."""
    with suppress(OSError):
        check_request(path).touch()
    return "it is damaged: try again once the gateway has saved, when it rescues what it can"


def version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def selection(connection: sqlite3.Connection, table: str, names: Iterable[str]) -> str | None:
    """Columns for a SELECT, with NULL for any that the store lacks. None if it lacks the table."""
    there = {row[1] for row in connection.execute(f"PRAGMA table_info({table})").fetchall()}
    return ", ".join(name if name in there else "NULL" for name in names) if there else None


def notes(connection: sqlite3.Connection) -> dict[str, str]:
    if not selection(connection, "notes", ["name"]):
        return {}
    return dict(connection.execute("SELECT name, data FROM notes").fetchall())


def is_sound(connection: sqlite3.Connection) -> bool:
    # The quick check would pass an index that is at odds with its table.
    return connection.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)]


def is_damage(error: Exception) -> bool:
    """Whether the file's content is at fault, and not the disk, a lock or a permission."""
    # ERROR is a missing table or column, and CONSTRAINT an index at odds with its table.
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in (
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,
        sqlite3.SQLITE_CONSTRAINT,
    ) and not isinstance(error, OSError)
