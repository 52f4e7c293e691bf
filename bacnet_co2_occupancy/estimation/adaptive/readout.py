"""From the filter's belief to the count that is published, and its interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..lanes import Lane, Mask, Ops, is_known, not_, setting
from ..memory import Memory
from ..people import Z_90, most_people
from ..settings import USUAL, ZoneSettings
from ..signals import HOUR_S, Counted
from .records import Hour, Measurement, Outlook, Presence, Reading, Room
from .sensor import RESTART_AFTER_S

# Standard deviations behind the interval. Larger ones hold the truth more often, and cost air.
# People open doors and windows, which no airflow point reports. Like a leak, that adds in
# quadrature, so it matters most with the fan off.
_DOORS_PER_S = 2 / HOUR_S
# What a group exhales, against as many adults at office work.
_PERSON_SPREAD = 0.15
_LIKELY = 0.5
# The share of the interval past the seats that is cut. Never all, as people stand too.
_PAST_SEATS = 0.5

# The count that tells of people halves amid a room's usual hours. Outside them it rises, but not
# past a tenth of the usual group, so that a meeting room shows one person at any hour.
_TELLING_BY_HOUR, _LEAST_TELLING, _MOST_TELLING, _TELLING_GROUPS = 4.0, 0.5, 4.0, 10.0

# The span of the mean that `smoothing` blends in.
_SLOW_S = 900.0
# In usual groups: the most that the hour moves a count, and the count from which all of it
# applies. They keep a timetable from outvoting the CO2.
_MOST_LIFT, _FULL_LIFT_FROM = 0.4, 0.3


class Readout:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings]) -> None:
        def fixed(key: str) -> Lane:
            return setting(xp, zones, key, USUAL[key])

        self._xp = xp
        self._most_people = most_people(xp, zones)
        self._exponent, self._smoothing = fixed("count_exponent"), fixed("smoothing")
        self._busy_lift, self._late_lift = fixed("busy_hours_lift"), fixed("late_hours_lift")
        self._interval_scale = fixed("interval_scale")
        self._seats = setting(xp, zones, "seats", math.inf)
        self._seated = any(zone.seats for zone in zones)
        self._shaped = any(zone.count_exponent or zone.smoothing for zone in zones)
        self._lifted = any(zone.busy_hours_lift or zone.late_hours_lift for zone in zones)
        self.shape = Shape().spread(xp, len(zones))

    def count(
        self,
        elapsed_s: float,
        measurement: Measurement,
        room: Room,
        reading: Reading,
        presence: Presence,
        learnt: Outlook,
    ) -> Counted:
        xp, people, standing = self._xp, reading.people, presence.standing
        if self._shaped:
            expected = reading.chance * room.usual_people
            people = self.shape.step(
                xp,
                elapsed_s,
                measurement.restart,
                people,
                expected,
                self._exponent,
                self._smoothing,
            )
        if self._lifted:
            people = lifted(
                xp, people, room.usual_people, learnt.hour, self._busy_lift, self._late_lift
            )
        people = xp.most(xp.least(people, self._most_people), presence.fewest_people)
        down, up = margins(xp, people, reading, room, learnt.doubt)
        low, high = people - self._interval_scale * down, people + self._interval_scale * up
        if xp.any(learnt.offset.named):
            per_ppm = room.a_per_s / room.person_ppm_s
            low = low - learnt.offset.left_ppm * per_ppm
            high = high + learnt.offset.taken_ppm * per_ppm
        if self._seated:
            high = high - _PAST_SEATS * xp.most(high - xp.most(self._seats, people), 0.0)
        # Ventilation follows the upper end. So it stays up until the room is surely vacant, and
        # a crowd that calibration never saw is not drawn down to the usual group.
        high = xp.clip(high, reading.people, 2 * self._most_people)
        return Counted(
            running=is_known(measurement.co2_ppm) | (measurement.since_s <= RESTART_AFTER_S),
            people=people * standing,
            people_low=xp.most(low, 0.0) * standing,
            people_high=high * not_(presence.vacant),
            occupant_co2=reading.rise_ppm,
            source_ppm_s=reading.people * standing * room.person_ppm_s,
            air_changes=learnt.air_changes_per_h,
            motion_dead=presence.sensor_dead,
            far_offset=learnt.offset.named,
            telling_people=_telling_people(xp, learnt.hour, room.usual_people),
        )


@dataclass
class Shape(Memory):
    """Two corrections that only true counts can size. At their defaults they change nothing."""

    slow_people: Lane = math.nan

    def step(
        self,
        xp: Ops,
        elapsed_s: Lane,
        restart: Mask,
        people: Lane,
        expected: Lane,
        exponent: Lane,
        smoothing: Lane,
    ) -> Lane:
        """Draw `people` towards the `expected` count, then blend in their recent mean."""
        expected = expected + 1e-9
        people = expected * (people / expected) ** exponent
        before = xp.where(restart, people, xp.known(self.slow_people, people))
        self.slow_people = people + xp.exp(-elapsed_s / _SLOW_S) * (before - people)
        return xp.most(people + smoothing * (self.slow_people - people), 0.0)


def lifted(xp: Ops, people: Lane, usual: Lane, hour: Hour, busy: Lane, late: Lane) -> Lane:
    """`people`, moved by `busy` and `late` usual groups for each unit of the hour.

    A timetable is no evidence: it adds nobody to an empty room, and it leaves people who come at
    an odd hour at least half their count, and the first of them whole.
    """
    lift = xp.clip(busy * hour.busy + late * hour.late, -_MOST_LIFT, _MOST_LIFT)
    moved = people + lift * xp.least(people / _FULL_LIFT_FROM, usual)
    return xp.most(moved, xp.most(people / 2, xp.least(people, 1.0)))


def margins(
    xp: Ops, people: Lane, reading: Reading, room: Room, doubt: Lane = 0.0
) -> tuple[Lane, Lane]:
    """To the ends of the 90 % interval. `doubt` is the relative variance of the air change rate."""
    aired_per_s = xp.sqrt(room.a_per_s * room.a_per_s + room.unsteadiness * _DOORS_PER_S**2)
    # In a large, well aired room, a few people raise the CO2 by less than its inlet may be off.
    hidden = room.inlet_doubt_ppm * aired_per_s / room.person_ppm_s
    # An arrival that has only a small chance lies outside the interval, however large it would be.
    unsure = reading.variance * xp.least(reading.chance / _LIKELY, 1.0)
    variance = unsure + hidden * hidden + (_PERSON_SPREAD**2 + doubt) * people * people
    # Open doors can only hide people.
    aired = (aired_per_s - room.a_per_s) * reading.rise_ppm / room.person_ppm_s
    return Z_90 * xp.sqrt(variance), Z_90 * xp.sqrt(variance + reading.chance * aired * aired)


def _telling_people(xp: Ops, hour: Hour, usual: Lane) -> Lane:
    """See `Counted.telling_people`."""
    most = xp.clip(usual / _TELLING_GROUPS, 1.0, _MOST_TELLING)
    return xp.clip(xp.exp(-_TELLING_BY_HOUR * hour.busy), _LEAST_TELLING, most)
