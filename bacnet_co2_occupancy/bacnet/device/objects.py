"""The objects of the virtual device, and how estimates become their values."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from bacpypes3.basetypes import Reliability
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.binary import BinaryValueObject
from bacpypes3.local.multistate import MultiStateValueObject
from numpy.typing import NDArray

from ...estimation import Health
from ...pointmap.models import INSTANCES_PER_ZONE, AirHandler, Member
from .column import Column

_LARGEST_REAL = 3.4e38


@dataclass(frozen=True)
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

    def __init__(self, members: Sequence[Member], device_name: str) -> None:
        self.objects: list[Any] = []
        self._places: dict[int, slice] = {}
        self._columns: dict[str, Column] = {}
        names = {device_name}
        for index, member in enumerate(members):
            first = len(self.objects)
            kinds = _HANDLER_KINDS if isinstance(member, AirHandler) else _KINDS
            for key in (key for key in kinds if key in member.publish):
                kind = kinds[key]
                name = f"{member.name} {key}"
                while name in names:  # BACnet needs each name in a device to differ.
                    name += f" ({member.id})"
                names.add(name)
                if key not in self._columns:
                    self._columns[key] = _column(kind, len(members))
                column, own = self._columns[key], {}
                if key == "outdoor_air" and member.outdoor_air:
                    column.values[index] = design = member.outdoor_air.design
                    own = {"units": member.outdoor_air.unit, "covIncrement": design / 100}
                instance = INSTANCES_PER_ZONE * member.id + kind.offset
                self.objects.append(column.new_object(index, instance, name, own))
            self._places[member.id] = slice(first, len(self.objects))

    def of(self, member: Member) -> list[Any]:
        return self.objects[self._places.get(member.id, slice(0))]

    def update(self, by_key: Mapping[str, NDArray[Any]]) -> None:
        """In fault a value is held, not zeroed: a reader that ignores flags goes on ventilating.

        Outdoor air goes on changing, since it is then the design value.
        """
        reliabilities = _RELIABILITY[by_key["health"]]
        is_sound = reliabilities == _SOUND
        for key, column in self._columns.items():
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
            int(getattr(each, "units", 0)),
            int(getattr(each, "numberOfStates", 0)),
        )
        for each in objects
    )
    return zlib.crc32(ascii((device_id, device_name, cached)).encode())


def _column(kind: _Kind, zones: int) -> Column:
    model = kind.object_class(
        objectIdentifier=(kind.object_class.objectType, kind.offset),
        objectName=kind.description,
        description=kind.description,
        eventState="normal",
        outOfService=False,
        reliability=int(_RELIABILITY[Health.STARTING]),
        **kind.properties,
    )
    return Column(model, zones)
