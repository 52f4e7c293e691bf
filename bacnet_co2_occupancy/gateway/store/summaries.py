"""Half-hour summaries, which outlive the history that they are made from.

They are made from the stored rows and not from the cycle. So a kill loses none, an upgraded store
catches up with all that it held, and a report can make those that are not there yet.
"""

import math
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...estimation.signals import DAY_S, Array
from ...findings import Finding
from ...summary import (
    OF_HANDLERS,
    OF_ZONES,
    SAMPLED,
    SLOT_S,
    STEPS,
    TICKS,
    Packed,
    from_format_5,
    summarise,
    ticks,
)
from . import schema

SINCE_VERSION = 5

# A reader locks the gateway out, and a large building's moments take memory: batches are small.
_MOMENTS_AT_ONCE, _CYCLES_AT_ONCE = 10_000, 20_000
# No period is longer than an hour, so a cycle that took twice that was not watching.
_LONGEST_SPAN_S = 7200.0
_PAGE_BYTES, _ROW_BYTES = 4096, 40
_SOURCES = {"history": OF_ZONES, "air_handlers": OF_HANDLERS, "outdoors": {}}
# Formats 5 and 6 did not write the number of fields first, so theirs start as zlib's data does.
_ZLIB_START, _FIELDS_IN_FORMAT_5 = b"x", 11


class Cursor(NamedTuple):
    """History is summarised before this cycle, and before this slot as far as the cycle reaches."""

    cycle: int = 0
    slot: int = -(2**62)


class Slot(NamedTuple):
    number: int
    ids: NDArray[np.int64]
    packed: Packed


class Sighting(NamedTuple):
    zone_id: int
    seen_s: float
    finding: Finding


def cursor_of(connection: sqlite3.Connection) -> Cursor:
    return Cursor(*connection.execute("SELECT cycle, slot FROM summarised").fetchone())


def resume_after_last(connection: sqlite3.Connection) -> None:
    """For a rescued store, whose latest summaries may have to be made again."""
    for (slot,) in connection.execute("SELECT slot + 1 FROM summaries ORDER BY id DESC LIMIT 1"):
        before = "SELECT coalesce(max(id), 0) FROM cycles WHERE time_s < ?"
        connection.execute(
            f"UPDATE summarised SET cycle = ({before}), slot = ?", (slot * SLOT_S, slot)
        )


