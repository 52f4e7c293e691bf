"""The air that enters a room: how much, and with how much CO2."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from ..model.delay import DelayLine
from ..model.transit import TransitIdentifier
from .lanes import Lane, Memory, Ops, setting
from .settings import USUAL, ZoneSettings
from .signals import HOUR_S

OUTDOOR_PPM = 420.0
UNRATED_DAMPER_PER_H = 3.0
"""The flow of a fully open damper whose design airflow is not given, until it is learnt."""
_USUAL_SUPPLY_S = 12 * HOUR_S
_USUAL_FLOW_PERSON_S = 200 * HOUR_S


@dataclass
class _Held(Memory):
    last: Lane = math.nan
    usual: Lane = math.nan
    weight: Lane = 0.0


class Flow:
    """Reported airflow in room volumes an hour: 0 where none is mapped."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp = xp
        self._volume_m3 = setting(xp, zones, "volume_m3")
        design_per_h = setting(xp, zones, "design_airflow_m3h") / self._volume_m3
        self.design_per_h = xp.known(design_per_h, UNRATED_DAMPER_PER_H)
        self._exponent = setting(xp, zones, "damper_exponent", USUAL["damper_exponent"])
        has_airflow = xp.lane(["airflow" in each for each in roles]) > 0
        self._mapped = has_airflow | (xp.lane(["damper" in each for each in roles]) > 0)
        # An unrated damper is on another scale than the airflow, and cannot stand in for it.
        self._damper_serves = (design_per_h == design_per_h) | (has_airflow ^ True)
        self._dampers = any("damper" in each for each in roles)
        self.memory = _Held(usual=0.6 * self.design_per_h * self._mapped)

    def step(self, airflow_m3h: Lane, damper: Lane, lost: Lane) -> tuple[Lane, Lane, Lane]:
        """The flow now, its mean since the last poll, and whether it is only a guess."""
        xp, held = self._xp, self.memory
        flow = airflow_m3h / self._volume_m3
        if self._dampers:
            by_damper = (damper / 100) ** self._exponent * self.design_per_h
            flow = xp.known(flow, xp.where(self._damper_serves, by_damper, math.nan))
        before = xp.known(held.last, flow)
        held.last = xp.known(flow, xp.where(lost, math.nan, held.last))
        guessed = self._mapped & (held.last != held.last)
        flow = xp.known(held.last, held.usual)
        return flow, (flow + xp.known(before, flow)) / 2, guessed

    def learn(self, flow_per_h: Lane, person_s: Lane) -> None:
        """Keep the flow that the room has when in use, to stand in for a lost point."""
        xp, held = self._xp, self.memory
        person_s = xp.where(flow_per_h == flow_per_h, person_s, 0.0)
        held.weight = xp.least(held.weight + person_s, _USUAL_FLOW_PERSON_S)
        followed = xp.least(person_s / (held.weight + 1.0), 1.0)
        held.usual = held.usual + followed * (xp.known(flow_per_h, held.usual) - held.usual)


class Supply:
    """The paper's boundary, U_e + coupling·(U − U_e), which is U_e where no supply is mapped.

    It mixes into the room, unless a transit time is pinned or learnt: then, as in the paper, it
    reaches the return whole after that delay.
    """

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp, self._zones = xp, len(zones)
        self._mapped = any("supply_co2" in each for each in roles)
        self.outdoor_ppm = setting(xp, zones, "ue_ppm", OUTDOOR_PPM)
        self._pinned_coupling = setting(xp, zones, "supply_coupling")
        self._pinned_transit_s = -1 / setting(xp, zones, "b_per_s")
        self.identifier = TransitIdentifier(len(zones))
        self._line = DelayLine(np.ones(len(zones)), slots=16)
        self._unpushed_s = 0.0
        self.memory = _Held()
        self.publish()

    def publish(self) -> None:
        """Take over what the identifier has found."""
        xp = self._xp
        self.transit_s = xp.known(self._pinned_transit_s, xp.lane(self.identifier.transit_s))
        found = xp.clip(xp.known(xp.lane(self.identifier.coupling), 1.0), -1.0, 1.0)
        self.coupling = xp.known(self._pinned_coupling, found)
        self._delayed = self.transit_s > 0
        self._line.delay_s[:] = xp.known(self.transit_s, 1.0)

    def step(
        self, elapsed_s: float, supply_ppm: Lane, return_ppm: Lane, lost: Lane
    ) -> tuple[Lane, Lane]:
        """The CO2 of the air that mixes in, and the part of the return that passed straight on."""
        if not self._mapped:
            return self.outdoor_ppm, 0.0
        xp, held = self._xp, self.memory
        self.identifier.observe(elapsed_s, supply_ppm, return_ppm)
        usual_ppm = xp.known(held.usual, supply_ppm)
        followed = -math.expm1(-elapsed_s / _USUAL_SUPPLY_S)
        held.usual = xp.known(usual_ppm + followed * (supply_ppm - usual_ppm), usual_ppm)
        held.last = xp.known(supply_ppm, xp.where(lost, held.usual, held.last))
        above_ppm = xp.known(held.last - self.outdoor_ppm, 0.0)
        mixing_ppm = self.outdoor_ppm + xp.where(self._delayed, 0.0, self.coupling * above_ppm)
        self._unpushed_s += elapsed_s
        if not xp.any(self._delayed):
            return mixing_ppm, 0.0
        self._line.push(self._unpushed_s, np.atleast_1d(xp.where(self._delayed, above_ppm, np.nan)))
        self._unpushed_s = 0.0
        passed_ppm = self.coupling * xp.lane(self._line.read())
        return mixing_ppm, xp.where(self._delayed, passed_ppm, 0.0)

    def learn(self) -> None:
        if self._mapped:
            self.identifier.update()
