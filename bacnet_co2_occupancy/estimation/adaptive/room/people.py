"""The head counts that the model considers, and how likely a group of each size is."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from ...memory import Memory
from ...per_zone import ARRAYS, Mask, Ops, PerZone, as_array, setting
from ...settings import ZoneSettings
from ...signals import HOUR_S
from .grid import LEAST_PROBABILITY, PEOPLE_LEVELS, Grid, normalised, single

# The highest level is a crowded lecture hall's, or else well above what the zone's keys name.
_CROWDED_M3, _SEATED_M3, _TIMES_SEATS, _TIMES_USUAL = 1.5, 10.0, 2.0, 3.0
# In a zone that holds more than this, the first step is more than one person.
_FINEST_STEPS = 400.0

# The usual group starts from the seats or the volume, which weigh as this much use.
_SEATS_TAKEN, _M3_PER_PERSON, _PRIOR_S = 0.5, 32.0, 3 * HOUR_S
# In time of use. A shorter memory follows a new timetable sooner, and a single crowd too.
_MEMORY_S = 100 * HOUR_S
_LEARNT_PERSON_S = 30 * HOUR_S

# Most groups follow a gamma distribution of this shape, with this mean in usual groups.
_SHAPE, _MEAN = 7.5, 1.25
# This share of them are of any size up to a few usual groups.
_ODD_SHARE, _ODD_SCALE, _ODD_POWER = 0.15, 1.9, 5
# Where the air is known, the CO2 gives the count without help. So most may be of any size at all.
_KNOWN_AIR_ODD_SHARE = 0.75


@dataclass
class UsualGroup(Memory):
    """The head count that the average occupant sits among."""

    person_s: PerZone = 0.0
    squared_s: PerZone = 0.0

    def learn(self, xp: Ops, people: PerZone, span_s: PerZone) -> None:
        # Only time in use forgets, so a month's holiday changes nothing.
        kept = xp.exp(-span_s * xp.least(people, 1.0) / _MEMORY_S)
        self.person_s = kept * self.person_s + people * span_s
        self.squared_s = kept * self.squared_s + people * people * span_s

    @property
    def is_learnt(self) -> Mask:
        return self.person_s >= _LEARNT_PERSON_S


class People:
    """`levels` and `group_probs` are shaped (P, Z). Level 0 is the empty room.

    Levels are one person apart at first, and then a fixed share. `widths` has the span of counts
    that each of the occupied ones stands for.
    """

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp = xp
        volume_m3, seats = setting(xp, zones, "volume_m3"), setting(xp, zones, "seats")
        self._prior = xp.known(_SEATS_TAKEN * seats, 1 + volume_m3 / _M3_PER_PERSON)
        self._pinned = setting(xp, zones, "usual_people")
        self._air_is_known = np.array([*map(_air_is_known, zones, roles)])
        self._odd_share = np.where(self._air_is_known, _KNOWN_AIR_ODD_SHARE, _ODD_SHARE)
        self.usual = UsualGroup().spread(xp, len(zones))

        self.levels = _levels(zones)
        self.widths = np.gradient(self.levels, axis=0)[1:]
        self.fewest = xp.per_zone(self.levels[1] / 2)

    def refresh(self) -> None:
        """Work out `usual_people` and `group_probs` from what has been learnt."""
        xp, usual, prior = self._xp, self.usual, self._prior
        learnt = (usual.squared_s + _PRIOR_S * prior * prior) / (usual.person_s + _PRIOR_S * prior)
        self.usual_people = xp.known(self._pinned, xp.most(learnt, 1.0))

        groups = self.levels[1:] / as_array(self.usual_people)
        near = self.widths * groups ** (_SHAPE - 1) * np.exp(-_SHAPE * groups / _MEAN)
        odd = self.widths / groups / (1 + groups / _ODD_SCALE) ** _ODD_POWER
        odd = np.where(self._air_is_known, 1.0, odd)
        mixed = (1 - self._odd_share) * normalised(near + 1e-30) + self._odd_share * normalised(odd)
        self.group_probs = single(np.vstack([0 * mixed[0], mixed + LEAST_PROBABILITY]))


def _air_is_known(zone: ZoneSettings, roles: Set[str]) -> bool:
    pinned = zone.airflow_share if "damper" in roles else zone.base_air_changes_per_h
    return bool("airflow" in roles or zone.air_handler or pinned or zone.a_per_s)


def _levels(zones: Sequence[ZoneSettings]) -> Grid:
    """step · sinh(bend · index) / bend, with the bend that reaches the highest level."""
    volume_m3, seats = setting(ARRAYS, zones, "volume_m3"), setting(ARRAYS, zones, "seats")
    by_seats = np.maximum(_TIMES_SEATS * seats, volume_m3 / _SEATED_M3)
    by_usual = _TIMES_USUAL * setting(ARRAYS, zones, "usual_people", 0.0)
    highest = np.maximum(ARRAYS.known(by_seats, volume_m3 / _CROWDED_M3), by_usual)
    step = np.maximum(highest / _FINEST_STEPS, 1.0)
    bends, indices = np.linspace(1e-3, 0.3, 300), np.arange(PEOPLE_LEVELS)[:, None]
    bend = np.interp(highest / step, np.sinh(bends * indices[-1]) / bends, bends)
    return single(step * np.sinh(bend * indices) / bend)
