"""The SQLite file, as the gateway writes it. Everything here blocks, and belongs to one thread."""

import json
import logging
import sqlite3
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...bacnet.client import ObjectId
from ...bacnet.client.writer import Slot
from ...estimation.signals import Array
from . import rescue, schema, summaries
from .history import OUTDOORS_ID, TABLES, ZONE_TABLES
from .summaries import Sighting

_log = logging.getLogger(__name__)

# Checking a larger file would delay the start. Its damage is found when it is read.
_LARGEST_CHECKED_BYTES = 64_000_000
_JOURNAL_BYTES = 4_000_000
# Each deletion is a transaction of its own, so a lowered limit needs little room and no long lock.
_ROWS_DELETED_AT_ONCE = 10_000
_SPARE_DELETIONS = 20
# About a second's work. An upgraded store catches up by this much at each flush.
_ZONE_SLOTS_AT_ONCE = 10_000
# However small a batch, finding it costs as much as summarising this many.
_BATCH_ZONE_SLOTS = 100
_WRITE_NOTE = """
INSERT INTO notes (name, data) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET data = ?2
"""
# Where a zone's row passes from one table to the next.
_ENDS = np.cumsum([len(TABLES[table]) for table in ZONE_TABLES[:-1]])


class Claim(NamedTuple):
    """A device's last address, and what to leave in a point that cannot be released."""

    address: str
    fault_value: float | None = None


Claims: TypeAlias = dict[Slot, Claim]
"""The slots that may hold a value of the gateway's."""


class Revision(NamedTuple):
    """The device's Database_Revision, and the objects that it stands for."""

    fingerprint: int = 0
    number: int = 1


class ZoneState(NamedTuple):
    """The estimator's snapshot, when it was taken, and what each role was mapped to."""

    time_s: float
    points: dict[str, str]
    state: str
    """As JSON, which takes a fifth of the memory that the data itself would."""


class Record(NamedTuple):
    """One cycle. `values` has a row for each zone, with COLUMNS as far as any has a value.

    `handler_values` has one for each air handler, with HANDLER_COLUMNS.
    """

    time_s: float
    elapsed_s: float
    values: Array
    handler_values: Array
    outdoor_temp_c: float
    zone_ids: Sequence[int]
    handler_ids: Sequence[int]


