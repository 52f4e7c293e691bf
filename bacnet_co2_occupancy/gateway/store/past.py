"""Reads what a report needs, in reads so short that a running gateway does not notice them."""

import sqlite3
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...estimation.signals import DAY_S
from ...findings import KINDS, Finding
from ...summary import COUNTED, SLOT_S, UNKNOWN, Summary
from . import schema, summaries
from .clock import Timeline, timeline
from .summaries import SINCE_VERSION, Cursor, Sighting, Slot

_SLOTS_AT_ONCE, _ROWS_AT_ONCE = 100, 20_000


class Extent(NamedTuple):
    start_s: float
    end_s: float
    last_s: float
    """When the last cycle ran, which is before `end_s` if the clock has been set back."""


class Past:
    """A store of any format, which it leaves as it is."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._version = connection, schema.version(connection)
        self._has_summaries = self._version >= SINCE_VERSION

    def extent(self) -> Extent | None:
        """None if it holds no history."""
        found = []
        for table, start_s, end_s, exists in (
            ("cycles", "time_s", "time_s", self._version),
            ("summaries", f"slot * {SLOT_S}", f"(slot + 1) * {SLOT_S}", self._has_summaries),
        ):
            last = f"SELECT {end_s} FROM {table} ORDER BY id DESC LIMIT 1"
            query = f"SELECT min({start_s}), max({end_s}), ({last}) FROM {table}"
            found += [row for row in (self._rows(query) if exists else ()) if row[0] is not None]
        if not found:
            return None
        starts_s, ends_s, lasts_s = zip(*found, strict=True)
        return Extent(min(starts_s), max(ends_s), lasts_s[0])

    @cached_property
    def timeline(self) -> Timeline:
        """Of a store that holds some history."""
        return timeline(self._stored_slots())

    def summary(self, ids: Sequence[int], slots: range) -> Summary:
        """Where a slot was stored twice, the one from a wrong clock only fills what is unknown."""
        summary, wanted = Summary.unknown(slots.start, len(slots), len(ids)), np.array(ids)
        setbacks = self.timeline.setbacks
        too_early = Counter(slot for each in setbacks if each.was_ahead for slot in each.slots)
        too_late = {slot for each in setbacks if not each.was_ahead for slot in each.slots}
        copies = Counter[int]()
        for slot in self._slots(slots):
            if slot.number in slots and len(slot.ids):
                at = np.searchsorted(slot.ids, wanted).clip(max=len(slot.ids) - 1)
                row, new = summary.packed[slot.number - slots.start], slot.packed[:, at]
                stands = (row[COUNTED] == UNKNOWN) | (copies[slot.number] <= too_early[slot.number])
                if slot.number not in too_late:  # A small correction splits a slot in two.
                    stands |= new[COUNTED] > row[COUNTED]
                np.copyto(row, new, where=stands & (slot.ids[at] == wanted))
                copies[slot.number] += 1
        return summary

    def sightings(self, start_s: float, end_s: float) -> Iterator[Sighting]:
        """Oldest first, and at most one a day of each zone and kind."""
        days = range(int(start_s // DAY_S), int(end_s // DAY_S) + 1)
        for day in days if self._has_summaries else ():
            for zone, kind, seen_s, *facts in self._rows(
                "SELECT zone, kind, seen_s, ppm, before_ppm, age_s, figure FROM findings"
                " WHERE day = ?",
                day,
            ):
                if kind in KINDS:
                    yield Sighting(zone, seen_s, Finding(kind, *facts))

    def last_look_s(self) -> float:
        """When the gateway last saved what it had found."""
        return float(self._rows("SELECT max(time_s) FROM zones")[0][0] or 0)

    def _slots(self, wanted: range) -> Iterator[Slot]:
        # First, so that what the gateway summarises meanwhile comes twice rather than never.
        cursor = summaries.cursor_of(self._connection) if self._has_summaries else Cursor()
        for start in wanted[::_SLOTS_AT_ONCE] if self._has_summaries else ():
            for row in self._rows(
                "SELECT slot, CAST(data AS BLOB) FROM summaries WHERE slot >= ? AND slot < ?"
                " ORDER BY slot, id",
                *(start, start + _SLOTS_AT_ONCE),
            ):
                # SQLite cannot see damage inside a summary, which then costs only its half hour.
                with suppress(zlib.error, TypeError):
                    yield summaries.unpacked(*row)
        for batch, _ in summaries.from_history(self._connection, cursor, wanted):
            yield from batch

    def _stored_slots(self) -> Iterator[int]:
        summarised, cycle = 0, 0
        if self._has_summaries:
            # In one read, or what the gateway summarises meanwhile would look like a step back.
            ((summarised, cycle),) = self._rows(
                "SELECT (SELECT coalesce(max(id), 0) FROM summaries), cycle FROM summarised"
            )
            query = "SELECT id, slot FROM summaries WHERE id <= ?"
            yield from (slot for _, slot in sorted(self._rows(query, summarised)))
        query = "SELECT id, time_s FROM cycles WHERE id >= ? ORDER BY id LIMIT ?"
        while rows := self._rows(query, cycle, _ROWS_AT_ONCE):
            yield from (int(time_s // SLOT_S) for _, time_s in rows)
            cycle = rows[-1][0] + 1

    def _rows(self, query: str, *values: float) -> list[sqlite3.Row]:
        return self._connection.execute(query, values).fetchall()


@contextmanager
def read_past(state_dir: Path) -> Iterator[Past]:
    with schema.reading(state_dir / schema.FILE_NAME) as connection:
        yield Past(connection)
