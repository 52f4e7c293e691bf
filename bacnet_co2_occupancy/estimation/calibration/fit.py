"""Least squares on true counts, held back by what is usual for a room.

A few days of counts are easily over-fitted: the next week has other windows open. So each key has
a prior, and the counts weigh as about one observation for every occupied quarter of an hour.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..adaptive.learning.ventilation import BOUNDS
from ..signals import Array
from .trials import Trials

OBSERVATION_S = 900.0
PASSES = 10
# Wide enough to step over the ripples that the filter's switching puts in the error.
_PROBE = 0.3


class Prior(NamedTuple):
    spread: float
    """A standard deviation: of the logarithm where `lowest` is above zero, else of the value."""
    lowest: float
    highest: float


PRIORS = {
    "base_air_changes_per_h": Prior(0.3, *BOUNDS[0]),
    "airflow_share": Prior(0.2, *BOUNDS[1]),
    "person_ppm_s": Prior(0.15, 1e-7, 100.0),
    "damper_exponent": Prior(0.5, 0.2, 3.0),
    "supply_coupling": Prior(1.0, -1.0, 1.0),
    "sensor_lead_s": Prior(360.0, -120.0, 1800.0),
    "count_exponent": Prior(0.25, 0.3, 1.5),
    "smoothing": Prior(0.3, -1.0, 1.0),
    "busy_hours_lift": Prior(0.25, -1.5, 1.5),
    "late_hours_lift": Prior(0.25, -1.5, 1.5),
    "arrivals_per_h": Prior(2.0, 0.05, 3.0),
    "departures_per_h": Prior(2.0, 0.05, 3.0),
}


@dataclass
class Fit:
    """One problem's best point so far, in standard deviations from the prior's centre."""

    weights_s: Array
    point: Array
    trial: Array
    cost: float = np.inf
    narrowing: Array | None = None
    """Each key's posterior standard deviation over its prior one."""


class Space:
    """Maps points to values for the keys that are `free`; the rest keep their centre."""

    def __init__(self, centre: Mapping[str, float], free: Mapping[str, Prior]) -> None:
        self.centre, self.free = centre, free
        self.lowest, self.highest = (
            np.array([self._distance(key, prior[end]) for key, prior in free.items()])
            for end in (1, 2)
        )

    def _distance(self, key: str, value: float) -> float:
        prior, centre = self.free[key], self.centre[key]
        return float(np.log(value / centre) if prior.lowest > 0 else value - centre) / prior.spread

    def values(self, points: Array) -> dict[str, Array]:
        values = {key: np.full(len(points), value) for key, value in self.centre.items()}
        for (key, prior), steps in zip(self.free.items(), points.T, strict=True):
            moved = steps * prior.spread
            values[key] = values[key] * np.exp(moved) if prior.lowest > 0 else values[key] + moved
        return values


def fit(
    trials: Trials, space: Space, truth: Array, weights_s: Array, tick: Callable[[], object]
) -> list[Fit]:
    """Solve one problem for each row of `weights_s`, by Gauss-Newton, all in the same passes."""
    size = len(space.free)
    fits = [Fit(weights, np.zeros(size), np.zeros(size)) for weights in weights_s]
    for _ in range(PASSES):
        # Probe towards the inside of the bounds.
        probes = [np.where(each.trial + _PROBE > space.highest, -_PROBE, _PROBE) for each in fits]
        points = [
            np.vstack([each.trial, each.trial + np.diag(probe)])
            for each, probe in zip(fits, probes, strict=True)
        ]
        counts = trials.run(space.values(np.vstack(points)))[0].reshape(len(fits), size + 1, -1)
        for index, each in enumerate(fits):
            _improve(each, space, truth, counts[index], probes[index])
        tick()
    return fits


def _improve(fit: Fit, space: Space, truth: Array, counts: Array, probes: Array) -> None:
    weights = fit.weights_s / fit.weights_s.sum()
    observations = fit.weights_s[truth > 0].sum() / OBSERVATION_S
    error = counts[0] - truth
    # The floor keeps a handful of spot counts from being fitted exactly.
    squared = weights @ error**2 + 0.01 * (weights @ truth**2) + 1e-4
    cost = observations * np.log(squared) + fit.trial @ fit.trial
    if not cost < fit.cost:
        fit.trial = fit.point + 0.4 * (fit.trial - fit.point)
        return
    fit.point, fit.cost = fit.trial, cost
    slopes = (counts[1:] - counts[0]) / probes[:, None]
    weighted = slopes * weights * observations / squared
    curvature = weighted @ slopes.T + np.eye(len(probes))
    downhill = -(weighted @ error + fit.point)
    fit.narrowing = np.sqrt(np.diag(np.linalg.inv(curvature)))
    blocked = np.where(downhill > 0, fit.point >= space.highest, fit.point <= space.lowest)
    step = np.zeros(len(probes))
    step[~blocked] = np.linalg.solve(curvature[~blocked][:, ~blocked], downhill[~blocked])
    step /= max(1.0, np.abs(step).max(initial=0) / 1.5)
    fit.trial = np.clip(fit.point + step, space.lowest, space.highest)
