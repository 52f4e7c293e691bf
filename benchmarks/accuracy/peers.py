"""The usual ways to count people from CO2, each causal, for `rooms` to run beside.

They are given every advantage: the baseline is the 5 % quantile of the past day, and the benchmark
lets each keep the smoothing window that turns out best on the test rows.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls
from sklearn.ensemble import HistGradientBoostingRegressor

from bacnet_co2_occupancy.estimation import ZoneSettings
from bacnet_co2_occupancy.trends import Trend

WINDOWS_S = (300, 600, 900, 1800, 3600)
PERSON_PPM_M3_H = 4.8 * 3600
UNKNOWN_FLOW_PER_H = 2.0


class Signals:
    """A room's CO2 above its baseline, and its nameplate airflow."""

    def __init__(self, trend: Trend, zone: ZoneSettings) -> None:
        self.times_s, self.volume_m3 = trend.times_s, zone.volume_m3
        ppm = _held(np.where(trend.column("return_co2") >= 200, trend.column("return_co2"), np.nan))
        day_ago = np.searchsorted(self.times_s, self.times_s - 86400)
        baseline = [np.quantile(ppm[first : row + 1], 0.05) for row, first in enumerate(day_ago)]
        self.rise_ppm = ppm - baseline
        self.flow_m3h = np.full(len(ppm), UNKNOWN_FLOW_PER_H * zone.volume_m3)
        if "airflow" in trend.roles:
            self.flow_m3h = _held(trend.column("airflow"))
        elif "damper" in trend.roles and zone.design_airflow_m3h:
            self.flow_m3h = _held(trend.column("damper")) / 100 * zone.design_airflow_m3h

    def mean(self, values: np.ndarray, window_s: float) -> np.ndarray:
        first = np.searchsorted(self.times_s, self.times_s - window_s, side="right")
        totals = np.append(0, np.cumsum(values))
        return (totals[1:] - totals[first]) / (np.arange(1, len(totals)) - first)

    def terms(self, window_s: float) -> np.ndarray:
        """People needed to feed the airflow, one air change of leakage, and the rise in CO2."""
        smooth_ppm = self.mean(self.rise_ppm, window_s)
        slope = (
            smooth_ppm - np.interp(self.times_s - window_s, self.times_s, smooth_ppm)
        ) / window_s
        aired = self.mean(self.flow_m3h * self.rise_ppm, window_s)
        ppm_m3_h = aired, self.volume_m3 * smooth_ppm, self.volume_m3 * slope * 3600
        return np.column_stack(ppm_m3_h) / PERSON_PPM_M3_H


def _held(values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]


def without_counts(signals: Signals) -> Iterator[tuple[str, float, np.ndarray]]:
    """Each peer's name, window and counts."""
    for window_s in WINDOWS_S:
        aired, _, stored = signals.terms(window_s).T
        yield "steady state", window_s, aired
        yield "mass balance", window_s, aired + stored


def with_counts(
    signals: Signals, truth: np.ndarray, train: np.ndarray
) -> Iterator[tuple[str, float, np.ndarray]]:
    terms = {window_s: signals.terms(window_s) for window_s in WINDOWS_S}
    for window_s, columns in terms.items():
        for name, used in (("steady state", columns[:, :2]), ("mass balance", columns)):
            yield name, window_s, used @ nnls(used[train], truth[train])[0]
    features = np.column_stack([signals.flow_m3h, *terms.values()])
    trees = HistGradientBoostingRegressor(max_depth=3, random_state=0, early_stopping=False)
    yield "boosting", 0, trees.fit(features[train], truth[train]).predict(features)
