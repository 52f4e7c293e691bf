"""One step of the model: predict, condition on the reading, and now and then learn."""

import math
from collections.abc import Mapping, Sequence, Set

import numpy as np

from ...lanes import Lane, Mask, Ops, is_known, marked, setting
from ...memory import Json
from ...settings import USUAL, ZoneSettings
from ...signals import HOUR_S
from ..records import Conditions
from .filter import Dynamics, Filter, Observation
from .grid import single
from .people import People
from .posterior import Posterior, summary
from .schedule import Schedule
from .transitions import Transitions
from .unsteadiness import DUCTED_START, ROOM_START, Unsteadiness
from .ventilation import Ventilation

_LONGEST_STEP_H = 24.0
# However long a step, no move is certain, so that every cell keeps some probability.
_LIKELIEST = 0.999

# How often, an hour, one group gives way to another.
_REGROUPS_PER_H = 0.6
# Motion makes an arrival this many times likelier. More counts a group sooner, and a passer-by.
_MOTION_ARRIVALS = 8.0
# How often the rate is drawn afresh, an hour, in the empty room and the occupied one.
_REDRAWS_PER_H = np.array([1.2, 1.9], np.float32)[:, None, None]

# Process noise, as a standard deviation after an hour. Larger values blame the air for more of a
# change in CO2, so the count is calmer and later. Part is fixed, part is a share of the rise, and
# people who move about add a further share.
_NOISE_PPM, _NOISE_SHARE, _STIRRED_SHARE = 5.7, 0.063, 0.12
# No room is taken to be smoother than this, in the units of `Unsteadiness.ratio`.
_SMOOTHEST = 0.12
# Pockets of air pass the sensor. Readings closer than their lifetime are not independent.
_POCKET_PPM, _POCKET_S, _SENSOR_SHARE = 4.2, 117.0, 0.4
# In a usual room: how long an error persists, and the degrees of freedom of the innovations.
# A smoother room has shorter errors and lighter tails.
_PERSISTS_S, _FREEDOM, _FREEDOM_POWER = 136.0, 2.0, 0.38
# How far the sensor trails the room. Zones on an air handler are larger, and mix more slowly.
LAG_S, _DUCTED_LAG_S = 83.0, 210.0

# Learning samples the posterior this often. Lessons keep to the clock, so samples must not.
_SAMPLE_S = 1260.0
_FARTHEST_SAMPLE_S = 4000.0
# A sample tells half as much at this rise, and at this change since the last. A level that holds
# fits every rate alike.
_TELLING_RISE_PPM, _TELLING_CHANGE_PPM = 34.0, 10.0


