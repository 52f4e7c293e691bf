"""One pass of the real estimator over a trend, keeping what it handed to its filter."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from ..adaptive import AdaptiveMethod
from ..filter import Room
from ..group import Group
from ..rhythm import Hour
from ..settings import ZoneSettings
from ..signals import Array, Health, Parameter


@dataclass(frozen=True)
class Record:
    """Arrays with one entry per row of the trend, on their last axis."""

    elapsed_s: Array
    co2_ppm: Array
    since_s: Array
    restart: Array
    flow_per_h: Array
    design_per_h: float
    """The flow of a fully open damper."""
    hour: Hour
    room: Room
    state_after: Array
    people: Array
    """NaN while in fault."""
    parameters: dict[str, Parameter]
    """As they stood at the end."""


def record(times_s: Array, readings: Array, roles: Set[str], zone: ZoneSettings) -> Record:
    """True counts are withheld, as they will be from the zone that uses the result."""
    group = Group([zone], [frozenset(roles) - {"occupants"}])
    method = group.method
    assert isinstance(method, AdaptiveMethod)
    elapsed_s = np.diff(times_s, prepend=times_s[:1])
    state_at = 7 + len(Room._fields)
    table = np.empty((len(times_s), state_at + len(method.state.lanes())))
    for row, step_s in enumerate(elapsed_s.tolist()):
        people = group.step(step_s, readings[row].tolist(), Health.NO_DATA.value)[0]
        *given, room = method.given
        table[row] = (people, *given, *method.rhythm.hour(), *room, *method.state.lanes())
    people, co2_ppm, since_s, restart, flow_per_h = table.T[:5]
    return Record(
        *(elapsed_s, co2_ppm, since_s, restart, flow_per_h),
        design_per_h=method.flow.design_per_h,
        hour=Hour(*table.T[5:7]),
        room=Room(*table.T[7:state_at]),
        state_after=table.T[state_at:],
        people=people,
        parameters={parameter.key: parameter for parameter in group.parameters(0)},
    )
