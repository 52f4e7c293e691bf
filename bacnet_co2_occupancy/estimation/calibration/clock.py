"""Finds head counts that were logged on another clock than the CO2."""

from dataclasses import dataclass

import numpy as np

from ..signals import HOUR_S, Array

_BIN_S = 600.0
# Beyond half a day either way, one day's timetable passes for the next one's.
_FARTHEST_BINS = 84
# An estimate from CO2 rightly trails the people by up to half an hour.
_USUAL_LAG_BINS = range(-1, 4)
_FEWEST_BINS, _FEWEST_FOR_GRAVE = 72, 216


@dataclass(frozen=True)
class ClockError:
    shift_h: float
    """What to add to the counts' times to put them in step with the CO2."""
    correlation_as_is: float
    correlation_shifted: float
    grave: bool
    """Whether the counts are of no use as they stand."""


def find_clock_error(times_s: Array, estimate: Array, truth: Array) -> ClockError | None:
    """Compare the counts with an estimate made without them, at every shift."""
    bins, where = np.unique((times_s - times_s[0]) // _BIN_S, return_inverse=True)

    def means(values: Array) -> tuple[Array, Array]:
        known = ~np.isnan(values)
        rows = np.bincount(where[known], minlength=len(bins))
        totals = np.bincount(where[known], values[known], minlength=len(bins))
        return bins[rows > 0], totals[rows > 0] / rows[rows > 0]

    # The root keeps one crowded day from deciding alone.
    (true_bins, counted), (estimate_bins, estimated) = means(truth**0.5), means(estimate**0.5)
    correlations = {}
    for lag in range(-_FARTHEST_BINS, _FARTHEST_BINS + 1):
        _, one, other = np.intersect1d(true_bins + lag, estimate_bins, True, return_indices=True)
        enough = len(one) >= max(_FEWEST_BINS, len(true_bins) / 2)
        if enough and counted[one].std() > 1e-6 and estimated[other].std() > 1e-6:
            correlations[lag] = float(np.corrcoef(counted[one], estimated[other])[0, 1])
    usual = [correlations[lag] for lag in _USUAL_LAG_BINS if lag in correlations]
    if not usual:
        return None
    lag = max(correlations, key=correlations.__getitem__)
    as_is, shifted = max(usual), correlations[lag]
    if shifted < 0.5 or shifted - as_is < 0.08:
        return None
    shift_h = round(2 * (lag - 1) * _BIN_S / HOUR_S) / 2
    grave = abs(shift_h) >= 2 and shifted - as_is > 0.35 and len(true_bins) >= _FEWEST_FOR_GRAVE
    return ClockError(shift_h, as_is, shifted, grave)


def shifted_counts(times_s: Array, truth: Array, shift_h: float) -> Array:
    """Each count moved to the row nearest its corrected time, if one is within half a poll."""
    moved = np.full(len(truth), np.nan)
    counted = np.flatnonzero(~np.isnan(truth))
    if len(times_s) < 2:
        return moved
    wanted_s = times_s[counted] + shift_h * HOUR_S
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
    close = np.abs(times_s[nearest] - wanted_s) <= max(np.median(np.diff(times_s)) / 2, 150.0)
    moved[nearest[close]] = truth[counted[close]]
    return moved
