"""The `adaptive` method: the filter at every poll, and the identifiers at every block."""

from collections.abc import Callable, Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from ..blocks import Closed
from ..findings import Finding
from ..lanes import ops_for
from ..memory import Json
from ..settings import ZoneSettings
from ..signals import IDENTIFIED, Counted, Parameter, Screened
from . import report, resume
from .learning.block import Block
from .records import Air, Measurement, Presence, Room
from .stages import Stages


class Passed(NamedTuple):
    """What the stages handed on in one step."""

    closed: Closed[Block] | None
    seen: Screened
    air: Air
    room: Room
    measurement: Measurement
    presence: Presence


class AdaptiveMethod:
    name = "adaptive"
    supply_mixes_in = True

    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self.zones, self.roles = zones, roles
        self.stages = Stages(ops_for(len(zones)), zones, roles)
        self.identified = np.full((len(zones), len(IDENTIFIED)), np.nan)
        self.listener: Callable[[Passed], None] | None = None

    def step(self, elapsed_s: float, seen: Screened) -> Counted:
        stage = self.stages
        if block := stage.learning.advance(elapsed_s, seen):
            stage.air.learn(block)
            stage.airflow_check.learn(block, seen, stage.learning)
        air = stage.air.step(elapsed_s, seen)
        poll = stage.sensor.poll(elapsed_s, seen, air)
        room = stage.learning.room(seen, air, poll)
        measurement = stage.sensor.measure(seen, poll, room)
        reading = stage.filter.step(elapsed_s, room, measurement)
        presence = stage.motion.step(elapsed_s, seen.motion, reading)
        stage.learning.observe(seen, air, poll, room, reading, presence)
        learnt = stage.learning.outlook(air)
        counted = stage.readout.count(elapsed_s, measurement, room, reading, presence, learnt)
        counted.airflow_contradicted = stage.airflow_check.contradicted
        if self.listener:
            self.listener(Passed(block, seen, air, room, measurement, presence))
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
