"""One pass of the real estimator over a trend, keeping what it handed to its filter."""

from collections.abc import Set
from dataclasses import dataclass, fields
from operator import attrgetter

import numpy as np

from ..adaptive import AdaptiveMethod
from ..adaptive.filter import State
from ..adaptive.records import Hour, Measurement, Room
from ..group import Group
from ..settings import ZoneSettings
from ..signals import Array, Health, Parameter

_FIELDS = {kind: [field.name for field in fields(kind)] for kind in (Measurement, Hour, Room)}


@dataclass(frozen=True)
class Record:
    """Arrays with one entry per row of the trend, on their last axis."""

    elapsed_s: Array
    measurement: dict[str, Array]
    """By field, like `hour` and `room`."""
    design_per_h: float
    """The flow of a fully open damper."""
    hour: dict[str, Array]
    room: dict[str, Array]
    state_after: Array
    people: Array
    """NaN while in fault."""
    parameters: dict[str, Parameter]
    """As they stood at the end."""


def record(times_s: Array, readings: Array, roles: Set[str], zone: ZoneSettings) -> Record:
    """True counts are withheld, as they will be from the zone that uses the result."""
    zone = zone.model_copy(update={"air_handler": None})
    method = AdaptiveMethod([zone], [frozenset(roles) - {"occupants"}])
    group, kalman, rhythm = (
        Group([zone], method),
        method.stages.filter,
        method.stages.learning.rhythm,
    )
    elapsed_s, cause = np.diff(times_s, prepend=times_s[:1]), float(Health.NO_DATA)
    rows, values = len(times_s), {kind: attrgetter(*names) for kind, names in _FIELDS.items()}
    tables = {kind: np.empty((rows, len(names))) for kind, names in _FIELDS.items()}
    people, states = np.empty(rows), np.empty((rows, State.LANES))
    for row, step_s in enumerate(elapsed_s.tolist()):
        people[row] = group.step(step_s, readings[row].tolist(), cause).people
        states[row] = kalman.state.lanes()
        for part in (kalman.measurement, rhythm.hour(), kalman.room):
            tables[type(part)][row] = values[type(part)](part)
    columns = {kind: dict(zip(_FIELDS[kind], tables[kind].T, strict=True)) for kind in _FIELDS}
    return Record(
        elapsed_s=elapsed_s,
        measurement=columns[Measurement],
        design_per_h=float(method.stages.air.flow.design_per_h),
        hour=columns[Hour],
        room=columns[Room],
        state_after=states.T,
        people=people,
        parameters={parameter.key: parameter for parameter in method.parameters(0)},
    )
