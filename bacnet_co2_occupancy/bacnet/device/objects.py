"""The objects of the virtual device, and how estimates become their values."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np
from bacpypes3.basetypes import Reliability
from bacpypes3.errors import ExecutionError
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.binary import BinaryValueObject
from bacpypes3.local.multistate import MultiStateValueObject
from numpy.typing import NDArray

from ...estimation import Health
from ...estimation.people import MAX_COUNT, most_people
from ...estimation.per_zone import ARRAYS, at
from ...pointmap.models import INSTANCES_PER_ZONE, AirHandler, Member, Zone
from ..link.values import plain
from .column import Column, light_class
from .events import EVENT_PROPERTIES, Events

_LARGEST_REAL = 3.4e38


@dataclass(frozen=True, eq=False)
class _Kind:
    object_class: Any
    offset: int
    description: str
    properties: dict[str, Any] = field(default_factory=dict)


def _analog(offset: int, description: str, units: str, cov_increment: float) -> _Kind:
    properties = {"presentValue": 0.0, "units": units, "covIncrement": cov_increment}
    return _Kind(AnalogValueObject, offset, description, properties)


# The keys are those of a zone's `publish` list, and most are fields of Estimates.
_KINDS = {
    "count": _analog(1, "Estimated number of people", "no-units", 0.1),
    "occupant_co2": _analog(2, "CO2 due to the occupants", "parts-per-million", 5),
    "source_ppm_s": _analog(3, "Estimated CO2 source, in ppm/s", "no-units", 0.01),
    "count_high": _analog(4, "Upper end of the count's 90 % interval", "no-units", 0.1),
    "outdoor_air": _analog(5, "Outdoor air required", "liters-per-second", 1),
    "air_changes": _analog(6, "Air change rate", "per-hour", 0.05),
    "a_per_s": _analog(7, "The paper's a, in use", "per-second", 1e-6),
    "b_per_s": _analog(8, "The paper's b, in use", "per-second", 1e-5),
    "bx_per_s": _analog(9, "The paper's b_X, in use", "per-second", 1e-8),
    "head_count": _analog(10, "Write the people whom you have just counted", "no-units", 0.5),
    "occupied": _Kind(
        BinaryValueObject,
        1,
        "Whether anyone is in the zone",
        {"presentValue": 0, "inactiveText": "unoccupied", "activeText": "occupied"},
    ),
    "health": _Kind(
        MultiStateValueObject,
        1,
        "Whether the count can be trusted, and if not, why",
        {
            "presentValue": int(Health.STARTING),
            "numberOfStates": len(Health),
            "stateText": [state.label for state in Health],
        },
    ),
}
_HANDLER_KINDS = {
    "count": replace(_KINDS["count"], description="Estimated number of people in its zones"),
    "outdoor_air": replace(_KINDS["outdoor_air"], description="Outdoor air required at the intake"),
    "health": _KINDS["health"],
}

_SOUND = Reliability.noFaultDetected
_UNRELIABLE = Reliability.unreliableOther
_CAUSES = {
    Health.NO_DATA: Reliability.communicationFailure,
    Health.WRONG_UNIT: Reliability.configurationError,
}
_RELIABILITY = np.full(max(Health) + 1, _SOUND)
"""Indexed by Health."""
for _state in Health:
    if _state.is_fault:
        _RELIABILITY[_state] = _CAUSES.get(_state, _UNRELIABLE)


class MemberObjects:
    """The published objects of zones, or of air handlers. Needs a running event loop."""

    def __init__(
        self,
        members: Sequence[Member],
        device_name: str,
        events: Events | None = None,
        take_head_count: Callable[[int, float], None] = lambda _id, _people: None,
    ) -> None:
        """With `events`, each `health` reports them. A head count is given with its zone's id."""
        self.objects: list[Any] = []
        self._places: dict[int, slice] = {}
        self._columns: dict[str, Column] = {}
        self._take_head_count = take_head_count
        names = {device_name}
        for index, member in enumerate(members):
            first = len(self.objects)
            kinds = _HANDLER_KINDS if isinstance(member, AirHandler) else _KINDS
            for key in (key for key in kinds if key in member.publish):
                name = f"{member.name} {key}"
                while name in names:  # BACnet needs each name in a device to differ.
                    name += f" ({member.id})"
                names.add(name)
                reports = key == "health" and events is not None
                if key not in self._columns:
                    self._columns[key] = _column(key, kinds[key], len(members), reports)
                column = self._columns[key]
                own: dict[str, Any] = {"_events": events, "_member": member} if reports else {}
                if key == "outdoor_air" and member.outdoor_air:
                    column.values[index] = design = member.outdoor_air.design
                    own = {"units": member.outdoor_air.unit, "covIncrement": design / 100}
                if key == "head_count":
                    own = {"_write": partial(self._write_head_count, member, index)}
                instance = INSTANCES_PER_ZONE * member.id + kinds[key].offset
                self.objects.append(column.new_object(index, instance, name, own))
            self._places[member.id] = slice(first, len(self.objects))

    def carry_on(self, before: Self, ids: Iterable[int]) -> None:
        """Take over what the objects of those members held, where it still means the same."""
        for number in filter(self._places.__contains__, ids):
            held = {x.objectIdentifier: x for x in before.objects[before._places[number]]}
            for new in self.objects[self._places[number]]:
                if (old := held.get(new.objectIdentifier)) and _units(old) == _units(new):
                    new._column.values[new._index] = old.presentValue
                    new._column.reliabilities[new._index] = old.reliability

    def _write_head_count(self, zone: Any, index: int, request: Any) -> None:
        if str(request.propertyIdentifier) != "present-value":
            raise ExecutionError("property", "writeAccessDenied")
        if request.propertyArrayIndex is not None:
            raise ExecutionError("property", "propertyIsNotAnArray")
        people = plain(request.propertyValue.tagList)
        if people is None:
            return  # A release, which front ends send to any point after a command.
        if isinstance(people, bool) or not isinstance(people, int | float):
            raise ExecutionError("property", "invalidDataType")
        if not (0 <= people <= _most_heads(zone) and people % 1 == 0):
            raise ExecutionError("property", "valueOutOfRange")
        self._columns["head_count"].values[index] = people
        self._take_head_count(zone.id, float(people))

    def of(self, member: Member) -> list[Any]:
        return self.objects[self._places.get(member.id, slice(0))]

    def update(self, by_key: Mapping[str, NDArray[Any]]) -> None:
        """In fault a value is held, not zeroed: a reader that ignores flags goes on ventilating.

        Outdoor air goes on changing, since it is then the design value.
        """
        reliabilities = _RELIABILITY[by_key["health"]]
        is_sound = reliabilities == _SOUND
        for key, column in self._columns.items():
            if key == "head_count":
                continue
            values = by_key[key]
            is_real = np.abs(values, dtype=float) < _LARGEST_REAL
            is_served = is_real if key in ("health", "outdoor_air") else is_real & is_sound
            column.values[is_served] = values[is_served]
            column.reliabilities = np.where(is_sound & ~is_real, _UNRELIABLE, reliabilities)


