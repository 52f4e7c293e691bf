"""Holds a window's, door's or fan's state through a short gap."""

import math
from dataclasses import dataclass

from ..memory import Memory
from ..per_zone import Ops, PerZone, is_missing


@dataclass
class Switch(Memory):
    state: PerZone = math.nan
    """1 for open or running, 0 for shut or stopped, and NaN once it is lost."""
    missed: PerZone = 0.0
    """Polls since it was last read."""

    def step(self, xp: Ops, reading: PerZone, patience: PerZone) -> None:
        self.missed = (self.missed + 1) * is_missing(reading)
        held = xp.where(self.missed < patience, self.state, math.nan)
        self.state = xp.where(is_missing(reading), held, 1.0 * (reading > 0))
