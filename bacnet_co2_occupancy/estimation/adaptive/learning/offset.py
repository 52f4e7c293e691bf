"""Chooses the offset that a zone's sensor is taken to have, and says what is wrong with it."""

import math
from collections.abc import Iterator, Sequence

from ....findings import Finding
from ...blocks import Closed
from ...per_zone import Mask, Ops, PerZone, at, is_known, is_missing, not_, setting
from ...settings import ZoneSettings
from ...signals import Duct
from ...watch import Watch
from ..records import OffsetUncertainty
from .baseline import ABOVE_LOWEST_PPM, FAR_PPM, Baseline
from .block import Block
from .steps import Leap, Steps

# No room is this far under its supply, so a pinned offset is out of date.
_UNDER_PINNED_PPM = 200.0
# People who left just as a sensor leapt hid this share of the leap.
_LEAP_SPREAD = 0.2


class Offset:
    """A pinned offset comes first, then a far one, the air handler's, and the zone's baseline."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings]) -> None:
        self._xp, count = xp, len(zones)
        self._pinned_ppm = setting(xp, zones, "offset_ppm")
        self._free = is_missing(self._pinned_ppm)
        self._relative_ppm: PerZone = math.nan
        self._relative_far_ppm: PerZone = math.nan
        self._relative_learnt: Mask = False
        self._morning_ppm: PerZone = 0.0
        self.watch, self.baseline = Watch().spread(xp, count), Baseline().spread(xp, count)
        self.leap, self.steps = Leap().spread(xp, count), Steps().spread(xp, count)
        self.refresh()

    def refresh(self) -> None:
        """Take over what was learnt or restored."""
        xp, baseline, leap_ppm = self._xp, self.baseline, self.leap.leap_ppm
        far = self._free & is_known(baseline.far_s)
        self.far_ppm = xp.where(far & baseline.is_learnt, baseline.offset_ppm, math.nan)
        self._first_ppm = xp.known(self._pinned_ppm, self.far_ppm)
        self._outdated = baseline.lately_ppm(xp) < self._pinned_ppm - _UNDER_PINNED_PPM
        taken_ppm = xp.known(self.far_ppm, 0.0)
        self.uncertainty = OffsetUncertainty(
            named=far | self._outdated | (leap_ppm > 0),
            taken_ppm=taken_ppm,
            left_ppm=xp.where(far, baseline.steady_ppm, 0.0) - taken_ppm + leap_ppm,
        )

    def leapt(self, rise_ppm: PerZone) -> None:
        """The reading has moved by this much faster than any air can, or by 0."""
        self.leap.add(self._xp, rise_ppm)
        self.baseline.shift_minima((1 + _LEAP_SPREAD) * rise_ppm * (rise_ppm > FAR_PPM))
        self.refresh()

    def take_relative(self, duct: Duct, from_handler: Mask) -> None:
        self._relative_ppm = self._xp.where(from_handler, duct.offset_ppm, math.nan)
        self._relative_far_ppm = self._xp.where(from_handler, duct.far_offset_ppm, math.nan)
        self._relative_learnt = duct.offset_learnt

    def ppm(self) -> PerZone:
        known = self._xp.known
        return known(self._first_ppm, known(self._relative_ppm, self.baseline.offset_ppm))

    def in_use_ppm(self) -> PerZone:
        """With what a still morning adds for the time being."""
        return self.ppm() + self._morning_ppm

    def is_learnt(self) -> Mask:
        relative = is_known(self._relative_ppm)
        near = (relative & self._relative_learnt) | (not_(relative) & self.baseline.is_learnt)
        return near | is_known(self.far_ppm)

    def is_settled(self) -> Mask:
        """Whether it is learnt or pinned."""
        return self.is_learnt() | not_(self._free)

    def learn(self, closed: Closed[Block], shut: Mask) -> PerZone:
        """How far the offset has risen. `shut` is where the air is known to be off."""
        xp, watch, new, before_ppm = self._xp, self.watch, closed.new, self.ppm()
        watch.learn(xp, new.co2_ppm, new.attended > 0, closed.span_s, closed.passed_s)
        self.baseline.learn(xp, closed, watch, shut, self._relative_far_ppm)
        self.refresh()
        offset_ppm = self.ppm()
        self.leap.settle(new.level_ppm, offset_ppm, closed.passed_s)
        self.refresh()
        self.steps.learn(xp, offset_ppm, self.is_learnt(), closed.passed_s)
        # Until a still morning has lasted it may be a calm lesson, so nothing is kept of it.
        empty_ppm = new.level_ppm + ABOVE_LOWEST_PPM
        highest_ppm = self.baseline.highest_ppm(xp, watch)
        seems_empty = (watch.morning_s > 0) & (empty_ppm > offset_ppm) & self._free
        morning_ppm = xp.most(xp.least(xp.known(empty_ppm, 0.0), highest_ppm) - offset_ppm, 0.0)
        self._morning_ppm = xp.where(seems_empty, morning_ppm, 0.0)
        return offset_ppm - before_ppm

    def forget(self, zones: Mask) -> None:
        """Their supply has proved wrong, and every level was measured from it."""
        for memory in (self.baseline, self.leap, self.steps):
            memory.forget(self._xp, zones)
        self.refresh()

    def findings(self, index: int) -> Iterator[Finding]:
        baseline, leap, steps = self.baseline, self.leap, self.steps
        if at(self._outdated, index):
            low_ppm = at(baseline.lately_ppm(self._xp), index)
            yield Finding("offset_outdated", low_ppm, at(self._pinned_ppm, index), None)
        elif at(self._free & is_known(baseline.far_s), index):
            kind = "reads_high" if at(baseline.swung, index) else "never_low"
            yield Finding(kind, at(baseline.steady_ppm, index), None, at(baseline.far_s, index))
        if leap_ppm := at(leap.leap_ppm, index):
            yield Finding("leap", leap_ppm, None, at(leap.leap_s, index))
        if math.isfinite(age_s := at(steps.age_s, index)):
            yield Finding("offset_step", at(steps.to_ppm, index), at(steps.from_ppm, index), age_s)
