"""Zones that share a method, stepped together: screen, count, and detect faults."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from ..faults import Health, bits
from ..findings import Finding
from .contradictions.checks import Checks
from .handlers import Handlers
from .memory import Json, Memory, is_spoilt
from .method import Method
from .occupied import Occupied
from .people import MAX_COUNT, most_people
from .per_zone import Array, Mask, Ops, PerZone, as_array, at, marked, not_, ops_for, put, setting
from .screening import Screen
from .settings import ZoneSettings
from .signals import ALL_ROLES, CO2_ROLES, DAY_S, HOUR_S, Counted, Duct, Screened

_STARTING = float(Health.STARTING.bit)
# Nothing measured bounds the count under a saturated sensor. Its interval then reaches this many
# times as far, and to the seats. Where those are not given, they are a crowded classroom's.
_SATURATED_TIMES, _M3_PER_SEAT = 2.0, 6.0
REALS = ("people", "people_low", "people_high", "occupant_co2", "source_ppm_s", "air_changes")
"""The fields of Counted that become the first ones of Estimates."""


@dataclass
class _Experience(Memory):
    counted_s: PerZone = 0.0


def counted_s(snapshot: Mapping[str, Json]) -> float:
    """For how long a zone has been learning. Earlier releases did not say, so theirs is long."""
    return float(snapshot.get("experience", {}).get("counted_s", 365 * DAY_S))


def outcome(
    xp: Ops, counted: Counted, occupied: Mask, faults: PerZone, well: Mask
) -> list[PerZone | Mask]:
    """In the order of Estimates, with faults for `health`, and NaN where a zone is not `well`."""
    blank = xp.where(well, 0.0, math.nan)
    return [*(getattr(counted, name) + blank for name in REALS), occupied, faults]


class Group:
    """With `handlers`, all of its zones are on one of those."""

    def __init__(
        self, zones: Sequence[ZoneSettings], method: Method, handlers: Handlers | None = None
    ) -> None:
        xp = self._xp = ops_for(len(zones))
        self.method, self._handlers = method, handlers
        self._a_per_h = np.ones(len(zones))
        self._screen = Screen(xp, zones, method.roles, method.supply_mixes_in)
        self._checks = Checks(xp, zones, method.roles)
        self._borrows_supply = marked(xp, ("supply_co2" not in each for each in method.roles))
        self._duct: Duct | None = None
        by_volume = setting(xp, zones, "volume_m3", 0.0) / _M3_PER_SEAT
        self._crowd = setting(xp, zones, "seats", by_volume)
        self._most_high = xp.least(2 * most_people(xp, zones), MAX_COUNT)
        self._occupied = Occupied().spread(xp, len(zones))
        self._experience = _Experience().spread(xp, len(zones))
        # Each with its place in a snapshot, which two of them share.
        self._memories: list[tuple[str, Memory]] = [
            *self._screen.memories().items(),
            ("status", self._occupied),
            ("experience", self._experience),
        ]

    def step(
        self,
        elapsed_s: float,
        readings: Sequence[PerZone],
        causes: PerZone,
        handler_readings: Array | None = None,
    ) -> list[PerZone | Mask]:
        """`readings` has per-zone values for each role. `causes` would explain a missing CO2."""
        xp = self._xp
        seen = self._screen.step(elapsed_s, readings, causes, self._duct)
        if self._handlers and handler_readings is not None:
            seen.duct = self._handlers.step(elapsed_s, seen, self._a_per_h, handler_readings)
            self._duct = seen.duct
        counted = self.method.step(elapsed_s, seen)
        if self._handlers:
            self._a_per_h = as_array(counted.usual_air_changes)
        if xp.any(seen.saturated):
            counted.people_high = self.unbounded(xp, counted.people_high, seen.saturated)
        faults, well = self._faults(seen, counted)
        self._checks.step(elapsed_s, readings, counted, well)
        self._experience.counted_s = self._experience.counted_s + min(elapsed_s, HOUR_S) * well
        occupied = self._occupied.step(xp, elapsed_s, counted, seen.motion, well)
        return outcome(xp, counted, occupied, faults, well)

    @property
    def unread(self) -> Mask:
        return self._screen.unread

    def unbounded(self, xp: Ops, people_high: PerZone, saturated: Mask) -> PerZone:
        """The interval's upper end, raised where the sensor is at its top."""
        high = xp.most(_SATURATED_TIMES * people_high, self._crowd)
        return xp.where(
            saturated, xp.most(xp.least(high, self._most_high), people_high), people_high
        )

    def _faults(self, seen: Screened, counted: Counted) -> tuple[PerZone, Mask]:
        """The set of active faults, and whether the zone has a count."""
        xp, has_read = self._xp, self._screen.has_read
        # A saved count is not published until a reading shows that the sensor still works.
        started = counted.running & has_read
        # However few the polls, a filter that has coasted for hours knows nothing.
        failed = seen.return_lost | (has_read & not_(counted.running))
        faults: PerZone = 0.0
        for state, applies in self._detected(seen, counted):
            if xp.any(applies):
                faults = faults + applies * state.bit
        faults = xp.where(started, faults, _STARTING)
        if xp.any(failed):
            faults = xp.where(failed, xp.per_zone(1.0 * bits(as_array(self._screen.cause))), faults)
        return faults, started & not_(failed)

    def _detected(self, seen: Screened, counted: Counted) -> Iterator[tuple[Health, Mask]]:
        """Each fault that a zone with a count can have, once, and where it applies."""
        swapped = seen.swapped
        if duct := seen.duct:
            swapped = swapped | (duct.swapped & self._borrows_supply)
            yield Health.HANDLER_POINT_LOST, duct.point_lost
            yield Health.SENSOR_DISAGREES, duct.disagrees
        yield Health.SUPPLY_SWAPPED, swapped
        yield Health.SUPPLY_LOST, seen.supply_lost
        yield Health.AIRFLOW_LOST, seen.flow_lost | seen.opening_lost
        yield Health.MOTION_LOST, seen.motion_lost | counted.motion_dead
        yield Health.SENSOR_SATURATED, seen.saturated
        yield Health.SENSOR_OFFSET, counted.far_offset
        yield Health.AIRFLOW_CONTRADICTED, counted.airflow_contradicted
        yield Health.VOLUME_IMPLAUSIBLE, self._checks.missized
        yield Health.OVER_SEATS, self._checks.crowd.named

    def findings(self, index: int) -> list[Finding]:
        found = [*self._checks.findings(index), *self._screen.findings(index)]
        if self._handlers and at(self._borrows_supply, index):
            found += self._handlers.findings(index)
        return found + self.method.findings(index)

    def snapshot(self, index: int) -> dict[str, Json]:
        saved: dict[str, Json] = {"checks": self._checks.snapshot(index)}
        for name, memory in self._memories:
            saved.setdefault(name, {}).update(memory.snapshot(index))
        if self._handlers:
            saved["duct"] = self._handlers.zone_snapshot(index)
        return saved | {self.method.name: self.method.snapshot(index)}

    def carry_on(self, index: int) -> None:
        self._screen.has_read = put(1.0 * self._screen.has_read, index, 1.0) > 0

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        saved = {**saved, "experience": {"counted_s": counted_s(saved)}}
        for name, memory in self._memories:
            if not is_spoilt(name, ALL_ROLES, moved):
                memory.restore(index, saved.get(name, {}))
        if "checks" in saved:
            self._checks.restore(index, saved["checks"], moved)
        if self._handlers and "duct" in saved and moved.isdisjoint(CO2_ROLES):
            self._handlers.restore_zone(index, saved["duct"])
        if self.method.name in saved:
            self.method.restore(index, saved[self.method.name], moved)
