"""What a CO2 sensor makes of the truth."""

import math
import random
from dataclasses import dataclass

from .schedule import DAY_S


@dataclass(frozen=True)
class SensorSpec:
    """An ordinary infrared sensor by default. `noise_ppm` is a standard deviation.

    At `top_ppm`, the end of its range, only the analog input's last digit still moves.
    """

    lag_s: float = 90.0
    noise_ppm: float = 4.0
    offset_ppm: float = 0.0
    drift_ppm_per_day: float = 0.0
    top_ppm: float = math.inf


IDEAL_SENSOR = SensorSpec(lag_s=0, noise_ppm=0)


class Sensor:
    """A first-order lag, plus offset, drift and noise. `spec` may be replaced while it runs."""

    def __init__(self, spec: SensorSpec, true_ppm: float, seed: str) -> None:
        self.spec = spec
        self._lagged_ppm = true_ppm
        self._drift_ppm = 0.0
        self._random = random.Random(seed)
        self._noise = self._random.gauss()

    def advance(self, seconds: float, true_ppm: float) -> None:
        followed = -math.expm1(-seconds / self.spec.lag_s) if self.spec.lag_s else 1.0
        self._lagged_ppm += followed * (true_ppm - self._lagged_ppm)
        self._drift_ppm += self.spec.drift_ppm_per_day * seconds / DAY_S
        # Drawn here, so that how often a sensor is read does not change what it reads.
        self._noise = self._random.gauss()

    @property
    def ppm(self) -> float:
        error_ppm = self.spec.offset_ppm + self._drift_ppm + self.spec.noise_ppm * self._noise
        return max(0.0, min(self._lagged_ppm + error_ppm, self.spec.top_ppm - (self._noise < 0)))
