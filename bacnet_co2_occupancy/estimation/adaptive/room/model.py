"""One step of the model: predict, condition on the reading, and now and then learn."""

import math
from collections.abc import Mapping, Sequence, Set

import numpy as np

from ...blocks import BLOCK_S, FARTHEST_S
from ...memory import Json
from ...per_zone import Mask, Ops, PerZone, absolute, is_known, marked, setting
from ...settings import USUAL, ZoneSettings
from ...signals import HOUR_S
from ..records import Conditions, Outlook
from .filter import Dynamics, Filter, Observation
from .grid import single
from .people import People
from .posterior import Posterior, marginals, summary
from .process_noise import DUCTED_START, ROOM_START, ProcessNoise
from .schedule import Schedule
from .transitions import Transitions
from .ventilation import KEYS, Ventilation

_LONGEST_STEP_H = 24.0
# However long a step, no move is certain, so that every cell keeps some probability.
_LIKELIEST = 0.999

# How often, an hour, one group gives way to another.
_REGROUPS_PER_H = 0.7
# Motion makes an arrival this many times likelier. More counts a group sooner, and a passer-by.
_MOTION_ARRIVALS = 8.0
# How often, an hour, the rate is drawn afresh. Most draws give the usual rate again, so
# this also keeps a room that says nothing of its air from straying.
_REDRAWS_PER_H = 2.4

# Process noise, as a standard deviation after an hour: a fixed part, and a share of the rise.
# Larger values blame the air for more of a change in CO2, so the count is calmer and later.
_NOISE_PPM, _NOISE_SHARE = 5.0, 0.075
# No room is taken to be smoother than this, in the units of `ProcessNoise.ratio`.
_SMOOTHEST = 0.26
# Pockets of air pass the sensor, and readings closer than their lifetime are not independent.
# They already make most of the noise that the sensor shows, so only a share of that is added.
_POCKET_PPM, _POCKET_S, _SENSOR_SHARE = 4.0, 200.0, 0.25
# How long an error persists in a usual room. Readings nearer than the second are no more alike.
_PERSISTS_S, _NEAREST_S = 180.0, 20.0
# The degrees of freedom of the innovations in a usual room. A smoother one has lighter tails.
_FREEDOM, _FREEDOM_POWER = 2.0, 0.63
# How far the sensor trails the room. Zones on an air handler are larger, and mix more slowly.
LAG_S, _DUCTED_LAG_S = 85.0, 175.0

# Learning samples the posterior once a block. A sample tells of the rate only above this rise, and
# only if the CO2 has moved since the last: a level that holds fits every rate alike.
_TELLING_RISE_PPM = 25.0


