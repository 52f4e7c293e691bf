"""What a motion sensor adds: it sees a room empty at once, but it can miss people or die."""

from dataclasses import dataclass

from .lanes import Lane, Memory, Ops
from .signals import HOUR_S

_FADE_S, _VACANT_S, _TREND_S = 300.0, 900.0, 1200.0
_SURELY_PEOPLE_PPM = 150.0
_LINGER_S = 180.0
_DEAD_AFTER_S = 1.5 * HOUR_S


@dataclass
class Motion(Memory):
    """Stillness is believed only while the CO2 does not contradict it."""

    still_s: Lane = 0.0
    contradicted_s: Lane = 0.0
    slow_rise_ppm: Lane = 0.0
    fewest_people: Lane = 0.0
    """One while someone moves, however little CO2 they have made, and fading after."""

    def step(
        self, xp: Ops, elapsed_s: float, motion: Lane, rise_ppm: Lane, people: Lane
    ) -> tuple[Lane, Lane]:
        """The share of the CO2's count that stands, and whether the room is surely vacant."""
        still, seen = motion == 0, motion > 0
        # A gap in the polls is not evidence of stillness.
        watched_s = min(elapsed_s, _VACANT_S)
        self.still_s = xp.least((self.still_s + watched_s * still) * (seen ^ True), 24 * HOUR_S)
        self.fewest_people = xp.where(
            seen, 1.0, self.fewest_people * xp.exp(-elapsed_s / _LINGER_S)
        )
        followed = 1 - xp.exp(-elapsed_s / _TREND_S)
        self.slow_rise_ppm = self.slow_rise_ppm + followed * (rise_ppm - self.slow_rise_ppm)
        breathing = (
            (rise_ppm > _SURELY_PEOPLE_PPM)
            & (rise_ppm > 0.95 * self.slow_rise_ppm)
            & (people > 0.7)
        )
        contradicted_s = self.contradicted_s + watched_s * (still & breathing)
        self.contradicted_s = xp.least(contradicted_s * (seen ^ True), _DEAD_AFTER_S)
        believed = still & ((breathing | self.is_dead) ^ True)
        ratio = self.still_s / _FADE_S
        share = xp.where(believed, xp.most(1.05 / (1 + ratio**4) - 0.05, 0.0), 1.0)
        return share, believed & (self.still_s >= _VACANT_S)

    @property
    def is_dead(self) -> Lane:
        """Whether people have breathed unseen for so long that the sensor is ignored."""
        return self.contradicted_s >= _DEAD_AFTER_S
