"""Decides which of a handler's readings to believe, and whether its fan runs."""

import math
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

import numpy as np

from ...findings import Finding
from ..contradictions.latch import Timer
from ..contradictions.swap import CHECK_EVERY_S, Swap
from ..memory import Memory
from ..per_zone import ARRAYS, Array, Mask, PerZone, at, is_known, is_missing, marked, not_
from ..screening.live import LiveScreen
from ..screening.plausibility import SupplyScreen
from ..signals import HANDLER_ROLES, OUTDOOR_PPM

CO2_ROLES = ("supply_co2", "return_co2", "outdoor_co2")
_PATIENCE_POLLS = 5.0
# In volumes of the zones served, an hour. Flow sensors in still air read up to the first, and
# nothing but a fan gives the second.
_STILL_PER_H, _BLOWING_PER_H, _MOST_PER_H = 0.15, 1.0, 1000.0
# A fan runs down, and trends of different controllers are not in step.
_FAN_REFUTED_AFTER_S = 900.0
# Two flow sensors may disagree by this much at full outdoor air.
_MOST_RATIO = 1.5
_FAR_FROM_ZONES_PPM = 300.0
# The mean of several sensors errs less than one, so it refutes a supply this much sooner.
_SURER_THAN_A_ROOM_PPM = 100.0
# The supply is the return with outdoor air mixed in, so little more than noise can put it above.
_SWAPPED_PPM = 35.0


@dataclass(slots=True)
class Plant:
    """The believed readings, NaN otherwise."""

    running: Mask
    """True where nothing tells."""
    supply_co2: PerZone
    return_co2: PerZone
    outdoor_co2: PerZone
    outdoor_share: PerZone
    supply_refuted: Mask
    point_lost: Mask


@dataclass
class _Past(Memory):
    fan: PerZone = math.nan
    fan_contradicted_s: PerZone = 0.0
    fan_missed: PerZone = 0.0
    supply_co2_missed: PerZone = 0.0
    return_co2_missed: PerZone = 0.0
    supply_airflow_missed: PerZone = 0.0
    outdoor_airflow_missed: PerZone = 0.0
    outdoor_co2_missed: PerZone = 0.0


