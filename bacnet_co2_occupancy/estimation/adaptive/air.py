"""The air that enters a room: how much, and with how much CO2."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from ...model.delay import DelayLine
from ...model.transit import TransitIdentifier
from ..blocks import Closed
from ..memory import Json, Memory
from ..per_zone import Mask, Ops, PerZone, as_array, is_known, is_missing, marked, not_, setting
from ..settings import USUAL, ZoneSettings
from ..signals import HOUR_S, OUTDOOR_PPM, Screened
from .learning.block import Block
from .records import Air

UNRATED_DAMPER_PER_H = 3.0
"""The flow of a fully open damper whose design airflow is not given, and of a fan where a zone
reports no flow, until it is learnt."""
# What stands in for a lost point is its mean over this long. Longer is steadier, and staler.
_USUAL_SUPPLY_S = 12 * HOUR_S
_USUAL_FLOW_PERSON_S = 200 * HOUR_S
# A lost flow gives way to that mean in about this time, so a short outage changes little.
_LAST_FLOW_S = 0.5 * HOUR_S
# The usual flow over the design flow, until the room has been used.
_USUAL_OPENING = 0.6


@dataclass
class _Held(Memory):
    last: PerZone = math.nan
    usual: PerZone = math.nan
    weight: PerZone = 0.0
    running: PerZone = math.nan


class AirStage:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp, self._has_supply = xp, marked(xp, ("supply_co2" in each for each in roles))
        self.flow, self.supply = Flow(xp, zones, roles), Supply(xp, zones, roles)

    def step(self, elapsed_s: float, seen: Screened) -> Air:
        flow_per_h, mean_flow_per_h, guessed = self.flow.step(elapsed_s, seen)
        mixing_ppm, passed_ppm = self.supply.step(elapsed_s, seen)
        air = Air(flow_per_h, mean_flow_per_h, guessed, mixing_ppm, passed_ppm)
        if seen.duct:
            air.from_handler = not_(self._has_supply) | seen.supply_lost
            air.mixing_ppm = self._xp.where(air.from_handler, seen.duct.supply_ppm, mixing_ppm)
            air.passed_ppm = passed_ppm * not_(air.from_handler)
        return air

    def learn(self, closed: Closed[Block]) -> None:
        self.flow.learn(closed.new.flow_per_h, closed.new.people * closed.span_s)
        self.supply.learn()


class Flow:
    """Reported airflow in room volumes an hour: 0 where none is mapped, and no fan either."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp = xp
        self._volume_m3 = setting(xp, zones, "volume_m3")
        design_per_h = setting(xp, zones, "design_airflow_m3h") / self._volume_m3
        self.design_per_h = xp.known(design_per_h, UNRATED_DAMPER_PER_H)
        self._exponent = setting(xp, zones, "damper_exponent", USUAL["damper_exponent"])
        has_airflow = marked(xp, ("airflow" in each for each in roles))
        self._mapped = has_airflow | marked(xp, ("damper" in each for each in roles))
        # An unrated damper is on another scale than the airflow, and cannot stand in for it.
        self._damper_serves = is_known(design_per_h) | not_(has_airflow)
        self._dampers = any("damper" in each for each in roles)
        usual_per_h = _USUAL_OPENING * self.design_per_h * self._mapped
        self.memory = _Held(usual=usual_per_h).spread(xp, len(zones))

    def step(self, elapsed_s: float, seen: Screened) -> tuple[PerZone, PerZone, Mask]:
        """The flow now, its mean since the last poll, and whether it is only a guess."""
        xp, held = self._xp, self.memory
        flow = seen.airflow / self._volume_m3
        if self._dampers:
            by_damper = (seen.damper / 100) ** self._exponent * self.design_per_h
            # An open damper passes nothing while the zone's own fan stands.
            by_damper = by_damper * not_(seen.fan_stopped)
            flow = xp.known(flow, xp.where(self._damper_serves, by_damper, math.nan))
        before = xp.known(held.last, flow)
        guessed = self._mapped & is_missing(flow) & (seen.flow_lost | is_missing(held.last))
        yielded = guessed * -math.expm1(-elapsed_s / _LAST_FLOW_S)
        held.last = xp.known(flow, held.last + yielded * (held.usual - held.last))
        flow = xp.known(held.last, held.usual)
        before = xp.known(before, flow)
        if seen.duct:
            # With the fan off, dampers stay open and flow sensors read their own noise.
            running = seen.duct.running
            flow = xp.where(self._mapped, flow, UNRATED_DAMPER_PER_H) * running
            before = xp.where(self._mapped, before, UNRATED_DAMPER_PER_H)
            before, held.running = before * xp.known(held.running, running), running
        return flow, (flow + before) / 2, guessed

    def learn(self, flow_per_h: PerZone, person_s: PerZone) -> None:
        """Keep the flow that the room has when in use, to stand in for a lost point."""
        xp, held = self._xp, self.memory
        person_s = xp.where(is_known(flow_per_h), person_s, 0.0)
        held.weight = xp.least(held.weight + person_s, _USUAL_FLOW_PERSON_S)
        followed = xp.least(person_s / (held.weight + 1.0), 1.0)
        held.usual = held.usual + followed * (xp.known(flow_per_h, held.usual) - held.usual)