class Database:
    """Methods raise sqlite3.Error or OSError, and open the file afresh at the next call."""

    def __init__(self, state_dir: Path, ids: Collection[int]) -> None:
        """Of the zones and air handlers whose states it holds."""
        self.path = state_dir / schema.FILE_NAME
        self.states: dict[int, ZoneState] = {}
        self.claims: Claims = {}
        self.revision = Revision()
        """As it was read, or as it will be saved."""
        self.notes: dict[str, str] = {}
        self._ids = set(ids)
        self._connection: sqlite3.Connection | None = None
        self._unread_zones: set[int] | None = None
        self._is_damaged = False

    def load(self) -> None:
        """Fill `states`, `claims` and `revision`, from a damaged file too as far as it reads."""
        try:
            connection = self._open()
            self._read(connection)
            if self.path.stat().st_size <= _LARGEST_CHECKED_BYTES:
                _check(connection)
        except schema.ERRORS as error:
            # Rebuilding a large file would delay the start, so that waits for the first write.
            self._note_damage(error)
            with rescue.state_in_memory(self.path) as connection:
                self._read(connection)
        self._unread_zones = set()

    def hold_states_of(self, ids: Collection[int]) -> None:
        """From now on. Those of the others stay in the file."""
        added, self._ids = set(ids) - self._ids, set(ids)
        self.states = {key: state for key, state in self.states.items() if key in self._ids}
        try:
            self._read_states(self._open(), added)
        except schema.ERRORS as error:
            self._note_damage(error)

    def save(
        self,
        records: Sequence[Record],
        states: Mapping[int, ZoneState],
        claims: Claims,
        notes: Mapping[str, str],
    ) -> None:
        """All or nothing, and on the disk when it returns."""
        try:
            self._save(records, states, claims, notes)
        except schema.ERRORS as error:
            self._note_damage(error)
            self._save(records, states, claims, notes)

    def prune(self, keep_s: float, keep_bytes: float, new_cycles: int) -> None:
        """Age is running time, so no step of the wall clock can expire a row.

        It deletes only so much at a call, but can always outpace the `new_cycles` to be saved.
        """
        try:
            if schema.check_request(self.path).exists():
                schema.check_request(self.path).unlink()
                _check(self._open())
            self._prune(self._open_to_write(), keep_s, keep_bytes, new_cycles)
        except schema.ERRORS as error:
            self._note_damage(error)

    def summarise(self, sightings: Sequence[Sighting], keep_s: float, keep_bytes: float) -> None:
        """Summarise the half hours that have ended, or as many as a flush has time for."""
        try:
            connection, cells = self._open_to_write(), 0
            summaries.prune(connection, keep_s, keep_bytes)
            if not keep_s:
                return
            cursor = summaries.cursor_of(connection)
            with connection:
                summaries.write_sightings(connection, sightings)
                for slots, after in summaries.from_history(connection, cursor):
                    summaries.write(connection, slots, after)
                    cells += max(sum(len(slot.ids) for slot in slots), _BATCH_ZONE_SLOTS)
                    if cells >= _ZONE_SLOTS_AT_ONCE:
                        break
        except sqlite3.Error as error:
            self._note_damage(error)
        except (ValueError, TypeError) as error:
            # A cell that is no number costs no more than the summaries, until it is pruned.
            raise sqlite3.DataError(f"its history cannot be summarised: {error}") from None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _open(self) -> sqlite3.Connection:
        if self._connection is None:
            rescue.finish_rebuild(self.path)
            was_damaged, was_there = self._is_damaged, self.path.exists()
            if was_damaged:
                rescue.rebuild(self.path)
                self._is_damaged = False
            self._connection = connection = schema.connect(self.path, create=True)
            if is_new := schema.version(connection) < 1:
                self._create(connection, was_there)
            if is_new or was_damaged:
                with connection:
                    self._write_states(connection, self.states)
                    self._write_claims(connection, self.claims, {})
                    connection.executemany(_WRITE_NOTE, self.notes.items())
            # Not WAL, which writes every page twice and cannot be opened on a full disk. A journal
            # that is kept also keeps the room that a small transaction needs.
            connection.executescript(
                "PRAGMA journal_mode = PERSIST; PRAGMA synchronous = FULL;"
                f"PRAGMA secure_delete = OFF; PRAGMA journal_size_limit = {_JOURNAL_BYTES};"
            )
        return self._connection

    def _open_to_write(self) -> sqlite3.Connection:
        """An upgrade waits for this, so that an older file is read even on a full disk."""
        connection = self._open()
        for script in schema.UPGRADES[schema.version(connection) :]:
            connection.executescript(script)
        return connection

    def _create(self, connection: sqlite3.Connection, was_there: bool) -> None:
        if connection.execute("SELECT 1 FROM sqlite_master").fetchall():
            raise sqlite3.DatabaseError("it is not a gateway's store")
        for script in schema.UPGRADES:
            connection.executescript(script)
        if was_there:
            _log.warning("%s was empty: whatever it held is lost, and it starts anew", self.path)
        else:
            _log.info("%s is a new store, with nothing learnt and no history", self.path)

    def _read(self, connection: sqlite3.Connection) -> None:
        # Earlier formats end a claim at its address.
        for device_id, kind, instance, priority, *claim in connection.execute(
            "SELECT * FROM claims"
        ):
            slot = Slot(int(device_id), ObjectId(str(kind), int(instance)), int(priority))
            self.claims[slot] = Claim(*claim)
        if schema.version(connection) >= 4:
            for row in connection.execute("SELECT fingerprint, revision FROM device"):
                self.revision = Revision(*map(int, row))
        self.notes = schema.notes(connection)
        self._read_states(connection, self._ids)

    def _read_states(self, connection: sqlite3.Connection, ids: Collection[int]) -> None:
        for zone_id, time_s, points, state in connection.execute(
            "SELECT id, time_s, CAST(points AS BLOB), CAST(state AS BLOB) FROM zones"
            f" WHERE id IN ({', '.join(map(str, ids))})"
        ):
            try:
                json.loads(state)
                saved = ZoneState(float(time_s), dict(json.loads(points)), state.decode())
                self.states[zone_id] = saved
            except (ValueError, TypeError):
                _log.warning("zone %d: its saved state is unreadable: starting anew", zone_id)

    def _note_damage(self, cause: Exception) -> None:
        """Have a damaged file rebuilt when it is next opened. Any other cause is raised again."""
        self.close()
        if not schema.is_damage(cause):
            raise cause
        if not self._is_damaged:
            _log.error("%s is damaged (%s): rescuing all that can be read", self.path, cause)
        self._is_damaged = True

    def _save(
        self,
        records: Sequence[Record],
        states: Mapping[int, ZoneState],
        claims: Claims,
        notes: Mapping[str, str],
    ) -> None:
        with self._open_to_write() as connection:
            if self._unread_zones is None:
                # The file could not be read at the start. What it has learnt is worth more than
                # what this run has, so it is left for the next start.
                self._unread_zones = {row[0] for row in connection.execute("SELECT id FROM zones")}
            states = {key: state for key, state in states.items() if key not in self._unread_zones}
            self._write_states(connection, states)
            self._write_claims(connection, claims, self.claims)
            if not self._unread_zones:
                connection.executemany(_WRITE_NOTE, notes.items() - self.notes.items())
            connection.execute(
                "UPDATE device SET fingerprint = ?1, revision = ?2 WHERE fingerprint != ?1",
                self.revision,
            )
            last = connection.execute("SELECT id, run_s FROM cycles ORDER BY id DESC LIMIT 1")
            cycle, run_s = (last.fetchall() or [(0, 0.0)])[0]
            for record in records:
                cycle, run_s = cycle + 1, run_s + record.elapsed_s
                connection.execute(
                    "INSERT INTO cycles VALUES (?, ?, ?)", (cycle, record.time_s, run_s)
                )
                for table, values in zip(ZONE_TABLES, np.hsplit(record.values, _ENDS), strict=True):
                    self._write_rows(connection, table, cycle, record.zone_ids, values)
                self._write_rows(
                    connection, "air_handlers", cycle, record.handler_ids, record.handler_values
                )
                outdoors = np.array([[record.outdoor_temp_c]])
                self._write_rows(connection, "outdoors", cycle, [OUTDOORS_ID], outdoors)
        self.states |= {key: state for key, state in states.items() if key in self._ids}
        self.notes |= notes
        self.claims = claims

    def _write_rows(
        self,
        connection: sqlite3.Connection,
        table: str,
        cycle: int,
        ids: Sequence[int],
        values: Array,
    ) -> None:
        columns = ("cycle", "zone", *TABLES[table][: values.shape[1]])
        has_any = np.flatnonzero(~np.isnan(values).all(axis=1))
        # SQLite stores NaN as NULL.
        rows = sorted((ids[row], values[row].tolist()) for row in has_any.tolist())
        connection.executemany(
            f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})",
            ((cycle, zone, *row) for zone, row in rows),
        )

    def _write_states(
        self, connection: sqlite3.Connection, states: Mapping[int, ZoneState]
    ) -> None:
        connection.executemany(
            "INSERT OR REPLACE INTO zones VALUES (?, ?, ?, ?)",
            (
                (zone_id, time_s, json.dumps(points), state)
                for zone_id, (time_s, points, state) in states.items()
            ),
        )

    def _write_claims(self, connection: sqlite3.Connection, claims: Claims, before: Claims) -> None:
        for slot in before.keys() - claims.keys():
            connection.execute(
                "DELETE FROM claims WHERE (device_id, object_type, instance, priority) = (?,?,?,?)",
                (slot.device_id, *slot.object_id, slot.priority),
            )
        for slot, claim in claims.items() - before.items():
            connection.execute(
                "INSERT OR REPLACE INTO claims VALUES (?, ?, ?, ?, ?, ?)",
                (slot.device_id, *slot.object_id, slot.priority, *claim),
            )

    def _prune(
        self, connection: sqlite3.Connection, keep_s: float, keep_bytes: float, new_cycles: int
    ) -> None:
        def one(query: str, *values: float) -> Any:
            return connection.execute(query, values).fetchall()[0][0]

        most_pages = keep_bytes / one("PRAGMA page_size")
        cycles_at_once = max(1, _ROWS_DELETED_AT_ONCE // max(len(self._ids), 1))
        for _ in range(_SPARE_DELETIONS + new_cycles // cycles_at_once):
            if (first := one("SELECT min(id) FROM cycles")) is None:
                break
            end = first + cycles_at_once
            if one("PRAGMA page_count") - one("PRAGMA freelist_count") <= most_pages:
                young = one(
                    "SELECT (SELECT id FROM cycles"
                    " WHERE run_s > (SELECT max(run_s) FROM cycles) - ? ORDER BY run_s LIMIT 1)",
                    keep_s,
                )
                end = min(end, young or end)
            else:
                # No more than a fiftieth at a time, however small the limit.
                end = min(end, first + 1 + (one("SELECT max(id) FROM cycles") - first) // 50)
            if end == first:
                break
            with connection:
                for table in TABLES:
                    connection.execute(f"DELETE FROM {table} WHERE cycle < ?", (end,))
                connection.execute("DELETE FROM cycles WHERE id < ?", (end,))
                # With none left, cycles are numbered from 1 again.
                connection.execute(
                    "UPDATE summarised SET cycle = 0 WHERE NOT EXISTS (SELECT 1 FROM cycles)"
                )
        # Free pages are used again by the next flush. Only a lowered limit leaves this many.
        if one("PRAGMA freelist_count") > max(one("PRAGMA page_count") / 4, 256):
            connection.executescript("PRAGMA incremental_vacuum(2000)")


def _check(connection: sqlite3.Connection) -> None:
    if not schema.is_sound(connection):
        raise sqlite3.DatabaseError("it fails SQLite's check")
