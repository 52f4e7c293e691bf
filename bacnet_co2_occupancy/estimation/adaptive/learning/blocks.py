"""Means of about twenty minutes, which the identifiers learn from.

Over shorter spans, passing pockets of air look like fast ventilation.
"""

import math
from operator import add
from typing import NamedTuple

from ...lanes import Lane, Mask, Ops, not_, size

# Longer blocks average out more of the air's unsteadiness, and blur a well aired room's decay.
# Meetings keep to the clock. Blocks must not, or each day would be cut with the same bias.
_BLOCK_S, _MOST_CARRIED_S = 1260.0, 300.0
# Blocks further apart than this are no longer neighbours.
_FARTHEST_S = 4000.0


class Block(NamedTuple):
    """Means over the block's believed readings. All are NaN in a zone that had none."""

    time_s: Lane
    flow_trend: Lane
    """The covariance of flow with time."""
    flow_per_h: Lane
    """NaN where a mapped airflow was lost."""
    co2_ppm: Lane
    supply_ppm: Lane
    people: Lane
    vacant: Lane
    """1 where a motion sensor showed the room empty throughout."""
    counted: Lane
    """1 where a true count came with every reading."""
    true_people: Lane
    source_ppm_s: Lane
    """The filter's source, where a true count came, otherwise 0, like `true_people`."""
    noise_variance: Lane
    """The sensor noise left in `co2_ppm`."""


class Closed(NamedTuple):
    """The block that has just closed, the two before it, and how long it was open."""

    new: Block
    mid: Block
    old: Block
    span_s: float


def flow_between(xp: Ops, old: Block, new: Block) -> Lane:
    """The flow that took one mean to the next. It weighs most where the blocks meet."""
    tilt = (old.flow_trend - new.flow_trend) / xp.most(xp.known(new.time_s - old.time_s, 1.0), 1.0)
    return size((old.flow_per_h + new.flow_per_h) / 2 + tilt)


class Blocks:
    """Collects polls into blocks."""

    def __init__(self, xp: Ops, zones: int) -> None:
        self._xp = xp
        self._none = Block._make([xp.lane([math.nan] * zones)] * len(Block._fields))
        self._zero = xp.lane([0.0] * zones)
        self._earlier = [self._none] * 2
        self.open_s = 0.0
        self._due_s = _BLOCK_S
        self._clear()

    def _clear(self) -> None:
        self._readings = self._zero
        self._sums = [self._zero] * len(Block._fields)

    def tick(self, elapsed_s: float) -> Closed | None:
        """Pass time, which may close a block."""
        self.open_s += elapsed_s
        if self.open_s < self._due_s - 1:
            return None
        xp, open_s = self._xp, self.open_s
        self._due_s = _BLOCK_S - min(open_s - self._due_s, _MOST_CARRIED_S)
        readings = xp.where(self._readings > 0, self._readings, math.nan)
        block = Block._make(total / readings for total in self._sums)
        block = block._replace(
            flow_trend=block.flow_trend - block.flow_per_h * block.time_s,
            noise_variance=block.noise_variance / readings,
        )
        earlier = self._earlier if open_s <= _FARTHEST_S else [self._none] * 2
        # Times count from the start of the open block, so they never grow.
        new, mid, old = (each._replace(time_s=each.time_s - open_s) for each in (block, *earlier))
        self._earlier, self.open_s = [new, mid], 0.0
        self._clear()
        return Closed(new, mid, old, span_s=min(open_s, _FARTHEST_S))

    def spoil(self, mask: Mask) -> None:
        """Let nothing more be learnt from what the marked zones have read so far."""
        where = self._xp.where
        self._readings = where(mask, math.nan, self._readings)
        self._earlier = [
            Block._make(where(mask, math.nan, lane) for lane in each) for each in self._earlier
        ]

    def add(self, sample: Block, believed: Mask, broken: Mask) -> None:
        """Add one poll's values where they are `believed`. `broken` spoils a zone's block."""
        xp = self._xp
        self._readings = xp.where(broken, math.nan, self._readings + believed)
        sums = list(map(add, self._sums, sample))
        if xp.any(not_(believed)):
            sums = [xp.where(believed, new, old) for new, old in zip(sums, self._sums, strict=True)]
        self._sums = sums
