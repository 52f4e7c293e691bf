"""Whether a zone is occupied: a state that follows the count, and cannot chatter."""

import math
from dataclasses import dataclass

from .memory import Memory
from .per_zone import Mask, Ops, PerZone, not_
from .signals import Counted

# A wider gap between on and off, or a longer wait, switches less often and later.
_ON_PEOPLE, _ON_AFTER_S = 0.7, 120.0
_OFF_PEOPLE, _OFF_AFTER_S = 0.4, 600.0
# An interval that starts here rounds to someone, and needs no wait.
_SURELY_PEOPLE = 0.5


def occupied_in_hindsight(counted: Counted, moving: Mask) -> Mask:
    """A smoothed count does not chatter, so it needs no waits, and one level for on and off."""
    tells = counted.people >= (_ON_PEOPLE + _OFF_PEOPLE) / 2
    return tells | (counted.people_low >= _SURELY_PEOPLE) | moving


@dataclass
class Occupied(Memory):
    occupied: PerZone = math.nan
    contrary_s: PerZone = 0.0
    """How long the count has called for the other state."""

    def step(
        self, xp: Ops, elapsed_s: float, counted: Counted, motion: PerZone, well: Mask
    ) -> Mask:
        moving = motion > 0
        people = counted.people
        on, off = people >= _ON_PEOPLE, (people < _OFF_PEOPLE) & not_(moving)
        was = xp.known(self.occupied, 1.0 * on) > 0
        contrary_s = (self.contrary_s + elapsed_s) * ((was & off) | (not_(was) & on))
        sure = (counted.people_low >= _SURELY_PEOPLE) | moving
        switches = contrary_s >= xp.where(was, _OFF_AFTER_S, _ON_AFTER_S)
        # A motion sensor that has seen no one for a quarter of an hour needs no second wait.
        now = sure | ((was != switches) & (counted.people_high > 0))
        self.contrary_s = contrary_s * (now == was)
        self.occupied = xp.where(well, 1.0 * now, math.nan)
        return now & well
