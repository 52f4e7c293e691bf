"""Decides which CO2 readings to believe, and says why not when it does not."""

import math
from dataclasses import dataclass

from ..lanes import Lane, Mask, Ops, is_known, not_, size
from ..memory import Memory
from ..signals import HOUR_S, Health

LOWEST_PPM, HIGHEST_PPM = 200.0, 10_000.0
LONGEST_POLL_S = HOUR_S
"""Time that passed unwatched is no evidence of a stuck sensor."""

# Spikes. Tighter limits catch smaller ones, and hold up a real crowd's rise by a few polls.
_OUTDOOR_PPM = 400.0
_RISE_PPM, _RISE_PPM_S, _RISE_SHARE = 120.0, 1.0, 0.15
_FALL_PPM, _FALL_S_PER_PPM, _FALL_SHARE, _FLUSH_S = 100.0, 36.0, 0.25, 300.0
# Many controllers refresh a value every five minutes, so it may move that much in one poll.
_REFRESH_S = 300.0
# A new level is believed after this many polls. More outlast longer glitches, and follow later.
_LASTING_POLLS, _LASTING_SLOW_POLLS, _SLOW_POLL_S = 3, 2, 120.0
# A leap adds one and a calm reading takes away a half, so it takes leaps in a third of the polls.
_ERRATIC_LEAPS = 6.0

# Frozen values. Shorter waits name a stuck sensor sooner, and fault more calm rooms. A room's CO2
# is never this still for this long, unless it is low enough for the room to be empty.
_FROZEN_S, _FROZEN_LOW_S, _FROZEN_AT_FLOOR_S = 2 * HOUR_S, 6 * HOUR_S, 7 * 24 * HOUR_S
_LOW_PPM, _NEAR_FLOOR_PPM, _FLOOR_DRIFT_PPM_S = 650.0, 50.0, 0.5 / HOUR_S
# A coarse or well damped sensor shows as much by how long it held its previous value.
_FROZEN_HOLDS, _FROZEN_COARSE_S = 20.0, 8 * HOUR_S

_OUT_OF_RANGE, _FROZEN = float(Health.OUT_OF_RANGE), float(Health.FROZEN)


