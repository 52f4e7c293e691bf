"""From the filter's belief to the count that is published, and its interval."""

import math
from dataclasses import dataclass

from .filter import Reading, Room
from .lanes import Lane, Memory, Ops
from .signals import HOUR_S

_SLOW_S = 900.0
# Standard deviations behind the interval: people and mixing, relative, and the empty room's level.
PERSON_SPREAD, _BASELINE_PPM = 0.2, 12.0
# People open doors and windows, which no airflow point reports. Like a leak, that adds in
# quadrature, so it matters most with the fan off.
_DOORS_PER_S = 2 / HOUR_S
Z_90 = 1.645


@dataclass
class Shape(Memory):
    """Two corrections that only true counts can size. At their defaults they change nothing."""

    slow_people: Lane = math.nan

    def step(
        self,
        xp: Ops,
        elapsed_s: Lane,
        restart: Lane,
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


def half_interval(xp: Ops, people: Lane, reading: Reading, room: Room, doubt: Lane = 0.0) -> Lane:
    """Half the 90 % interval. `doubt` is the relative variance of the air change rate."""
    # In a large, well aired room, a few people raise the CO2 by less than its baseline wanders.
    hidden = _BASELINE_PPM * room.a_per_s / room.person_ppm_s
    unmetered_per_s = xp.sqrt(room.a_per_s * room.a_per_s + _DOORS_PER_S**2) - room.a_per_s
    aired = unmetered_per_s * reading.rise_ppm / room.person_ppm_s
    relative = PERSON_SPREAD**2 + doubt
    return Z_90 * xp.sqrt(
        reading.variance + hidden * hidden + reading.chance * aired * aired + relative * people**2
    )
