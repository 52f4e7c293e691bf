"""Finds a metered airflow that is several times what the decays show, or a fraction of it.

Decays show airflow over volume, so they cannot say which of the two is wrong.
"""

from dataclasses import dataclass

from ..per_zone import Ops, PerZone, not_
from .decay import Decay
from .latch import Latch
from .stuck_flow import NONE_PER_H

# How many times off the learnt gain must be to name the meter, and within which it is cleared.
# A sound one can seem off by its own error, by leaks, and by people who leave in stages.
_NAMED_TIMES, _CLEARED_TIMES = 1.75, 1.4
# What leaks may add to a decay while the fan runs.
_LEAK_PER_H = 0.3
# A decay this near the reading shows that the air does come, and so many of them acquit it.
_NEAR, _NEAR_BLOCKS = 0.7, 1.5
# Open doors make some decays this much faster than the reading. A wrong unit makes most of them.
_FAST, _MOSTLY, _SELDOM, _FALLS = 1.2, 0.5, 0.15, 8.0
# Each clear fall keeps this share of those before, which is two or three days of them.
_CLEAR_PER_H, _KEPT = 0.2, 0.96


@dataclass
class FlowScale(Latch):
    """`figure` is the air that the decays show, over that which is reported."""

    falls: PerZone = 0.0
    near_falls: PerZone = 0.0
    fast_falls: PerZone = 0.0
    fast_ratios: PerZone = 0.0
    """The sum, over the fast falls, of their rate over the reading."""

    def judge(
        self, xp: Ops, passed_s: float, flow_per_h: PerZone, fall: Decay, gain: PerZone
    ) -> None:
        """`flow_per_h` is the most that was read during the fall, and NaN without a meter.

        `gain` is the learnt airflow gain: the air that reaches the room, over that flow.
        """
        per_h = fall.least_per_h
        clear = (flow_per_h >= NONE_PER_H) & (per_h > _CLEAR_PER_H)
        fast = clear & (per_h > _FAST * (flow_per_h + _LEAK_PER_H))
        kept = xp.where(clear, _KEPT, 1.0)
        self.falls = kept * self.falls + clear
        near = clear & (per_h > _NEAR * flow_per_h + _LEAK_PER_H / 2)
        self.near_falls = kept * self.near_falls + near
        self.fast_falls = kept * self.fast_falls + fast
        self.fast_ratios = kept * self.fast_ratios + fast * per_h / xp.where(fast, flow_per_h, 1.0)

        times = xp.most(gain, 1 / xp.most(gain, 1e-9))
        less = (gain < 1) & (self.near_falls < _NEAR_BLOCKS)
        more = (gain > 1) & (self.near_falls >= _NEAR_BLOCKS)
        mostly_fast = (self.falls >= _FALLS) & (self.fast_falls > _MOSTLY * self.falls)
        at_times_fast = self.fast_falls > _SELDOM * self.falls
        by_gain = (times > _CLEARED_TIMES) & (less | more)
        by_falls = self.fast_ratios / xp.most(self.fast_falls, 1e-9)
        self.figure = xp.where(by_gain, gain, by_falls)
        proved = (by_gain & (times > _NAMED_TIMES)) | mostly_fast
        self.rule(xp, passed_s, proved, mended=not_(by_gain | at_times_fast))
