"""The footnote of Section 4: T = −1/b as the delay from supply CO2 to return CO2.

The increments of the two signals are correlated at each lag. Transport copies the supply, so it
makes a narrow peak as tall as the supply's own variance. People, who change the return slowly and
at their own times, average out.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bacnet_co2_occupancy.model.parameters import Array, Mask

# Lags are counted in kept samples. The negative ones catch a supply that follows the room.
_LAGS = np.arange(-2, 13)
_ZERO = 2
_OVERLAP = len(_LAGS)
# Faster polls are thinned, so that the lags reach 400 s at any poll period.
_CLOSEST_S = 39.0
_GAP_S = 1000.0
_MEMORY_S = 14 * 86400.0
_LARGEST_STEP_PPM = 200.0
# Evidence is a sum over updates divided by its root sum of squares. Whatever the noise is like,
# chance takes that above z with probability under e^(−z²/2), and one event cannot take it above 1.
_EVIDENCE = 5.5

# Rows of the sums: the correlation at each lag, the scatter of its height above lag 0, then these.
_CROSS, _SCATTER = slice(0, _OVERLAP), slice(_OVERLAP, 2 * _OVERLAP)
_POWER, _SAMPLES, _SECONDS = range(2 * _OVERLAP, 2 * _OVERLAP + 3)


class TransitIdentifier:
    """Estimates each zone's transit time from readings as they come.

    `transit_s` and `coupling` are NaN while the data does not show a delay. `coupling` is the
    share of a change in the supply that arrives at the return: −1 for the paper's mirrored
    boundary, +1 for plug flow.
    """

    def __init__(self, zones: int) -> None:
        self.transit_s = np.full(zones, np.nan)
        self.coupling = np.full(zones, np.nan)
        self._sums = np.zeros((_SECONDS + 1, zones))
        self._pending: deque[tuple[float, ArrayLike, ArrayLike]] = deque(maxlen=256)
        self._since_s = np.inf
        self._spacing_s = 0.0
        self._last_ppm = np.full((2, zones), np.nan, dtype=np.float32)
        self._earlier = np.zeros((2, _OVERLAP, zones), dtype=np.float32)

    def observe(self, elapsed_s: float, supply_ppm: ArrayLike, return_ppm: ArrayLike) -> None:
        """Note one poll; NaN is missing. Arrays are not copied: leave them be until `update`."""
        self._since_s += elapsed_s
        if self._since_s >= _CLOSEST_S:
            self._pending.append((self._since_s, supply_ppm, return_ppm))
            self._since_s = 0.0

    def update(self) -> None:
        """Take in the polls since the last call. Call it about every 20 minutes."""
        if not self._pending:
            return
        spans_s, supplies, returns = zip(*self._pending, strict=True)
        self._pending.clear()
        supply, returned = self._increments(spans_s, supplies, returns)
        polls_s = sorted(span_s for span_s in spans_s if span_s <= _GAP_S)
        if not polls_s:
            return
        longest_s = 3 * polls_s[len(polls_s) // 2]
        seconds = sum(min(span_s, longest_s) for span_s in polls_s)
        self._follow_poll_period(seconds / len(polls_s), len(polls_s))

        # The return is taken _ZERO samples late, so that the negative lags need no future.
        count = len(spans_s)
        windows = np.ndarray(
            (_OVERLAP, count, supply.shape[1]),
            supply.dtype,
            supply,
            supply.strides[0],
            (supply.strides[0], *supply.strides),
        )[::-1]
        cross = np.einsum("ktz,tz->kz", windows, returned[_OVERLAP - _ZERO : -_ZERO])
        # White sensor noise adds as much at lag 0 as it takes from the lags on either side.
        variance, neighbour = np.einsum("ktz,tz->kz", windows[:2], windows[0])
        sums, kept = self._sums, np.exp(-seconds / _MEMORY_S)
        sums *= kept
        sums[_SCATTER] *= kept
        sums[_CROSS] += cross
        sums[_SCATTER] += np.square(cross - cross[_ZERO])
        sums[_POWER] += variance + 2 * neighbour
        sums[_SAMPLES] += len(polls_s)
        sums[_SECONDS] += seconds
        self._judge(slice(None))

    def _increments(
        self,
        spans_s: Sequence[float],
        supplies: Sequence[ArrayLike],
        returns: Sequence[ArrayLike],
    ) -> NDArray[np.float32]:
        """Shape (supply and return, samples, zones), led by the last _OVERLAP of earlier calls."""
        zones = len(self.transit_s)
        steps = np.empty((2, _OVERLAP + len(spans_s), zones), dtype=np.float32)
        steps[:, :_OVERLAP] = self._earlier
        fresh = steps[:, _OVERLAP:]
        with np.errstate(invalid="ignore", over="ignore"):
            ppm = np.array((supplies, returns), dtype=np.float32).reshape(2, -1, zones)
            np.subtract(ppm[:, 0], self._last_ppm, out=fresh[:, 0])
            np.subtract(ppm[:, 1:], ppm[:, :-1], out=fresh[:, 1:])
        # A step too large for air is a dropout. NaN fails the comparison too.
        np.copyto(fresh, 0, where=~(np.abs(fresh) <= _LARGEST_STEP_PPM))
        for row, span_s in enumerate(spans_s):
            if span_s > _GAP_S:
                fresh[:, row] = 0
        self._last_ppm, self._earlier = ppm[:, -1].copy(), steps[:, -_OVERLAP:].copy()
        return steps

    def _follow_poll_period(self, spacing_s: float, samples: int) -> None:
        """Start again in zones whose lags were counted at another poll period."""
        weight = samples / (samples + 60) if self._spacing_s else 1.0
        self._spacing_s += weight * (spacing_s - self._spacing_s)
        expected_s, seconds = self._spacing_s * self._sums[_SAMPLES], self._sums[_SECONDS]
        changed = np.abs(seconds - expected_s) > 0.2 * np.maximum(seconds, expected_s)
        if changed.any():
            self._sums[:, changed] = 0

    def _judge(self, chosen: slice) -> None:
        transit_s, coupling = self.transit_s[chosen], self.coupling[chosen]
        # A delay once found is kept on less evidence, so that it does not come and go.
        needed = np.where(np.isnan(transit_s), _EVIDENCE**2, (_EVIDENCE - 1) ** 2)
        transit_s[:] = coupling[:] = np.nan
        sums = self._sums[:, chosen]
        height = sums[_CROSS] - sums[_ZERO]
        evident = height * height > needed * sums[_SCATTER]
        zones = np.flatnonzero(evident[_ZERO + 1 :].any(axis=0) & (sums[_POWER] > 0))
        if len(zones):
            sums = sums[:, zones]
            lag, gain = _peak(sums[_CROSS] / sums[_POWER], evident[:, zones])
            transit_s[zones], coupling[zones] = lag * sums[_SECONDS] / sums[_SAMPLES], gain

    def snapshot(self, index: int) -> list[float]:
        """One zone's evidence, to five digits. It is empty where the supply has never moved."""
        sums = self._sums[:, index]
        return [float(f"{value:.5g}") for value in sums.tolist()] if sums[_POWER] else []

    def restore(self, index: int, saved: Sequence[float]) -> None:
        """Resume from a snapshot. One that is incomplete or not finite changes nothing."""
        try:
            sums = np.array(saved, dtype=np.float64)
        except (TypeError, ValueError):
            return
        if sums.shape != (_SECONDS + 1,) or not (np.abs(sums) < 1e100).all():
            return
        if sums[_SCATTER].min() >= 0 and sums[_SAMPLES:].min() > 0:
            self._sums[:, index] = sums
            self._judge(slice(index, index + 1))


