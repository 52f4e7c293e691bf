"""Zones that share a method, stepped together: screen, count, and judge health."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from .handlers import Handlers
from .lanes import Array, Lane, Mask, as_array, not_, ops_for, setting
from .memory import Json, Memory
from .method import Method
from .occupied import Occupied
from .people import MAX_COUNT, most_people
from .screening import Screen
from .settings import ZoneSettings
from .signals import ROLES, Counted, Health, Screened

_OK, _STARTING = float(Health.OK), float(Health.STARTING)
_SUPPLY_LOST, _AIRFLOW_LOST = float(Health.SUPPLY_LOST), float(Health.AIRFLOW_LOST)
_MOTION_LOST = float(Health.MOTION_LOST)
_HANDLER_POINT_LOST, _DISAGREES = float(Health.HANDLER_POINT_LOST), float(Health.SENSOR_DISAGREES)

_SATURATED, _OFFSET = float(Health.SENSOR_SATURATED), float(Health.SENSOR_OFFSET)
# Nothing measured bounds the count under a saturated sensor. Its interval then reaches this many
# times as far, and to the seats. Where those are not given, they are a crowded classroom's.
_SATURATED_TIMES, _M3_PER_SEAT = 2.0, 6.0


class Outcome(NamedTuple):
    """The fields of Estimates, as lanes."""

    people: Lane
    people_low: Lane
    people_high: Lane
    occupant_co2: Lane
    source_ppm_s: Lane
    air_changes: Lane
    occupied: Mask
    health: Lane


class Group:
    """With `handlers`, all of its zones are on one of those."""

    def __init__(
        self, zones: Sequence[ZoneSettings], method: Method, handlers: Handlers | None = None
    ) -> None:
        xp = self._xp = ops_for(len(zones))
        self.method, self._handlers = method, handlers
        self._a_per_h = np.ones(len(zones))
        self._screen = Screen(xp, zones, method.roles, method.supply_mixes_in)
        by_volume = setting(xp, zones, "volume_m3", 0.0) / _M3_PER_SEAT
        self._crowd = setting(xp, zones, "seats", by_volume)
        self._most_high = xp.least(2 * most_people(xp, zones), MAX_COUNT)
        self._occupied = Occupied().spread(xp, len(zones))
        # Each with its place in a snapshot, which two of them share.
        self._memories: list[tuple[str, Memory]] = [
            *self._screen.memories().items(),
            ("status", self._occupied),
        ]

    def step(
        self,
        elapsed_s: float,
        readings: Sequence[Lane],
        causes: Lane,
        handler_readings: Array | None = None,
    ) -> Outcome:
        """`readings` has a lane for each role. `causes` would explain a missing return CO2."""
        xp = self._xp
        seen = self._screen.step(elapsed_s, readings, causes)
        if self._handlers and handler_readings is not None:
            seen.duct = self._handlers.step(elapsed_s, seen, self._a_per_h, handler_readings)
        counted = self.method.step(elapsed_s, seen)
        if self._handlers:
            self._a_per_h = as_array(counted.air_changes)
        if xp.any(seen.saturated):
            high = xp.most(_SATURATED_TIMES * counted.people_high, self._crowd)
            high = xp.most(xp.least(high, self._most_high), counted.people_high)
            counted.people_high = xp.where(seen.saturated, high, counted.people_high)
        health, well = self._health(seen, counted)
        blank = xp.where(well, 0.0, math.nan)
        return Outcome(
            people=counted.people + blank,
            people_low=counted.people_low + blank,
            people_high=counted.people_high + blank,
            occupant_co2=counted.occupant_co2 + blank,
            source_ppm_s=counted.source_ppm_s + blank,
            air_changes=counted.air_changes + blank,
            occupied=self._occupied.step(xp, elapsed_s, counted, seen.motion, well),
            health=health,
        )

    def _health(self, seen: Screened, counted: Counted) -> tuple[Lane, Mask]:
        """The gravest state that applies, and whether the zone has a count."""
        xp, has_read = self._xp, self._screen.has_read
        # A saved count is not published until a reading shows that the sensor still works.
        started = counted.running & has_read
        # However few the polls, a filter that has coasted for hours knows nothing.
        failed = seen.return_lost | (has_read & not_(counted.running))
        health = xp.where(seen.motion_lost | counted.motion_dead, _MOTION_LOST, _OK)
        if seen.duct:
            health = xp.where(seen.duct.point_lost, _HANDLER_POINT_LOST, health)
        health = xp.where(seen.supply_lost, _SUPPLY_LOST, health)
        health = xp.where(seen.flow_lost, _AIRFLOW_LOST, health)
        health = xp.where(counted.far_offset, _OFFSET, health)
        if seen.duct:
            health = xp.where(seen.duct.disagrees, _DISAGREES, health)
        health = xp.where(seen.saturated, _SATURATED, health)
        health = xp.where(started, health, _STARTING)
        return xp.where(failed, self._screen.cause, health), started & not_(failed)

    def snapshot(self, index: int) -> dict[str, Json]:
        saved: dict[str, Json] = {}
        for name, memory in self._memories:
            saved.setdefault(name, {}).update(memory.snapshot(index))
        if self._handlers:
            saved["duct"] = self._handlers.zone_snapshot(index)
        return saved | {self.method.name: self.method.snapshot(index)}

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        for name, memory in self._memories:
            # What is not named after one role depends on several.
            if not (name in moved if name in ROLES else moved):
                memory.restore(index, saved.get(name, {}))
        if self._handlers and "duct" in saved and "return_co2" not in moved:
            self._handlers.restore_zone(index, saved["duct"])
        if self.method.name in saved:
            self.method.restore(index, saved[self.method.name], moved)
