"""Means of about twenty minutes, from which offsets are learnt and airflows checked.

Over shorter spans, passing pockets of air look like fast ventilation.
"""

import math
from collections.abc import Callable, Iterator
from operator import add
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from .per_zone import Mask, Ops, PerZone, not_

# Longer blocks average out more of the air's unsteadiness, and blur a well aired room's decay.
# Meetings keep to the clock. Blocks must not, or each day would be cut with the same bias.
BLOCK_S, _MOST_CARRIED_S = 1260.0, 300.0
# Blocks further apart than this are no longer neighbours.
FARTHEST_S = 4000.0


class Means(Protocol):
    """Named per-zone values, of which the first is the time. All are NaN without a reading."""

    def __iter__(self) -> Iterator[PerZone]: ...

    def finished(self, readings: PerZone) -> Self:
        """Turn those of the plain means that stand for something else into it."""


Kind = TypeVar("Kind", bound=Means)


class Closed(NamedTuple, Generic[Kind]):
    """The block that has just closed, and the one before it."""

    new: Kind
    before: Kind
    span_s: float
    """How long it was open, but no longer than a block that has neighbours."""
    passed_s: float
    """The same, with all of a gap."""


class Blocks(Generic[Kind]):
    """Collects polls into blocks."""

    def __init__(self, xp: Ops, zones: int, kind: Callable[..., Kind], fields: int) -> None:
        self._xp, self._kind, self._fields = xp, kind, fields
        self._none = kind(*[xp.per_zone([math.nan] * zones)] * fields)
        self._zero = xp.per_zone([0.0] * zones)
        self._before = self._none
        self.open_s = 0.0
        self._due_s = BLOCK_S
        self._clear()

    def _clear(self) -> None:
        self._readings = self._zero
        self._sums = [self._zero] * self._fields

    def tick(self, elapsed_s: float) -> Closed[Kind] | None:
        """Pass time, which may close a block."""
        self.open_s += elapsed_s
        if self.open_s < self._due_s - 1:
            return None
        make, open_s = self._kind, self.open_s
        self._due_s = BLOCK_S - min(open_s - self._due_s, _MOST_CARRIED_S)
        readings = self._xp.where(self._readings > 0, self._readings, math.nan)
        block = make(*(total / readings for total in self._sums)).finished(readings)
        before = self._before if open_s <= FARTHEST_S else self._none
        # Times count from the start of the open block, so they never grow.
        new, before = (make(time_s - open_s, *rest) for time_s, *rest in (block, before))
        self._before, self.open_s = new, 0.0
        self._clear()
        return Closed(new, before, span_s=min(open_s, FARTHEST_S), passed_s=open_s)

    def spoil(self, mask: Mask) -> None:
        """Let nothing more be learnt from what the marked zones have read so far."""
        where = self._xp.where
        self._readings = where(mask, math.nan, self._readings)
        self._before = self._kind(*(where(mask, math.nan, values) for values in self._before))

    def add(self, sample: Kind, believed: Mask, broken: Mask) -> None:
        """Add one poll's values where they are `believed`. `broken` spoils a zone's block."""
        xp = self._xp
        self._readings = xp.where(broken, math.nan, self._readings + believed)
        sums = list(map(add, self._sums, sample))
        if xp.any(not_(believed)):
            sums = [xp.where(believed, new, old) for new, old in zip(sums, self._sums, strict=True)]
        self._sums = sums
