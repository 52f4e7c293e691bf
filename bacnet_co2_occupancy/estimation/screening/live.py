"""A sensor in a room or a duct must also move, and stay under the top of its range."""

import math
from dataclasses import dataclass

from ...faults import Health
from ..per_zone import Mask, Ops, PerZone, absolute, is_known, not_
from ..signals import HOUR_S
from .ceiling import Ceiling
from .co2 import LONGEST_POLL_S, Co2Screen, Verdict

# Frozen values. Shorter waits name a stuck sensor sooner, and fault more calm rooms. A room's CO2
# is never this still for this long, unless it is low enough for the room to be empty.
_FROZEN_S, _FROZEN_LOW_S, _FROZEN_AT_FLOOR_S = 2 * HOUR_S, 6 * HOUR_S, 7 * 24 * HOUR_S
_LOW_PPM, _NEAR_FLOOR_PPM, _FLOOR_DRIFT_PPM_S = 650.0, 50.0, 0.5 / HOUR_S
# A coarse or well damped sensor shows as much by how long it held its previous value.
_FROZEN_HOLDS, _FROZEN_COARSE_S = 20.0, 8 * HOUR_S
# The last digit of a stuck input may flicker. A quiet sensor in stale air does little more.
_FLICKER_PPM, _FROZEN_FLICKERING_S = 1.5, 6 * HOUR_S

_FROZEN = float(Health.FROZEN)


@dataclass
class LiveScreen(Co2Screen, Ceiling):
    """Rejects frozen values as well, and marks those that are only a lower bound."""

    still_before_s: PerZone = 0.0
    still_with_motion_s: PerZone = 0.0
    floor_ppm: PerZone = _LOW_PPM
    flat_ppm: PerZone = math.nan
    flat_s: PerZone = 0.0
    """How long the reading has done no more than flicker about `flat_ppm`."""

    def at_floor(self, ppm: PerZone) -> Mask:
        """Whether a reading is near the lowest of recent days."""
        return ppm <= self.floor_ppm + _NEAR_FLOOR_PPM

    def live(
        self, xp: Ops, elapsed_s: float, ppm: PerZone, motion: PerZone, patience: PerZone
    ) -> Verdict:
        was_still_s, since_s = self.still_s, self.age_s + elapsed_s
        verdict = self.plausible(xp, elapsed_s, ppm, patience)
        ppm = verdict.ppm
        self.still_before_s = xp.where(self.still_s > 0, self.still_before_s, was_still_s)
        floor_ppm = self.floor_ppm + _FLOOR_DRIFT_PPM_S * elapsed_s
        self.floor_ppm = xp.least(xp.where(ppm < floor_ppm, ppm, floor_ppm), _LOW_PPM)
        with_motion_s = self.still_with_motion_s + min(elapsed_s, LONGEST_POLL_S) * (motion > 0)
        self.still_with_motion_s = with_motion_s * (self.still_s > 0)
        read = is_known(ppm)
        moved = read & not_(absolute(ppm - self.flat_ppm) <= _FLICKER_PPM)
        self.flat_s = (self.flat_s + xp.least(since_s, LONGEST_POLL_S) * read) * not_(moved)
        self.flat_ppm = xp.where(moved, ppm, self.flat_ppm)
        verdict.saturated, failed = self.topped(xp, ppm, since_s, verdict.jumped, self.flat_s)
        if not xp.any(failed | (self.flat_s >= _FROZEN_S) | (self.still_s >= _FROZEN_S)):
            return verdict
        frozen = failed | self._is_frozen(xp, ppm)
        # A stuck value must not become the floor by which it is judged.
        self.floor_ppm = xp.where(
            frozen, floor_ppm - _FLOOR_DRIFT_PPM_S * elapsed_s, self.floor_ppm
        )
        cause = xp.where(frozen, _FROZEN, verdict.cause)
        return Verdict(xp.where(frozen, math.nan, ppm), verdict.jumped, cause, verdict.saturated)

    def _is_frozen(self, xp: Ops, ppm: PerZone) -> Mask:
        low_limit_s = xp.where(self.at_floor(ppm), _FROZEN_AT_FLOOR_S, _FROZEN_LOW_S)
        # A value that was itself frozen, or a night's floor, excuses nothing.
        coarse_s = _FROZEN_HOLDS * self.still_before_s * (self.still_before_s < _FROZEN_S)
        limit_s = xp.most(
            xp.where(ppm <= _LOW_PPM, low_limit_s, _FROZEN_S), xp.least(coarse_s, _FROZEN_COARSE_S)
        )
        stuck = (self.still_s >= limit_s) | (self.still_with_motion_s >= _FROZEN_S)
        flickers = (ppm > _LOW_PPM) & (self.flat_s >= xp.most(limit_s, _FROZEN_FLICKERING_S))
        return is_known(ppm) & (stuck | flickers)