class RoomModel:
    """`transitions` and `rates_per_h` are those of the last step."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        def fixed(key: str) -> PerZone:
            return setting(xp, zones, key, USUAL[key])

        self._xp, count = xp, len(zones)
        ducted = marked(xp, (zone.air_handler is not None for zone in zones))
        self._arrivals_per_h = fixed("arrivals_per_h")
        self._departures_per_h = fixed("departures_per_h")
        # A key that is given replaces the usual lag: by another if negative, or by a lead.
        lead_s = setting(xp, zones, "sensor_lead_s", -xp.where(ducted, _DUCTED_LAG_S, LAG_S))
        self._lag_h, self._lead_s = xp.most(-lead_s, 1e-3) / HOUR_S, xp.most(lead_s, 0.0)

        self.people, self.ventilation = People(xp, zones, roles), Ventilation(xp, zones, roles)
        self.schedule = Schedule(xp, count)
        self.process_noise = ProcessNoise(xp.where(ducted, DUCTED_START, ROOM_START))
        self.process_noise.spread(xp, count)
        self.filter = Filter(self.people.levels)
        self._unsampled_s = 0.0
        self._sampled_ppm: PerZone = math.nan
        self._stale = True

    def refresh(self) -> None:
        """Work out what follows from all that is learnt, if that has changed."""
        if self._stale:
            self.people.refresh()
            self.ventilation.refresh()
            self._odds = self.schedule.odds(BLOCK_S / 2)
            self._stale, self._usual_step_h = False, math.nan

    def step(self, elapsed_s: float, given: Conditions) -> None:
        xp, elapsed_h = self._xp, min(elapsed_s / HOUR_S, _LONGEST_STEP_H)
        self.schedule.advance(elapsed_s)
        self._stale |= elapsed_s > BLOCK_S
        self.refresh()
        rise_ppm = xp.known(given.co2_ppm - given.inlet_ppm, 0.0)
        changed = self.ventilation.enter(given.flow_per_h, given.opening)
        # Most steps are like the last, and have its transitions.
        is_unusual = xp.any(changed | given.moving)
        if is_unusual or elapsed_h != self._usual_step_h:
            self.transitions = self._transitions(elapsed_h, given.moving, changed)
            self._usual_step_h = math.nan if is_unusual else elapsed_h
        self.rates_per_h = self.ventilation.rates_per_h(given.flow_per_h)
        dynamics, seen = self._dynamics(elapsed_h, given, rise_ppm), self._observation(given)
        self.filter.predict(self.transitions, dynamics)
        self.filter.condition(seen)
        if xp.any(given.restart):
            self.filter.restart(
                given.restart, self.transitions, single(self._odds**2), dynamics, seen
            )

        self.process_noise.learn(xp, elapsed_s, given.co2_ppm, given.sensor_variance, rise_ppm)
        self._unsampled_s += elapsed_s
        if self._unsampled_s >= BLOCK_S - 1:
            self._learn(given)

    def posterior(self) -> Posterior:
        """After the last step."""
        return summary(self._xp, self.people, *marginals(self.filter.probs, self.rates_per_h))

    def outlook(self, given: Conditions) -> Outlook:
        """After the step that was `given` this."""
        xp, usual_people = self._xp, self.people.usual_people
        rise_ppm = xp.most(xp.per_zone(self.filter.settled_ppm()) - given.inlet_ppm, 0.0)
        usual_per_h = self.ventilation.usual_per_h(given.flow_per_h)
        return Outlook(rise_ppm, given.person_ppm_s, usual_people, usual_per_h, self.roughness)

    @property
    def roughness(self) -> PerZone:
        """About 1 in a usual room, and far less in one that is well mixed."""
        return _SMOOTHEST + self.process_noise.ratio

    def _transitions(self, elapsed_h: float, moving: Mask, changed: Mask) -> Transitions:
        xp, ventilation = self._xp, self.ventilation
        arrivals_per_h = self._arrivals_per_h * self._odds
        arrivals_per_h = arrivals_per_h * xp.where(moving, _MOTION_ARRIVALS, 1.0)
        stay = xp.exp(-elapsed_h * self._departures_per_h / self._odds)
        # The levels of a new regime have nothing to do with those of the last.
        redraw = xp.where(changed, 1.0, -math.expm1(-elapsed_h * _REDRAWS_PER_H))
        return Transitions(
            arrive=single(xp.least(1 - xp.exp(-elapsed_h * arrivals_per_h), _LIKELIEST)),
            leave=single(xp.least(1 - stay, _LIKELIEST)),
            regroup=single(-math.expm1(-elapsed_h * _REGROUPS_PER_H) * _LIKELIEST * stay),
            redraw=single(redraw),
            groups=self.people.group_probs,
            rates=ventilation.rate_probs,
        )

    def _dynamics(self, elapsed_h: float, given: Conditions, rise_ppm: PerZone) -> Dynamics:
        # By the measured rise, since noise that grew with a cell's people would favour few.
        noise_ppm2_h = _NOISE_PPM**2 + self.roughness * (_NOISE_SHARE * rise_ppm) ** 2
        xp = self._xp
        lags = xp.most(elapsed_h / self._lag_h, 1e-6)
        return Dynamics(
            elapsed_h=elapsed_h,
            rates_per_h=self.rates_per_h,
            inlet_ppm=single(given.inlet_ppm),
            wander_variance=single(given.inlet_wander_ppm**2),
            person_ppm_h=single(given.person_ppm_s * HOUR_S),
            lag_kept=single(xp.exp(-lags)),
            lag_mean=single((1 - xp.exp(-lags)) / lags),
            noise_ppm2_h=single(noise_ppm2_h),
        )

    def _observation(self, given: Conditions) -> Observation:
        xp, roughness = self._xp, self.roughness
        since_s = xp.clip(given.since_s, 0.01, 1e6)
        apart_s = xp.most(since_s, _NEAREST_S)
        pockets = _POCKET_PPM**2 * xp.most(_POCKET_S / since_s, 1.0)
        return Observation(
            is_new=single(given.fresh),
            co2_ppm=single(xp.known(given.co2_ppm, given.inlet_ppm)),
            lead_ppm=single(self._lead_s * given.person_ppm_s),
            variance=single(_SENSOR_SHARE * given.sensor_variance + pockets),
            freedom=single(_FREEDOM / roughness**_FREEDOM_POWER),
            weight=single(given.fresh * apart_s / (apart_s + _PERSISTS_S * roughness)),
        )

    def _learn(self, given: Conditions) -> None:
        xp, probs, posterior = self._xp, self.filter.probs, self.posterior()
        span_s = self._unsampled_s if self._unsampled_s < FARTHEST_S else BLOCK_S
        seen_s, rise_ppm = span_s * is_known(given.co2_ppm), given.co2_ppm - given.inlet_ppm
        self.people.usual.learn(xp, posterior.people, seen_s)
        self.schedule.learn(posterior.chance, seen_s / HOUR_S)

        # A difference of two readings has twice their variance, and tells from three deviations on.
        risen = _beyond(xp, xp.known(rise_ppm, 0.0), _TELLING_RISE_PPM)
        moved_ppm = absolute(xp.known(rise_ppm - self._sampled_ppm, 0.0))
        moved = _beyond(xp, moved_ppm, 3 * xp.sqrt(2 * given.sensor_variance))
        told_h = given.teaches * risen * moved * span_s / HOUR_S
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
            "filter": self.filter.snapshot(index) | {"regime": int(self.ventilation.regime[index])},
            "ventilation": self.ventilation.snapshot(index),
            "schedule": self.schedule.snapshot(index),
            "group": self.people.usual.snapshot(index),
            "unsteadiness": self.process_noise.snapshot(index),
        }

    def restore(self, index: int, saved: Mapping[str, Json], gain_ratio: float = 1.0) -> None:
        """Take back the parts that `saved` has. `gain_ratio` is as in `Ventilation.restore`."""
        if "filter" in saved:
            self.filter.restore(index, saved["filter"])
            self.ventilation.regime[index] = range(len(KEYS))[saved["filter"]["regime"]]
        if "schedule" in saved:
            self.schedule.restore(index, saved["schedule"])
        self.ventilation.restore(index, saved.get("ventilation", {}), gain_ratio)
        self.people.usual.restore(index, saved.get("group", {}))
        self.process_noise.restore(index, saved.get("unsteadiness", {}))
        self._stale = True


def _beyond(xp: Ops, ppm: PerZone, least_ppm: PerZone) -> PerZone:
    """From 0 at `least_ppm`, towards 1."""
    return 1 - (least_ppm / xp.most(ppm, least_ppm + 1e-9)) ** 2
