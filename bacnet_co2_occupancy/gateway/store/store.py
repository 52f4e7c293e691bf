"""The store as the cycle sees it: it never waits for the disk, and never fails because of it."""

import asyncio
import logging
import os
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

import numpy as np

from ...errors import InputError
from ...estimation.signals import DAY_S, Array
from ...pointmap import Gateway
from .database import Claims, Database, Record, Revision, ZoneState
from .history import COLUMNS, HANDLER_COLUMNS, History, read_history
from .lock import lock_folder
from .summaries import Sighting

_log = logging.getLogger(__name__)

Result = TypeVar("Result")

# What waits in memory while the disk is full, unless a flush interval is longer: 12 MB of rows.
_MOST_WAITING_ROWS = 100_000
_MOST_WAITING_CYCLES = 10_000
# Of `history_mb`. History has the rest, and all that summaries have not yet taken.
_SUMMARIES_SHARE = 0.5
_NO_HANDLERS = np.empty((0, len(HANDLER_COLUMNS)))


class Store:
    """Holds `state_dir` while open. Opening raises InputError where it must not be used."""

    def __init__(
        self, settings: Gateway, zone_ids: Sequence[int], handler_ids: Sequence[int] = ()
    ) -> None:
        self.states: Mapping[int, ZoneState] = {}
        """As found on opening."""
        self.claims: Claims = {}
        self.problem: str | None = None
        """Why nothing is being saved, while that lasts."""
        self.adopt(settings, zone_ids, handler_ids)
        self._database = Database(settings.state_dir, [*zone_ids, *handler_ids])
        self._note_makers: dict[str, Callable[[], str]] = {}
        self._thread = ThreadPoolExecutor(1, "store")
        self._turn = asyncio.Lock()
        self._lock: int | None = None
        self._records: list[Record] = []
        self._unsaved_states: dict[int, ZoneState] = {}
        self._sightings: Sequence[Sighting] = ()
        self._flushing: asyncio.Task[None] | None = None
        self._is_flush_wanted = False
        # The first cycle is saved at once, so that `history` shows that it all works.
        self._unflushed_s = settings.flush_s

    def adopt(self, settings: Gateway, zone_ids: Sequence[int], handler_ids: Sequence[int]) -> None:
        """For the cycles from now on. The folder stays."""
        self._settings, self._zone_ids, self._handler_ids = settings, [*zone_ids], [*handler_ids]
        self._most_waiting = max(
            min(_MOST_WAITING_ROWS // max(len(zone_ids), 1), _MOST_WAITING_CYCLES),
            round(2 * settings.flush_s / settings.period_s) + 1,
        )

    async def __aenter__(self) -> Self:
        try:
            await self._in_folder(self._database.load)
        except (sqlite3.Error, OSError) as error:
            self._report(error)
        except BaseException:
            await self._close()
            raise
        self.states, self.claims = dict(self._database.states), dict(self._database.claims)
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            if self._flushing:
                await self._flushing
            await self.flush()
        finally:
            await self._close()

    def add(
        self,
        time_s: float,
        elapsed_s: float,
        values: Array,
        handler_values: Array = _NO_HANDLERS,
        outdoor_temp_c: float = np.nan,
    ) -> None:
        """Take one cycle's values, as in a Record, and start a flush if one is due."""
        if self._settings.history_days:
            ids = self._zone_ids, self._handler_ids
            record = Record(time_s, elapsed_s, values, handler_values, outdoor_temp_c, *ids)
            self._records.append(record)
        self._unflushed_s += elapsed_s
        # Half a period early, or jitter would put every other flush off by a whole one.
        if self._unflushed_s >= self._settings.flush_s - self._settings.period_s / 2:
            self._unflushed_s = 0.0
            self.flush_soon()
        del self._records[: -self._most_waiting]

    def flush_soon(self) -> None:
        """At once, or else when the flush that is under way has ended."""

        async def while_wanted() -> None:
            while self._is_flush_wanted:
                self._is_flush_wanted = False
                await self.flush()

        self._is_flush_wanted = True
        if self._flushing is None or self._flushing.done():
            if self._flushing:
                self._flushing.result()
            self._flushing = asyncio.create_task(while_wanted())

    def note(self, name: str, make: Callable[[], str]) -> str | None:
        """Keep what `make` gives at each flush. Returns what was kept under that name before."""
        self._note_makers[name] = make
        return self._database.notes.get(name)

    async def states_for(self, ids: Sequence[int]) -> dict[int, ZoneState]:
        """The last that were kept of these members, which from now on are the ones in use."""
        async with self._turn:
            try:
                await self._in_folder(lambda: self._database.hold_states_of(ids))
            except (sqlite3.Error, OSError, InputError) as error:
                self._report(error)
            known = self._database.states | self._unsaved_states
        return {key: known[key] for key in ids if key in known}

    def keep(self, states: Mapping[int, ZoneState], sightings: Sequence[Sighting] = ()) -> None:
        """Save these with the next flush."""
        self._unsaved_states |= states
        self._sightings = sightings

    def revision_for(self, fingerprint: int) -> int:
        """The Database_Revision of these objects, which rises if they are not the last run's.

        The step comes from the objects, so that a lost or restored store gives no number again
        that a front end has cached for other objects.
        """
        last = self._database.revision
        if fingerprint != last.fingerprint:
            number = (last.number + 1 + fingerprint % 65_521) % 2**32
            self._database.revision = Revision(fingerprint, number)
        return self._database.revision.number

    async def claim(self, claims: Claims) -> bool:
        """Whether the disk now knows of these slots. Until it does, they must not be written."""
        async with self._turn:
            if claims.items() <= self._database.claims.items():
                self.claims |= claims
                return True
            wanted = self.claims | claims
            try:
                await self._in_folder(lambda: self._database.save([], {}, wanted, {}))
            except (sqlite3.Error, OSError, InputError) as error:
                self._report(error)
                return False
            self.claims |= claims
            return True

    async def flush(self) -> bool:
        """Save all that waits, and say whether that worked."""
        async with self._turn:
            records, states, claims = self._records, self._unsaved_states, dict(self.claims)
            self._records, self._unsaved_states = [], {}
            notes = {name: make() for name, make in self._note_makers.items()}
            try:
                # Pruned first: on a full disk, the pages that this frees are the only ones.
                await self._in_folder(lambda: self._prune(len(records)))
                await self._in_folder(lambda: self._database.save(records, states, claims, notes))
            except (sqlite3.Error, OSError, InputError) as error:
                self._records = records + self._records
                self._unsaved_states = states | self._unsaved_states
                self._report(error)
                return False
            sightings, self._sightings = self._sightings, ()
            try:
                await self._off_loop(lambda: self._summarise(sightings))
            except (sqlite3.Error, OSError, InputError) as error:
                self._report(error)  # History is saved, so a later flush can make them.
                return False
            if self.problem and (records or states):
                _log.info("%s is being saved again", self._database.path)
                self.problem = None
            return True

    async def recent(self, zone_id: int, span_s: float) -> History:
        """A zone's or air handler's last `span_s` of running time, with the rows not yet flushed.

        Raises ValueError for an id that the site lacks. An unreadable file gives fewer rows.
        """
        of_handler = zone_id in self._handler_ids
        if not (of_handler or zone_id in self._zone_ids):
            raise ValueError(f"no zone or air handler has the id {zone_id}")
        columns = HANDLER_COLUMNS if of_handler else COLUMNS
        async with self._turn:
            rows = []
            for record in reversed(self._records):
                ids = record.handler_ids if of_handler else record.zone_ids
                if span_s > 0 and zone_id in ids:
                    table = record.handler_values if of_handler else record.values
                    values = table[ids.index(zone_id)]
                    rows.append([record.time_s, *values, *[np.nan] * (len(columns) - len(values))])
                span_s -= record.elapsed_s
            try:
                stored = read_history(
                    self._settings.state_dir, zone_id, span_s, of_handler=of_handler
                )
                pieces = await self._off_loop(lambda: [piece.table for piece in stored])
            except (InputError, OSError):
                pieces = []
        table = np.vstack([*pieces, np.reshape(rows[::-1], (-1, 1 + len(columns)))])
        return History(table, columns)

    async def _off_loop(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _in_folder(self, work: Callable[[], None]) -> None:
        """The lock is asked for each time until it is held, as the folder may have been missing."""

        def locked() -> None:
            if self._lock is None:
                self._lock = lock_folder(self._settings.state_dir)
            work()

        await self._off_loop(locked)

    def _prune(self, new_cycles: int) -> None:
        own = self._settings
        self._database.prune(own.history_days * DAY_S, own.history_mb * 1e6, new_cycles)

    def _summarise(self, sightings: Sequence[Sighting]) -> None:
        own = self._settings
        days = own.summary_days if own.history_days else 0
        self._database.summarise(sightings, days * DAY_S, _SUMMARIES_SHARE * own.history_mb * 1e6)

    def _report(self, error: Exception) -> None:
        if self.problem is None:
            _log.error("%s cannot be saved (%s): counting goes on", self._database.path, error)
        self.problem = str(error)

    async def _close(self) -> None:
        await self._off_loop(self._database.close)
        self._thread.shutdown()
        if self._lock is not None:
            os.close(self._lock)
