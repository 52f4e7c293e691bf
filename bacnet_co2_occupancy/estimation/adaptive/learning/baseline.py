"""Learns the sensor's offset from the level at which the room comes to rest."""

import math
from dataclasses import dataclass

from ...blocks import Closed
from ...lanes import Lane, Mask, Ops, is_known, size
from ...memory import Memory
from ...signals import HOUR_S
from ...watch import STILL_S, WATCH_S, Watch
from .block import Block

# Four shifts make the day over which the lowest rest is kept.
_SHIFTS, _SHIFT_S = 4, 6 * HOUR_S
# A day's lowest rest lies below the usual one, since outdoor air itself varies. More keeps an
# empty room at zero, and takes as much from every count.
ABOVE_LOWEST_PPM = 10.0
# The change between blocks that still counts as rest. More takes the tail of a decay for it.
_AT_REST_PPM = 20.0
# A tight room with its fan off empties so slowly that it seems at rest, but not over hours.
_TREND_S, _SETTLED_PPM, _NEAR_REST_PPM, _CONFIRMS_S = 2 * HOUR_S, 8.0, 25.0, 24 * HOUR_S
# How fast the offset rises. Faster clears a phantom count sooner, and absorbs people who stay.
_RISE_S, _RISE_VACANT_S = 7 * HOUR_S, 1 * HOUR_S
# A level that never changes could be people. One that the room returns to daily hardly can.
_HIGHEST_STEADY_PPM, _HIGHEST_PPM, _DAILY_SWING_PPM = 140.0, 300.0, 100.0
# This near its target, the offset is reported as learnt.
_LEARNT_PPM = 15.0


@dataclass
class Baseline(Memory):
    """`offset_ppm` is what the empty room reads above its supply. It falls at once, rises slowly.

    The lowest rest and the highest level are kept for each of the last four six-hour shifts.
    """

    offset_ppm: Lane = 0.0
    learnt: Lane = 0.0
    watched_s: Lane = 0.0
    trend_ppm: Lane = math.nan
    unconfirmed_s: Lane = math.inf
    shift_s: Lane = 0.0
    rest_0: Lane = math.inf
    rest_1: Lane = math.inf
    rest_2: Lane = math.inf
    rest_3: Lane = math.inf
    peak_0: Lane = -math.inf
    peak_1: Lane = -math.inf
    peak_2: Lane = -math.inf
    peak_3: Lane = -math.inf

    def start(self, xp: Ops, first: Mask, level_ppm: Lane) -> None:
        """A first reading under the supply can only be the sensor's offset."""
        low_ppm = xp.clip(xp.known(level_ppm, 0.0), -_HIGHEST_PPM, self.offset_ppm)
        self.offset_ppm = xp.where(first, low_ppm, self.offset_ppm)

    def learn(self, xp: Ops, closed: Closed[Block], watch: Watch, morning_ppm: Lane) -> None:
        """`morning_ppm` is the most that a still morning may make of the offset."""
        block, before, span_s = closed.new, closed.mid, closed.span_s
        level_ppm = (block.level_ppm + before.level_ppm) / 2
        seen = is_known(level_ppm)
        self.watched_s = xp.least(self.watched_s + seen * span_s, WATCH_S)
        self._turn_shift(xp, seen * span_s)
        at_rest = seen & (size(block.co2_ppm - before.co2_ppm) < _AT_REST_PPM)
        deserted = at_rest & (watch.morning_s >= STILL_S)
        if xp.any(deserted):
            # The rests of earlier days are no longer needed as a bound.
            for _ in range(_SHIFTS):
                self.age(xp, deserted, "rest", _SHIFTS, math.inf)
        self.rest_0 = xp.where(at_rest & (level_ppm < self.rest_0), level_ppm, self.rest_0)
        self.peak_0 = xp.where(level_ppm > self.peak_0, level_ppm, self.peak_0)

        rest_ppm = xp.least(xp.least(self.rest_0, self.rest_1), xp.least(self.rest_2, self.rest_3))
        peak_ppm = xp.most(xp.most(self.peak_0, self.peak_1), xp.most(self.peak_2, self.peak_3))
        vacant = deserted | (at_rest & (block.vacant + before.vacant == 2))
        cycles = peak_ppm > rest_ppm + _DAILY_SWING_PPM
        highest_ppm = xp.where(vacant | cycles, _HIGHEST_PPM, _HIGHEST_STEADY_PPM)
        watched = (self.watched_s >= WATCH_S) & (watch.nightless == 0)
        sure = seen & (rest_ppm < highest_ppm) & (vacant | watched)
        near_rest = level_ppm < rest_ppm + _NEAR_REST_PPM
        sure = sure & (self._confirmed(xp, level_ppm, at_rest & near_rest, span_s) | deserted)
        target_ppm = xp.where(sure, rest_ppm + ABOVE_LOWEST_PPM, self.offset_ppm)
        target_ppm = xp.where(deserted, xp.least(target_ppm, morning_ppm), target_ppm)
        followed = 1 - xp.exp(-span_s / xp.where(vacant, _RISE_VACANT_S, _RISE_S))
        offset_ppm = self.offset_ppm + followed * (target_ppm - self.offset_ppm)
        ceiling_ppm = xp.least(rest_ppm, xp.known(level_ppm, math.inf)) + ABOVE_LOWEST_PPM
        self.offset_ppm = xp.most(xp.least(offset_ppm, ceiling_ppm), -_HIGHEST_PPM)
        self.learnt = xp.where(
            sure & (target_ppm - self.offset_ppm < _LEARNT_PPM), 1.0, self.learnt
        )

    def _confirmed(self, xp: Ops, level_ppm: Lane, resting: Mask, span_s: float) -> Mask:
        """Whether the room has lately stopped falling near its lowest rest."""
        trend_ppm = xp.known(self.trend_ppm, level_ppm)
        followed = -math.expm1(-span_s / _TREND_S)
        self.trend_ppm = xp.known(trend_ppm + followed * (level_ppm - trend_ppm), trend_ppm)
        settled = resting & (self.trend_ppm - level_ppm < _SETTLED_PPM)
        self.unconfirmed_s = xp.where(settled, 0.0, self.unconfirmed_s + span_s)
        return self.unconfirmed_s < _CONFIRMS_S

    def _turn_shift(self, xp: Ops, seen_s: Lane) -> None:
        shift_s = self.shift_s + seen_s
        turn = shift_s > _SHIFT_S
        self.shift_s = xp.where(turn, seen_s, shift_s)
        if not xp.any(turn):
            return
        self.age(xp, turn, "rest", _SHIFTS, math.inf)
        self.age(xp, turn, "peak", _SHIFTS, -math.inf)
