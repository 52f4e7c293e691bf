"""The keys for what a zone or air handler gives out: outdoor air, and values to write."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, field_validator, model_validator

from ..faults import NO_COUNT, Health
from ..roles import to_role_unit, usual_units
from .network import Section
from .points import Point

PublishKey: TypeAlias = Literal[
    "count",
    "occupant_co2",
    "source_ppm_s",
    "count_high",
    "outdoor_air",
    "air_changes",
    "a_per_s",
    "b_per_s",
    "bx_per_s",
    "head_count",
    "occupied",
    "health",
]

PRIORITY_NAMES = {
    1: "manual life safety",
    2: "automatic life safety",
    5: "critical equipment control",
    6: "minimum on and off times",
    8: "manual operator",
}
"""The standard leaves the others to the site."""
_RESERVED_PRIORITIES = (1, 2, 5, 6)
_SERVED_UNITS = (
    "liters-per-second",
    "cubic-meters-per-hour",
    "cubic-feet-per-minute",
    "cubic-meters-per-second",
)
_LARGEST = 1e9


def named_priority(priority: int) -> str:
    name = PRIORITY_NAMES.get(priority)
    return f"priority {priority}" + (f" ({name})" if name else "")


def no_priority_array(key: str) -> str:
    """What to say of a write, as `write.count`, to such a point."""
    return (
        f"it has no priority array, so it could never be released: add {key}.fault_value, the "
        "safe value to leave in it, or map another point"
    )


def _airflow_unit(written: str) -> str:
    """BACnet's name for a unit, however it was spelt."""
    m3h = to_role_unit("airflow", written) or 0
    for name in _SERVED_UNITS:
        if abs(m3h / (to_role_unit("airflow", name) or 1) - 1) < 1e-9:
            return name
    raise ValueError(f"{written!r} does not fit: use one of {', '.join(usual_units('airflow'))}")


_AirflowUnit: TypeAlias = Annotated[str, AfterValidator(_airflow_unit)]


class _Flows(Section):
    """Every flow is in `unit`."""

    unit: _AirflowUnit = "liters-per-second"
    design: float = Field(
        gt=0, le=_LARGEST, description="give the outdoor air to ask for while there is no count"
    )
    min: float = Field(0, ge=0, le=_LARGEST)
    max: float | None = Field(None, gt=0, le=_LARGEST)

    @property
    def m3h_per_unit(self) -> float:
        return to_role_unit("airflow", self.unit) or 1.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.design:
            raise ValueError(f"min, {self.min:g}, is above design, {self.design:g}: correct one")
        if self.max is not None and self.max < self.design:
            raise ValueError(f"max, {self.max:g}, is below design, {self.design:g}: correct one")
        return self


class Intake(_Flows):
    """An air handler's `outdoor_air`."""

    efficiency: float | None = Field(None, ge=0.1, le=1)


class OutdoorAir(_Flows):
    """A zone's. `area` is in whichever unit `per_area` is per: m² or ft²."""

    per_person: float = Field(
        ge=0, le=_LARGEST, description="give Rp, the outdoor air for each person, or the zone's use"
    )
    per_area: float = Field(
        ge=0, le=_LARGEST, description="give Ra, the outdoor air for each m² or ft² of floor, or 0"
    )
    area: float | None = Field(None, gt=0, le=_LARGEST)
    effectiveness: float = Field(1, ge=0.3, le=2)
    rule: Literal["count_high", "least_air"] = "count_high"
    co2_limit_ppm: float | None = Field(None, ge=450, le=10_000)

    @model_validator(mode="after")
    def _covers_the_floor(self) -> Self:
        if self.per_area and self.area is None:
            raise ValueError("area is missing: give the floor area that per_area multiplies")
        if (empty := self.per_area * (self.area or 0)) > self.design:
            raise ValueError(
                f"per_area × area, {empty:g}, is above design, {self.design:g}: give both flows "
                f"in {self.unit}, and the area in the unit that per_area is per"
            )
        return self


class Heartbeat(Section):
    """One slot of a point. Text alone is short for { point = text }."""

    point: Point = Field(description='give the point to write to, as "vav1/analog-value:1"')
    priority: int = Field(16, ge=1, le=16)
    fault_value: float | None = Field(None, ge=0, le=_LARGEST)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, written: Any) -> Any:
        return written if isinstance(written, dict | Heartbeat) else {"point": written}

    @field_validator("point")
    @classmethod
    def _commandable(cls, point: Point) -> Point:
        if point.object_type.endswith("-input"):
            raise ValueError(f"{point} is an input, and takes no commands: map a value or output")
        if point.unit is not None or point.is_scaled or point.on_states:
            raise ValueError("give the point alone: unit, scale and the like are for reading one")
        return point

    @field_validator("priority")
    @classmethod
    def _not_reserved(cls, priority: int) -> int:
        if priority in _RESERVED_PRIORITIES:
            raise ValueError(
                f"{priority} is kept for {PRIORITY_NAMES[priority]}: choose 9 to 16, which an "
                "operator can override"
            )
        return priority


class Write(Heartbeat):
    """Where a value goes, and when. A `deadband` of None leaves the choice to the gateway."""

    deadband: float | None = Field(None, ge=0, le=_LARGEST)
    refresh_s: float = Field(600, ge=1, le=86_400)


class AirWrite(Write):
    """`unit` is that of the point, where its Units property is wrong."""

    unit: _AirflowUnit | None = None


class Writes(Section):
    """A zone's or air handler's `write` table."""

    count: Write | None = None
    occupant_co2: Write | None = None
    source_ppm_s: Write | None = None
    count_high: Write | None = None
    outdoor_air: AirWrite | None = None
    air_changes: Write | None = None
    occupied: Write | None = None
    health: Write | None = None
    heartbeat: Heartbeat | None = None

    @property
    def mapped(self) -> dict[str, Heartbeat]:
        """By key; each has a `point` and a `priority`."""
        return {key: write for key, write in self if write is not None}

    @model_validator(mode="after")
    def _points_hold_their_values(self) -> Self:
        for key, write in self.mapped.items():
            kind = write.point.object_type
            if key == "occupied" and write.fault_value not in (None, 0, 1):
                raise ValueError("occupied.fault_value: give 1 for occupied or 0 for unoccupied")
            if key == "health" and write.fault_value not in (None, *NO_COUNT):
                raise ValueError(
                    "health.fault_value: give the number of a state with no count, as "
                    f"{Health.NO_DATA:d} for {Health.NO_DATA.label}"
                )
            if kind.startswith("multi") and write.fault_value == 0:
                raise ValueError(f"{key}.fault_value: a {kind} has no state 0: give 1 or more")
            if not isinstance(write, Write):
                continue
            if (kind.startswith("binary") and key != "occupied") or (
                kind.startswith("multi") and key != "health"
            ):
                raise ValueError(f"{key}: a {kind} cannot hold it: map an analog-value")
            if key in ("occupied", "health") and write.deadband:
                raise ValueError(f"{key}.deadband: every change of state is written: remove it")
        return self
