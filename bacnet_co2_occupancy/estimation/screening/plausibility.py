"""Plausibility checks: points that the room's own CO2 can prove wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...findings import Finding
from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, at, not_
from ..signals import HOUR_S
from .co2 import LONGEST_POLL_S

# More than any offset between two working sensors. Less would catch a failing supply sensor
# sooner, and refute a sound one beside a return sensor that reads low.
_ABOVE_ROOM_PPM, _ABOVE_ROOM_S, _FAR_ABOVE_ROOM_PPM = 300.0, HOUR_S, 1000.0
# Shorter would distrust a sound sensor that sees one person all day in a well aired room.
_MOTION_STUCK_S = 8 * HOUR_S


@dataclass
class SupplyScreen(Memory):
    """Refutes a supply that stays far above the room that it feeds, which would hide everyone."""

    above_s: PerZone = 0.0

    def findings(self, index: int, kind: str) -> Iterator[Finding]:
        if at(self.above_s, index) >= _ABOVE_ROOM_S:
            yield Finding(kind)

    def judge(
        self,
        xp: Ops,
        elapsed_s: float,
        supply_ppm: PerZone,
        room_ppm: PerZone,
        floor_ppm: PerZone,
        aired: Mask,
    ) -> tuple[Mask, Mask]:
        """Where the supply stands refuted, and where that is new."""
        gap_ppm = supply_ppm - room_ppm
        above = gap_ppm > _ABOVE_ROOM_PPM
        if not xp.any(above | (self.above_s > 0)):
            return above, above
        # People can close the gap, so only a supply that reads like fresh air is believed again.
        was = self.above_s >= _ABOVE_ROOM_S
        fresh = supply_ppm <= floor_ppm + _ABOVE_ROOM_PPM
        clear = (gap_ppm <= _ABOVE_ROOM_PPM) & (not_(was) | fresh)
        above_s = self.above_s + min(elapsed_s, _ABOVE_ROOM_S / 2) * (above & aired)
        above_s = xp.where(gap_ppm > _FAR_ABOVE_ROOM_PPM, _ABOVE_ROOM_S, above_s)
        self.above_s = xp.where(clear, 0.0, xp.least(above_s, _ABOVE_ROOM_S))
        now = self.above_s >= _ABOVE_ROOM_S
        return now, now & not_(was)


@dataclass
class MotionScreen(Memory):
    """Rejects a motion point that is stuck on: it never rests, though nobody breathes."""

    unbreathed_s: PerZone = 0.0

    def live(self, xp: Ops, elapsed_s: float, motion: PerZone, at_floor: Mask) -> PerZone:
        watched_s = min(elapsed_s, LONGEST_POLL_S) * (at_floor & (motion > 0))
        self.unbreathed_s = xp.where(motion == 0, 0.0, self.unbreathed_s + watched_s)
        return xp.where(self.unbreathed_s >= _MOTION_STUCK_S, math.nan, motion)
