"""From polls to the smooth, offset-free signals that the laws fit. Zones are the last axis."""

import numpy as np

from ..signals import Array

# Each of two low-pass stages. Longer passes less noise, and hides more of the fastest changes.
_SMOOTHING_S = 200.0


class Spans:
    """Joins each zone's complete samples, across missed polls, into spans up to `longest_s`."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._last: Array = np.array(np.nan)
        self._age_s: Array = np.array(np.inf)

    def step(self, elapsed_s: float, values: Array) -> tuple[Array, Array, Array]:
        """The span that ends now, and each row's mean and slope over it. All are 0 without one."""
        complete = ~np.isnan(values).any(axis=0)
        age_s, before = self._age_s + elapsed_s, self._last
        self._last = np.where(complete, values, before)
        self._age_s = np.where(complete, 0.0, age_s)
        joined = complete & (age_s > 1e-3) & (age_s <= self._longest_s)
        return (
            np.where(joined, age_s, 0.0),
            np.where(joined, (values + before) / 2, 0.0),
            np.where(joined, values - before, 0.0) / np.where(joined, age_s, 1.0),
        )


class Band:
    """A quick mean of each row less its mean over `steady_s`: no noise, and no sensor offset.

    Every row is weighted alike, so a linear equation among them still holds, gaps or not.
    A steady signal gives exactly zero, from the first sample on.
    """

    def __init__(self, steady_s: float) -> None:
        self._times_s = np.array((_SMOOTHING_S, _SMOOTHING_S, steady_s))[:, None]
        self._stages: list[Array] = [np.zeros(1)] * 3

    def step(self, span_s: Array, rows: Array) -> Array:
        # The last row filters a 1, and so holds the total weight of the others.
        passed = np.concatenate((rows, np.ones_like(rows[:1])))
        for index, taken in enumerate(-np.expm1(-span_s / self._times_s)):
            held = self._stages[index]
            passed = self._stages[index] = held + taken * (passed - held)
        quick, slow = (stage[:-1] / np.maximum(stage[-1], 1e-30) for stage in self._stages[1:])
        band: Array = quick - slow
        return band
