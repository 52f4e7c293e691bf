"""Learns the air change rate, and how it follows airflow, with no head counts.

The rate is a = √(base² + (share·flow)²): leaks and fans add in quadrature, as in building physics.
Each candidate on a grid is scored by how likely a source it implies: see `likelihood`.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...blocks import Closed
from ...contradictions.flow_scale import Odds
from ...lanes import Lane, Mask, Ops, size
from ...memory import Json
from ...settings import ZoneSettings
from ...signals import HOUR_S
from .block import Block, flow_between
from .likelihood import Grid, Lesson, Span, log_likelihood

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
# On an air handler, the base is what leaks with the fan off: nothing at all, in a core zone.
_LEAKS, _FAN_ALONE = (0.15, 1.0, 1.0), (1.0, 0.35, 0.6)
# There a box's airflow is taken as it reads, until the log odds against it reach the first.
# People who come and go in stages give up to 8 against a sound meter.
_STRONG, _METER_SPREAD = 12.0, 0.1

# A block teaches only if the room holds some CO2, and its level has moved by this much and by so
# many times its noise. Lower limits learn sooner in a weak room, and let a steady one drift.
_LEAST_RISE_PPM, _LEAST_MOVE_PPM, _LEAST_MOVE_NOISES = 30.0, 8.0, 5
_SHORTEST_SPAN_S = 300.0
# A block teaches the share once the fan gives this much of the base rate, and the base until then.
_FAN_LEADS = 0.45
# How far the inlet air may be from what is assumed, and from what a supply sensor reads.
_INLET_PPM, _MEASURED_INLET_PPM = 7.0, 2.0
# Blocks overlap and rooms are not the model, so each counts for a fraction of an observation, and
# keeps this share of those before. More of either leaves the prior further behind.
_WEIGHT, _KEPT = 0.26, 0.998
# Keeps the posterior wider than the grid's spacing, so that its mean falls between the points.
_STEEPEST = 40.0
# A value is reported as learnt once its spread is this small, alone and against the prior's.
_LEARNT_SPREAD, _LEARNT_NARROWING, _LEARNT_BLOCKS = 0.25, 0.6, 12
_CHUNK = 256
# Weighs the scores on either side of a share of 1 into the score there.
_AT_ONE = np.maximum(1 - np.abs(_GRID[SHARE]) / np.diff(_GRID[SHARE])[0], 0)
# The shares that a sound meter can show, with its own error, leaks and imperfect mixing.
_SOUND = (_VALUES[SHARE] > 0.7) & (_VALUES[SHARE] < 1.5)

_Indices: TypeAlias = NDArray[np.intp]


def _prior(zone: ZoneSettings, roles: Set[str]) -> tuple[tuple[float, float, float], ...]:
    if zone.air_handler:
        if "airflow" in roles:
            return _LEAKS, _MEASURED_FLOW[SHARE]
        rated = "damper" in roles and zone.design_airflow_m3h
        return _LEAKS, _RATED_DAMPER[SHARE] if rated else _FAN_ALONE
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


@dataclass
class Rates:
    """`base_per_h` and `share` for each zone, and the spread of their logarithms."""

    base_per_h: Lane
    share: Lane
    base_spread: Lane
    share_spread: Lane


class Ventilation(Rates):
    """Learns the rates that it holds."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp = xp
        priors = np.array([_prior(*pair) for pair in zip(zones, roles, strict=True)])
        self._prior_mean, self._prior_spread = np.log(priors[..., 0]), priors[..., 1:]
        self._pins = np.array([_pins(zone) for zone in zones], dtype=np.float64)
        self._inlet_doubt_ppm = xp.lane(
            [_MEASURED_INLET_PPM if "supply_co2" in each else _INLET_PPM for each in roles]
        )
        self._ducted = zones[0].air_handler is not None
        self._free = np.isnan(self._pins)
        self._trusted = np.array([(False, self._ducted and "airflow" in each) for each in roles])
        self._scores = np.zeros((len(zones), *_GRID.shape))
        self._blocks = np.zeros((len(zones), 2))
        self._value, self._spread = self._pins.copy(), np.zeros_like(self._pins)
        self._prior_value = priors[..., 0]
        self.forget(True)
        self.publish()

    def forget(self, zones: Mask) -> None:
        """Put the marked zones back to their priors."""
        at = self._free & np.atleast_1d(zones)[:, None]
        self._scores[at], self._blocks[at], self._value[at] = 0.0, 0.0, self._prior_value[at]
        self._spread[at] = np.where(self._trusted, _METER_SPREAD, self._prior_spread.mean(-1))[at]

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

    def odds(self) -> Odds:
        scores = self._scores[:, SHARE]
        likeliest = scores.argmax(axis=1)
        against = scores[np.arange(len(scores)), likeliest] - scores[:, _SOUND].max(axis=1)
        return Odds(self._xp.lane(np.exp(_GRID[SHARE, likeliest])), self._xp.lane(against))

    def learn(self, closed: Closed[Block], offset_ppm: Lane, group_ppm_h: Lane) -> None:
        """Score the newest three blocks. `group_ppm_h` is the source of the room's usual group."""
        xp, new, mid, old = self._xp, closed.new, closed.mid, closed.old
        late_ppm = (new.supply_ppm + mid.supply_ppm) / 2 + offset_ppm
        early_ppm = (mid.supply_ppm + old.supply_ppm) / 2 + offset_ppm
        late_flow, early_flow = flow_between(xp, mid, new), flow_between(xp, old, mid)
        moved_ppm = size(new.co2_ppm - mid.co2_ppm) + size(mid.co2_ppm - old.co2_ppm)
        moved = moved_ppm > _LEAST_MOVE_PPM + _LEAST_MOVE_NOISES * xp.sqrt(mid.noise_variance)
        # A level that holds while the handler stands is a tight room far more often than people.
        stopped = self._ducted & (late_flow + early_flow == 0)
        teaches = (
            (mid.co2_ppm - late_ppm > _LEAST_RISE_PPM)
            & (moved | stopped)
            & (late_flow + early_flow >= 0)
            & (new.time_s - mid.time_s > _SHORTEST_SPAN_S)
            & (mid.time_s - old.time_s > _SHORTEST_SPAN_S)
        )
        if not xp.any(teaches):
            return
        # Each block teaches the one parameter that governs it.
        fan_leads = _single(late_flow) * _single(self.share) > _FAN_LEADS * _single(self.base_per_h)
        which = np.where(fan_leads, SHARE, BASE)
        zones = np.flatnonzero(teaches & self._free[np.arange(len(which)), which])
        # In chunks that stay in the processor's cache.
        for first in range(0, len(zones), _CHUNK):
            chunk = zones[first : first + _CHUNK]
            lesson = Lesson(
                early=_span(old, mid, early_ppm, early_flow, chunk),
                late=_span(mid, new, late_ppm, late_flow, chunk),
                noise_variance=_rows(mid.noise_variance, chunk),
                inlet_doubt_ppm=_rows(self._inlet_doubt_ppm, chunk),
                group_ppm_h=_rows(group_ppm_h, chunk),
                vacant=_rows(new.vacant + mid.vacant == 2, chunk),
            )
            self._score(lesson, chunk, which[chunk])

    def _score(self, lesson: Lesson, zones: _Indices, which: _Indices) -> None:
        at, candidates, for_share = (zones, which), _VALUES[which], which[:, None] == SHARE
        evidence = log_likelihood(
            lesson,
            base_per_h=np.where(for_share, _rows(self.base_per_h, zones), candidates),
            share=np.where(for_share, candidates, _rows(self.share, zones)),
        )
        scores = _KEPT * self._scores[at] + _WEIGHT * evidence
        self._scores[at] = np.maximum(scores - scores.max(axis=1, keepdims=True), -_STEEPEST)
        self._blocks[at] += 1
        self._conclude(zones, which)

    def _conclude(self, zones: _Indices | int, which: _Indices | int) -> None:
        """The posterior's mean and spread."""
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
        mean = mean - lean * unmoved
        trusted = self._trusted[at]
        against = -self._scores[at] @ _AT_ONE - _STRONG
        overruled = np.where(trusted, 1 / (1 + np.exp(-against)), 1.0)
        self._value[at] = np.exp(overruled * mean)
        contested = overruled * mean * mean + _METER_SPREAD**2
        self._spread[at] = np.sqrt(overruled * variance + (1 - overruled) * contested)

    def snapshot(self, index: int) -> dict[str, Json]:
        return {
            "scores": self._scores[index].round(6).tolist(),
            "blocks": self._blocks[index].tolist(),
        }

    def restore(
        self, index: int, saved: Mapping[str, Json], which: int, flow_ratio: float = 1.0
    ) -> None:
        """`flow_ratio` is the flow that a reading meant when saved, over what it means now."""
        scores = np.array(saved["scores"][which], dtype=np.float64)
        grid = _GRID[which]
        self._scores[index, which] = np.interp(grid - np.log(flow_ratio), grid, scores)
        self._blocks[index, which] = saved["blocks"][which]
        if self._free[index, which] and self._blocks[index, which]:
            self._conclude(index, which)


def _single(lane: Lane | Mask) -> Grid:
    return np.array(lane, dtype=np.float32, ndmin=1)


def _rows(lane: Lane | Mask, zones: _Indices) -> Grid:
    """These zones' entries, as a column."""
    return np.atleast_1d(lane)[zones, None].astype(np.float32)


def _span(start: Block, end: Block, inlet_ppm: Lane, flow_per_h: Lane, zones: _Indices) -> Span:
    return Span(
        start_ppm=_rows(start.co2_ppm - inlet_ppm, zones),
        end_ppm=_rows(end.co2_ppm - inlet_ppm, zones),
        flow_per_h=_rows(flow_per_h, zones),
        length_h=_rows((end.time_s - start.time_s) / HOUR_S, zones),
    )
