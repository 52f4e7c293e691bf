"""Learns the air change rate, and how it follows airflow, with no head counts.

The rate is a = √(base² + (share·flow)²): leaks and fans add in quadrature, as in building physics.

Any value of `a` turns the readings into a source, dS/dt + a·S. The paper's identifier needs the
true source to compare with. Without it, the shape of the source still tells: the right `a` makes
it zero, or flat, or a step, and never negative, while a wrong one makes it creep after every
step. So each candidate on a grid is scored by how likely its source is under those habits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .blocks import Block, flow_between
from .lanes import Lane, Ops
from .settings import ZoneSettings
from .signals import HOUR_S, Array

BASE, SHARE = 0, 1
BOUNDS = ((0.03, 20.0), (0.1, 5.0))
_GRID = np.log([np.geomspace(low, high, 32) for low, high in BOUNDS])
_VALUES = np.exp(_GRID).astype(np.float32)

# Priors, as the likeliest value and the standard deviations of its logarithm below and above.
_UNKNOWN_FLOW = ((2.0, 1.0, 1.0), (1.0, 0.5, 0.5))
# People who leave in stages look like weak ventilation, so it takes more to mark a meter down.
_MEASURED_FLOW = ((0.6, 0.5, 0.5), (1.0, 0.25, 0.6))
_RATED_DAMPER = ((0.8, 0.5, 0.5), (0.6, 0.5, 0.5))
_UNRATED_DAMPER = ((0.8, 0.5, 0.5), (1.0, 0.8, 0.8))

# A block teaches only if the room holds some CO2, and its level has really moved.
_LEAST_RISE_PPM, _LEAST_MOVE_PPM = 30.0, 8.0
_FAN_LEADS = 0.45
# How far the inlet air may be from what is assumed, and from what a supply sensor reads.
_INLET_PPM, _MEASURED_INLET_PPM = 7.0, 2.0
_NOISE_PPM, _NOISE_SHARE, _STAY_SHARE = 1.2, 0.02, 0.025
# From block to block: an empty room fills; people leave or change, against staying the same.
_ARRIVE, _LEAVE, _CHANGE = 0.045, 0.03, 1.0
_GROUP = 0.6
# Blocks overlap and rooms are not the model, so each counts for a fraction of an observation.
_WEIGHT, _KEPT = 0.26, 0.998
# Keeps the posterior wider than the grid's spacing, so that its mean falls between the points.
_STEEPEST = 40.0
_LEARNT_SPREAD, _LEARNT_NARROWING, _LEARNT_BLOCKS = 0.25, 0.6, 12
_CHUNK = 256


def _prior(zone: ZoneSettings, roles: Any) -> tuple[tuple[float, float, float], ...]:
    if "airflow" in roles:
        return _MEASURED_FLOW
    if "damper" in roles:
        return _RATED_DAMPER if zone.design_airflow_m3h else _UNRATED_DAMPER
    return _UNKNOWN_FLOW


def _pins(zone: ZoneSettings) -> tuple[float | None, float | None]:
    if zone.a_per_s is not None:
        return max(zone.a_per_s * HOUR_S, 1e-3), 0.0
    return zone.base_air_changes_per_h, zone.airflow_share


def air_changes_per_h(xp: Ops, base_per_h: Lane, share: Lane, flow_per_h: Lane) -> Lane:
    return xp.sqrt(base_per_h * base_per_h + (share * flow_per_h) ** 2)


class Ventilation:
    """Holds `base_per_h` and `share` for each zone, and the spread of their logarithms."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Any]) -> None:
        self._xp = xp
        priors = np.array([_prior(*pair) for pair in zip(zones, roles, strict=True)])
        self._prior_mean, self._prior_spread = np.log(priors[..., 0]), priors[..., 1:]
        self._pins = np.array([_pins(zone) for zone in zones], dtype=np.float64)
        self._inlet_doubt_ppm = xp.lane(
            [_MEASURED_INLET_PPM if "supply_co2" in each else _INLET_PPM for each in roles]
        )
        self._free = np.isnan(self._pins)
        self._scores = np.zeros((len(zones), *_GRID.shape))
        self._blocks = np.zeros((len(zones), 2))
        self._value = np.where(self._free, priors[..., 0], self._pins)
        self._spread = np.where(self._free, self._prior_spread.mean(axis=-1), 0.0)
        self.publish()

    def publish(self) -> None:
        """Bring the lanes up to date, after `learn` or `restore`."""
        self.base_per_h, self.share = map(self._xp.lane, self._value.T)
        self.base_spread, self.share_spread = map(self._xp.lane, self._spread.T)

    def status(self, index: int, which: int) -> tuple[float, bool, bool]:
        """A parameter's value, whether it is pinned, and whether the data has settled it."""
        at = index, which
        narrow = min(_LEARNT_SPREAD, _LEARNT_NARROWING * self._prior_spread[at].min())
        settled = self._spread[at] < narrow and self._blocks[at] >= _LEARNT_BLOCKS
        return float(self._value[at]), not self._free[at], bool(settled)

    def learn(self, blocks: Sequence[Block], offset_ppm: Lane, group_ppm_h: Lane) -> None:
        """Score the newest three blocks. `group_ppm_h` is the source of the room's usual group."""
        new, mid, old = blocks
        late_ppm = (new.supply_ppm + mid.supply_ppm) / 2 + offset_ppm
        early_ppm = (mid.supply_ppm + old.supply_ppm) / 2 + offset_ppm
        late_flow, early_flow = flow_between(self._xp, mid, new), flow_between(self._xp, old, mid)
        moved_ppm = abs(new.co2_ppm - mid.co2_ppm) + abs(mid.co2_ppm - old.co2_ppm)
        teaches = (
            (mid.co2_ppm - late_ppm > _LEAST_RISE_PPM)
            & (moved_ppm > _LEAST_MOVE_PPM + 5 * self._xp.sqrt(mid.noise_variance))
            & (late_flow + early_flow >= 0)
            & (new.time_s - mid.time_s > 300)
            & (mid.time_s - old.time_s > 300)
        )
        if not self._xp.any(teaches):
            return
        table = np.array(
            [
                *(new.co2_ppm - late_ppm, mid.co2_ppm - late_ppm, late_flow),
                (new.time_s - mid.time_s) / HOUR_S,
                *(mid.co2_ppm - early_ppm, old.co2_ppm - early_ppm, early_flow),
                (mid.time_s - old.time_s) / HOUR_S,
                *(mid.noise_variance, group_ppm_h, new.vacant + mid.vacant == 2),
                *(self.base_per_h, self.share, self._inlet_doubt_ppm),
            ],
            dtype=np.float32,
        ).reshape(14, -1)
        # Each block teaches the one parameter that governs it.
        which = (table[2] * table[12] > _FAN_LEADS * table[11]).astype(int)
        zones = np.flatnonzero(teaches & self._free[np.arange(len(which)), which])
        # In chunks that stay in the processor's cache.
        for first in range(0, len(zones), _CHUNK):
            chunk = zones[first : first + _CHUNK]
            at = chunk, which[chunk]
            evidence = _log_likelihood(at[1], *table[:, chunk, None])
            scores = _KEPT * self._scores[at] + _WEIGHT * evidence
            self._scores[at] = np.maximum(scores - scores.max(axis=1, keepdims=True), -_STEEPEST)
            self._blocks[at] += 1
            self._conclude(*at)

    def _conclude(self, zones: Any, which: Any) -> None:
        at, grid = (zones, which), _GRID[which]
        away, spread = grid - self._prior_mean[at][..., None], self._prior_spread[at]
        prior = away / np.where(away < 0, spread[..., :1], spread[..., 1:])
        posterior = np.exp(self._scores[at] - prior * prior / 2)
        posterior /= posterior.sum(axis=-1, keepdims=True)
        mean = (posterior * grid).sum(axis=-1)
        variance = np.maximum((posterior * grid * grid).sum(axis=-1) - mean**2, 0)
        # A lopsided prior's own mean is off its peak. Flat evidence must leave the value there.
        below, above = spread[..., 0], spread[..., 1]
        lean = np.sqrt(2 / np.pi) * (above - below)
        unmoved = np.minimum(variance / ((above - below) ** 2 + above * below - lean**2), 1)
        self._value[at], self._spread[at] = np.exp(mean - lean * unmoved), np.sqrt(variance)

    def snapshot(self, index: int) -> dict[str, Any]:
        return {
            "scores": self._scores[index].round(6).tolist(),
            "blocks": self._blocks[index].tolist(),
        }

    def restore(self, index: int, saved: Any, which: int, flow_ratio: float = 1.0) -> None:
        """`flow_ratio` is the flow that a reading meant when saved, over what it means now."""
        scores = np.array(saved["scores"][which], dtype=np.float64)
        grid = _GRID[which]
        self._scores[index, which] = np.interp(grid - np.log(flow_ratio), grid, scores)
        self._blocks[index, which] = saved["blocks"][which]
        if self._free[index, which] and self._blocks[index, which]:
            self._conclude(index, which)