class Supply:
    """The paper's boundary, U_e + coupling·(U − U_e), which is U_e where no supply is mapped.

    It mixes into the room, unless a transit time is pinned or learnt: then, as in the paper, it
    reaches the return whole after that delay.
    """

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp = xp
        self._mapped = any("supply_co2" in each for each in roles)
        self.outdoor_ppm = setting(xp, zones, "ue_ppm", OUTDOOR_PPM)
        self._pinned_coupling = setting(xp, zones, "supply_coupling")
        self._pinned_transit_s = -1 / setting(xp, zones, "b_per_s")
        self.identifier = TransitIdentifier(len(zones))
        self._line = DelayLine(np.ones(len(zones)), slots=16)
        self._unpushed_s = 0.0
        self.memory = _Held().spread(xp, len(zones))
        self._stale = True

    def refresh(self) -> None:
        """Take over what the identifier has found, if that has changed."""
        if not self._stale:
            return
        xp = self._xp
        self.transit_s = xp.known(self._pinned_transit_s, xp.per_zone(self.identifier.transit_s))
        found = xp.clip(xp.known(xp.per_zone(self.identifier.coupling), 1.0), -1.0, 1.0)
        self.coupling = xp.known(self._pinned_coupling, found)
        self._delayed = self.transit_s > 0
        self._line.delay_s[:] = xp.known(self.transit_s, 1.0)
        self._stale = False

    def step(self, elapsed_s: float, seen: Screened) -> tuple[PerZone, PerZone]:
        """The CO2 of the air that mixes in, and the part of the return that passed straight on."""
        if not self._mapped:
            return self.outdoor_ppm, 0.0
        self.refresh()
        xp = self._xp
        self.identifier.observe(elapsed_s, seen.supply_co2, seen.return_co2)
        above_ppm = xp.known(self._held_ppm(elapsed_s, seen) - self.outdoor_ppm, 0.0)
        mixing_ppm = self.outdoor_ppm + xp.where(self._delayed, 0.0, self.coupling * above_ppm)
        self._unpushed_s += elapsed_s
        if not xp.any(self._delayed):
            return mixing_ppm, 0.0
        self._line.push(self._unpushed_s, as_array(xp.where(self._delayed, above_ppm, math.nan)))
        self._unpushed_s = 0.0
        passed_ppm = self.coupling * xp.per_zone(self._line.read())
        return mixing_ppm, xp.where(self._delayed, passed_ppm, 0.0)

    def _held_ppm(self, elapsed_s: float, seen: Screened) -> PerZone:
        """The reading, the last one through a short gap, and the usual one once it is lost."""
        xp, held, supply_ppm = self._xp, self.memory, seen.supply_co2
        if xp.any(seen.supply_refuted):
            held.forget(xp, seen.supply_refuted)
        usual_ppm = xp.known(held.usual, supply_ppm)
        followed = -math.expm1(-elapsed_s / _USUAL_SUPPLY_S)
        held.usual = xp.known(usual_ppm + followed * (supply_ppm - usual_ppm), usual_ppm)
        held.last = xp.known(supply_ppm, xp.where(seen.supply_lost, held.usual, held.last))
        return held.last

    def learn(self) -> None:
        if self._mapped:
            self.identifier.update()
            self._stale = True

    def restore_transit(self, index: int, saved: Json) -> None:
        self.identifier.restore(index, saved)
        self._stale = True
