"""What every check keeps: whether its fault stands named, since when, and how large it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...findings import Finding
from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, at, not_


@dataclass
class Latch(Memory):
    named_s: PerZone = -1.0
    """How long ago the fault was named. Negative where it is not."""
    figure: PerZone = math.nan

    @property
    def named(self) -> Mask:
        return self.named_s >= 0

    def rule(self, xp: Ops, passed_s: float, proved: Mask, mended: Mask) -> None:
        """Control acts on a named fault, so it stands until it is `mended`, proved again or not."""
        was = self.named
        self.named_s = xp.where(
            (was | proved) & not_(mended), was * (self.named_s + passed_s), -1.0
        )

    def findings(self, index: int, kind: str) -> Iterator[Finding]:
        if (age_s := at(self.named_s, index)) >= 0:
            yield Finding(kind, None, None, age_s, at(self.figure, index))


class Timer:
    """Says when a check is due. What takes hours to prove need not be looked at in every poll."""

    def __init__(self, every_s: float) -> None:
        self._every_s, self._passed_s = every_s, 0.0

    def tick(self, elapsed_s: float) -> float:
        """The time since the last check if another is due, otherwise 0."""
        passed_s = self._passed_s + elapsed_s
        due = passed_s >= 0.95 * self._every_s  # Polls are never quite on time.
        self._passed_s = 0.0 if due else passed_s
        return passed_s if due else 0.0
