"""Every role's screen in turn, and how long each signal has been missing."""

import math
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

from ...faults import Health
from ...findings import Finding
from ...roles import about
from ..contradictions import swap
from ..contradictions.latch import Timer
from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, at, is_known, is_missing, marked, not_, setting
from ..settings import ZoneSettings
from ..signals import (
    ALL_ROLES,
    MOST_AIRFLOW_PER_H,
    OPENING_ROLES,
    PROFILE_ROLES,
    ROLES,
    Duct,
    Screened,
)
from . import stillness
from .co2 import HIGHEST_PPM, LOWEST_PPM, Co2Screen, Verdict
from .live import LiveScreen
from .plausibility import MotionScreen, SupplyScreen
from .switch import Switch

# What no working point reports. Flow sensors and actuators at rest read a little under zero.
_LEAST_FLOW_PER_H = -1.0
_DAMPER, _LOCAL, _FAN = about("damper"), about("local_co2"), about("fan")
_MOST_MOTION, _MOST_PEOPLE = 1e6, 1e4
# A room whose air is shut off need not follow its supply.
_SHUT_PER_H, _SHUT_PERCENT = 0.5, 10.0
# But any air at all would bring it nearer, if the supply were above it by this much.
_TRICKLE_PER_H, _TRICKLE_PERCENT, _SWAPPED_PPM = 0.1, 1.0, 80.0
# An open damper as a flow, only to see that it has moved.
_PER_H_PER_PERCENT = 0.03


@dataclass
class _Missed(Memory):
    """Polls since each signal was last believed."""

    return_missed: PerZone = 0.0
    supply_missed: PerZone = 0.0
    flow_missed: PerZone = 0.0
    motion_missed: PerZone = 0.0
    cause: PerZone = float(Health.NO_DATA)


