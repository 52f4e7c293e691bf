"""Finds a value that keeps passing what the room can hold: too many people, or too much air."""

from dataclasses import dataclass

from ..per_zone import Mask, Ops, PerZone, is_known
from ..signals import HOUR_S
from .latch import Latch

# Rooms are used by the day, so it takes a day without the excess to show that it is over.
_FADES_S = 24 * HOUR_S


@dataclass
class Excess(Latch):
    """`figure` is the highest value."""

    proof: PerZone = 0.0
    """From 0 to 1."""

    def judge(self, xp: Ops, span_s: float, value: PerZone, over: Mask, proof_s: float) -> None:
        """`proof_s` is how long the value must be `over`. No one check counts for half of it."""
        faded = is_known(value) * min(span_s, HOUR_S) / _FADES_S
        gained = min(span_s / proof_s, 0.4)
        self.proof = xp.clip(self.proof + xp.where(over, gained, -faded), 0.0, 1.0)
        highest = xp.known(self.figure, 0.0) * (self.proof > 0)
        self.figure = xp.where(over & (value > highest), value, highest)
        self.rule(xp, span_s, proved=self.proof >= 1, mended=self.proof <= 0)
