"""Every role's screen in turn, and how long each signal has been missing."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass

from ..lanes import Lane, Mask, Ops, is_missing, marked, not_, setting
from ..memory import Memory
from ..settings import ZoneSettings
from ..signals import ALL_ROLES, PROFILE_ROLES, ROLES, Health, Screened
from .co2 import HIGHEST_PPM, LOWEST_PPM, Co2Screen
from .live import LiveScreen
from .witnesses import MotionScreen, SupplyScreen

# What no working point reports. Flow sensors and actuators at rest read a little under zero.
_LEAST_FLOW_PER_H, _MOST_FLOW_PER_H = -1.0, 100.0
_LEAST_PERCENT, _MOST_PERCENT = -5.0, 110.0
_MOST_MOTION, _MOST_PEOPLE = 1e6, 1e4
# X is counted from the room's rest, and in the paper's tables is hundreds of times the rise.
LEAST_LOCAL_PPM, MOST_LOCAL_PPM = -1e4, 1e8
# A room whose air is shut off need not follow its supply.
_SHUT_PER_H, _SHUT_PERCENT = 0.5, 10.0


@dataclass
class _Missed(Memory):
    """Polls since each signal was last believed."""

    return_missed: Lane = 0.0
    supply_missed: Lane = 0.0
    flow_missed: Lane = 0.0
    motion_missed: Lane = 0.0
    cause: Lane = float(Health.NO_DATA)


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
        volume_m3 = setting(xp, zones, "volume_m3", 1.0)
        self._airflows_m3h = _LEAST_FLOW_PER_H * volume_m3, _MOST_FLOW_PER_H * volume_m3
        self._shut_m3h = _SHUT_PER_H * volume_m3
        self._reads_low_ppm = xp.least(setting(xp, zones, "offset_ppm", 0.0), 0.0)
        self._has = {role: marked(xp, (role in each for each in roles)) for role in ROLES}
        self._has_flow = self._has["airflow"] | self._has["damper"]
        self._used = frozenset[str]().union(*roles)
        self._profile_columns = [ALL_ROLES.index(r) for r in PROFILE_ROLES if r in self._used]
        self._judges_supply = supply_mixes_in and "supply_co2" in self._used
        self._nan = xp.lane([math.nan] * count)
        self._return, self._supply = LiveScreen().spread(xp, count), Co2Screen().spread(xp, count)
        self._supply_level = SupplyScreen().spread(xp, count)
        self._motion = MotionScreen().spread(xp, count)
        self._missed = _Missed().spread(xp, count)
        self.has_read = marked(xp, [False] * count)
        """Whether a return CO2 has been believed since the start."""

    @property
    def cause(self) -> Lane:
        """The Health that explains a lost return CO2."""
        return self._missed.cause

    def memories(self) -> dict[str, Memory]:
        """By their names in a snapshot."""
        return {
            "return_co2": self._return,
            "supply_co2": self._supply,
            "supply_level": self._supply_level,
            "motion": self._motion,
            "status": self._missed,
        }

    def step(self, elapsed_s: float, readings: Sequence[Lane], causes: Lane) -> Screened:
        xp, missed, has, patience = self._xp, self._missed, self._has, self._patience
        return_ppm, supply_ppm, airflow, damper, motion, occupants = readings[: len(ROLES)]
        least_m3h, most_m3h = self._airflows_m3h
        airflow = self._within("airflow", airflow, least_m3h, most_m3h)
        damper = self._within("damper", damper, _LEAST_PERCENT, _MOST_PERCENT)
        motion = self._within("motion", motion, 0.0, _MOST_MOTION)
        supply_ppm = self._within("supply_co2", supply_ppm, 0.0, math.inf)
        if "supply_co2" in self._used:
            supply_ppm = self._supply.plausible(xp, elapsed_s, supply_ppm, patience).ppm
        if "motion" in self._used:
            motion = self._motion.live(xp, elapsed_s, motion, self._return.at_floor(return_ppm))
        room = self._return.live(xp, elapsed_s, return_ppm, motion, patience)

        refuted: Mask = False
        if self._judges_supply:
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
            # There is nothing to coast on where the count was only the sensor's top.
            return_lost=(missed.return_missed >= patience) | (room.saturated & (room.cause > 0)),
            supply_lost=has["supply_co2"] & (missed.supply_missed >= patience),
            flow_lost=self._has_flow & (missed.flow_missed >= patience),
            motion_lost=has["motion"] & (missed.motion_missed >= patience),
            supply_refuted=refuted,
        )
        if "local_co2" in self._used:
            # A spike needs no screen here: the identifiers drop the hour that it spoils.
            local_ppm = readings[ALL_ROLES.index("local_co2")]
            seen.local_co2 = self._between(local_ppm, LEAST_LOCAL_PPM, MOST_LOCAL_PPM)
            seen.profile_co2 = [
                self._between(readings[column], LOWEST_PPM, HIGHEST_PPM)
                for column in self._profile_columns
            ]
        return seen

    def _between(self, value: Lane, lowest: float, highest: float) -> Lane:
        return self._xp.where((value >= lowest) & (value <= highest), value, math.nan)

    def _within(self, role: str, value: Lane, lowest: Lane, highest: Lane) -> Lane:
        """A reading that cannot be negative: a little under zero is zero, out of range is NaN."""
        if role not in self._used:
            return self._nan
        believed = self._has[role] & (value >= lowest) & (value <= highest)
        return self._xp.where(believed, value * (value > 0), math.nan)