@dataclass(slots=True)
class Verdict:
    ppm: Lane
    """The reading, or NaN where it is missing or not believed."""
    jumped: Mask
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

    def plausible(self, xp: Ops, elapsed_s: float, ppm: Lane, patience: Lane) -> Verdict:
        """Screen for range and spikes alone: enough for supply air, which may well be constant.

        `patience` is how many readings out of range make the sensor a dead one.
        """
        came = is_known(ppm)
        in_range = self._in_range(xp, ppm, came, patience)
        ppm = xp.where(in_range, ppm, math.nan)
        last_ppm, age_s = self.last_ppm, self.age_s + elapsed_s
        span_s = xp.most(age_s, xp.least(self.still_s + age_s, _REFRESH_S))
        wild = _too_fast(xp, last_ppm, ppm, span_s)
        jumped = self._lasted(xp, elapsed_s, ppm, in_range, wild)
        good = in_range & (not_(wild) | jumped)
        still_s = (self.still_s + xp.least(age_s, LONGEST_POLL_S)) * (ppm == last_ppm)
        self.still_s = xp.where(good, still_s, self.still_s)
        self.last_ppm = xp.where(good, ppm, last_ppm)
        self.age_s = xp.where(good, 0.0, age_s)
        # A floating input lands near its last value often enough to keep a zone out of fault.
        good = good & (self.erratic == 0)
        cause = (came & not_(good)) * _OUT_OF_RANGE
        return Verdict(xp.where(good, ppm, math.nan), jumped, cause)

    def _in_range(self, xp: Ops, ppm: Lane, came: Mask, patience: Lane) -> Mask:
        """A dead sensor strays into range now and then, so it must be there twice running."""
        in_range = (ppm >= LOWEST_PPM) & (ppm <= HIGHEST_PPM)
        impossible = came & not_(in_range)
        if not xp.any(impossible | (self.impossible_polls > 0)):
            return in_range
        first = in_range & (self.impossible_polls >= patience) & (self.on_trial == 0)
        self.on_trial = xp.where(came, 1.0 * first, self.on_trial)
        in_range = in_range & not_(first)
        self.impossible_polls = xp.where(in_range, 0.0, self.impossible_polls + impossible)
        return in_range

    def _lasted(self, xp: Ops, elapsed_s: float, ppm: Lane, in_range: Mask, wild: Mask) -> Mask:
        """Where wild readings have agreed for long enough. Also keeps the tally of leaps."""
        if not xp.any(wild | (self.suspect_polls + self.leaps > 0)):
            return wild
        self.leaps = xp.clip(self.leaps + 1.5 * wild - 0.5 * in_range, 0.0, _ERRATIC_LEAPS)
        self.erratic = xp.where(self.leaps >= _ERRATIC_LEAPS, 1.0, self.erratic * (self.leaps > 0))
        agrees = (self.suspect_polls > 0) & not_(_too_fast(xp, self.suspect_ppm, ppm, elapsed_s))
        polls = xp.where(wild, 1 + agrees * self.suspect_polls, 0.0)
        lasted = polls >= (_LASTING_POLLS if elapsed_s < _SLOW_POLL_S else _LASTING_SLOW_POLLS)
        self.suspect_polls = xp.where(in_range, polls * not_(lasted), self.suspect_polls)
        self.suspect_ppm = xp.where(wild, ppm, self.suspect_ppm)
        return lasted

    def at_floor(self, ppm: Lane) -> Mask:
        """Whether a reading is near the lowest of recent days."""
        return ppm <= self.floor_ppm + _NEAR_FLOOR_PPM

    def live(self, xp: Ops, elapsed_s: float, ppm: Lane, motion: Lane, patience: Lane) -> Verdict:
        """Screen a room's sensor, which must also move."""
        was_still_s = self.still_s
        verdict = self.plausible(xp, elapsed_s, ppm, patience)
        ppm = verdict.ppm
        self.still_before_s = xp.where(self.still_s > 0, self.still_before_s, was_still_s)
        floor_ppm = self.floor_ppm + _FLOOR_DRIFT_PPM_S * elapsed_s
        self.floor_ppm = xp.least(xp.where(ppm < floor_ppm, ppm, floor_ppm), _LOW_PPM)
        with_motion_s = self.still_with_motion_s + min(elapsed_s, LONGEST_POLL_S) * (motion > 0)
        self.still_with_motion_s = with_motion_s * (self.still_s > 0)
        if not xp.any(self.still_s >= _FROZEN_S):
            return verdict
        frozen = self._is_frozen(xp, ppm)
        # A stuck value must not become the floor by which it is judged.
        self.floor_ppm = xp.where(
            frozen, floor_ppm - _FLOOR_DRIFT_PPM_S * elapsed_s, self.floor_ppm
        )
        cause = xp.where(frozen, _FROZEN, verdict.cause)
        return Verdict(xp.where(frozen, math.nan, ppm), verdict.jumped, cause)

    def _is_frozen(self, xp: Ops, ppm: Lane) -> Mask:
        low_limit_s = xp.where(self.at_floor(ppm), _FROZEN_AT_FLOOR_S, _FROZEN_LOW_S)
        # A value that was itself frozen, or a night's floor, excuses nothing.
        coarse_s = _FROZEN_HOLDS * self.still_before_s * (self.still_before_s < _FROZEN_S)
        limit_s = xp.most(
            xp.where(ppm <= _LOW_PPM, low_limit_s, _FROZEN_S), xp.least(coarse_s, _FROZEN_COARSE_S)
        )
        return is_known(ppm) & ((self.still_s >= limit_s) | (self.still_with_motion_s >= _FROZEN_S))


def _too_fast(xp: Ops, before_ppm: Lane, after_ppm: Lane, span_s: Lane) -> Mask:
    """Whether a packed room could not rise, nor an aired one fall, so far. False for NaN."""
    above_ppm = size(before_ppm - _OUTDOOR_PPM)
    most_rise_ppm = _RISE_PPM + _RISE_PPM_S * span_s + _RISE_SHARE * above_ppm
    flushed = xp.least(_FALL_SHARE + span_s / _FLUSH_S, 1.0)
    most_fall_ppm = _FALL_PPM + span_s / _FALL_S_PER_PPM + above_ppm * flushed
    change_ppm = after_ppm - before_ppm
    return (change_ppm > most_rise_ppm) | (-change_ppm > most_fall_ppm)
