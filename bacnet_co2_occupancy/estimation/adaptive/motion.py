"""What a motion sensor adds: it sees a room empty at once, but it can miss people or die."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

from ..memory import Memory
from ..per_zone import Ops, PerZone, not_
from ..signals import HOUR_S
from .records import Presence

# Stillness halves the count, then empties the room. Sooner also drops people who sit still.
_FADE_S, _VACANT_S = 300.0, 900.0
# The fade runs this far past zero, so that it ends.
_FADE_TAIL = 0.05
# The person that motion stands for fades over this time. Longer bridges the pauses in it.
_LINGER_S = 180.0
# CO2 contradicts stillness while it is this high, holds this share of its recent mean, and counts
# this many. Lower limits keep more unseen people, and empty a slowly aired room later.
_SURELY_PEOPLE_PPM, _HOLDING_SHARE, _TREND_S, _SURELY_PEOPLE = 150.0, 0.95, 1200.0, 0.7
# After so long a contradiction the sensor is ignored. Sooner would condemn it for a still meeting.
_DEAD_AFTER_S = 1.5 * HOUR_S

NO_SENSOR = Presence(standing=1.0, vacant=False, fewest_people=0.0, sensor_dead=False)


@dataclass
class _Past(Memory):
    still_s: PerZone = 0.0
    contradicted_s: PerZone = 0.0
    slow_rise_ppm: PerZone = 0.0
    fewest_people: PerZone = 0.0
    """One while someone moves, however little CO2 they have made, and fading after."""


class MotionStage:
    """Stillness is believed only while the CO2 does not contradict it."""

    def __init__(self, xp: Ops, roles: Sequence[Set[str]]) -> None:
        self._xp = xp
        self._mapped = any("motion" in each for each in roles)
        self.memory = _Past().spread(xp, len(roles))

    def step(
        self, elapsed_s: float, motion: PerZone, people: PerZone, rise_ppm: PerZone
    ) -> Presence:
        if not self._mapped:
            return NO_SENSOR
        xp, past = self._xp, self.memory
        still, moving = motion == 0, motion > 0
        # A gap in the polls is not evidence of stillness.
        watched_s = min(elapsed_s, _VACANT_S)
        past.still_s = xp.least((past.still_s + watched_s * still) * not_(moving), 24 * HOUR_S)
        lingering = past.fewest_people * xp.exp(-elapsed_s / _LINGER_S)
        past.fewest_people = xp.where(moving, 1.0, lingering)
        followed = 1 - xp.exp(-elapsed_s / _TREND_S)
        past.slow_rise_ppm = past.slow_rise_ppm + followed * (rise_ppm - past.slow_rise_ppm)
        breathing = (
            (rise_ppm > _SURELY_PEOPLE_PPM)
            & (rise_ppm > _HOLDING_SHARE * past.slow_rise_ppm)
            & (people > _SURELY_PEOPLE)
        )
        contradicted_s = past.contradicted_s + watched_s * (still & breathing)
        past.contradicted_s = xp.least(contradicted_s * not_(moving), _DEAD_AFTER_S)
        dead = past.contradicted_s >= _DEAD_AFTER_S
        believed = still & not_(breathing | dead)
        faded = (1 + _FADE_TAIL) / (1 + (past.still_s / _FADE_S) ** 4) - _FADE_TAIL
        return Presence(
            standing=xp.where(believed, xp.most(faded, 0.0), 1.0),
            vacant=believed & (past.still_s >= _VACANT_S),
            fewest_people=past.fewest_people,
            sensor_dead=dead,
        )
