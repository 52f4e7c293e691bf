"""Finds steps in a sensor's offset, as a recalibration or a failure makes."""

import math
from dataclasses import dataclass

from ...memory import Memory
from ...per_zone import Mask, Ops, PerZone, absolute, not_
from ...signals import HOUR_S
from .baseline import FAR_PPM

# More than outdoor air and a sound sensor move an offset within days. A sensor that is far out
# wanders by a share of that besides.
_STEP_PPM, _STEP_SHARE, _USUAL_S = 150.0, 0.25, 72 * HOUR_S
# A new offset shows whole only once the room has emptied, so a step is open for this long.
_OPEN_S = 72 * HOUR_S


@dataclass
class Steps(Memory):
    usual_ppm: PerZone = math.nan
    """The offset of the last days."""
    from_ppm: PerZone = math.nan
    to_ppm: PerZone = math.nan
    age_s: PerZone = math.inf

    def learn(self, xp: Ops, offset_ppm: PerZone, learnt: Mask, passed_s: float) -> None:
        """Finding an offset for the first time is no step, so it must have been `learnt`."""
        usual_ppm = xp.known(self.usual_ppm, xp.where(learnt, offset_ppm, math.nan))
        age_s = self.age_s + passed_s
        further = (offset_ppm - self.to_ppm) * (self.to_ppm - self.from_ppm) > 0
        goes_on = further & (age_s < _OPEN_S)
        least_ppm = _STEP_PPM + _STEP_SHARE * absolute(
            xp.least(offset_ppm, xp.known(usual_ppm, 0.0))
        )
        new = (absolute(offset_ppm - usual_ppm) > least_ppm) & not_(goes_on)
        self.from_ppm = xp.where(new, usual_ppm, self.from_ppm)
        self.to_ppm = xp.where(new | goes_on, offset_ppm, self.to_ppm)
        self.age_s = xp.where(new, 0.0, age_s)
        usual_ppm = usual_ppm - math.expm1(-passed_s / _USUAL_S) * (offset_ppm - usual_ppm)
        self.usual_ppm = xp.where(new | goes_on, offset_ppm, usual_ppm)


@dataclass
class Leap(Memory):
    """A step that is seen at once, in a reading that rose faster than any air can."""

    leap_ppm: PerZone = 0.0
    """How far, until the level shows what that was. Otherwise 0."""
    leap_s: PerZone = 0.0

    def add(self, xp: Ops, rise_ppm: PerZone) -> None:
        leap_ppm = self.leap_ppm + rise_ppm
        self.leap_ppm = xp.where(leap_ppm > FAR_PPM, leap_ppm, 0.0)

    def settle(self, level_ppm: PerZone, offset_ppm: PerZone, passed_s: float) -> None:
        """A leap is over once the reading has come back, or the offset has followed it."""
        self.leap_ppm = self.leap_ppm * not_(level_ppm < offset_ppm + self.leap_ppm / 2)
        self.leap_s = (self.leap_s + passed_s) * (self.leap_ppm > 0)
