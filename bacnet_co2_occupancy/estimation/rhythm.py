"""Where the present hour falls in a room's own day, and the correction that counts can hang on it.

The same CO2 means more people at some hours than at others: fans that nobody mapped keep a
timetable, and by evening the rest of the building has raised the inlet air. The day is measured
from the room's past use and not from a clock, so a trend's time zone, summer time and a gateway
whose clock was never set cannot shift it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .lanes import Lane, Memory, Ops
from .signals import HOUR_S

_TURN_PER_S = 2 * math.pi / (24 * HOUR_S)
# In hours of use by the usual group.
_PRIOR_S, _MEMORY_S = 3 * HOUR_S, 200 * HOUR_S
# In usual groups: the most that is moved, and the count from which all of it applies.
_MOST_LIFT, _FULL_LIFT_FROM = 0.4, 0.3


class Hour(NamedTuple):
    """Both are 0 until the room has habits, and where it is used around the clock."""

    busy: Lane
    """Above 0 in the middle of the hours of use, and down to −2 half a day from there."""
    late: Lane
    """Up to 1 after that middle, and down to −1 before it."""


@dataclass
class Rhythm(Memory):
    """Each past hour of use is an arrow on a 24-hour dial that turns with time. This is the sum."""

    along_s: Lane = 0.0
    across_s: Lane = 0.0
    used_s: Lane = 0.0

    def turn(self, elapsed_s: float) -> None:
        cos, sin = math.cos(_TURN_PER_S * elapsed_s), math.sin(_TURN_PER_S * elapsed_s)
        along_s, across_s = self.along_s, self.across_s
        self.along_s, self.across_s = cos * along_s - sin * across_s, sin * along_s + cos * across_s

    def learn(self, xp: Ops, usual_groups: Lane, span_s: float) -> None:
        # The root keeps one crowded day from deciding alone.
        used_s = span_s * xp.sqrt(xp.known(usual_groups, 0.0))
        # Only time in use forgets, so a holiday changes nothing.
        kept = xp.exp(-used_s / _MEMORY_S)
        self.along_s, self.across_s = kept * self.along_s + used_s, kept * self.across_s
        self.used_s = kept * self.used_s + used_s

    def hour(self) -> Hour:
        along, across = (each / (self.used_s + _PRIOR_S) for each in (self.along_s, self.across_s))
        # Less its own mean over the hours of use, so that a lift leaves the mean count alone.
        return Hour(along - along * along - across * across, across)


def lifted(xp: Ops, people: Lane, usual: Lane, hour: Hour, busy: Lane, late: Lane) -> Lane:
    """`people`, moved by `busy` and `late` usual groups for each unit of the hour.

    A timetable is no evidence: it adds nobody to an empty room, and it leaves people who come at
    an odd hour at least half their count, and the first of them whole.
    """
    lift = xp.clip(busy * hour.busy + late * hour.late, -_MOST_LIFT, _MOST_LIFT)
    moved = people + lift * xp.least(people / _FULL_LIFT_FROM, usual)
    return xp.most(moved, xp.most(people / 2, xp.least(people, 1.0)))
