"""Finds a frozen sensor sooner than any fixed wait can, from how lively it has been until now.

A working sensor's noise makes it turn back every few minutes. A coarse one, or one that reports
only on a change of value, repeats itself instead, and earns the long waits of `live`.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, absolute, is_known, not_
from .live import LiveScreen

CHECK_EVERY_S = 300.0
"""Many controllers refresh a value no more often."""
_LEAST_STILL_S = 1800.0
# The log odds against so many repeats by chance: a million to one, or less if corroborated.
_ODDS, _CORROBORATED_ODDS = 14.0, 6.0
# It is corroborated by a change in the airflow, or in the CO2 of the zones on its air handler.
_FLOW_SHARE, _FLOW_PER_H, _NEIGHBOURS_PPM = 0.2, 0.2, 40.0
# A sensor is known to be noisy after so many turns. A step this fine counts as one.
_NOISY_TURNS, _FINE_PPM = 3.5, 0.5
# One that repeats itself this seldom does so from its noise alone, and not because the air is calm.
_SELDOM_HELD = 0.2
# The tallies span about a day. No one hold counts for more than an hour, as it may be a fault.
_KEPT, _LONGEST_HOLD = 0.995, 12.0
# Many sensors are clamped at 400 ppm, and sit there all night.
_CLAMP_PPM = 2.0


@dataclass
class Stillness(Memory):
    saved_as: ClassVar = {
        "checked_ppm": "glanced_ppm",
        "held_at_floor": "rested",
        "corroborated": "witnessed",
    }

    checked_ppm: PerZone = math.nan
    change_ppm: PerZone = 0.0
    turns: PerZone = 0.0
    held: PerZone = 0.0
    """The checks at which it had not moved, in holds that have ended."""
    held_at_floor: PerZone = 0.0
    """Those at its very lowest: a clamp, or a coarse sensor in calm air. They excuse low holds."""
    repeats: PerZone = 0.0
    """Those of the hold under way, above that."""
    flow_per_h: PerZone = math.nan
    neighbours_ppm: PerZone = math.nan
    """Both as that hold began."""
    corroborated: PerZone = 0.0
    stuck: PerZone = 0.0

    def judge(
        self,
        xp: Ops,
        sensor: LiveScreen,
        ppm: PerZone,
        flow_per_h: PerZone,
        neighbours_ppm: PerZone,
    ) -> None:
        """`ppm` is NaN where the reading is not believed, or is the top of the sensor's range."""
        read, change_ppm = is_known(ppm), ppm - self.checked_ppm
        same = (change_ppm == 0) & (sensor.still_s >= 0.9 * CHECK_EVERY_S)
        moved = read & not_(same)
        turned = (change_ppm * self.change_ppm < 0) | (absolute(change_ppm) < _FINE_PPM)
        ended = xp.least(self.repeats, _LONGEST_HOLD)
        self.turns = xp.where(moved, _KEPT * self.turns + turned, self.turns)
        self.held = xp.where(moved, _KEPT * self.held + ended, self.held)
        self.change_ppm = xp.where(moved, xp.known(change_ppm, 0.0), self.change_ppm)
        self.checked_ppm = xp.known(ppm, self.checked_ppm)
        lowest = ppm <= sensor.floor_ppm + _CLAMP_PPM
        self.repeats = (self.repeats + (same & not_(lowest))) * not_(moved)
        self.held_at_floor = xp.where(
            read, _KEPT * self.held_at_floor + (same & lowest), self.held_at_floor
        )

        self.flow_per_h = xp.where(moved, flow_per_h, self.flow_per_h)
        self.neighbours_ppm = xp.where(moved, neighbours_ppm, self.neighbours_ppm)
        if not xp.any((self.repeats > 0) | (self.corroborated > 0)):
            return
        aired = absolute(flow_per_h - self.flow_per_h) > _FLOW_PER_H + _FLOW_SHARE * self.flow_per_h
        stirred = aired | (absolute(neighbours_ppm - self.neighbours_ppm) > _NEIGHBOURS_PPM)
        corroborated = ((self.corroborated > 0) | stirred) & not_(moved)
        self.corroborated = 1.0 * corroborated
        odds = self.repeats * xp.log((self.turns + self.held + 1) / (self.held + 0.5))
        noisy, raised = self.turns >= _NOISY_TURNS, not_(sensor.at_floor(ppm))
        # Stuck at an empty room's level it starves the room, and in a closed loop moves no damper.
        restless = self.held + self.held_at_floor < _SELDOM_HELD * self.turns
        by_itself = noisy & (odds >= _ODDS) & (raised | (restless & (odds >= 2 * _ODDS)))
        # No airflow moves an empty room's CO2, so there only the missing noise can tell.
        # One that often holds may be coarse, or report on change, and so hold all night.
        silenced = noisy & restless & (odds >= _ODDS)
        by_others = corroborated & ((raised & (odds >= _CORROBORATED_ODDS)) | silenced)
        stuck = same & (sensor.still_s >= _LEAST_STILL_S) & (by_itself | by_others)
        self.stuck = xp.where(stuck, 1.0, self.stuck)

    def still_stuck(self, sensor: LiveScreen) -> Mask:
        """At every poll, since the first new value ends the fault."""
        self.stuck = self.stuck * (sensor.still_s > 0)
        return self.stuck > 0
