"""The keys that reshape a count after the model. Parameter files of earlier releases hold them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..memory import Memory
from ..per_zone import Array, Mask, Ops, PerZone, setting
from ..settings import USUAL, ZoneSettings
from .records import Outlook
from .room.posterior import Posterior
from .room.schedule import Hour, Schedule

# The span of the mean that `smoothing` blends in.
_SLOW_S = 900.0
# In usual groups: the most that the hour moves a count, and the count from which all of it
# applies. They keep a timetable from outvoting the CO2.
_MOST_LIFT, _FULL_LIFT_FROM = 0.4, 0.3


@dataclass
class _Past(Memory):
    slow_people: PerZone = math.nan


class Corrections:
    """At their defaults they change nothing, and cost nothing."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings]) -> None:
        def fixed(key: str) -> PerZone:
            return setting(xp, zones, key, USUAL[key])

        self._xp = xp
        self._exponent, self._smoothing = fixed("count_exponent"), fixed("smoothing")
        self._busy_lift, self._late_lift = fixed("busy_hours_lift"), fixed("late_hours_lift")
        self._smooths = any(zone.smoothing for zone in zones)
        self._shapes = self._smooths or any(zone.count_exponent for zone in zones)
        self._lifts = any(zone.busy_hours_lift or zone.late_hours_lift for zone in zones)
        self.memory = _Past().spread(xp, len(zones))

    def step(
        self,
        elapsed_s: float,
        restart: Mask,
        posterior: Posterior,
        outlook: Outlook,
        schedule: Schedule,
        times_h: Array | None = None,
    ) -> PerZone:
        """The count, at the schedule's present or at each of `times_h`."""
        people, usual = posterior.people, outlook.usual_people
        if self._shapes:
            people = self._shaped(elapsed_s, restart, people, posterior.chance * usual + 1e-9)
        if not self._lifts:
            return people
        hour = schedule.hour(schedule.time_h if times_h is None else times_h)
        return self._lifted(people, usual, hour)

    def _shaped(
        self, elapsed_s: float, restart: Mask, people: PerZone, expected: PerZone
    ) -> PerZone:
        """Draw `people` towards the `expected` count, then blend in their recent mean."""
        xp, past = self._xp, self.memory
        people = expected * (people / expected) ** self._exponent
        if not self._smooths:
            return people
        before = xp.where(restart, people, xp.known(past.slow_people, people))
        past.slow_people = people + math.exp(-elapsed_s / _SLOW_S) * (before - people)
        return xp.most(people + self._smoothing * (past.slow_people - people), 0.0)

    def _lifted(self, people: PerZone, usual: PerZone, hour: Hour) -> PerZone:
        """A timetable is no evidence: it adds nobody to an empty room, and it leaves people who
        come at an odd hour at least half their count, and the first of them whole.
        """
        xp = self._xp
        lift = self._busy_lift * hour.busy + self._late_lift * hour.late
        lift = xp.clip(lift, -_MOST_LIFT, _MOST_LIFT)
        moved = people + lift * xp.least(people / _FULL_LIFT_FROM, usual)
        return xp.most(moved, xp.most(people / 2, xp.least(people, 1.0)))
