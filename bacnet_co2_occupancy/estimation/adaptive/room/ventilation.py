"""The air change rates that the model considers, and how often the room has each.

The rate is a = √(leak² + (gain·flow)²): leaks and fans add in quadrature, as in building physics.
Which of the two is hidden depends on the regime that the zone's points show. While a mapped
airflow runs it is that airflow's gain. Otherwise it is the leak, which then stands for all the air
that nothing measures. The other takes its usual value. An open window, a fan that reports no flow
and an open door each have a regime of their own, in which the leak is learnt apart.
"""

import math
from collections.abc import Mapping, Sequence, Set

import numpy as np

from ...memory import Json
from ...per_zone import Array, Mask, Ops, PerZone, as_array
from ...settings import ZoneSettings
from ...signals import HOUR_S, Screened
from .grid import RATE_LEVELS, Grid, normalised, single

BASE, GAIN, WINDOW, FAN, DOOR = range(5)
KEYS = ("base_air_changes_per_h", "airflow_share", "window", "fan", "door")
"""Of each regime in a snapshot. The first two can be pinned, under the same keys."""
_FLOWING_PER_H = 0.5

# From a sealed room to one with its windows wide open. Slow rates hardly bear on a count, so below
# the knee the levels are evenly spaced and not in ratio.
_KNEE_PER_H = 0.3
_LEAKS_PER_H = np.geomspace(0.04 + _KNEE_PER_H, 12 + _KNEE_PER_H, RATE_LEVELS) - _KNEE_PER_H
# From a sixth of the reported airflow to three times it.
_GAINS = 1.22 ** (np.arange(RATE_LEVELS) - 9.0)
_LOG_LEVELS = np.log([_LEAKS_PER_H, _GAINS, *[_LEAKS_PER_H] * 3])[..., None]

# The prior of each regime is log-normal about a starting value, with this standard deviation.
_PRIOR_SPREADS = np.array([0.82, 0.35, 0.82, 0.82, 0.82])[:, None]
# Where a fan is mapped, the base is what leaks while it stands: least of all on an air handler.
_ROOM_PER_H, _FANNED_PER_H, _DUCTED_PER_H = 1.5, 0.85, 0.15
# A damper passes less than its rating.
_RATED_DAMPER_GAIN = 0.8
_WINDOW_PER_H, _FAN_PER_H, _DOOR_PER_H = 4.0, 3.0, 2.5
# The share of the prior that is spread over all levels.
_UNFORESEEN = 0.06
# A meter is nearly always right, and it takes days of decays to show otherwise.
_METER_SPREAD, _METER_UNFORESEEN = 0.15, 0.01

# In hours that tell: what the prior weighs, and how long the past is remembered.
_PRIOR_H, _MEMORY_H = 1.5, 30.0
# After so many, a value is reported as learnt.
_LEARNT_H = 4.0
# What an hour of the empty room teaches about the occupied one, and the other way round.
_SHARED = 0.1


def _starts(zone: ZoneSettings, roles: Set[str]) -> tuple[float, ...]:
    rated = "damper" in roles and "airflow" not in roles and zone.design_airflow_m3h
    base_per_h = _FANNED_PER_H if roles & {"airflow", "damper", "fan"} else _ROOM_PER_H
    base_per_h = _DUCTED_PER_H if zone.air_handler else base_per_h
    return base_per_h, _RATED_DAMPER_GAIN if rated else 1.0, _WINDOW_PER_H, _FAN_PER_H, _DOOR_PER_H


def _pins(zone: ZoneSettings) -> tuple[float | None, ...]:
    if zone.a_per_s is not None:
        return max(zone.a_per_s * HOUR_S, 1e-3), 0.0, *[max(zone.a_per_s * HOUR_S, 1e-3)] * 3
    return zone.base_air_changes_per_h, zone.airflow_share, None, None, None


def opening(xp: Ops, seen: Screened) -> PerZone:
    """The regime of the zone's window, fan and door. The one that moves most air decides."""
    return xp.where(seen.window, WINDOW, xp.where(seen.fan, FAN, xp.where(seen.door, DOOR, BASE)))