class RoomModel:
    """`transitions` and `rates_per_h` are those of the last step."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        def fixed(key: str) -> Lane:
            return setting(xp, zones, key, USUAL[key])

        self._xp, count = xp, len(zones)
        ducted = marked(xp, (zone.air_handler is not None for zone in zones))
        self._arrivals_per_h = fixed("arrivals_per_h")
        self._departures_per_h = fixed("departures_per_h")
        # A key that is given replaces the usual lag: by another if negative, or by a lead.
        lead_s = setting(xp, zones, "sensor_lead_s", -xp.where(ducted, _DUCTED_LAG_S, LAG_S))
        self._lag_h, self._lead_s = single(xp.most(-lead_s, 1e-3) / HOUR_S), xp.most(lead_s, 0.0)

        self.people, self.ventilation = People(xp, zones, roles), Ventilation(xp, zones, roles)
        self.schedule = Schedule(xp, count)
        self.unsteadiness = Unsteadiness(xp.where(ducted, DUCTED_START, ROOM_START))
        self.unsteadiness.spread(xp, count)
        self.filter = Filter(self.people.levels)
        self._unsampled_s = 0.0
        self._sampled_ppm: Lane = math.nan
        self._stale = True

    def refresh(self) -> None:
        """Work out what follows from all that is learnt, if that has changed."""
        if self._stale:
            self.people.refresh()
            self.ventilation.refresh()
            self._odds = self.schedule.odds(_SAMPLE_S / 2)
            self._stale = False

    def step(self, elapsed_s: float, given: Conditions) -> Posterior:
        xp, elapsed_h = self._xp, min(elapsed_s / HOUR_S, _LONGEST_STEP_H)
        self.schedule.advance(elapsed_s)
        self._stale |= elapsed_s > _SAMPLE_S
        self.refresh()
        rise_ppm = xp.known(given.co2_ppm - given.inlet_ppm, 0.0)
        self.transitions = self._transitions(elapsed_h, given)
        self.rates_per_h = self.ventilation.rates_per_h(given.flow_per_h)
        dynamics, seen = self._dynamics(elapsed_h, given, rise_ppm), self._observation(given)
        self.filter.predict(self.transitions, dynamics)
        self.filter.condition(seen)
        if xp.any(given.restart):
            self.filter.restart(given.restart, self.transitions, dynamics, seen)

        posterior = Posterior(
            *map(xp.lane, summary(self.filter.probs, self.people, self.rates_per_h))
        )
        self.unsteadiness.learn(xp, elapsed_s, given.co2_ppm, given.sensor_variance, rise_ppm)
        self._unsampled_s += elapsed_s
        if self._unsampled_s >= _SAMPLE_S - 1:
            self._learn(given, posterior)
        return posterior

    def rise_ppm(self, given: Conditions) -> Lane:
        """The CO2 due to occupants, after the step that was `given` this."""
        return self._xp.most(self._xp.lane(self.filter.settled_ppm()) - given.inlet_ppm, 0.0)

    @property
    def roughness(self) -> Lane:
        """About 1 in a usual room, and far less in one that is well mixed."""
        return _SMOOTHEST + self.unsteadiness.ratio

    def _transitions(self, elapsed_h: float, given: Conditions) -> Transitions:
        xp, ventilation = self._xp, self.ventilation
        arrivals_per_h = self._arrivals_per_h * self._odds
        arrivals_per_h = arrivals_per_h * xp.where(given.moving, _MOTION_ARRIVALS, 1.0)
        stay = xp.exp(-elapsed_h * self._departures_per_h / self._odds)
        changed = ventilation.enter(given.flow_per_h)
        # The levels of a new regime have nothing to do with those of the last.
        redraw = -np.expm1(_REDRAWS_PER_H * single(xp.where(changed, -math.inf, -elapsed_h)))
        return Transitions(
            arrive=single(xp.least(1 - xp.exp(-elapsed_h * arrivals_per_h), _LIKELIEST)),
            leave=single(xp.least(1 - stay, _LIKELIEST)),
            regroup=single(-math.expm1(-elapsed_h * _REGROUPS_PER_H) * _LIKELIEST * stay),
            redraw=redraw,
            group_probs=self.people.group_probs,
            rate_probs=ventilation.rate_probs,
        )

    def _dynamics(self, elapsed_h: float, given: Conditions, rise_ppm: Lane) -> Dynamics:
        # By the measured rise, since noise that grew with a cell's people would favour few.
        empty = _NOISE_PPM**2 + self.roughness * (_NOISE_SHARE * rise_ppm) ** 2
        occupied = empty + self.unsteadiness.ratio * (_STIRRED_SHARE * rise_ppm) ** 2
        return Dynamics(
            elapsed_h=elapsed_h,
            rates_per_h=self.rates_per_h,
            inlet_ppm=single(given.inlet_ppm),
            wander_variance=single(given.inlet_wander_ppm**2),
            person_ppm_h=single(given.person_ppm_s * HOUR_S),
            lag_h=self._lag_h,
            noise_ppm2_h=np.array([empty, occupied], np.float32).reshape(2, 1, -1),
        )

    def _observation(self, given: Conditions) -> Observation:
        xp, roughness = self._xp, self.roughness
        since_s = xp.clip(given.since_s, 0.01, 1e6)
        pockets = _POCKET_PPM**2 * xp.most(_POCKET_S / since_s, 1.0)
        return Observation(
            co2_ppm=single(xp.known(given.co2_ppm, given.inlet_ppm)),
            lead_ppm=single(self._lead_s * given.person_ppm_s),
            variance=single(_SENSOR_SHARE * given.sensor_variance + pockets),
            freedom=single(_FREEDOM / roughness**_FREEDOM_POWER),
            weight=single(given.fresh * since_s / (since_s + _PERSISTS_S * roughness)),
        )

    def _learn(self, given: Conditions, posterior: Posterior) -> None:
        xp, probs = self._xp, self.filter.probs
        span_s = self._unsampled_s if self._unsampled_s < _FARTHEST_SAMPLE_S else _SAMPLE_S
        seen_s, rise_ppm = span_s * is_known(given.co2_ppm), given.co2_ppm - given.inlet_ppm
        self.people.usual.learn(xp, posterior.people, seen_s)
        self.schedule.learn(posterior.chance, seen_s / HOUR_S)

        risen, moved = rise_ppm**2, (rise_ppm - self._sampled_ppm) ** 2
        tells = risen / (risen + _TELLING_RISE_PPM**2) * moved / (moved + _TELLING_CHANGE_PPM**2)
        told_h = (
            xp.where(given.teaches & (rise_ppm > 0), xp.known(tells, 0.0), 0.0) * span_s / HOUR_S
        )
        self.ventilation.learn(np.stack([probs[0], probs[1:].sum(axis=0)]), told_h)
        self._unsampled_s, self._sampled_ppm, self._stale = 0.0, rise_ppm, True

    def forget(self, zones: Mask) -> None:
        """What the marked zones have learnt came from wrong readings."""
        self.ventilation.forget(zones)
        self.schedule.forget(zones)
        self.people.usual.forget(self._xp, zones)
        self._stale = True

    def snapshot(self, index: int) -> dict[str, Json]:
        return {
            "filter": self.filter.snapshot(index),
            "ventilation": self.ventilation.snapshot(index),
            "schedule": self.schedule.snapshot(index),
            "group": self.people.usual.snapshot(index),
            "unsteadiness": self.unsteadiness.snapshot(index),
        }

    def restore(self, index: int, saved: Mapping[str, Json], share_ratio: float = 1.0) -> None:
        """Take back the parts that `saved` has. `share_ratio` is as in `Ventilation.restore`."""
        for name, part in ("filter", self.filter), ("schedule", self.schedule):
            if name in saved:
                part.restore(index, saved[name])
        self.ventilation.restore(index, saved.get("ventilation", {}), share_ratio)
        self.people.usual.restore(index, saved.get("group", {}))
        self.unsteadiness.restore(index, saved.get("unsteadiness", {}))
        self._stale = True
