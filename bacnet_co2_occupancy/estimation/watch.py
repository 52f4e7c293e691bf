"""How a zone has been watched: whether its nights are seen, and how long it has kept still.

Offsets are learnt from the lowest level of a day, since at some time in each the room is empty.
Many exports hold only working hours, whose lowest level is that of the fewest people. There a
morning on which nothing stirs has to stand in for the night.
"""

import math
from dataclasses import dataclass

from .memory import Memory
from .per_zone import Mask, Ops, PerZone, absolute, is_known, not_
from .signals import DAY_S, HOUR_S

WATCH_S = 12 * HOUR_S
"""A steady level proves nothing before a night has had time to pass."""
STILL_S = 3 * HOUR_S
"""Shorter finds an empty room sooner, and takes a long, calm meeting for one."""
_STILL_PPM = 30.0
# Outdoor air clears through a morning, so a still one may drift by `_STILL_PPM` in this time.
_DRIFT_S = 1.5 * HOUR_S
# A gap between this and a day is taken for a night.
_GAP_S = 4 * HOUR_S


@dataclass
class Watch(Memory):
    unseen_s: PerZone = 0.0
    stretch_s: PerZone = 0.0
    """How long the zone has been seen since the last gap."""
    nightless: PerZone = 0.0
    """1 while the stretches are too short to hold a night."""
    stirred: PerZone = 1.0
    """0 while the level has held since the last gap."""
    held_ppm: PerZone = math.nan
    held_s: PerZone = 0.0

    def learn(
        self, xp: Ops, co2_ppm: PerZone, attended: Mask, span_s: float, passed_s: float
    ) -> None:
        """`co2_ppm` is a block's mean. `attended` is where someone was seen in it."""
        seen, away_ppm = is_known(co2_ppm), co2_ppm - self.held_ppm
        moved = seen & (attended | not_(absolute(away_ppm) < _STILL_PPM))
        drift_ppm = -math.expm1(-span_s / _DRIFT_S) * xp.known(away_ppm, 0.0) * self.nightless
        held_ppm = xp.where(moved, co2_ppm, self.held_ppm + drift_ppm)
        stirred = xp.where(moved & (self.stretch_s > 0), 1.0, self.stirred)

        unseen_s = self.unseen_s + passed_s - seen * span_s
        gap, stretch_s = unseen_s > _GAP_S, xp.least(self.stretch_s + seen * span_s, WATCH_S)
        night = gap & (unseen_s < DAY_S) & (self.stretch_s > 0)
        self.nightless = xp.where(night, 1.0, self.nightless) * (stretch_s < WATCH_S)
        self.unseen_s = unseen_s * not_(seen | gap)
        self.stretch_s, self.stirred = stretch_s * not_(gap), stirred * not_(gap)
        self.held_s = (self.held_s + seen * span_s) * not_(moved | gap)
        self.held_ppm = xp.where(gap, math.nan, held_ppm)

    @property
    def morning_s(self) -> PerZone:
        """How long the level has held from the day's start, where no night is seen. Otherwise 0."""
        return self.nightless * (1 - self.stirred) * self.held_s

    @property
    def still_s(self) -> PerZone:
        """How long the level has held. Without nights, that counts only from a day's start."""
        return self.morning_s + (1 - self.nightless) * self.held_s
