"""Least squares on true counts, held back by what is usual for a room.

A few days of counts are easily over-fitted: the next week has other windows open. So each key has
a prior, and the counts weigh as about one observation for every occupied quarter of an hour.

A pass over the trend is slow, and the model's switching puts ripples in its error. So the model is
run with each key a little higher and a little lower, and the fit is made to the parabolas through
those counts.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..signals import Array
from .trials import Trials

OBSERVATION_S = 900.0
# In standard deviations of the prior: where the model is run, how far a fit may go, and how far it
# must for the key to be written.
_PROBE, _FARTHEST, _MOVED = 1.5, 2.5, 0.3
# The least and the most by which a true count is taken to scatter about the best estimate, as
# shares of it. An error beyond the most is bias, which is what the fit is for.
_LEAST_SCATTER, _MOST_SCATTER = 0.1, 0.35


class Prior(NamedTuple):
    spread: float
    """A standard deviation: of the logarithm where `lowest` is above zero, else of the value."""
    lowest: float
    highest: float

    def value(self, centre: float, deviations: float) -> float:
        moved = deviations * self.spread
        value = centre * math.exp(moved) if self.lowest > 0 else centre + moved
        return min(max(value, self.lowest), self.highest)


PRIORS = {
    "person_ppm_s": Prior(0.2, 1e-7, 100.0),
    "usual_people": Prior(0.4, 1.0, 1e4),
    "damper_exponent": Prior(0.4, 0.2, 3.0),
    "supply_coupling": Prior(1.0, -1.0, 1.0),
    "sensor_lead_s": Prior(150.0, -120.0, 1800.0),
}


class Response:
    """How the count at each wanted row follows each key, about the `centre`."""

    def __init__(self, trials: Trials, centre: Mapping[str, float]) -> None:
        self._centre = centre
        probes = [
            {key: PRIORS[key].value(value, side * _PROBE)}
            for key, value in centre.items()
            for side in (1, -1)
        ]
        counts = trials.counts([{}, *probes])[0]
        self._counts, higher, lower = counts[0], counts[1::2], counts[2::2]
        self._slopes = (higher - lower) / (2 * _PROBE)
        self._bends = (higher + lower - 2 * self._counts) / (2 * _PROBE**2)

    def fit(self, truth: Array, weights_s: Array) -> dict[str, float]:
        """The most probable values, of the keys that these counts determine."""
        from scipy.optimize import least_squares  # The gateway never needs it.

        weights = weights_s / weights_s.sum()
        observations = weights_s[truth > 0].sum() / OBSERVATION_S
        squared = weights @ truth**2
        error = weights @ (self._counts - truth) ** 2
        variance = np.clip(error, _LEAST_SCATTER**2 * squared, _MOST_SCATTER**2 * squared) + 1e-4
        scale = np.sqrt(weights * observations / variance)

        def residuals(point: Array) -> Array:
            counts = self._counts + point @ self._slopes + point**2 @ self._bends
            return np.append(scale * (counts - truth), point)

        start = np.zeros(len(self._centre))
        point = least_squares(residuals, start, bounds=(-_FARTHEST, _FARTHEST)).x
        return {
            key: PRIORS[key].value(centre, deviations)
            for (key, centre), deviations in zip(self._centre.items(), point, strict=True)
            if abs(deviations) > _MOVED
        }
