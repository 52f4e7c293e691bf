"""The gateway's step over a trend, written out row by row."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import TextIO

import numpy as np

from ..estimation import ROLES, Estimates, Estimator, Health, ZoneSettings
from .trend import Trend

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

    @property
    def rmse(self) -> float:
        return math.sqrt(self.squared_error / self.scored_rows)

    @property
    def rmse_of_zero(self) -> float:
        """The error of always answering zero."""
        return math.sqrt(self.squared_truth / self.scored_rows)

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


def estimator_for(trend: Trend, settings: ZoneSettings, *, use_counts: bool = False) -> Estimator:
    """A new estimator of one zone. True counts reach it only if `use_counts`."""
    return Estimator([settings], [trend.roles if use_counts else trend.roles - {"occupants"}])


def step_through(trend: Trend, estimator: Estimator) -> Iterator[Estimates]:
    """Estimates for each row. A row between two CO2 readings repeats the one before it."""
    polls = trend.polls()
    steps_s = np.diff(polls.times_s, prepend=polls.times_s[0])
    rows = (
        np.arange(len(trend.times_s)) if trend.between is None else np.flatnonzero(~trend.between)
    )
    repeats = np.diff(rows, append=len(trend.times_s))
    for elapsed_s, readings, times in zip(steps_s, polls.readings, repeats, strict=True):
        yield from repeat(estimator.step(float(elapsed_s), readings[np.newaxis]), times)


def replay(
    trend: Trend, settings: ZoneSettings, *, use_counts: bool = False
) -> Iterator[Estimates]:
    """One zone's estimates for each row. True counts reach the estimator only if `use_counts`."""
    return step_through(trend, estimator_for(trend, settings, use_counts=use_counts))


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
