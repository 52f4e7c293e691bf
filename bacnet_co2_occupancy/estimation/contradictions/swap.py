"""Finds supply and return CO2 that have changed places.

People only add CO2, so a return rises above its supply and never the other way round. Each is
measured from its own lowest, as the two sensors have different offsets.
"""

import math
from dataclasses import dataclass

from ..per_zone import Mask, Ops, PerZone, absolute, is_known, not_
from ..signals import HOUR_S
from .latch import Latch

CHECK_EVERY_S = 600.0
# Shorter names a swap within its first meeting, and blames a room that is slow to follow.
_PROOF_S = 1.5 * HOUR_S
# Time the right way round is kept to a zone's credit, up to this much.
_CREDIT_S = 3 * HOUR_S
_LOW_DRIFT_PPM_S = 1 / HOUR_S
# A room that takes in its supply at all closes the gap to it faster than this.
_CATCHES_UP_PER_S = 0.15 / HOUR_S
# An empty room that leaks stays under a recirculated supply, by up to this share of its rise.
_LEAKED = 0.35
# A supply that has failed high stands still, and one that is really a room does not.
_STILL_PPM, _MOVED_LATELY_S = 40.0, 1.5 * HOUR_S
_SMOOTH_S = 1800.0
# No crowd opens the gap by this much between two checks: that is a sensor's new offset.
_LEAP_PPM = 600.0


@dataclass
class Swap(Latch):
    """`figure` is the most that the supply has been above the return, in ppm."""

    supply_low_ppm: PerZone = math.inf
    return_low_ppm: PerZone = math.inf
    return_ppm: PerZone = math.nan
    """Of the last half hour."""
    gap_ppm: PerZone = math.nan
    held_ppm: PerZone = math.nan
    held_s: PerZone = 0.0
    """How long the supply has stayed near `held_ppm`."""
    moves: PerZone = 0.0
    """How often it has moved on, without such a pause."""
    above_s: PerZone = 0.0

    def judge(
        self,
        xp: Ops,
        span_s: float,
        supply_ppm: PerZone,
        return_ppm: PerZone,
        aired: Mask,
        least_ppm: float,
        room: bool,
    ) -> None:
        """`aired` is where air moves, and `least_ppm` the least gap that tells. The return of
        a `room` trails its supply, where an air handler's is mixed into it at once.
        """
        gap_ppm = supply_ppm - return_ppm
        read, watched_s = is_known(gap_ppm), min(span_s, _PROOF_S / 3)
        drift_ppm = _LOW_DRIFT_PPM_S * watched_s
        leap_ppm, self.gap_ppm = gap_ppm - self.gap_ppm, xp.known(gap_ppm, self.gap_ppm)
        leapt = leap_ppm > _LEAP_PPM * max(watched_s / CHECK_EVERY_S, 1)
        self.supply_low_ppm = self.supply_low_ppm + xp.where(leapt, leap_ppm, 0.0)
        self.supply_low_ppm = _lowest(xp, self.supply_low_ppm + drift_ppm, supply_ppm, read)
        self.return_low_ppm = _lowest(xp, self.return_low_ppm + drift_ppm, return_ppm, read)
        supply_rise_ppm = supply_ppm - self.supply_low_ppm
        excess_ppm = supply_rise_ppm - (return_ppm - self.return_low_ppm)
        above = aired & (gap_ppm > least_ppm / 2) & (excess_ppm > least_ppm)
        above = above & self._moves(xp, supply_ppm, watched_s)
        if room:
            before_ppm = xp.known(self.return_ppm, return_ppm)
            risen_ppm = return_ppm - before_ppm
            self.return_ppm = before_ppm - math.expm1(-span_s / _SMOOTH_S) * risen_ppm
            follows = risen_ppm > _CATCHES_UP_PER_S * _SMOOTH_S * gap_ppm
            above = above & not_(follows) & (excess_ppm > _LEAKED * supply_rise_ppm)
        below = aired & (gap_ppm < 0) & (excess_ppm < -least_ppm)
        above_s = self.above_s + watched_s * (1.0 * above - 1.0 * below)
        self.above_s = xp.clip(above_s, -_CREDIT_S, _PROOF_S)
        most_ppm = xp.known(self.figure, 0.0) * (self.above_s > 0)
        self.figure = xp.where(above & (gap_ppm > most_ppm), gap_ppm, most_ppm)
        self.rule(xp, span_s, proved=self.above_s >= _PROOF_S, mended=self.above_s <= 0)

    def _moves(self, xp: Ops, supply_ppm: PerZone, watched_s: float) -> Mask:
        """One move may be the leap of a sensor that fails."""
        moved = absolute(supply_ppm - self.held_ppm) > _STILL_PPM
        self.held_ppm = xp.where(moved, supply_ppm, xp.known(self.held_ppm, supply_ppm))
        self.held_s = (self.held_s + watched_s) * not_(moved)
        self.moves = xp.least(self.moves + moved, 2.0) * (self.held_s < _MOVED_LATELY_S)
        return self.moves >= 2


def _lowest(xp: Ops, minimum_ppm: PerZone, ppm: PerZone, read: Mask) -> PerZone:
    return xp.where(read & (ppm < minimum_ppm), ppm, minimum_ppm)