class Ventilation:
    """Arrays here start with an axis R for the regimes. A pinned one has a single value.

    Learning is counting: `_hours` (R, 2, V, Z) adds up the posterior of each level, for the empty
    room and the occupied one. With the prior, these are the counts of a Dirichlet distribution.
    """

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp, self._zones = xp, np.arange(len(zones))
        self._pins = np.array([*map(_pins, zones)], dtype=np.float64).T
        self._pinned = ~np.isnan(self._pins)
        self._default = np.transpose([*map(_starts, zones, roles)])
        self._start = self._default.copy()
        has_meter = np.array(["airflow" in each for each in roles])
        metered = (np.arange(len(KEYS))[:, None] == GAIN) & has_meter
        self._spreads = np.where(metered, _METER_SPREAD, _PRIOR_SPREADS)[:, None]
        self._unforeseen = np.where(metered, _METER_UNFORESEEN, _UNFORESEEN)[:, None]
        self._hours = np.zeros((len(KEYS), 2, RATE_LEVELS, len(zones)))
        self.regime = np.full(len(zones), BASE)

    def refresh(self) -> None:
        """Work out all that follows from the starting values and the hours."""
        log_start, hours = np.log(self._start), self._hours.sum(axis=1)
        self._told_h = hours.sum(axis=1)
        log_usual = _PRIOR_H * log_start + (hours * _LOG_LEVELS).sum(axis=1)
        usual = np.exp(log_usual / (_PRIOR_H + self._told_h))
        self._usual = np.where(self._pinned, self._pins, usual)
        self.base_per_h, self.gain = map(self._xp.per_zone, self._usual[[BASE, GAIN]])

        away = (_LOG_LEVELS - log_start[:, None]) / self._spreads
        density = np.exp(-away * away / 2) * np.gradient(_LOG_LEVELS, axis=1) + 1e-30
        prior = (1 - self._unforeseen) * normalised(
            density, axis=1
        ) + self._unforeseen / RATE_LEVELS
        counts = _PRIOR_H * prior[:, None] + self._hours + _SHARED * self._hours[:, ::-1]
        self._probs = normalised(counts, axis=2)
        self._select()

    def _select(self) -> None:
        """Take each zone's levels and probabilities from the regime that it is in."""
        regime, zones = self.regime, self._zones
        levels = np.exp(_LOG_LEVELS[regime, :, 0].T)
        levels = np.where(self._pinned[regime, zones], self._pins[regime, zones], levels)
        self._leak_squared = single(np.where(regime == GAIN, self._usual[BASE], levels) ** 2)
        self._gain_squared = single(np.where(regime == GAIN, levels, self._usual[GAIN]) ** 2)
        self.rate_probs = np.ascontiguousarray(np.moveaxis(self._probs[regime, :, :, zones], 0, -1))
        """Of each level when the rate is drawn afresh, empty and occupied: (2, V, Z)."""

    def enter(self, flow_per_h: PerZone, opening: PerZone) -> Mask:
        """Put each zone in the regime that its points show, and say where that is a change."""
        flowing = (flow_per_h > _FLOWING_PER_H) & (self.gain > 0) & (opening != WINDOW)
        regime = self._xp.where(flowing, GAIN, opening)
        changed = regime != self._xp.per_zone(self.regime)
        if self._xp.any(changed):
            self.regime = as_array(regime).astype(np.intp)
            self._select()
        return changed

    def rates_per_h(self, flow_per_h: PerZone) -> Grid:
        """The air change rate at each level, shaped (V, Z)."""
        return np.sqrt(self._leak_squared + self._gain_squared * single(flow_per_h * flow_per_h))

    def usual_per_h(self, flow_per_h: PerZone) -> PerZone:
        return self._xp.sqrt(self.base_per_h**2 + (self.gain * flow_per_h) ** 2)

    def learn(self, probs: Grid, told_h: PerZone) -> None:
        """`probs` is the posterior of each level, empty and occupied, shaped (2, V, Z)."""
        at = self.regime, slice(None), slice(None), self._zones
        free = ~self._pinned[self.regime, self._zones]
        new = np.moveaxis(probs * told_h * free, -1, 0)
        self._hours[at] = self._hours[at] * (1 - new.sum(axis=2, keepdims=True) / _MEMORY_H) + new

    def forget(self, zones: Mask) -> None:
        self._hours = np.where(zones, 0.0, self._hours)
        self._start = np.where(zones, self._default, self._start)

    def status(self, index: int, regime: int) -> tuple[float, bool, bool]:
        """The usual value, whether it is pinned, and whether it is learnt."""
        at = regime, index
        return float(self._usual[at]), bool(self._pinned[at]), bool(self._told_h[at] >= _LEARNT_H)

    def spread(self, index: int, regime: int) -> float:
        """The standard deviation of the logarithm, over the hours that have taught it."""
        hours = self._hours[regime, :, :, index].sum(axis=0) + 1e-9
        return float(np.cov(_LOG_LEVELS[regime, :, 0], aweights=hours, ddof=0) ** 0.5)

    def snapshot(self, index: int) -> dict[str, Json]:
        starts, hours = self._start[:, index].tolist(), self._hours[..., index].round(6).tolist()
        return {
            key: {"start": starts[at], "hours": hours[at]}
            for at, key in enumerate(KEYS)
            if at <= GAIN or np.any(hours[at])
        }

    def restore(self, index: int, saved: Mapping[str, Json], gain_ratio: float) -> None:
        """`gain_ratio` is the flow that a reading meant when saved, over what it means now."""
        for regime, key in enumerate(KEYS):
            if key not in saved:
                continue
            hours = np.array(saved[key]["hours"], dtype=np.float64).reshape(2, RATE_LEVELS)
            start = saved[key]["start"]
            if not (0 < start < math.inf and np.isfinite(hours).all() and hours.min() >= 0):
                raise ValueError(f"{key} was not learnt like this")
            if regime == GAIN and gain_ratio != 1:
                moved = [_between_levels(GAIN, gain * gain_ratio) for gain in _GAINS]
                start, hours = start * gain_ratio if hours.any() else start, hours @ moved
            self._start[regime, index], self._hours[regime, :, :, index] = start, hours


def saved_as(regime: int, value: float, learnt: bool) -> dict[str, Json]:
    """The part of a snapshot in which a zone has only ever had this value."""
    hours = _LEARNT_H * learnt * _between_levels(regime, value)
    return {KEYS[regime]: {"start": value, "hours": [hours.tolist()] * 2}}


def _between_levels(regime: int, value: float) -> Array:
    """Weights on the two nearest levels, whose geometric mean is the value."""
    indices = np.arange(RATE_LEVELS)
    place = np.interp(math.log(value), _LOG_LEVELS[regime, :, 0], indices)
    weights: Array = np.maximum(1 - np.abs(indices - place), 0.0)
    return weights
