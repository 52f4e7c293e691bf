"""The objects of the virtual device, and how estimates become their values."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.binary import BinaryValueObject
from bacpypes3.local.multistate import MultiStateValueObject

from ..estimation import Estimates, Health
from ..estimation.signals import Array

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


# The keys are those of a zone's `publish` list, and but for outdoor_air the fields of Estimates.
_KINDS = {
    "count": _analog(1, "Estimated number of people", "no-units", 0.1),
    "occupant_co2": _analog(2, "CO2 due to the occupants", "parts-per-million", 5),
    "source_ppm_s": _analog(3, "Estimated CO2 source, in ppm/s", "no-units", 0.01),
    "count_high": _analog(4, "Upper end of the count's 90 % interval", "no-units", 0.1),
    "outdoor_air": _analog(5, "Outdoor air required", "liters-per-second", 1),
    "air_changes": _analog(6, "Air change rate", "per-hour", 0.05),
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

_SOUND = "no-fault-detected"
_UNRELIABLE = "unreliable-other"
_CAUSES = {Health.NO_DATA: "communication-failure", Health.WRONG_UNIT: "configuration-error"}
_RELIABILITY = {
    int(state): _CAUSES.get(state, _UNRELIABLE) if state.is_fault else _SOUND for state in Health
}


class PublishedZone(Protocol):
    @property
    def id(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def publish(self) -> Collection[str]: ...


class ZoneObjects:
    """Every zone's published objects. Needs a running event loop.

    `design_air` gives, by zone id, the design outdoor air and the name of its unit.
    """

    def __init__(
        self,
        zones: Sequence[PublishedZone],
        device_name: str,
        design_air: Mapping[int, tuple[float, str]] | None = None,
    ) -> None:
        self.objects: list[Any] = []
        self._by_key: dict[str, list[tuple[int, Any]]] = {}
        self._served: dict[tuple[str, int, str], object] = {}
        names = {device_name}
        for index, zone in enumerate(zones):
            for key in (key for key in _KINDS if key in zone.publish):
                kind = _KINDS[key]
                name = f"{zone.name} {key}"
                while name in names:  # BACnet needs each name in a device to differ.
                    name += f" ({zone.id})"
                names.add(name)
                properties = kind.properties
                if key == "outdoor_air" and design_air:
                    design, unit = design_air[zone.id]
                    properties = _analog(0, "", unit, design / 100).properties
                    properties["presentValue"] = design
                created = kind.object_class(
                    objectIdentifier=(kind.object_class.objectType, 100 * zone.id + kind.offset),
                    objectName=name,
                    description=kind.description,
                    eventState="normal",
                    outOfService=False,
                    reliability=_RELIABILITY[Health.STARTING],
                    **properties,
                )
                self.objects.append(created)
                self._by_key.setdefault(key, []).append((index, created))

    def update(self, estimates: Estimates, outdoor_air: Array | None = None) -> None:
        """In fault a value is held, not zeroed: a reader that ignores flags goes on ventilating.

        Outdoor air goes on changing, since it is then the design value.
        """
        reliabilities = [_RELIABILITY[state] for state in estimates.health.tolist()]
        for key, targets in self._by_key.items():
            column = outdoor_air if key == "outdoor_air" else getattr(estimates, key)
            if column is None:
                continue
            values = column.tolist()
            for index, target in targets:
                value, reliability = values[index], reliabilities[index]
                if reliability == _SOUND and not (
                    math.isfinite(value) and abs(value) < _LARGEST_REAL
                ):
                    reliability = _UNRELIABLE
                if reliability == _SOUND or key in ("health", "outdoor_air"):
                    self._set(
                        key,
                        index,
                        target,
                        "presentValue",
                        int(value) if key == "occupied" else value,
                    )
                self._set(key, index, target, "reliability", reliability)

    def _set(self, key: str, index: int, target: Any, name: str, value: object) -> None:
        """The library takes as long over a value that has not changed, and most have not."""
        if self._served.get((key, index, name)) != value:
            self._served[key, index, name] = value
            setattr(target, name, value)
