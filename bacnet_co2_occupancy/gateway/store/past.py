"""Reads what a report needs, in reads so short that a running gateway does not notice them."""

import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import get_args

import numpy as np

from ...errors import InputError
from ...estimation.findings import Finding, FindingKind
from ...summary import SLOT_S, STEPS, UNKNOWN, Summary
from . import schema, summaries
from .summaries import DAY_S, SINCE_VERSION, Cursor, Sighting, Slot

_SLOTS_AT_ONCE = 100
_COUNTED = [*STEPS].index("counted")


class Past:
    """A store of any format, which it leaves as it is."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._version = connection, schema.version(connection)
        self._has_summaries = self._version >= SINCE_VERSION

    def extent_s(self) -> tuple[float, float] | None:
        """The earliest time, and that of the last cycle or summary made. None if it holds none."""
        queries = [("min(time_s) FROM cycles", "time_s FROM cycles")] * bool(self._version)
        queries += [
            (f"min(slot) * {SLOT_S} FROM summaries", f"(slot + 1) * {SLOT_S} FROM summaries")
        ] * self._has_summaries
        found = [
            self._rows(f"SELECT (SELECT {first}), (SELECT {last} ORDER BY id DESC LIMIT 1)")[0]
            for first, last in queries
        ]
        found = [each for each in found if each[0] is not None]
        return (min(first for first, _ in found), found[0][1]) if found else None

    def summary(self, ids: Sequence[int], slots: range) -> Summary:
        """Where a clock that was set back has made a slot twice, the better counted one stands."""
        summary, wanted = Summary.unknown(slots.start, len(slots), len(ids)), np.array(ids)
        for slot in self._slots(slots):
            if slot.number in slots and len(slot.ids):
                at = np.searchsorted(slot.ids, wanted).clip(max=len(slot.ids) - 1)
                row, new = summary.packed[slot.number - slots.start], slot.packed[:, at]
                better = (row[_COUNTED] == UNKNOWN) | (new[_COUNTED] >= row[_COUNTED])
                np.copyto(row, new, where=better & (slot.ids[at] == wanted))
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
                if kind in get_args(FindingKind):
                    yield Sighting(zone, seen_s, Finding(kind, *facts))

    def last_look_s(self) -> float:
        """When the gateway last saved what it had found."""
        return float(self._rows("SELECT max(time_s) FROM zones")[0][0] or 0)

    def _slots(self, wanted: range) -> Iterator[Slot]:
        # First, so that what the gateway summarises meanwhile comes twice rather than never.
        cursor = summaries.cursor_of(self._connection) if self._has_summaries else Cursor()
        for start in wanted[::_SLOTS_AT_ONCE] if self._has_summaries else ():
            for row in self._rows(
                "SELECT slot, data FROM summaries WHERE slot >= ? AND slot < ?",
                *(start, start + _SLOTS_AT_ONCE),
            ):
                yield summaries.unpacked(*row)
        for batch, _ in summaries.from_history(self._connection, cursor, self._version, wanted):
            yield from batch

    def _rows(self, query: str, *values: float) -> list[sqlite3.Row]:
        return self._connection.execute(query, values).fetchall()


@contextmanager
def read_past(state_dir: Path) -> Iterator[Past]:
    path = state_dir / schema.FILE_NAME
    try:
        with closing(schema.connect(path)) as connection:
            yield Past(connection)
    except (sqlite3.Error, zlib.error) as error:
        advice = "it is damaged" if schema.is_damage(error) else "try again, as the gateway's user"
        raise InputError(f"{path}: cannot be read ({error}): {advice}") from None
