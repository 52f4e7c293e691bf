"""Finds a sensor that reads hundreds of ppm high, which `baseline` would not dare to learn.

So much could be a roomful of people. What tells the two apart is that people do not keep still:
the level of an empty room holds for hours, and is the lowest of its week. Neither needs a night.
"""

import math
from dataclasses import dataclass

from ...blocks import Closed
from ...lanes import Lane, Mask, Ops, is_known, not_
from ...signals import HOUR_S
from ...watch import STILL_S, Watch
from ...week import DAY_S, LOWS, WeekLows
from .baseline import ABOVE_LOWEST_PPM
from .block import Block

# An offset is taken up above the first, and handed back to `baseline` under the second.
_FAR_PPM, _NEAR_AGAIN_PPM = 250.0, 200.0
# A long rest need only be the lowest of so many days, as it is after a step upwards.
_LONG_STILL_S, _LATELY_DAYS = 5 * HOUR_S, 2
# People who left just then hid this share of a leap.
_LEAP_SPREAD = 0.2
# Only a room that has been this much fuller shows that its rest is not just its usual people.
_SWING_PPM = 100.0


@dataclass
class FarOffset(WeekLows):
    """A day without readings is not counted among the lows."""

    rest_ppm: Lane = math.nan
    """The level at which the room rests, where that is far above its supply."""
    found_s: Lane = 0.0
    """How long ago that was found."""
    swung: Lane = 0.0
    """1 once the room has been clearly fuller than that."""
    leap_ppm: Lane = 0.0
    """How far the sensor has leapt up, until the level shows what that was. Otherwise 0."""
    leap_s: Lane = 0.0

    def leapt(self, xp: Ops, rise_ppm: Lane) -> None:
        """The reading has moved by this much faster than any air can, or by 0."""
        leap_ppm = self.leap_ppm + rise_ppm
        self.leap_ppm = xp.where(leap_ppm > _FAR_PPM, leap_ppm, 0.0)
        rise_ppm = xp.where(rise_ppm > _FAR_PPM, rise_ppm, 0.0)
        for name in LOWS:
            setattr(self, name, getattr(self, name) + (1 + _LEAP_SPREAD) * rise_ppm)

    def settle(self, closed: Closed[Block], offset_ppm: Lane) -> None:
        """A leap is over once the reading has come back, or the offset has followed it."""
        over = closed.new.level_ppm < offset_ppm + self.leap_ppm / 2
        self.leap_ppm = self.leap_ppm * not_(over)
        self.leap_s = (self.leap_s + closed.passed_s) * (self.leap_ppm > 0)

    def record(self, xp: Ops, closed: Closed[Block]) -> None:
        """Keep the block's level among the lows."""
        day_s = (self.day_s + closed.passed_s) * (self.low_0 < math.inf)
        turn = day_s >= DAY_S
        self.day_s = day_s * not_(turn)
        self.keep(xp, closed.new.level_ppm, turn)

    def learn(
        self,
        xp: Ops,
        closed: Closed[Block],
        watch: Watch,
        highest_ppm: Lane,
        shut: Mask,
        tied_ppm: Lane,
    ) -> None:
        """A still room is empty up to `highest_ppm`. `shut` is where its air is known to be off,
        so that a level may hold for being stale. `tied_ppm` is a far offset that the zone's air
        handler has found, which needs no stillness. Otherwise it is NaN.
        """
        level_ppm, still_s, was_far = closed.new.level_ppm, watch.still_s, is_known(self.rest_ppm)
        lately_ppm, week_ppm = self.low_ppm(xp, _LATELY_DAYS), self.low_ppm(xp)
        self.swung = xp.where(level_ppm > week_ppm + _SWING_PPM, 1.0, self.swung)
        lowest = (level_ppm < highest_ppm) & (was_far | (week_ppm > _FAR_PPM))
        stepped = (level_ppm - lately_ppm < highest_ppm - week_ppm) & (lately_ppm > _FAR_PPM)
        rests = (lowest & (still_s >= STILL_S)) | (
            stepped & (still_s >= _LONG_STILL_S) & not_(shut)
        )
        rests = rests & self.has_seen_a_day
        found_ppm = xp.where(watch.nightless > 0, level_ppm, lately_ppm) + ABOVE_LOWEST_PPM
        rest_ppm = xp.where(rests, found_ppm, self.rest_ppm)
        told = is_known(tied_ppm) & (closed.new.attended == 0) & self.has_seen_a_day
        rest_ppm = xp.where(told, tied_ppm, rest_ppm)
        # People only add CO2, so the offset falls at once.
        ceiling_ppm = level_ppm + ABOVE_LOWEST_PPM
        rest_ppm = xp.where(ceiling_ppm < rest_ppm, ceiling_ppm, rest_ppm)
        self.rest_ppm = xp.where(rest_ppm > _NEAR_AGAIN_PPM, rest_ppm, math.nan)
        self.found_s = (self.found_s + closed.passed_s) * was_far
