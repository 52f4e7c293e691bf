"""One estimate of each handler's air, from its own points and from all of its zones."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Self

import numpy as np

from ...findings import Finding
from ..blocks import Blocks, Closed
from ..memory import Json, Memory, is_spoilt
from ..people import WARM_ROOM, person_ppm_m3_s
from ..per_zone import ARRAYS, Array, Mask, as_array, is_known, not_, ops_for, setting
from ..settings import ZoneSettings
from ..signals import HOUR_S, Duct, Parameter, Screened
from .fraction import OutdoorAirFraction
from .layout import Layout
from .offsets import Offsets
from .points import CO2_ROLES, Points
from .steady_state import Sample, steady_state
from .supply import Supply

# For a zone that names no seats: a classroom's, so that few rooms will hold more.
_M3_PER_SEAT = 15.0
# No one box speaks for the fan with more than this, whatever its flow sensor reads.
_MOST_BOX_PER_H = 3.0
# A shut box still counts a little towards the return, so that there always is one.
_LEAST_BOX_PER_H = 1e-3


class Handlers:
    """Serves the `zones`, each of which is on the handler that `handler_of` gives the index of."""

    def __init__(
        self, zones: Sequence[ZoneSettings], handler_of: Sequence[int], roles: Sequence[Set[str]]
    ) -> None:
        self._xp, self._names = ops_for(len(zones)), [zone.air_handler for zone in zones]
        layout = self._layout = Layout(handler_of, len(roles))
        self._volume_m3 = as_array(setting(ARRAYS, zones, "volume_m3"))
        seats = setting(ARRAYS, zones, "seats", self._volume_m3 / _M3_PER_SEAT)
        person = WARM_ROOM * np.array([*map(person_ppm_m3_s, zones)])
        self._full_ppm_h = seats * person * HOUR_S / self._volume_m3
        self._points = Points(roles, layout.total(self._volume_m3))
        self._supply, self._fraction = Supply(len(roles)), OutdoorAirFraction(layout)
        self._offsets = Offsets(layout, setting(ARRAYS, zones, "offset_ppm"))
        self._blocks = Blocks(ARRAYS, len(zones), Sample, len(Sample._fields))
        self._rescaled: list[int] | None = None
        self.supply_ppm: Array = np.full(len(roles), math.nan)
        self.outdoor_share: Array = np.full(len(roles), math.nan)
        self.point_lost: Mask = np.zeros(len(roles), dtype=np.bool_)

    def step(self, elapsed_s: float, seen: Screened, a_per_h: Array, readings: Array) -> Duct:
        """`a_per_h` has each zone's air change rate at the last poll, `readings` the handlers'."""
        layout, offsets, volume_m3 = self._layout, self._offsets, self._volume_m3
        if self._rescaled is not None:
            self._supply.refresh()
            self._forget_supply(np.isin(layout.handler_of, self._rescaled))
            self._rescaled = None
        if closed := self._blocks.tick(elapsed_s):
            self._learn(closed)
        if self._xp.any(seen.jumped):
            offsets.leapt(seen.jumped)
        co2_ppm, box_per_h = as_array(seen.return_co2), as_array(seen.airflow) / volume_m3
        flow_m3h = (ARRAYS.known(box_per_h, a_per_h) + _LEAST_BOX_PER_H) * volume_m3
        flow_m3h = flow_m3h * not_(offsets.disagrees)
        zones_ppm = layout.mean(co2_ppm - offsets.ppm, flow_m3h)
        boxes_per_h = layout.mean(np.minimum(box_per_h, _MOST_BOX_PER_H), volume_m3)
        plant = self._points.step(elapsed_s, readings, boxes_per_h, layout.mean(co2_ppm, flow_m3h))
        if np.any(plant.supply_refuted):
            self._forget_supply(layout.marked(plant.supply_refuted))
        mix = self._supply.step(elapsed_s, plant, zones_ppm, self._fraction)
        self.supply_ppm = np.where(plant.running, mix.supply_ppm, math.nan)
        self.outdoor_share = np.where(plant.running, mix.outdoor_share, math.nan)
        self.point_lost = plant.point_lost

        running, sd_ppm = layout.marked(plant.running), layout.each(mix.sd_ppm)
        outdoor_ppm = offsets.outdoor_ppm(layout.each(mix.outdoor_ppm))
        if not offsets.all_started:
            measured = running & (sd_ppm == 0)
            offsets.start(co2_ppm - np.where(measured, layout.each(mix.supply_ppm), outdoor_ppm))
        return_ppm, swapped = layout.each(mix.return_ppm), self._points.swapped
        sample = Sample(
            time_s=self._blocks.open_s,
            co2_ppm=co2_ppm,
            a_per_h=np.where(running, a_per_h, math.nan),
            metered=1.0 * is_known(box_per_h),
            supply_ppm=layout.each(mix.supply_ppm),
            return_ppm=return_ppm,
            from_points=1.0 * layout.marked(mix.from_points),
            per_reading=1.0,
        )
        self._blocks.add(sample, believed=is_known(co2_ppm), broken=seen.jumped | seen.saturated)
        per_zone = self._xp.per_zone
        return Duct(
            running=per_zone(running.astype(np.float64)),
            supply_ppm=per_zone(layout.each(mix.mean_supply_ppm)),
            sd_ppm=per_zone(sd_ppm),
            outdoor_ppm=per_zone(as_array(outdoor_ppm)),
            offset_ppm=per_zone(as_array(offsets.ppm)),
            offset_learnt=per_zone(as_array(1.0 * offsets.learnt)) > 0,
            far_offset_ppm=per_zone(as_array(offsets.far_ppm)),
            disagrees=per_zone(as_array(1.0 * offsets.disagrees)) > 0,
            point_lost=per_zone(layout.each(1.0 * plant.point_lost)) > 0,
            return_ppm=per_zone(return_ppm),
            swapped=ARRAYS.any(swapped) and per_zone(layout.each(1.0 * swapped)) > 0,
        )

    def adopt(self, other: Self) -> None:
        """Start with what `other` has learnt, of the same zones, and with none of its readings."""
        self._offsets, self._fraction = other._offsets, other._fraction
        self._supply.adopt(other._supply)

    def findings(self, zone: int) -> Iterator[Finding]:
        """Those of the zone's handler."""
        return self._points.findings(self._layout.handler_of[zone])

    def _forget_supply(self, zones: Mask) -> None:
        self._offsets.forget_supply(zones)
        self._blocks.spoil(zones)

    def _learn(self, closed: Closed[Sample]) -> None:
        offsets, found, was_sensed = self._offsets, steady_state(closed), self._supply.sensed
        self._supply.refresh()
        # A supply sensor that comes late brings a scale of its own.
        rescaled = self._layout.marked(self._supply.sensed & not_(was_sensed)) & offsets.learnt
        if np.any(rescaled):
            self._forget_supply(rescaled)
            return
        outdoor_ppm = self._supply.outdoor_ppm
        lowest_ppm = self._layout.each(self._supply.lowest_ppm)
        sensed = self._layout.marked(self._supply.sensed)
        offsets.learn(closed, found, lowest_ppm, sensed)
        level_ppm = np.where(offsets.disagrees, math.nan, found.level_ppm - offsets.ppm)
        full_ppm = self._full_ppm_h / found.a_per_h
        found = found._replace(level_ppm=level_ppm)
        self._fraction.learn(found, full_ppm, outdoor_ppm, closed.span_s)

    def parameters(self, index: int) -> list[Parameter]:
        fraction, learnt = self._fraction.usual(index)
        meaning = "outdoor air in the supply, as a rule, while the building is in use"
        return [Parameter("outdoor_share", fraction, "learnt" if learnt else "assumed", meaning)]

    def _memories(self) -> dict[str, Memory]:
        return self._points.memories() | self._supply.memories()

    def snapshot(self, index: int) -> dict[str, Json]:
        saved = {name: memory.snapshot(index) for name, memory in self._memories().items()}
        return saved | {"share": self._fraction.snapshot(index)}

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        """Take back what is still true, now that the `moved` roles have other points."""
        for name, memory in self._memories().items():
            if not is_spoilt(name.removesuffix("_lows"), CO2_ROLES, moved):
                memory.restore(index, saved.get(name, {}))
        self._fraction.restore(index, saved["share"])
        # Its zones may be restored after it, so they are put right at the first step.
        self._rescaled = (self._rescaled or []) + [index] * ("supply_co2" in moved)

    def zone_snapshot(self, index: int) -> dict[str, Json]:
        saved = {name: memory.snapshot(index) for name, memory in self._offsets.memories().items()}
        return saved | {"air_handler": self._names[index]}

    def restore_zone(self, index: int, saved: Mapping[str, Json]) -> None:
        """On another handler, only the zone's own lowest readings still hold."""
        for name, memory in self._offsets.memories().items():
            if name == "readings" or saved["air_handler"] == self._names[index]:
                memory.restore(index, saved[name])
