"""The one step that the gateway, replay and calibrate share."""

from collections.abc import Sequence, Set

import numpy as np
from numpy.typing import NDArray

from .adaptive import AdaptiveMethod
from .settings import ZoneSettings
from .signals import Array, Estimates, Health

_VALUES = ("count", "count_low", "count_high", "occupant_co2", "source_ppm_s", "air_changes")


class Estimator:
    """Counts the people in any number of zones. `roles` names what is mapped in each."""

    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._is_paper = np.array([zone.method == "paper" for zone in zones], bool)
        self._adaptive = AdaptiveMethod([z for z in zones if z.method == "adaptive"])
        if self._is_paper.any():
            from .paper import PaperMethod

            self._paper = PaperMethod([z for z in zones if z.method == "paper"])
        self._patience = np.array([zone.fault_after_cycles for zone in zones])
        self._missed = np.zeros(len(zones), int)

    def step(
        self, elapsed_s: float, readings: Array, causes: NDArray[np.int64] | None = None
    ) -> Estimates:
        """Advance by `elapsed_s` and take in `readings`, shaped (zones, ROLES), NaN for missing."""
        readings = np.array(readings, float)
        co2 = readings[:, :2]
        co2[~((co2 >= 200) & (co2 <= 10_000))] = np.nan
        self._missed = np.where(np.isnan(co2[:, 0]), self._missed + 1, 0)
        values = np.empty((len(_VALUES), len(readings)))
        paper = self._is_paper
        adaptive = self._adaptive.step(elapsed_s, readings[~paper])
        values[:, ~paper] = [getattr(adaptive, name) for name in _VALUES]
        if paper.any():
            printed = self._paper.step(elapsed_s, co2[paper, 0], co2[paper, 1])
            values[:, paper] = [getattr(printed, name) for name in _VALUES]
        health = np.where(np.isnan(values[0]), Health.STARTING, Health.OK)
        cause = Health.NO_DATA if causes is None else np.maximum(causes, Health.NO_DATA)
        health = np.where(self._missed >= self._patience, cause, health)
        values[:, health != Health.OK] = np.nan
        count, low, high, occupant_co2, source, air_changes = values
        return Estimates(count, low, high, occupant_co2, source, air_changes, count > 0.5, health)