class Screen:
    """A role that is not among a zone's `roles` is missing there, whatever its reading."""

    def __init__(
        self,
        xp: Ops,
        zones: Sequence[ZoneSettings],
        roles: Sequence[Set[str]],
        supply_mixes_in: bool,
    ) -> None:
        self._xp, count = xp, len(zones)
        self._patience = setting(xp, zones, "fault_after_cycles")
        volume_m3 = self._volume_m3 = setting(xp, zones, "volume_m3", 1.0)
        self._airflows_m3h = _LEAST_FLOW_PER_H * volume_m3, MOST_AIRFLOW_PER_H * volume_m3
        self._shut_m3h = _SHUT_PER_H * volume_m3
        self._reads_low_ppm = xp.least(setting(xp, zones, "offset_ppm", 0.0), 0.0)
        self._has = {
            role: marked(xp, (role in each for each in roles)) for role in (*ROLES, *OPENING_ROLES)
        }
        self._has_flow = self._has["airflow"] | self._has["damper"]
        self._used = frozenset[str]().union(*roles)
        self._profile_columns = [ALL_ROLES.index(r) for r in PROFILE_ROLES if r in self._used]
        self._judges_supply = supply_mixes_in and "supply_co2" in self._used
        self._nan = xp.per_zone([math.nan] * count)
        self._return, self._supply = LiveScreen().spread(xp, count), Co2Screen().spread(xp, count)
        self._supply_level = SupplyScreen().spread(xp, count)
        self._swap, self._swap_timer = swap.Swap().spread(xp, count), Timer(swap.CHECK_EVERY_S)
        self._stillness = stillness.Stillness().spread(xp, count)
        self._still_timer = Timer(stillness.CHECK_EVERY_S)
        self._motion = MotionScreen().spread(xp, count)
        self._switches = {
            role: Switch().spread(xp, count) for role in OPENING_ROLES if role in self._used
        }
        self._missed = _Missed().spread(xp, count)
        self.has_read = marked(xp, [False] * count)
        """Whether a return CO2 has been believed since the start."""

    @property
    def cause(self) -> PerZone:
        """The Health that explains a lost return CO2."""
        return self._missed.cause

    @property
    def unread(self) -> Mask:
        """Where the last poll had no return CO2 that could be believed."""
        return self._missed.return_missed > 0

    def memories(self) -> dict[str, Memory]:
        """By their names in a snapshot."""
        return {
            "return_co2": self._return,
            "supply_co2": self._supply,
            "supply_level": self._supply_level,
            "swap": self._swap,
            "stillness": self._stillness,
            "motion": self._motion,
            "status": self._missed,
            **self._switches,
        }

    def findings(self, index: int) -> Iterator[Finding]:
        if not (self._judges_supply and at(self._has["supply_co2"], index)):
            return iter(())
        if at(self._swap.named, index):
            return self._swap.findings(index, "supply_swapped")
        return self._supply_level.findings(index, "supply_high")

    def step(
        self,
        elapsed_s: float,
        readings: Sequence[PerZone],
        causes: PerZone,
        duct: Duct | None = None,
    ) -> Screened:
        """`duct` is that of the last poll."""
        xp, missed, has, patience = self._xp, self._missed, self._has, self._patience
        return_ppm, supply_ppm, airflow, damper, motion, occupants = readings[: len(ROLES)]
        least_m3h, most_m3h = self._airflows_m3h
        airflow = self._within("airflow", airflow, least_m3h, most_m3h)
        damper = self._within("damper", damper, _DAMPER.lowest, _DAMPER.highest)
        motion = self._within("motion", motion, 0.0, _MOST_MOTION)
        supply_ppm = self._within("supply_co2", supply_ppm, 0.0, math.inf)
        if "supply_co2" in self._used:
            supply_ppm = self._supply.plausible(xp, elapsed_s, supply_ppm, patience).ppm
        if "motion" in self._used:
            motion = self._motion.live(xp, elapsed_s, motion, self._return.at_floor(return_ppm))
        room = self._return.live(xp, elapsed_s, return_ppm, motion, patience)
        stuck = self._stuck(elapsed_s, room, airflow, damper, duct)

        refuted: Mask = False
        swapped: Mask = False
        if self._judges_supply:
            swapped = self._swapped(elapsed_s, supply_ppm, room.ppm, airflow, damper)
            aired = not_((airflow < self._shut_m3h) | (damper < _SHUT_PERCENT))
            room_ppm = room.ppm - self._reads_low_ppm
            wrong, refuted = self._supply_level.judge(
                xp, elapsed_s, supply_ppm, room_ppm, self._return.floor_ppm, aired
            )
            supply_ppm = xp.where(wrong, math.nan, supply_ppm)

        unread = is_missing(room.ppm)
        self.has_read = self.has_read | not_(unread)
        missed.cause = xp.where(room.cause > 0, room.cause, causes)
        missed.return_missed = (missed.return_missed + 1) * unread
        missed.supply_missed = (missed.supply_missed + 1) * is_missing(supply_ppm)
        missed.motion_missed = (missed.motion_missed + 1) * is_missing(motion)
        flow = xp.where(has["airflow"], airflow, damper)
        missed.flow_missed = (missed.flow_missed + 1) * is_missing(flow)
        seen = Screened(
            return_co2=room.ppm,
            supply_co2=supply_ppm,
            airflow=airflow,
            damper=damper,
            motion=motion,
            occupants=self._within("occupants", occupants, 0.0, _MOST_PEOPLE),
            jumped=room.jumped,
            saturated=room.saturated,
            # There is nothing to coast on where the count was only the sensor's top, or stuck.
            return_lost=(missed.return_missed >= patience)
            | (room.saturated & (room.cause > 0))
            | stuck,
            supply_lost=has["supply_co2"] & (missed.supply_missed >= patience),
            flow_lost=self._has_flow & (missed.flow_missed >= patience),
            motion_lost=has["motion"] & (missed.motion_missed >= patience),
            supply_refuted=refuted,
            swapped=swapped,
        )
        if self._switches:
            self._add_switches(readings, seen)
        if "local_co2" in self._used:
            # A spike needs no screen here: the identifiers drop the hour that it spoils.
            local_ppm = readings[ALL_ROLES.index("local_co2")]
            seen.local_co2 = self._between(local_ppm, _LOCAL.lowest, _LOCAL.highest)
            seen.profile_co2 = [
                self._between(readings[column], LOWEST_PPM, HIGHEST_PPM)
                for column in self._profile_columns
            ]
        return seen

    def _add_switches(self, readings: Sequence[PerZone], seen: Screened) -> None:
        for role, switch in self._switches.items():
            reading = self._within(role, readings[ALL_ROLES.index(role)], _FAN.lowest, _MOST_MOTION)
            switch.step(self._xp, reading, self._patience)
            setattr(seen, role, switch.state > 0)
            lost = self._has[role] & (switch.missed >= self._patience)
            seen.opening_lost = seen.opening_lost | lost
        if fan := self._switches.get("fan"):
            seen.fan_stopped = fan.state == 0

    def _stuck(
        self, elapsed_s: float, room: Verdict, airflow: PerZone, damper: PerZone, duct: Duct | None
    ) -> Mask:
        """Where a lively sensor has stopped. Its reading is then taken out of `room`."""
        xp = self._xp
        if self._still_timer.tick(elapsed_s):
            flow_per_h = xp.known(airflow / self._volume_m3, damper * _PER_H_PER_PERCENT)
            ppm = xp.where(room.saturated, math.nan, room.ppm)
            neighbours_ppm = duct.return_ppm if duct else math.nan
            self._stillness.judge(xp, self._return, ppm, flow_per_h, neighbours_ppm)
        if not xp.any(self._stillness.stuck > 0):
            return False
        stuck = self._stillness.still_stuck(self._return)
        room.cause = xp.where(stuck & is_known(room.ppm), float(Health.FROZEN), room.cause)
        room.ppm = xp.where(stuck, math.nan, room.ppm)
        return stuck

    def _swapped(
        self,
        elapsed_s: float,
        supply_ppm: PerZone,
        room_ppm: PerZone,
        airflow: PerZone,
        damper: PerZone,
    ) -> Mask:
        if span_s := self._swap_timer.tick(elapsed_s):
            shut = (airflow < _TRICKLE_PER_H * self._volume_m3) | (damper < _TRICKLE_PERCENT)
            self._swap.judge(
                self._xp, span_s, supply_ppm, room_ppm, not_(shut), _SWAPPED_PPM, room=True
            )
        return self._swap.named & self._has["supply_co2"]

    def _between(self, value: PerZone, lowest: float, highest: float) -> PerZone:
        return self._xp.where((value >= lowest) & (value <= highest), value, math.nan)

    def _within(self, role: str, value: PerZone, lowest: PerZone, highest: PerZone) -> PerZone:
        """A reading that cannot be negative: a little under zero is zero, out of range is NaN."""
        if role not in self._used:
            return self._nan
        believed = self._has[role] & (value >= lowest) & (value <= highest)
        return self._xp.where(believed, value * (value > 0), math.nan)