def _peak(response: Array, evident: Mask) -> tuple[Array, Array]:
    """Each column's delay in samples and its gain, or NaN where transport does not explain it."""
    zones = np.arange(response.shape[1])
    # A supply that cycles repeats its peak every half period. Only the first can be the delay.
    top = (np.abs(response) * (1 - 0.01 * _LAGS[:, None])).argmax(axis=0)
    inside = (top > _ZERO) & (top < _OVERLAP - 2)
    top = np.where(inside, top, _ZERO + 1)
    peak = response[top, zones]
    gain = response[top - 1, zones] + peak + response[top + 1, zones]
    shape = response / np.where(peak == 0, np.inf, peak)
    beyond = np.minimum(2 * top - _ZERO + 1, _OVERLAP - 1)
    shoulder = np.maximum(np.maximum(shape[_ZERO], shape[beyond, zones]), 0)
    within = (_LAGS[:, None] > 0) & (_LAGS[:, None] < _LAGS[beyond])
    weight = np.maximum(shape - np.maximum(shoulder, 0.1), 0) * within
    lag = (weight * _LAGS[:, None]).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-9)
    # A well-mixed room also follows its supply late. But for any first-order lag and any supply,
    # Cauchy-Schwarz gives gain ≤ shoulder. No such room has a negative gain.
    sharp = shoulder < np.where(gain > 0, gain - 0.4, 0.95)
    sized = (np.abs(gain) > 0.5) & (np.abs(gain) < 1.5) & (gain * peak > 0)
    first = (shape * (_LAGS[:, None] < _LAGS[top])).min(axis=0) > -0.5
    clear = inside & first & evident[top, zones] & sharp & sized & (lag > 1.4)
    return np.where(clear, lag, np.nan), np.where(clear, gain, np.nan)
