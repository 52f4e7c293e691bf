"""Learns how much outdoor air leaks into each zone while the fan runs.

A pressurised zone takes in none. One that does take some rests below its supply, which people
cannot cause. They can only hide it, so the rate rises quickly on evidence and fades slowly.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..lanes import Array, Lane
from ..memory import Memory
from ..signals import HOUR_S
from .rest import Rest

# The supply must be this far above outdoor air, or an error in the offset would pass for a leak.
_TELLS_PPM = 100.0
# In time that tells.
_RISE_S, _FADE_S = 0.5 * HOUR_S, 50 * HOUR_S
# A rest is raised by this many of its spreads, as the highest of many noisy rates is too high.
_SPREADS = 1.0
_MOST_SHARE = 0.3


@dataclass
class Leaks(Memory):
    per_h: Lane = 0.0

    def learn(self, rest: Rest, outdoor_ppm: Array, span_s: float) -> None:
        """`rest` is less each zone's offset."""
        rise_ppm = rest.supply_ppm - outdoor_ppm
        below_ppm = rest.supply_ppm - rest.level_ppm - _SPREADS * rest.spread_ppm
        # A supply that was inferred from the zones has their leaks in it already.
        tells = (rise_ppm > _TELLS_PPM) & (rest.from_points == 1) & np.isfinite(below_ppm)
        share = np.clip(below_ppm / np.maximum(rise_ppm, _TELLS_PPM), 0.0, _MOST_SHARE)
        shown_per_h = np.where(tells, share * rest.a_per_h, self.per_h)
        rises, fades = (-math.expm1(-span_s / each_s) for each_s in (_RISE_S, _FADE_S))
        followed = np.where(shown_per_h > self.per_h, rises, fades)
        self.per_h = self.per_h + followed * (shown_per_h - self.per_h)

    def diluted_ppm(self, supply_ppm: Array, outdoor_ppm: Lane, a_per_h: Array) -> Lane:
        share = np.minimum(self.per_h / a_per_h, _MOST_SHARE)
        return supply_ppm + share * (outdoor_ppm - supply_ppm)
