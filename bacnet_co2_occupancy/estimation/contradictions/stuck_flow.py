"""Finds an airflow point that stands still while the room's air does not.

A still reading is no fault by itself: the box may be of constant volume, or the fan off. Either
way the room then has one air change rate, near the one that is read. Any of these disproves that:

- its CO2 falls faster than the reading and any leak allow;
- it falls quickly at one time, and at another lingers through a night;
- its air handler stops under a reading that flows, or runs while a room in use reads none;
- a meter reads none through two days of use.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from ...findings import Finding
from ..per_zone import Mask, Ops, PerZone, absolute, at, is_known, is_missing, not_
from ..signals import HOUR_S
from .decay import Decay
from .latch import Latch

NONE_PER_H = 0.1
"""A flow sensor in still air reads up to this."""
# A working flow sensor's own noise is more than this share.
_STILL_SHARE = 1e-3
# A decay is too fast for the reading from this multiple of it, and what a closed room may leak.
_METER_ERROR, _MOST_LEAK_PER_H, _FAST_BLOCKS = 1.5, 1.0, 3
# Any decay above this may be a fan's, if the night's is much slower.
_AIRED_PER_H = 0.35
# A lingering fall is judged in windows. So many in a row outlast any group that leaves in stages.
_WINDOW_S, _WINDOWS = 1.9 * HOUR_S, 3
# It starts from people's CO2 and not from outdoor air's, and falls, as a group that stays does not.
_FROM_PPM, _TO_PPM, _FALLS_PER_H = 150.0, 15.0, 0.04
# It is slower than these shares of the fastest decay, or of the reading.
_OF_FASTEST, _OF_READING = 0.5, 0.3
# The fan's hours on and off that one reading must span, and the rise that shows a room in use.
_RAN_S, _STOOD_S, _IN_USE_PPM = 4 * HOUR_S, 2 * HOUR_S, 100.0
# A point that has worked may be right about one day with the fan off and the doors open.
_NEXT_DAY_S = 16 * HOUR_S
# A working meter in moving air does not hold its value this long.
_HELD_S = 48 * HOUR_S


@dataclass
class StuckFlow(Latch):
    """`figure` is the reading, in air changes an hour. All but `has_moved` start anew with it."""

    saved_as: ClassVar = {"suspected_s": "doubted_s", "suspected_again": "doubted_again"}

    has_moved: PerZone = 0.0
    held_s: PerZone = 0.0
    fast_blocks: PerZone = 0.0
    fastest_per_h: PerZone = 0.0
    window_ppm: PerZone = math.nan
    window_s: PerZone = 0.0
    slow_windows: PerZone = 0.0
    ran_s: PerZone = 0.0
    stood_s: PerZone = 0.0
    risen_ppm: PerZone = 0.0
    """The sum of the CO2's rises, but for those while the fan was known to stand."""
    suspected_s: PerZone = math.nan
    """Since the first sign of air that the reading does not show."""
    suspected_again: PerZone = 0.0

    def judge(
        self,
        xp: Ops,
        span_s: float,
        passed_s: float,
        read_per_h: PerZone,
        metered: Mask,
        opened: Mask,
        fan: PerZone,
        fall: Decay,
    ) -> None:
        """`opened` is where a damper has opened, and gives no reading. `fan` is 1 while the zone's
        air handler runs, 0 while it stands, and NaN without one.
        """
        read, read_per_h = is_known(read_per_h), read_per_h * (read_per_h >= NONE_PER_H)
        moved = opened | (absolute(read_per_h - self.figure) > _STILL_SHARE * self.figure)
        if xp.any(moved):
            self.forget(xp, moved)
            self.has_moved = xp.where(moved, 1.0, self.has_moved)
        self.figure = xp.known(self.figure, read_per_h)
        held_per_h, still = xp.known(self.figure, 0.0), read & not_(moved)
        none, least_per_h = held_per_h == 0, fall.least_per_h * still

        fast = least_per_h > _METER_ERROR * held_per_h + _MOST_LEAK_PER_H
        self.fast_blocks = self.fast_blocks + fast
        self.fastest_per_h = xp.most(self.fastest_per_h, least_per_h)
        lingers = self._lingers(xp, span_s, held_per_h, fall, still)

        runs = still & (fan > 0)
        self.ran_s = self.ran_s + span_s * runs
        self.stood_s = self.stood_s + span_s * (still & (fan == 0))
        self.held_s = self.held_s + span_s * still
        # A damper that follows CO2 rightly stays shut for a few people.
        in_use = still & metered & is_missing(fan) & (fall.rise_ppm > _IN_USE_PPM)
        rises = (runs | in_use) & none & (fall.change_ppm > 2 * fall.noise_ppm)
        self.risen_ppm = self.risen_ppm + xp.where(rises, fall.change_ppm, 0.0)
        by_fan = (self.risen_ppm > _IN_USE_PPM) | (not_(none) & (self.stood_s >= _STOOD_S))
        by_fan = by_fan & (self.ran_s >= _RAN_S)

        sign = rises | (least_per_h > _AIRED_PER_H)
        self.suspected_s = xp.known(self.suspected_s + passed_s, xp.where(sign, 0.0, math.nan))
        again = sign & (self.suspected_s >= _NEXT_DAY_S)
        self.suspected_again = xp.where(again, 1.0, self.suspected_again)
        lasts = (self.has_moved == 0) | (self.suspected_again > 0) | (not_(none) & by_fan)
        by_use = again & rises & (self.risen_ppm > 2 * _IN_USE_PPM)
        proved = (self.fast_blocks >= _FAST_BLOCKS) | lingers | by_fan | by_use
        self.rule(xp, passed_s, proved=proved & lasts, mended=moved)

    def unproved(self, index: int) -> Iterator[Finding]:
        """A flow that never moves may be true, so it is pointed out and leaves `health` alone."""
        held_s, per_h = at(self.held_s, index), at(self.figure, index)
        if held_s >= _HELD_S and per_h > 0:
            yield Finding("airflow_constant", None, None, held_s, per_h)

    def _lingers(
        self, xp: Ops, span_s: float, held_per_h: PerZone, fall: Decay, still: Mask
    ) -> Mask:
        """Whether the CO2 has fallen, for a night's length, too slowly for the air of the day."""
        rise_ppm, window_s = fall.rise_ppm, self.window_s + span_s
        unbroken = still & (fall.change_ppm <= 2 * fall.noise_ppm) & (rise_ppm > _TO_PPM)
        unbroken = unbroken & is_known(self.window_ppm)
        ends = unbroken & (window_s >= _WINDOW_S)
        ratio = xp.where(ends, self.window_ppm, 1.0) / xp.where(ends, rise_ppm, 1.0)
        per_h = xp.log(ratio) * HOUR_S / window_s
        aired_per_h = self.fastest_per_h * (self.fastest_per_h > _AIRED_PER_H)
        slow = per_h < xp.most(_OF_FASTEST * aired_per_h, _OF_READING * held_per_h)
        goes_on = unbroken & (not_(ends) | (per_h > _FALLS_PER_H))
        windows = xp.where(ends, (self.slow_windows + 1) * slow, self.slow_windows) * goes_on
        self.slow_windows = xp.where(self.slow_windows >= _WINDOWS, self.slow_windows, windows)
        start_ppm = xp.where(rise_ppm > _FROM_PPM, rise_ppm, math.nan)
        self.window_ppm = xp.where(goes_on, xp.where(ends, rise_ppm, self.window_ppm), start_ppm)
        self.window_s = window_s * (goes_on & not_(ends))
        return self.slow_windows >= _WINDOWS
