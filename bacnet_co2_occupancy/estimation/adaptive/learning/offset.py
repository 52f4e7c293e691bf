"""Chooses the offset that a zone's sensor is taken to have, and says what is wrong with it."""

import math
from collections.abc import Iterator, Sequence

from ...blocks import Closed
from ...findings import Finding, FindingKind
from ...lanes import Lane, Mask, Ops, at, is_known, is_missing, not_, setting
from ...settings import ZoneSettings
from ...signals import HOUR_S, Duct
from ...watch import Watch
from ..records import OffsetDoubt
from .baseline import ABOVE_LOWEST_PPM, Baseline
from .block import Block
from .far_offset import FarOffset
from .steps import Steps

# No room is this far under its supply, so a pinned offset is out of date.
_UNDER_PINNED_PPM = 200.0
# How far above the lowest of its week an empty room may rest. Without nights an offset is seen
# only at weekends, and has moved further by then: the more so, the larger it is. And the longer a
# morning stays still, the less the other days say against it.
_ABOVE_LOW_PPM, _WANDER_SHARE, _MORNING_PPM_S = 30.0, 0.3, 100 / HOUR_S


class Offset:
    """A pinned offset comes first, then a far one, the air handler's, and the zone's baseline."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings]) -> None:
        self._xp, count = xp, len(zones)
        self._pinned_ppm = setting(xp, zones, "offset_ppm")
        self._free = is_missing(self._pinned_ppm)
        self._tied_ppm: Lane = math.nan
        self._tied_far_ppm: Lane = math.nan
        self._tied_learnt: Mask = False
        self._morning_ppm: Lane = 0.0
        self.watch, self.baseline = Watch().spread(xp, count), Baseline().spread(xp, count)
        self.far, self.steps = FarOffset().spread(xp, count), Steps().spread(xp, count)
        self.refresh()

    def refresh(self) -> None:
        """Take over what was learnt or restored."""
        xp = self._xp
        rest_ppm = xp.where(self._free, self.far.rest_ppm, math.nan)
        self.far_ppm = xp.where(self.far.swung > 0, rest_ppm, math.nan)
        self._first_ppm = xp.known(self._pinned_ppm, self.far_ppm)
        self._outdated = self.far.low_ppm(xp, days=2) < self._pinned_ppm - _UNDER_PINNED_PPM
        taken_ppm = xp.known(self.far_ppm, 0.0)
        self.doubt = OffsetDoubt(
            named=is_known(rest_ppm) | self._outdated | (self.far.leap_ppm > 0),
            taken_ppm=taken_ppm,
            left_ppm=xp.known(rest_ppm, 0.0) - taken_ppm + self.far.leap_ppm,
        )

    def leapt(self, rise_ppm: Lane) -> None:
        self.far.leapt(self._xp, rise_ppm)
        self.refresh()

    def tie(self, duct: Duct, from_handler: Mask) -> None:
        self._tied_ppm = self._xp.where(from_handler, duct.offset_ppm, math.nan)
        self._tied_far_ppm = self._xp.where(from_handler, duct.far_offset_ppm, math.nan)
        self._tied_learnt = duct.offset_learnt

    def ppm(self) -> Lane:
        known = self._xp.known
        return known(self._first_ppm, known(self._tied_ppm, self.baseline.offset_ppm))

    def in_use_ppm(self) -> Lane:
        """With what a still morning adds for the time being."""
        return self.ppm() + self._morning_ppm

    def is_learnt(self) -> Mask:
        tied = is_known(self._tied_ppm)
        near = (tied & self._tied_learnt) | (not_(tied) & (self.baseline.learnt > 0))
        return near | is_known(self.far_ppm)

    def is_settled(self) -> Mask:
        """Whether it is learnt or pinned."""
        return self.is_learnt() | not_(self._free)

    def learn(self, closed: Closed[Block], shut: Mask) -> Lane:
        """How far the offset has risen. `shut` is where the air is known to be off."""
        xp, watch, new, before_ppm = self._xp, self.watch, closed.new, self.ppm()
        watch.learn(xp, new.co2_ppm, new.attended > 0, closed.span_s, closed.passed_s)
        self.far.record(xp, closed)
        highest_ppm = self._highest_ppm()
        self.far.learn(xp, closed, watch, highest_ppm, shut, self._tied_far_ppm)
        self.baseline.learn(xp, closed, watch, highest_ppm)
        self.refresh()
        offset_ppm = self.ppm()
        self.far.settle(closed, offset_ppm)
        self.refresh()
        self.steps.learn(xp, offset_ppm, self.is_learnt(), closed.passed_s)
        # Until a still morning has lasted it may be a calm lesson, so nothing is kept of it.
        empty_ppm = new.level_ppm + ABOVE_LOWEST_PPM
        seems_empty = (watch.morning_s > 0) & (empty_ppm > offset_ppm) & self._free
        morning_ppm = xp.most(xp.least(xp.known(empty_ppm, 0.0), highest_ppm) - offset_ppm, 0.0)
        self._morning_ppm = xp.where(seems_empty, morning_ppm, 0.0)
        return offset_ppm - before_ppm

    def _highest_ppm(self) -> Lane:
        """The highest level at which a still room is taken to be empty."""
        xp, watch, week_ppm = self._xp, self.watch, self.far.low_ppm(self._xp)
        wander_ppm = xp.where(watch.nightless > 0, _WANDER_SHARE * xp.most(week_ppm, 0.0), 0.0)
        return week_ppm + _ABOVE_LOW_PPM + _MORNING_PPM_S * watch.morning_s + wander_ppm

    def forget(self, zones: Mask) -> None:
        """Their supply has proved wrong, and every level was measured from it."""
        for memory in (self.baseline, self.far, self.steps):
            memory.forget(self._xp, zones)
        self.refresh()

    def findings(self, index: int) -> Iterator[Finding]:
        far, steps = self.far, self.steps
        if at(self._outdated, index):
            low_ppm = at(far.low_ppm(self._xp, days=2), index)
            yield Finding("offset_outdated", low_ppm, at(self._pinned_ppm, index), None)
        elif at(self._free & is_known(far.rest_ppm), index):
            kind: FindingKind = "reads_high" if at(far.swung, index) else "never_low"
            yield Finding(kind, at(far.rest_ppm, index), None, at(far.found_s, index))
        if leap_ppm := at(far.leap_ppm, index):
            yield Finding("leap", leap_ppm, None, at(far.leap_s, index))
        if math.isfinite(age_s := at(steps.age_s, index)):
            yield Finding("offset_step", at(steps.to_ppm, index), at(steps.from_ppm, index), age_s)
