"""Means of about twenty minutes, which the identifiers learn from.

Over shorter spans, passing pockets of air look like fast ventilation.
"""

import math
from typing import NamedTuple

from .lanes import Lane, Ops

# Meetings keep to the clock. Blocks must not, or each day would be cut with the same bias.
_BLOCK_S, _MOST_CARRIED_S = 1260.0, 300.0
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


def flow_between(xp: Ops, old: Block, new: Block) -> Lane:
    """The flow that took one mean to the next. It weighs most where the blocks meet."""
    tilt = (old.flow_trend - new.flow_trend) / xp.most(xp.known(new.time_s - old.time_s, 1.0), 1.0)
    return abs((old.flow_per_h + new.flow_per_h) / 2 + tilt)


class Blocks:
    """Collects readings into blocks, and keeps the last three, newest first."""

    def __init__(self, xp: Ops, zones: int) -> None:
        self._xp = xp
        self._none = Block(*[xp.lane([math.nan] * zones)] * len(Block._fields))
        self._zero = xp.lane([0.0] * zones)
        self.latest = [self._none] * 3
        self.span_s = 0.0
        self._open_s = 0.0
        self._due_s = _BLOCK_S
        self._clear()

    def _clear(self) -> None:
        self._readings = self._zero
        self._sums = [self._zero] * len(Block._fields)

    def tick(self, elapsed_s: float) -> bool:
        """Pass time. True where that has closed a block."""
        self._open_s += elapsed_s
        if self._open_s < self._due_s - 1:
            return False
        xp, open_s = self._xp, self._open_s
        self._due_s = _BLOCK_S - min(open_s - self._due_s, _MOST_CARRIED_S)
        readings = xp.where(self._readings > 0, self._readings, math.nan)
        block = Block(*(total / readings for total in self._sums))
        block = block._replace(
            flow_trend=block.flow_trend - block.flow_per_h * block.time_s,
            noise_variance=block.noise_variance / readings,
        )
        earlier = self.latest[:2] if open_s <= _FARTHEST_S else [self._none] * 2
        # Times count from the start of the open block, so they never grow.
        self.latest = [each._replace(time_s=each.time_s - open_s) for each in (block, *earlier)]
        self.span_s, self._open_s = min(open_s, _FARTHEST_S), 0.0
        self._clear()
        return True

    def spoil(self, mask: Lane) -> None:
        """Let nothing more be learnt from what the marked zones have read so far."""
        where = self._xp.where
        self._readings = where(mask, math.nan, self._readings)
        self.latest = [Block(*(where(mask, math.nan, x) for x in each)) for each in self.latest]

    def add(self, believed: Lane, broken: Lane, flow_per_h: Lane, *values: Lane) -> None:
        """Add one poll, as Block's fields from the flow on. `broken` spoils a zone's block."""
        xp = self._xp
        self._readings = xp.where(broken, math.nan, self._readings + believed)
        values = self._open_s, flow_per_h * self._open_s, flow_per_h, *values
        self._sums = [
            xp.where(believed, total + value, total)
            for total, value in zip(self._sums, values, strict=True)
        ]
