"""Learns from true counts how much CO2 one of a room's people gives off."""

from dataclasses import dataclass

from ...memory import Memory
from ...per_zone import Mask, Ops, PerZone, not_
from .block import Block

# One person's source, over an adult's at office work.
_LEAST_GAIN, _MOST_GAIN = 0.3, 3.0
# A count teaches while the source is within this factor of it. Wider admits a stuck counter.
_AGREES_BELOW, _AGREES_ABOVE = 0.2, 5
# The adult weighs as so many blocks, and each block keeps this share of the past. More of either
# is steadier under a poor counter, and slower under a good one.
_GAIN_PRIOR_BLOCKS, _GAIN_KEPT = 2.0, 0.997
_GAIN_LEARNT_BLOCKS = 9.0
# The blocks of one lesson or meeting share their errors, so a count that stands alone tells as much
# as a counter does in all of them. But people differ, so that takes a group: a block for each few.
_BLOCKS_A_SITTING, _PEOPLE_A_BLOCK = 4.0, 4.0


@dataclass
class Gain(Memory):
    """The source of one person, as the ratio of the filter's source to true counts.

    This is the point at which Lemma 1's law comes to rest, taken at the return alone.
    """

    source_ppm_s: PerZone = 0.0
    true_people: PerZone = 0.0
    blocks: PerZone = 0.0

    def learn(self, xp: Ops, block: Block, before: Block, nominal_ppm_s: PerZone) -> None:
        expected_ppm_s = block.true_people * nominal_ppm_s
        # Counters drift and stick. One that the CO2 flatly contradicts teaches nothing.
        agrees = (block.source_ppm_s > _AGREES_BELOW * expected_ppm_s) & (
            block.source_ppm_s < _AGREES_ABOVE * expected_ppm_s
        )
        # The source trails the count, so what it missed on arrival comes just after they leave.
        trailing = (block.true_people == 0) & (block.counted > 0) & (before.true_people > 0)
        teaches = (agrees | trailing) & (block.flow_per_h >= 0)
        # A spot count stands for its whole block.
        weight = 1 / xp.where(teaches, block.counted, 1.0)

        def added(total: PerZone, new: PerZone) -> PerZone:
            return xp.where(teaches, _GAIN_KEPT * total + new, total)

        self.source_ppm_s = added(self.source_ppm_s, block.source_ppm_s * weight)
        self.true_people = added(self.true_people, block.true_people * weight)
        is_alone = (block.counted < 1) & not_(before.counted > 0)
        worth = xp.clip(block.true_people * weight / _PEOPLE_A_BLOCK, 1.0, _BLOCKS_A_SITTING)
        self.blocks = added(self.blocks, xp.where(is_alone, worth, 1.0))

    def person_ppm_s(self, xp: Ops, nominal_ppm_s: PerZone) -> PerZone:
        ratio = self.source_ppm_s / (nominal_ppm_s * xp.most(self.true_people, 1e-9))
        trust = self.blocks / (self.blocks + _GAIN_PRIOR_BLOCKS)
        return nominal_ppm_s * xp.clip(1 + trust * (ratio - 1), _LEAST_GAIN, _MOST_GAIN)

    @property
    def is_learnt(self) -> Mask:
        return self.blocks >= _GAIN_LEARNT_BLOCKS
