"""The observer as a Kalman filter on occupant CO2 and head count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .settings import ZoneSettings
from .signals import Array


@dataclass
class Count:
    count: Array
    count_low: Array
    count_high: Array
    occupant_co2: Array
    source_ppm_s: Array
    air_changes: Array


class AdaptiveMethod:
    def __init__(self, zones: Sequence[ZoneSettings]) -> None:
        self._volume_m3 = np.array([zone.volume_m3 for zone in zones], float)
        self._design_m3h = np.array([zone.design_airflow_m3h for zone in zones], float)
        self._gain_ppm_s = 4.8 / self._volume_m3
        self._baseline_ppm = np.full(len(zones), 420.0)
        self._a_per_s = np.full(len(zones), 2 / 3600)
        self._state = np.full((5, len(zones)), np.nan)

    def step(self, elapsed_s: float, readings: Array) -> Count:
        co2, supply, airflow, damper = readings.T[:4]
        airflow = np.where(np.isnan(airflow), damper / 100 * self._design_m3h, airflow)
        a = (0.05 + airflow / self._volume_m3) / 3600
        a = self._a_per_s = np.where(np.isnan(a), self._a_per_s, a)
        tracked = np.fmin(self._baseline_ppm + elapsed_s / 3600, co2)
        self._baseline_ppm = np.where(np.isnan(supply), tracked, supply)
        rise = co2 - self._baseline_ppm
        s, n, pss, psn, pnn = self._state
        f = np.exp(-a * elapsed_s)
        g = -np.expm1(-a * elapsed_s) / a * self._gain_ppm_s
        pnn = pnn + elapsed_s * (1 + n) / 600
        s, pss, psn = f * s + g * n, f * f * pss + 2 * f * g * psn + g * g * pnn, f * psn + g * pnn
        weight = np.where(np.isnan(rise), 0, 1 / (pss + 100))
        error = np.nan_to_num(rise - s) * weight
        state = [s + pss * error, np.maximum(n + psn * error, 0), pss - pss * pss * weight]
        state += [psn - pss * psn * weight, pnn - psn * psn * weight]
        start = [rise, np.maximum(rise * a / self._gain_ppm_s, 0), 100 + 0 * a, 0 * a, 1 + 0 * a]
        s, n, _, _, pnn = self._state = np.where(np.isnan(s), start, state)
        spread = 1.645 * np.sqrt(pnn + (0.25 * n) ** 2)
        low = np.maximum(n - spread, 0)
        return Count(n, low, n + spread, np.maximum(s, 0), n * self._gain_ppm_s, a * 3600)
