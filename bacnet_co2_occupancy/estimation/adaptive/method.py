"""The `adaptive` method: the room's model at every poll, and what it is given at every block."""

from collections.abc import Callable, Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from ...findings import Finding
from ..blocks import Closed
from ..memory import Json
from ..per_zone import not_, ops_for
from ..settings import ZoneSettings
from ..signals import IDENTIFIED, Counted, Parameter, Screened
from . import report, resume
from .inlet import Inlet
from .learning.block import Block
from .records import Air, Conditions, InputUncertainty, Presence
from .room.ventilation import opening
from .sensor import RESTART_AFTER_S
from .stages import Stages


class Passed(NamedTuple):
    """What the stages handed on in one step."""

    closed: Closed[Block] | None
    seen: Screened
    air: Air
    inlet: Inlet
    given: Conditions
    presence: Presence


class AdaptiveMethod:
    name = "adaptive"
    supply_mixes_in = True

    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self.zones, self.roles, self._xp = zones, roles, ops_for(len(zones))
        self.stages = Stages(self._xp, zones, roles)
        self.identified = np.full((len(zones), len(IDENTIFIED)), np.nan)
        self.listener: Callable[[Passed], None] | None = None

    def step(self, elapsed_s: float, seen: Screened) -> Counted:
        xp, stage = self._xp, self.stages
        learning, model, ventilation = stage.learning, stage.model, stage.model.ventilation
        block = learning.advance(elapsed_s, seen)
        if xp.any(learning.misled):
            model.forget(learning.misled)
        model.refresh()
        if block:
            stage.air.learn(block)
            stage.airflow_check.learn(block, seen, learning.offset.ppm(), ventilation.gain)

        air = stage.air.step(elapsed_s, seen)
        poll = stage.sensor.poll(elapsed_s, seen, air)
        flow_per_h = xp.where(poll.restart, air.flow_per_h, air.mean_flow_per_h)
        usual_per_h = ventilation.usual_per_h(flow_per_h)
        inlet = learning.inlet(seen, air, poll, ventilation.base_per_h / usual_per_h)
        given = Conditions(
            co2_ppm=poll.co2_ppm,
            fresh=stage.sensor.measure(seen, poll, inlet.ppm),
            since_s=poll.since_s,
            restart=poll.restart,
            sensor_variance=poll.sensor_variance,
            inlet_ppm=inlet.ppm,
            inlet_wander_ppm=inlet.wander_ppm,
            flow_per_h=flow_per_h,
            opening=opening(xp, seen),
            teaches=not_(air.guessed | seen.saturated | seen.opening_lost | seen.swapped),
            moving=seen.motion > 0,
            person_ppm_s=learning.person_ppm_s,
        )
        model.step(elapsed_s, given)
        posterior, outlook = model.posterior(), model.outlook(given)
        presence = stage.motion.step(elapsed_s, seen.motion, posterior.people, outlook.rise_ppm)
        learning.observe(seen, air, poll, inlet.ppm, posterior.people, presence)

        inputs = InputUncertainty(inlet.sd_ppm, air.guessed, learning.offset.uncertainty)
        people = stage.corrections.step(elapsed_s, poll.restart, posterior, outlook, model.schedule)
        counted = stage.readout.count(people, posterior, presence, outlook, inputs)
        counted.running = given.fresh | (poll.since_s <= RESTART_AFTER_S)
        # The model ran on the step's mean flow, and what is published is the rate at its end.
        counted.usual_air_changes = ventilation.usual_per_h(air.flow_per_h)
        counted.air_changes = counted.air_changes * counted.usual_air_changes / usual_per_h
        counted.airflow_contradicted = stage.airflow_check.contradicted
        if self.listener:
            self.listener(Passed(block, seen, air, inlet, given, presence))
        return counted

    def parameters(self, index: int) -> list[Parameter]:
        return list(report.parameters(self.stages, index, self.zones[index], self.roles[index]))

    def findings(self, index: int) -> list[Finding]:
        stage = self.stages
        stage.learning.refresh()
        return [*stage.learning.offset.findings(index), *stage.airflow_check.findings(index)]

    def snapshot(self, index: int) -> dict[str, Json]:
        return resume.snapshot(self.stages, index, self.zones[index], self.roles[index])

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        resume.restore(self.stages, index, self.zones[index], self.roles[index], saved, moved)
