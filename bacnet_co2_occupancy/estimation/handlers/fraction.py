"""Learns the outdoor-air fraction of a handler's supply, as a probability for each of 32 values.

Each fraction implies a supply, between outdoor air and the return. A zone that settles below that
supply speaks against it, and one that settles at it speaks for it, as the zone may be empty. An
economiser moves the fraction within the hour, so the belief keeps returning to the handler's habit.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..memory import Json
from ..per_zone import Array, PerZone, is_known
from ..signals import HOUR_S
from .layout import Layout
from .steady_state import SteadyState

_FRACTIONS = np.linspace(0.04, 1.0, 32)
# Design minimums of a tenth to a third are the most common, and an economiser gives all the rest.
_PRIOR = _FRACTIONS**-0.3 / (_FRACTIONS**-0.3).sum()
_WANDER = np.exp(
    -0.5 * ((_FRACTIONS[:, None] - _FRACTIONS) / (0.02 + 0.05 * _FRACTIONS[:, None])) ** 2
)
_WANDER /= _WANDER.sum(axis=1, keepdims=True)
# In time that tells: how soon the belief returns to the habit, and how soon the habit follows it.
_RETURN_S, _HABIT_S, _PRIOR_SHARE = 2 * HOUR_S, 20 * HOUR_S, 0.02
# Standard deviations: of what offsets and outdoor air leave in a steady state; of a supply sensor.
_LEVEL_PPM, _MEASURED_PPM = 10.0, 12.0
# The same zones say the same block after block, so one must settle this many of those below a
# supply to halve its odds. Less would push the supply ever further under the cleanest zone.
_SLACK = 1.2
# The odds that a zone is empty, and that its sensor is wrong.
_EMPTY, _WRONG = 0.15, 0.002
# A count of this many times the seats has half the odds of one that fits.
_CROWD = 1.2
# A zone that looks empty, or full, goes on looking so. Each block is only this much new evidence.
_WEIGHT = 0.3
# The return is too near outdoor air to tell one fraction from another until it is about this high.
_TELLS_PPM = 100.0
_LEARNT_SPREAD = 0.2


class OutdoorAirFraction:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._belief = np.tile(_PRIOR, (layout.handlers, 1))
        self._habit = self._belief.copy()
        self._conclude()

    def _conclude(self) -> None:
        self.mean: Array = self._belief @ _FRACTIONS
        self.spread: Array = np.sqrt(np.maximum(self._belief @ _FRACTIONS**2 - self.mean**2, 0.0))

    def usual(self, index: int) -> tuple[float, bool]:
        """The mean of a handler's habit, and whether the data has narrowed it."""
        mean = self._habit[index] @ _FRACTIONS
        return float(mean), bool(self._habit[index] @ (_FRACTIONS - mean) ** 2 < _LEARNT_SPREAD**2)

    def learn(
        self, steady: SteadyState, full_ppm: PerZone, outdoor_ppm: Array, span_s: float
    ) -> None:
        """`steady` is less each zone's offset. `full_ppm` is what a zone adds with no seat free."""
        return_ppm, supply_ppm, from_points = (
            self._layout.mean(each, is_known(steady.level_ppm))
            for each in (steady.return_ppm, steady.supply_ppm, steady.from_points)
        )
        rise_ppm = np.nan_to_num(return_ppm - outdoor_ppm)
        supplies_ppm = outdoor_ppm[:, None] + (1 - _FRACTIONS) * rise_ppm[:, None]
        measured = from_points > 0.5
        asked = is_known(steady.level_ppm) & ~self._layout.marked(measured)
        by_zones = self._by_zones(np.flatnonzero(asked), supplies_ppm, steady, full_ppm)
        by_points = -0.5 * ((supplies_ppm - supply_ppm[:, None]) / _MEASURED_PPM) ** 2
        evidence = np.where(measured[:, None], by_points, by_zones)

        told_s = span_s * (rise_ppm**2 / (rise_ppm**2 + _TELLS_PPM**2))[:, None]
        habit = (1 - _PRIOR_SHARE) * self._habit + _PRIOR_SHARE * _PRIOR
        returned = -math.expm1(-span_s / _RETURN_S)
        belief = (1 - returned) * self._belief @ _WANDER + returned * habit
        belief *= np.exp(evidence - evidence.max(axis=1, keepdims=True))
        self._belief = belief / belief.sum(axis=1, keepdims=True)
        self._habit += -np.expm1(-told_s / _HABIT_S) * (self._belief - self._habit)
        self._conclude()

    def _by_zones(
        self, zones: NDArray[np.intp], supplies_ppm: Array, steady: SteadyState, full_ppm: PerZone
    ) -> Array:
        """The log likelihood of each fraction."""
        handler_of = self._layout.handler_of[zones]
        level, spread, full = (
            np.asarray(each)[zones, None].astype(np.float32)
            for each in (steady.level_ppm, np.hypot(steady.spread_ppm, _LEVEL_PPM), full_ppm)
        )
        above = level - supplies_ppm.astype(np.float32)[handler_of]
        z = np.clip(above / spread, -8, 8)
        possible = _WRONG + 1 / (1 + np.exp(-1.7 * (z + _SLACK)))  # Near the normal integral.
        if_empty = _EMPTY * (full + spread) * np.exp(-z * z / 2) / (spread * math.sqrt(math.tau))
        if_used = 1 / (1 + (np.maximum(above, 0) / (_CROWD * full + spread)) ** 4)
        evidence = np.log(possible) + _WEIGHT * np.log(if_empty + if_used + _WRONG)
        cells = handler_of[:, None] * len(_FRACTIONS) + np.arange(len(_FRACTIONS))
        total = np.bincount(cells.ravel(), evidence.ravel(), supplies_ppm.size)
        return total.reshape(supplies_ppm.shape).astype(np.float64)

    def snapshot(self, index: int) -> dict[str, Json]:
        return {"belief": self._belief[index].tolist(), "habit": self._habit[index].tolist()}

    def restore(self, index: int, saved: Mapping[str, Json]) -> None:
        both = np.array([saved["belief"], saved["habit"]], dtype=np.float64)
        if both.shape != (2, len(_FRACTIONS)) or not np.allclose(np.abs(both).sum(axis=1), 1):
            raise ValueError("the outdoor-air fraction's probabilities do not add up")
        self._belief[index], self._habit[index] = np.abs(both)
        self._conclude()
