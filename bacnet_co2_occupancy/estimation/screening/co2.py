"""Decides which CO2 readings to believe, and says why not when it does not."""

import math
from dataclasses import dataclass

from ...faults import Health
from ...roles import about
from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, absolute, is_known, not_
from ..signals import HOUR_S

LOWEST_PPM, HIGHEST_PPM = about("return_co2").lowest, about("return_co2").highest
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
_HIGH_LEAP_PPM, _STANDS_PPM = 300.0, 100.0
# A leap adds one and a calm reading takes away a half, so it takes leaps in a third of the polls.
_ERRATIC_LEAPS = 6.0
# At slow polls little is too fast. But air seldom turns back by this much from poll to poll.
_ZIGZAG_PPM = 150.0

_OUT_OF_RANGE = float(Health.OUT_OF_RANGE)


@dataclass(slots=True)
class Verdict:
    ppm: PerZone
    """The reading, or NaN where it is missing or not believed."""
    jumped: Mask
    """Where a change too fast for any room has lasted, as after a recalibration."""
    cause: PerZone
    """The Health that names the trouble with a reading that came, otherwise 0."""
    saturated: Mask = False
    """Where the sensor is at the top of its range."""


@dataclass
class Co2Screen(Memory):
    """Rejects readings that are out of range, spikes or erratic."""

    last_ppm: PerZone = math.nan
    age_s: PerZone = 0.0
    still_s: PerZone = 0.0
    suspect_ppm: PerZone = math.nan
    suspect_polls: PerZone = 0.0
    impossible_polls: PerZone = 0.0
    on_trial: PerZone = 0.0
    leaps: PerZone = 0.0
    erratic: PerZone = 0.0
    change_ppm: PerZone = 0.0

    def plausible(self, xp: Ops, elapsed_s: float, ppm: PerZone, patience: PerZone) -> Verdict:
        """Screen for range and spikes alone: enough for supply air, which may well be constant.

        `patience` is how many readings out of range make the sensor a dead one.
        """
        came = is_known(ppm)
        in_range = self._in_range(xp, ppm, came, patience)
        ppm = xp.where(in_range, ppm, math.nan)
        last_ppm, age_s = self.last_ppm, self.age_s + elapsed_s
        span_s = xp.most(age_s, xp.least(self.still_s + age_s, _REFRESH_S))
        wild = _too_fast(xp, last_ppm, ppm, span_s)
        if xp.any(self.suspect_polls > 0):
            # Time excuses a reading that goes on rising, but not one that has leapt and stands.
            stands = (self.suspect_polls > 0) & (absolute(ppm - self.suspect_ppm) < _STANDS_PPM)
            wild = wild | (stands & (ppm - last_ppm > _HIGH_LEAP_PPM))
        self._tally(xp, ppm - last_ppm, in_range, wild)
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

    def _in_range(self, xp: Ops, ppm: PerZone, came: Mask, patience: PerZone) -> Mask:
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

    def _tally(self, xp: Ops, change_ppm: PerZone, in_range: Mask, wild: Mask) -> None:
        """Count the leaps, which are wild readings and sharp turns."""
        sharp = absolute(change_ppm) > _ZIGZAG_PPM
        if not xp.any(wild | sharp | (self.leaps > 0) | (self.change_ppm != 0)):
            return
        leap = wild | (sharp & (change_ppm * self.change_ppm < 0))
        self.change_ppm = xp.where(sharp & not_(wild), change_ppm, self.change_ppm * not_(in_range))
        self.leaps = xp.clip(self.leaps + 1.5 * leap - 0.5 * in_range, 0.0, _ERRATIC_LEAPS)
        self.erratic = xp.where(self.leaps >= _ERRATIC_LEAPS, 1.0, self.erratic * (self.leaps > 0))

    def _lasted(self, xp: Ops, elapsed_s: float, ppm: PerZone, in_range: Mask, wild: Mask) -> Mask:
        """Where wild readings have agreed for long enough."""
        if not xp.any(wild | (self.suspect_polls > 0)):
            return wild
        agrees = (self.suspect_polls > 0) & not_(_too_fast(xp, self.suspect_ppm, ppm, elapsed_s))
        polls = xp.where(wild, 1 + agrees * self.suspect_polls, 0.0)
        lasted = polls >= (_LASTING_POLLS if elapsed_s < _SLOW_POLL_S else _LASTING_SLOW_POLLS)
        self.suspect_polls = xp.where(in_range, polls * not_(lasted), self.suspect_polls)
        self.suspect_ppm = xp.where(wild, ppm, self.suspect_ppm)
        return lasted


def _too_fast(xp: Ops, before_ppm: PerZone, after_ppm: PerZone, span_s: PerZone) -> Mask:
    """Whether a packed room could not rise, nor an aired one fall, so far. False for NaN."""
    above_ppm = absolute(before_ppm - _OUTDOOR_PPM)
    most_rise_ppm = _RISE_PPM + _RISE_PPM_S * span_s + _RISE_SHARE * above_ppm
    flushed = xp.least(_FALL_SHARE + span_s / _FLUSH_S, 1.0)
    most_fall_ppm = _FALL_PPM + span_s / _FALL_S_PER_PPM + above_ppm * flushed
    change_ppm = after_ppm - before_ppm
    return (change_ppm > most_rise_ppm) | (-change_ppm > most_fall_ppm)