class Points:
    def __init__(self, roles: Sequence[Set[str]], served_m3: Array) -> None:
        self._has = {r: marked(ARRAYS, (r in each for each in roles)) for r in HANDLER_ROLES}
        self._used = frozenset[str]().union(*roles)
        self._served_m3 = np.maximum(served_m3, 1.0)
        self._co2 = {role: LiveScreen().spread(ARRAYS, len(roles)) for role in CO2_ROLES}
        self._supply_level = SupplyScreen().spread(ARRAYS, len(roles))
        self._swap, self._timer = Swap().spread(ARRAYS, len(roles)), Timer(CHECK_EVERY_S)
        self._past = _Past().spread(ARRAYS, len(roles))

    def memories(self) -> dict[str, Memory]:
        """By their names in a snapshot."""
        return {
            **self._co2,
            "supply_level": self._supply_level,
            "swap": self._swap,
            "status": self._past,
        }

    @property
    def swapped(self) -> Mask:
        return self._swap.named & self._has["supply_co2"] & self._has["return_co2"]

    def findings(self, index: int) -> Iterator[Finding]:
        if at(self.swapped, index):
            return self._swap.findings(index, "handler_swapped")
        return self._supply_level.findings(index, "handler_supply_high")

    def step(
        self, elapsed_s: float, readings: Array, boxes_per_h: Array, zones_ppm: PerZone
    ) -> Plant:
        """`boxes_per_h` and `zones_ppm` are the means of the zones' airflow and readings."""
        read: dict[str, PerZone] = {
            role: np.where(self._has[role], column, math.nan)
            for role, column in zip(HANDLER_ROLES, readings.T, strict=True)
        }
        for role in ("supply_airflow", "outdoor_airflow"):
            per_h = read[role] / self._served_m3
            read[role] = np.where((per_h > -1) & (per_h < _MOST_PER_H), per_h, math.nan)
        flow_per_h = ARRAYS.known(boxes_per_h, read["supply_airflow"])
        read["fan"] = self._believed_fan(elapsed_s, read["fan"], flow_per_h)
        running = self._running(read["fan"], flow_per_h)

        for role in self._used.intersection(CO2_ROLES):
            screen = self._co2[role]
            read[role] = screen.live(ARRAYS, elapsed_s, read[role], 0.0, _PATIENCE_POLLS).ppm
        if self._used >= {"supply_co2", "return_co2"} and (span_s := self._timer.tick(elapsed_s)):
            pair = read["supply_co2"], read["return_co2"]
            self._swap.judge(ARRAYS, span_s, *pair, running, _SWAPPED_PPM, room=False)
        # As they read, since a wrong supply soon drags the zones' offsets along.
        room_ppm = zones_ppm - _SURER_THAN_A_ROOM_PPM
        wrong, refuted = self._supply_level.judge(
            ARRAYS, elapsed_s, read["supply_co2"], room_ppm, OUTDOOR_PPM, running
        )
        read["supply_co2"] = np.where(wrong, math.nan, read["supply_co2"])
        # The return is the zones' air, and that of a few rooms with no sensor.
        far = np.abs(read["return_co2"] - zones_ppm) > _FAR_FROM_ZONES_PPM
        read["return_co2"] = np.where(far, math.nan, read["return_co2"])
        blowing = running & (read["supply_airflow"] > _STILL_PER_H)
        ratio = read["outdoor_airflow"] / np.where(blowing, read["supply_airflow"], math.nan)
        # Air reaches the boxes, so a supply that reads none is wrong, as is less than its intake.
        unlikely = (ratio > _MOST_RATIO) | (not_(blowing) & (boxes_per_h > _BLOWING_PER_H))
        read["supply_airflow"] = np.where(unlikely, math.nan, read["supply_airflow"])
        return Plant(
            running=running,
            supply_co2=read["supply_co2"],
            return_co2=read["return_co2"],
            outdoor_co2=read["outdoor_co2"],
            outdoor_share=np.where(unlikely, math.nan, np.clip(ratio, 0.0, 1.0)),
            supply_refuted=refuted,
            point_lost=self._lost(read, running),
        )

    def _believed_fan(self, elapsed_s: float, fan: PerZone, flow_per_h: PerZone) -> PerZone:
        """A status that says off while the air flows would hide everyone."""
        past, contradicted = self._past, (fan == 0) & (flow_per_h > _BLOWING_PER_H)
        longer_s = past.fan_contradicted_s + min(elapsed_s, _FAN_REFUTED_AFTER_S / 2)
        past.fan_contradicted_s = np.minimum(longer_s * contradicted, 2 * _FAN_REFUTED_AFTER_S)
        return np.where((fan >= 0) & (past.fan_contradicted_s < _FAN_REFUTED_AFTER_S), fan, np.nan)

    def _running(self, fan: PerZone, flow_per_h: PerZone) -> Mask:
        past = self._past
        held = np.where(past.fan_missed < _PATIENCE_POLLS, past.fan, math.nan)
        past.fan = ARRAYS.known(fan, held)
        by_status = (past.fan > 0) | (flow_per_h > _BLOWING_PER_H)
        return np.where(is_known(past.fan), by_status, not_(flow_per_h <= _STILL_PER_H))

    def _lost(self, read: dict[str, PerZone], running: Mask) -> Mask:
        lost: Mask = np.zeros(len(self._served_m3), dtype=np.bool_)
        for role in self._used:
            # With the fan off a duct's air is still, and nothing but the fan is needed.
            needed = self._has[role] & (running | (role == "fan"))
            missed = (getattr(self._past, f"{role}_missed") + needed) * is_missing(read[role])
            setattr(self._past, f"{role}_missed", missed)
            lost = lost | (self._has[role] & (missed >= _PATIENCE_POLLS))
        return lost