def _log_likelihood(which: Any, *columns: Array) -> Array:
    """Of the later step between blocks given the earlier, for each candidate."""
    noise_variance, group_ppm_h, vacant, base_per_h, share, inlet_doubt_ppm = columns[8:]
    candidates, for_share = _VALUES[which], which[:, None] == SHARE
    base_per_h = np.where(for_share, base_per_h, candidates)
    share = np.where(for_share, candidates, share)
    variance = _NOISE_PPM**2 + noise_variance + (_NOISE_SHARE * columns[1]) ** 2

    def explain(end_ppm: Array, start_ppm: Array, flow: Array, span_h: Array) -> tuple[Array, ...]:
        """The CO2 that people must have added, and how likely that is with none, and with some."""
        a_per_h = np.sqrt(base_per_h**2 + (share * flow) ** 2)
        kept = np.exp(-a_per_h * span_h)
        added_ppm, reach_h = end_ppm - kept * start_ppm, (1 - kept) / a_per_h
        scale_ppm = _GROUP * group_ppm_h * reach_h + np.sqrt(variance)
        positive = 0.5 + 0.5 * added_ppm / np.sqrt(added_ppm**2 + variance)
        some = positive * scale_ppm / (scale_ppm + np.maximum(added_ppm, 0)) ** 2
        # Near the end of a decay, a small error in the inlet air looks like a large one in a.
        none = _student(added_ppm, variance + (inlet_doubt_ppm * (1 - kept)) ** 2)
        return added_ppm, reach_h, none, some

    added_ppm, reach_h, none, some = explain(*columns[:4])
    added_before_ppm, reach_before_h, none_before, some_before = explain(*columns[4:8])
    was_empty = none_before / (none_before + 3 * some_before + 1e-30)
    expected_ppm = np.maximum(added_before_ppm, 0) * reach_h / (reach_before_h + 1e-9)
    same = _student(added_ppm - expected_ppm, 2 * variance + (_STAY_SHARE * expected_ppm) ** 2)
    from_empty = (1 - _ARRIVE) * none + _ARRIVE * some
    from_occupied = (_LEAVE * none + _CHANGE * some + same) / (1 + _LEAVE + _CHANGE)
    was_empty = np.maximum(was_empty, vacant)
    likelihood: Array = np.log(was_empty * from_empty + (1 - was_empty) * from_occupied + 1e-30)
    return likelihood


def _student(error_ppm: Array, variance: Array) -> Array:
    """The density of Student's t with four degrees of freedom."""
    tail = 1 + error_ppm * error_ppm / (4 * variance)
    density: Array = 0.375 / (tail * tail * np.sqrt(tail * variance))
    return density
