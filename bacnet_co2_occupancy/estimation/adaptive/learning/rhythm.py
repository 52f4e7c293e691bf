"""Where the present hour falls in a room's own day, for counts to hang a correction on.

The same CO2 means more people at some hours than at others: fans that nobody mapped keep a
timetable, and by evening the rest of the building has raised the inlet air. The day is measured
from the room's past use and not from a clock, so a trend's time zone, summer time and a gateway
whose clock was never set cannot shift it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...lanes import Array, Lane, Ops
from ...memory import Memory
from ...signals import HOUR_S
from ..records import Hour

_TURN_PER_S = 2 * math.pi / (24 * HOUR_S)
# In time of use by the usual group. More of either is steadier, and slower to find a new habit.
_PRIOR_S, _MEMORY_S = 3 * HOUR_S, 200 * HOUR_S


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

    def earlier(self, by_s: Array) -> "Rhythm":
        """The same habits, at other times of day."""
        arrow = (self.along_s + 1j * self.across_s) * np.exp(-1j * _TURN_PER_S * by_s)
        return Rhythm(arrow.real, arrow.imag, self.used_s)

    def learn(self, xp: Ops, usual_groups: Lane, span_s: float) -> None:
        # The root keeps one crowded day from deciding alone.
        used_s = span_s * xp.sqrt(xp.known(usual_groups, 0.0))
        # Only time in use forgets, so a holiday changes nothing.
        kept = xp.exp(-used_s / _MEMORY_S)
        self.along_s, self.across_s = kept * self.along_s + used_s, kept * self.across_s
        self.used_s = kept * self.used_s + used_s

    def hour(self) -> Hour:
        weight_s = self.used_s + _PRIOR_S
        along, across = self.along_s / weight_s, self.across_s / weight_s
        # Less its own mean over the hours of use, so that a lift leaves the mean count alone.
        return Hour(busy=along - along * along - across * across, late=across)
