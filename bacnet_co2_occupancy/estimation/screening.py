"""Decides which CO2 readings to believe, and says why not when it does not."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .lanes import Lane, Memory, Ops
from .signals import HOUR_S, Health

LOWEST_PPM, HIGHEST_PPM = 200.0, 10_000.0
_OUTDOOR_PPM = 400.0
# Many controllers refresh a value every five minutes, so it may move that much in one poll.
_REFRESH_S = 300.0
# A room's CO2 is never this still for this long, unless it is low enough for the room to be empty.
_FROZEN_S, _FROZEN_LOW_S, _FROZEN_AT_FLOOR_S = 2 * HOUR_S, 6 * HOUR_S, 7 * 24 * HOUR_S
# A coarse or well damped sensor shows as much by how long it held its previous value.
_FROZEN_HOLDS, _FROZEN_COARSE_S = 20.0, 8 * HOUR_S
_LOW_PPM, _NEAR_FLOOR_PPM, _FLOOR_DRIFT_PPM_S = 650.0, 50.0, 0.5 / HOUR_S
# Time that passed unwatched is no evidence of a frozen sensor.
_LONGEST_POLL_S = HOUR_S
_MOTION_STUCK_S = 8 * HOUR_S
# A leap adds one and a calm reading takes away a half, so it takes leaps in a third of the polls.
_ERRATIC_LEAPS = 6.0
# More than any offset between two working sensors.
_ABOVE_ROOM_PPM, _ABOVE_ROOM_S, _FAR_ABOVE_ROOM_PPM = 300.0, HOUR_S, 1000.0


class Verdict(NamedTuple):
    ppm: Lane
    """The reading, or NaN where it is missing or not believed."""
    jumped: Lane
    """Where a change too fast for any room has lasted, as after a recalibration."""
    cause: Lane
    """The Health that names the trouble with a reading that came, otherwise 0."""


@dataclass
class Co2Screen(Memory):
    """Rejects readings that are out of range, spikes and frozen values."""

    last_ppm: Lane = math.nan
    age_s: Lane = 0.0
    still_s: Lane = 0.0
    still_before_s: Lane = 0.0
    still_with_motion_s: Lane = 0.0
    floor_ppm: Lane = _LOW_PPM
    suspect_ppm: Lane = math.nan
    suspect_polls: Lane = 0.0
    impossible_polls: Lane = 0.0
    on_trial: Lane = 0.0
    leaps: Lane = 0.0
    erratic: Lane = 0.0

    def _in_range(self, xp: Ops, ppm: Lane, patience: Lane) -> Lane:
        """A dead sensor strays into range now and then, so it must be there twice running."""
        came, in_range = ppm == ppm, (ppm >= LOWEST_PPM) & (ppm <= HIGHEST_PPM)
        impossible = came & (in_range ^ True)
        if not xp.any(impossible | (self.impossible_polls > 0)):
            return in_range
        first = in_range & (self.impossible_polls >= patience) & (self.on_trial == 0)
        self.on_trial = xp.where(came, 1.0 * first, self.on_trial)
        in_range = in_range & (first ^ True)
        self.impossible_polls = xp.where(in_range, 0.0, self.impossible_polls + impossible)
        return in_range

    def plausible(self, xp: Ops, elapsed_s: float, ppm: Lane, patience: Lane) -> Verdict:
        """Screen for range and spikes alone: enough for supply air, which may well be constant.

        `patience` is how many readings out of range make the sensor a dead one.
        """
        in_range = self._in_range(xp, ppm, patience)
        came, ppm = ppm == ppm, xp.where(in_range, ppm, math.nan)
        last_ppm, age_s = self.last_ppm, self.age_s + elapsed_s
        span_s = xp.most(age_s, xp.least(self.still_s + age_s, _REFRESH_S))
        wild = _too_fast(xp, last_ppm, ppm, span_s)
        jumped = wild
        if xp.any(wild | (self.suspect_polls + self.leaps > 0)):
            self.leaps = xp.clip(self.leaps + 1.5 * wild - 0.5 * in_range, 0.0, _ERRATIC_LEAPS)
            self.erratic = xp.where(
                self.leaps >= _ERRATIC_LEAPS, 1.0, self.erratic * (self.leaps > 0)
            )
            agrees = (self.suspect_polls > 0) & (
                _too_fast(xp, self.suspect_ppm, ppm, elapsed_s) ^ True
            )
            polls = xp.where(wild, 1 + agrees * self.suspect_polls, 0.0)
            jumped = polls >= (3 if elapsed_s < 120 else 2)
            self.suspect_polls = xp.where(in_range, polls * (jumped ^ True), self.suspect_polls)
            self.suspect_ppm = xp.where(wild, ppm, self.suspect_ppm)
        good = in_range & ((wild ^ True) | jumped)
        still_s = (self.still_s + xp.least(age_s, _LONGEST_POLL_S)) * (ppm == last_ppm)
        self.still_s = xp.where(good, still_s, self.still_s)
        self.last_ppm = xp.where(good, ppm, last_ppm)
        self.age_s = xp.where(good, 0.0, age_s)
        # A floating input lands near its last value often enough to keep a zone out of fault.
        good = good & (self.erratic == 0)
        ppm = xp.where(good, ppm, math.nan)
        return Verdict(ppm, jumped, (came & (good ^ True)) * Health.OUT_OF_RANGE.value)

    def at_floor(self, ppm: Lane) -> Lane:
        """Whether a reading is near the lowest of recent days."""
        return ppm <= self.floor_ppm + _NEAR_FLOOR_PPM

    def live(self, xp: Ops, elapsed_s: float, ppm: Lane, motion: Lane, patience: Lane) -> Verdict:
        """Screen a room's sensor, which must also move."""
        was_still_s = self.still_s
        ppm, jumped, cause = self.plausible(xp, elapsed_s, ppm, patience)
        self.still_before_s = xp.where(self.still_s > 0, self.still_before_s, was_still_s)
        floor_ppm = self.floor_ppm + _FLOOR_DRIFT_PPM_S * elapsed_s
        self.floor_ppm = xp.least(xp.where(ppm < floor_ppm, ppm, floor_ppm), _LOW_PPM)
        with_motion_s = self.still_with_motion_s + min(elapsed_s, _LONGEST_POLL_S) * (motion > 0)
        self.still_with_motion_s = with_motion_s * (self.still_s > 0)
        if not xp.any(self.still_s >= _FROZEN_S):
            return Verdict(ppm, jumped, cause)
        low_limit_s = xp.where(self.at_floor(ppm), _FROZEN_AT_FLOOR_S, _FROZEN_LOW_S)
        # A value that was itself frozen, or a night's floor, excuses nothing.
        coarse_s = _FROZEN_HOLDS * self.still_before_s * (self.still_before_s < _FROZEN_S)
        limit_s = xp.most(
            xp.where(ppm <= _LOW_PPM, low_limit_s, _FROZEN_S), xp.least(coarse_s, _FROZEN_COARSE_S)
        )
        frozen = (ppm == ppm) & (
            (self.still_s >= limit_s) | (self.still_with_motion_s >= _FROZEN_S)
        )
        # A stuck value must not become the floor by which it is judged.
        self.floor_ppm = xp.where(
            frozen, floor_ppm - _FLOOR_DRIFT_PPM_S * elapsed_s, self.floor_ppm
        )
        cause = xp.where(frozen, Health.FROZEN.value, cause)
        return Verdict(xp.where(frozen, math.nan, ppm), jumped, cause)