def from_history(
    connection: sqlite3.Connection, cursor: Cursor, wanted: range | None = None
) -> Iterator[tuple[list[Slot], Cursor]]:
    """Batches of slots from `cursor` on, each with the cursor after it.

    Without `wanted` they are all those that have ended. With it, the one under way comes too.
    """
    selects = [
        f"SELECT cycle, zone, {columns} FROM {table}"
        for table, own in _SOURCES.items()
        if (columns := schema.selection(connection, table, (own.get(n, n) for n in SAMPLED)))
    ]
    while len(cycles := _cycles(connection, cursor.cycle)):
        ids, times_s, spans_s = cycles.T
        steps_back = np.flatnonzero(np.diff(times_s) < 0)
        end = steps_back[0] + 1 if len(steps_back) else len(ids)
        slots, rows = ticks(times_s[:end], spans_s[:end])
        is_whole = end < len(ids) or (wanted is not None and len(ids) < _CYCLES_AT_ONCE - 1)
        due = (slots >= cursor.slot) & (is_whole | ((slots + 1) * SLOT_S <= times_s[-1]))
        slots, cycle_at = slots[due], np.append(ids, -1).astype(np.int64)[rows[due]]
        (zones,) = connection.execute(
            "SELECT count(*) FROM history WHERE cycle = ?", [ids[0]]
        ).fetchone()
        at_once = max(_MOMENTS_AT_ONCE // (TICKS * max(zones, 1)), 1)
        for at in range(0, len(slots), at_once):
            some, after = slice(at, at + at_once), int(slots[at : at + at_once][-1]) + 1
            reaching = np.searchsorted(times_s[:end], after * SLOT_S)
            cursor = Cursor(int(ids[min(reaching, end - 1)]), after)
            if wanted is None or (slots[at] < wanted.stop and after > wanted.start):
                yield _summarised(connection, selects, slots[some], cycle_at[some]), cursor
        if is_whole:
            cursor = Cursor(int(ids[end - 1]) + 1)
            yield [], cursor
        elif not len(slots):
            return


def _cycles(connection: sqlite3.Connection, first: int) -> Array:
    """Rows of id, time and how long the gateway had been watching since the cycle before."""
    found = connection.execute(
        "SELECT id, time_s, run_s FROM cycles WHERE id >= ? ORDER BY id LIMIT ?",
        (first - 1, _CYCLES_AT_ONCE),
    ).fetchall()
    ids, times_s, run_s = np.array(found, float).reshape(-1, 3).T
    spans_s, passed_s = (np.diff(each, prepend=each[:1]) for each in (run_s, times_s))
    # The two clocks waver against each other, which must leave no holes.
    spans_s = np.where(np.abs(passed_s - spans_s) < 0.5 * spans_s, passed_s, spans_s)
    follows = np.diff(ids, prepend=ids[:1]) == 1  # A rescued store may lack some cycles.
    spans_s = np.where(follows & (spans_s < _LONGEST_SPAN_S), spans_s, 0.0)
    cycles: Array = np.column_stack((ids, times_s, spans_s))[ids >= first]
    return cycles


def _summarised(
    connection: sqlite3.Connection,
    selects: Iterable[str],
    slots: NDArray[np.int64],
    cycle_at: NDArray[np.int64],
) -> list[Slot]:
    cycles, places = np.unique(cycle_at, return_inverse=True)
    listed = ",".join(map(str, cycles.tolist()))
    queries = (f"{select} WHERE cycle IN ({listed})" for select in selects)
    # By way of floats row by row, as a list of a large building's rows would take megabytes.
    row = np.dtype((float, 2 + len(SAMPLED)))
    rows = np.vstack([np.fromiter(connection.execute(query), row) for query in queries])
    ids, members = np.unique(rows[:, 1].astype(np.int64), return_inverse=True)
    values = np.full((len(cycles), len(ids), len(SAMPLED)), np.nan)
    values[np.searchsorted(cycles, rows[:, 0]), members] = rows[:, 2:]
    packed = summarise(values[places.reshape(cycle_at.shape)])
    watched = (cycle_at >= 0).any(axis=1)
    return [Slot(int(slots[at]), ids, packed[at]) for at in np.flatnonzero(watched)]


def write(connection: sqlite3.Connection, slots: Sequence[Slot], cursor: Cursor) -> None:
    last = connection.execute("SELECT total_bytes FROM summaries ORDER BY id DESC LIMIT 1")
    (total_bytes,) = last.fetchone() or (0,)
    for slot in slots:
        blob = _blob(slot)
        total_bytes += _on_disk_bytes(len(blob))
        connection.execute(
            "INSERT INTO summaries (slot, total_bytes, data) VALUES (?, ?, ?)",
            (slot.number, total_bytes, blob),
        )
    connection.execute("UPDATE summarised SET cycle = ?, slot = ?", cursor)


def _on_disk_bytes(blob_bytes: int) -> int:
    """A row does not span pages unless it fills one."""
    pages = (blob_bytes + _ROW_BYTES) / _PAGE_BYTES
    return _PAGE_BYTES * math.ceil(pages) if pages > 1 else _PAGE_BYTES // int(1 / pages)


def _blob(slot: Slot) -> bytes:
    """The number of fields, and then compressed the steps between the ids and the fields.

    Those are 16-bit words, with all their low bytes before all their high ones.
    """
    words = np.vstack((np.diff(slot.ids, prepend=0), slot.packed)).astype("<u2")
    return bytes([len(STEPS)]) + zlib.compress(words.reshape(-1, 1).view(np.uint8).T.tobytes())


def unpacked(number: int, blob: bytes) -> Slot:
    is_old = blob[:1] == _ZLIB_START
    planes = np.frombuffer(zlib.decompress(blob if is_old else blob[1:]), np.uint8).reshape(2, -1)
    fields = _FIELDS_IN_FORMAT_5 if is_old else len(STEPS)
    words = planes.T.copy().view("<u2").reshape(1 + fields, -1)
    packed = from_format_5(words[1:]) if is_old else words[1:]
    return Slot(number, np.cumsum(words[0], dtype=np.int64), packed)


def write_sightings(connection: sqlite3.Connection, sightings: Iterable[Sighting]) -> None:
    """The last of each day stands for it, even if the clock is set back."""
    connection.executemany(
        "INSERT OR REPLACE INTO findings SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8 WHERE NOT EXISTS"
        " (SELECT 1 FROM findings WHERE (day, zone, kind) = (?1, ?2, ?3) AND seen_s > ?4)",
        (
            (int(seen_s // DAY_S), zone, f.kind, seen_s, f.ppm, f.before_ppm, f.age_s, f.figure)
            for zone, seen_s, f in sightings
        ),
    )


def prune(connection: sqlite3.Connection, keep_s: float, keep_bytes: float) -> None:
    """Age is a number of slots, so no step of the wall clock can expire one."""
    newest = connection.execute("SELECT id, total_bytes FROM summaries ORDER BY id DESC LIMIT 1")
    last, total_bytes = newest.fetchone() or (0, 0)
    oldest = connection.execute("SELECT id, total_bytes FROM summaries ORDER BY id LIMIT 200")
    expired = [
        number
        for number, bytes_then in oldest.fetchall()
        if (last - number) * SLOT_S >= keep_s or total_bytes - bytes_then > keep_bytes
    ]
    if expired:
        with connection:
            connection.execute("DELETE FROM summaries WHERE id <= ?", [expired[-1]])
            (slot,) = connection.execute("SELECT min(slot) FROM summaries").fetchone()
            first_day = math.inf if slot is None else slot * SLOT_S // DAY_S
            connection.execute("DELETE FROM findings WHERE day < ?", [first_day])
