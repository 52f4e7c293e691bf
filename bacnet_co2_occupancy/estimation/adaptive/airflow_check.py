"""Holds each block's decay against the airflow that was reported."""

import math
from collections.abc import Iterator, Sequence, Set

from ...findings import Finding
from ..blocks import Closed
from ..contradictions.decay import decay
from ..contradictions.flow_scale import FlowScale
from ..contradictions.stuck_flow import NONE_PER_H, StuckFlow
from ..per_zone import Mask, Ops, PerZone, at, is_known, marked, not_, setting
from ..settings import ZoneSettings
from ..signals import HOUR_S, Screened
from .learning.block import Block

_SHUT_PERCENT = 1.0


class AirflowCheck:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp, self._volume_m3 = xp, setting(xp, zones, "volume_m3")
        self._used = any(each & {"airflow", "damper"} for each in roles)
        self._metered = marked(xp, ("airflow" in each for each in roles))
        # Whoever pins the rate, or the share, has already said that the meter is off.
        self._believed = self._metered & marked(
            xp, (zone.airflow_share is None and zone.a_per_s is None for zone in zones)
        )
        self.stuck = StuckFlow().spread(xp, len(zones))
        self.scale = FlowScale().spread(xp, len(zones))

    @property
    def contradicted(self) -> Mask:
        return self._used and self.stuck.named | (self.scale.named & self._believed)

    def learn(
        self, closed: Closed[Block], seen: Screened, offset_ppm: PerZone, gain: PerZone
    ) -> None:
        if not self._used:
            return
        xp, new, before, duct = self._xp, closed.new, closed.before, seen.duct
        supply_ppm = (new.supply_ppm + before.supply_ppm) / 2
        inlet_ppm = supply_ppm + offset_ppm
        fall = decay(
            xp,
            before_ppm=xp.where(is_known(new.co2_ppm), before.co2_ppm - inlet_ppm, math.nan),
            after_ppm=new.co2_ppm - inlet_ppm,
            span_h=(new.time_s - before.time_s) / HOUR_S,
            variance=new.noise_variance + before.noise_variance,
            recirculated_ppm=supply_ppm - duct.outdoor_ppm if duct else 0.0,
        )
        # An open damper says nothing of its fan, and its nameplate is only a guess. It is held to
        # no more than that a shut one passes no air.
        shut_per_h = xp.where(seen.damper < _SHUT_PERCENT, 0.0, math.nan)
        read_per_h = xp.where(self._metered, seen.airflow / self._volume_m3, shut_per_h)
        opened = not_(self._metered) & (seen.damper >= _SHUT_PERCENT)
        fan = duct.running if duct else math.nan
        spans_s = closed.span_s, closed.passed_s
        self.stuck.judge(xp, *spans_s, read_per_h, self._metered, opened, fan, fall)
        most_per_h = xp.where(new.flow_per_h > before.flow_per_h, new.flow_per_h, before.flow_per_h)
        flow_per_h = xp.where(self._believed & is_known(new.flow_per_h), most_per_h, math.nan)
        self.scale.judge(xp, closed.passed_s, flow_per_h, fall, gain)

    def findings(self, index: int) -> Iterator[Finding]:
        """A stuck point makes its scale meaningless."""
        if at(self.stuck.named, index):
            none = at(self.stuck.figure, index) < NONE_PER_H
            yield from self.stuck.findings(index, "airflow_none" if none else "airflow_stuck")
        elif at(self._believed, index):
            yield from self.stuck.unproved(index)
            low = at(self.scale.figure, index) > 1
            yield from self.scale.findings(
                index, "airflow_reads_low" if low else "airflow_reads_high"
            )