@dataclass
class SupplyScreen(Memory):
    """Refutes a supply that stays far above the room that it feeds, which would hide everyone."""

    above_s: Lane = 0.0

    def judge(
        self,
        xp: Ops,
        elapsed_s: float,
        supply_ppm: Lane,
        room_ppm: Lane,
        floor_ppm: Lane,
        aired: Lane,
    ) -> tuple[Lane, Lane]:
        """Where the supply stands refuted, and where that is new."""
        gap_ppm = supply_ppm - room_ppm
        above = gap_ppm > _ABOVE_ROOM_PPM
        if not xp.any(above | (self.above_s > 0)):
            return above, above
        # People can close the gap, so only a supply that reads like fresh air is believed again.
        was = self.above_s >= _ABOVE_ROOM_S
        clear = (gap_ppm <= _ABOVE_ROOM_PPM) & (
            (was ^ True) | (supply_ppm <= floor_ppm + _ABOVE_ROOM_PPM)
        )
        above_s = self.above_s + min(elapsed_s, _ABOVE_ROOM_S / 2) * (above & aired)
        above_s = xp.where(gap_ppm > _FAR_ABOVE_ROOM_PPM, _ABOVE_ROOM_S, above_s)
        self.above_s = xp.where(clear, 0.0, xp.least(above_s, _ABOVE_ROOM_S))
        now = self.above_s >= _ABOVE_ROOM_S
        return now, now & (was ^ True)


@dataclass
class MotionScreen(Memory):
    """Rejects a motion point that is stuck on: it never rests, though nobody breathes."""

    unbreathed_s: Lane = 0.0

    def live(self, xp: Ops, elapsed_s: float, motion: Lane, at_floor: Lane) -> Lane:
        watched_s = min(elapsed_s, _LONGEST_POLL_S) * (at_floor & (motion > 0))
        self.unbreathed_s = xp.where(motion == 0, 0.0, self.unbreathed_s + watched_s)
        return xp.where(self.unbreathed_s >= _MOTION_STUCK_S, math.nan, motion)


def _too_fast(xp: Ops, before_ppm: Lane, after_ppm: Lane, span_s: Lane) -> Lane:
    """Whether a packed room could not rise, nor an aired one fall, so far. False for NaN."""
    rise_ppm = abs(before_ppm - _OUTDOOR_PPM)
    change_ppm = after_ppm - before_ppm
    return (change_ppm > 120 + span_s + 0.15 * rise_ppm) | (
        -change_ppm > 100 + span_s / 36 + rise_ppm * xp.least(0.25 + span_s / 300, 1.0)
    )


def within(xp: Ops, value: Lane, lowest: Lane, highest: Lane) -> Lane:
    """A reading that cannot be negative: a little under zero is zero, out of range is NaN."""
    return xp.where((value >= lowest) & (value <= highest), value * (value > 0), math.nan)