def fingerprint(device_id: int, device_name: str, objects: Iterable[Any]) -> int:
    """Of all that a front end may cache: which objects there are, their names, units and states."""
    cached = sorted(
        (
            *map(int, each.objectIdentifier),
            str(each.objectName),
            _units(each),
            int(getattr(each, "numberOfStates", 0)),
        )
        for each in objects
    )
    return zlib.crc32(ascii((device_id, device_name, cached)).encode())


def _units(served: Any) -> int:
    return int(getattr(served, "units", 0))


def _most_heads(zone: Zone) -> float:
    return min(at(most_people(ARRAYS, [zone]), 0), MAX_COUNT)


def _column(key: str, kind: _Kind, zones: int, reports_events: bool) -> Column:
    reliability = _SOUND if key == "head_count" else _RELIABILITY[Health.STARTING]
    return Column(_class(kind, reports_events), zones, kind.properties["presentValue"], reliability)


@cache
def _class(kind: _Kind, reports_events: bool) -> Any:
    model = kind.object_class(
        objectIdentifier=(kind.object_class.objectType, kind.offset),
        objectName=kind.description,
        description=kind.description,
        eventState="normal",
        outOfService=False,
        **kind.properties,
    )
    return light_class(model, EVENT_PROPERTIES if reports_events else {})
