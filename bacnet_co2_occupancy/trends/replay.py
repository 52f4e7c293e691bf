"""The gateway's step over a trend, written out row by row."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TextIO

import numpy as np

from ..estimation import ROLES, Estimates, Estimator, Health, ZoneSettings
from .reader import Trend

_OCCUPANTS = ROLES.index("occupants")
_DECIMALS = {
    "count": 4,
    "count_low": 4,
    "count_high": 4,
    "occupant_co2": 2,
    "source_ppm_s": 6,
    "air_changes": 4,
}
_COLUMNS = (
    "timestamp",
    "count",
    "count_low",
    "count_high",
    "occupant_co2",
    "source_ppm_s",
    "occupied",
    "health",
    "air_changes",
)


@dataclass
class Summary:
    """Running totals of a replay. Only rows with both an estimate and a true count are scored."""

    health_rows: Counter[Health] = field(default_factory=Counter)
    peak_count: float | None = None
    scored_rows: int = 0
    unscored_rows: int = 0
    occupied_rows: int = 0
    covered_rows: int = 0
    squared_error: float = 0.0
    squared_truth: float = 0.0

    def add(self, estimates: Estimates, true_count: float) -> None:
        self.health_rows[Health(estimates.health[0])] += 1
        count = float(estimates.count[0])
        has_truth = true_count >= 0
        if math.isnan(count):
            self.unscored_rows += has_truth
            return
        self.peak_count = max(self.peak_count or 0.0, count)
        if has_truth:
            error = count - true_count
            self.scored_rows += 1
            self.squared_error += error * error
            self.squared_truth += true_count * true_count
        if true_count > 0:
            self.occupied_rows += 1
            # People come whole, so the interval is held to the nearest person.
            if estimates.count_low[0] - 0.5 <= true_count <= estimates.count_high[0] + 0.5:
                self.covered_rows += 1


def replay(
    trend: Trend, settings: ZoneSettings, *, use_counts: bool = False
) -> Iterator[Estimates]:
    """One zone's estimates for each row. True counts reach the estimator only if `use_counts`."""
    estimator = Estimator([settings], [trend.roles if use_counts else trend.roles - {"occupants"}])
    steps_s = np.diff(trend.times_s, prepend=trend.times_s[0])
    for elapsed_s, row in zip(steps_s, trend.readings, strict=True):
        readings = row[np.newaxis].copy()
        if not use_counts:
            readings[0, _OCCUPANTS] = np.nan
        yield estimator.step(float(elapsed_s), readings)


def _cells(estimates: Estimates) -> dict[str, str]:
    health = Health(estimates.health[0])
    cells = {"health": health.label}
    if not health.is_fault:
        cells["occupied"] = str(int(estimates.occupied[0]))
    for key, decimals in _DECIMALS.items():
        value = float(getattr(estimates, key)[0])
        if not math.isnan(value):
            cells[key] = f"{value:z.{decimals}f}"
    return cells


def write_estimates(file: TextIO, trend: Trend, steps: Iterable[Estimates]) -> Summary:
    """Write CSV as the steps come, keeping none of them."""
    writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    summary = Summary()
    for row, estimates in enumerate(steps):
        writer.writerow({"timestamp": trend.moment(row).isoformat(), **_cells(estimates)})
        summary.add(estimates, float(trend.readings[row, _OCCUPANTS]))
    return summary
