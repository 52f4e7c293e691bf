"""What a site file holds. A field's description is the advice shown when the key is missing."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..estimation.settings import Use, ZoneSettings
from ..estimation.signals import (
    CO2_ROLES,
    HANDLER_ROLES,
    IDENTIFIED,
    OPENING_ROLES,
    PROFILE_ROLES,
    ROLES,
)
from ..roles import TABLE, about, to_role_unit, usual_units
from .addresses import page_address
from .alarms import Alarms
from .hours import open_minutes, time_zone
from .network import Device, Network, Section
from .outputs import Intake, OutdoorAir, PublishKey, Writes
from .points import MAX_INSTANCE, Point, PointList, as_list
from .presets import with_air_filled

INSTANCES_PER_ZONE = 100
MAX_ZONE_ID = (MAX_INSTANCE + 1) // INSTANCES_PER_ZONE - 1

_ONE_POINT_KEYS = (*ROLES, *OPENING_ROLES, "local_co2")
POINT_KEYS = (*_ONE_POINT_KEYS, "profile_co2")
"""A zone's keys that map points to read."""

_HANDLER_WRITES = ("count", "outdoor_air", "health", "heartbeat")

DEFAULT_PUBLISH: tuple[PublishKey, ...] = (
    "count",
    "occupant_co2",
    "source_ppm_s",
    "occupied",
    "health",
)


def _one_line(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty: give some text")
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError(f"{text!r} holds a line break or control character: remove it")
    return text.strip()


_Name: TypeAlias = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]


def _a_time_zone(name: str) -> str:
    time_zone(name)
    return name


def _some_hours(text: str) -> str:
    open_minutes(text)
    return text


def _instances_fit(number: int) -> int:
    if number > MAX_ZONE_ID:
        raise ValueError(
            f"{number} is too large: object instances are {INSTANCES_PER_ZONE} × id + offset "
            f"and end at {MAX_INSTANCE}, so choose {MAX_ZONE_ID} or less"
        )
    return number


def _split_cell(written: Any) -> Any:
    return re.findall(r"[^\s,;]+", written) if isinstance(written, str) else written


def _fits_role(point: Point, info: ValidationInfo) -> Point:
    role = str(info.field_name)
    if point.unit is not None and to_role_unit(role, point.unit) is None:
        usual = ", ".join(usual_units(role))
        raise ValueError(f"unit {point.unit!r} does not fit {role}: use one of {usual}")
    if role.endswith("_co2") and point.object_type.startswith(("binary", "multi")):
        raise ValueError(f"a {point.object_type} holds no ppm: map the sensor's analog object")
    if point.on_states and not about(role).states:
        switches = (name for name, each in TABLE.items() if each.states)
        raise ValueError(
            f"on_states makes a point on or off, which suits only {', '.join(switches)}: "
            "remove it, or use scale and offset"
        )
    return point


def _one_or_several(written: Any, info: ValidationInfo) -> Point | tuple[Point, ...]:
    # A device's name may hold what parts a list, but only a list has two slashes.
    text = written.get("point") if isinstance(written, dict) else written
    is_list = isinstance(text, list | tuple) or (isinstance(text, str) and text.count("/") > 1)
    listed = as_list(written) if is_list else [written]
    points = tuple(_fits_role(Point.model_validate(each), info) for each in listed)
    if not 1 <= len(points) <= len(CO2_ROLES):
        raise ValueError(f"has {len(points)} points: give from 1 to {len(CO2_ROLES)}")
    if len({*map(str, points)}) < len(points):
        raise ValueError("lists a point twice: give each sensor once")
    return points if len(points) > 1 else points[0]


_Id: TypeAlias = Annotated[
    int,
    Field(ge=1, description="give a number that no other zone or air handler has"),
    AfterValidator(_instances_fit),
]
_Key = TypeVar("_Key")
_Keys: TypeAlias = Annotated[
    tuple[_Key, ...],
    BeforeValidator(_split_cell),
    AfterValidator(lambda keys: tuple(dict.fromkeys(keys))),
]
_Input: TypeAlias = Annotated[Point, AfterValidator(_fits_role)]


class Gateway(Network):
    """`[gateway]`. `load_site` makes its paths absolute."""

    write: ClassVar[Writes] = Writes()

    device_id: int = Field(
        ge=0, le=MAX_INSTANCE, description="give a device instance unused on the whole network"
    )
    name: _Name = "CO2 occupancy"
    period_s: float = Field(60, ge=1, le=3600)
    state_dir: Path = Path("state")
    history_days: float = Field(90, ge=0, le=36_500)
    history_mb: float = Field(1000, ge=1, le=1e6)
    summary_days: float = Field(731, ge=0, le=36_500)
    flush_s: float = Field(300, ge=1, le=3600)
    status_page: Annotated[str | None, BeforeValidator(page_address)] = "127.0.0.1:8478"
    vendor_id: int = Field(999, ge=0, le=65535)
    zone_sheet: Path | None = None
    timezone: Annotated[str, AfterValidator(_a_time_zone)] | None = None
    opening_hours: Annotated[str, AfterValidator(_some_hours)] | None = None
    outdoor_temp: _Input | None = None

    @property
    def points(self) -> dict[str, Point]:
        return {"outdoor_temp": self.outdoor_temp} if self.outdoor_temp else {}

    @field_validator("state_dir", "zone_sheet", mode="before")
    @classmethod
    def _plain_path(cls, written: Any) -> Any:
        return _one_line(written) if isinstance(written, str) else written


class AirHandler(Section):
    """`[air_handlers.NAME]`: the unit that mixes and supplies the air of several zones."""

    kind: ClassVar[str] = "air handler"

    id: _Id
    name: _Name
    publish: _Keys[Literal["count", "outdoor_air", "health"]] = ("count", "health")
    outdoor_air: Intake | None = None
    write: Writes = Writes()

    fan: _Input | None = None
    supply_co2: _Input | None = None
    return_co2: _Input | None = None
    supply_airflow: _Input | None = None
    outdoor_airflow: _Input | None = None
    outdoor_co2: _Input | None = None

    @property
    def points(self) -> dict[str, Point]:
        """The mapped points by role, in the order of HANDLER_ROLES."""
        return {role: point for role in HANDLER_ROLES if (point := getattr(self, role))}

    @property
    def roles(self) -> list[str]:
        return [*self.points]

    @model_validator(mode="after")
    def _has_what_it_gives_out(self) -> Self:
        for key in self.write.mapped.keys() - _HANDLER_WRITES:
            raise ValueError(f"write.{key}: an air handler has only {', '.join(_HANDLER_WRITES)}")
        if self.outdoor_air is None and ("outdoor_air" in self.publish or self.write.outdoor_air):
            raise ValueError(
                "outdoor_air is published or written, but not described: give outdoor_air.design, "
                "the intake to ask for while there is no count"
            )
        return self


class Room(ZoneSettings):
    """A zone without what only the gateway needs: all that a replay asks for."""

    kind: ClassVar[str] = "zone"

    name: _Name = Field(description="give a name that no other zone has")


class ListedRoom(Room):
    """A room of a zone sheet alone. It has `outdoor_air` where the sheet says enough."""

    co2_limit_ppm: float | None = Field(None, ge=450, le=10_000)
    outdoor_air: OutdoorAir | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    """What an export calls its points, by role."""


class UnmeasuredRoom(ListedRoom):
    """It may have no volume, and then has no head count."""

    needs_volume: ClassVar[bool] = False


class _Aired(Section):
    """What may have `outdoor_air` keys."""

    @model_validator(mode="before")
    @classmethod
    def _with_air_filled(cls, keys: Any) -> Any:
        return with_air_filled(keys) if isinstance(keys, dict) else keys


class UnsensedZone(_Aired):
    """A zone with no CO2 sensor. It counts in its air handler's intake, at its design air."""

    write: ClassVar[Writes] = Writes()

    id: _Id
    name: _Name = Field(description="give a name that no other zone has")
    air_handler: str
    outdoor_air: OutdoorAir
    airflow: _Input | None = None
    use: Use = None
    seats: int | None = Field(None, ge=1, le=100_000)
    floor_m2: float | None = Field(None, gt=0, le=1e6)

    @property
    def points(self) -> dict[str, Point]:
        return {"airflow": self.airflow} if self.airflow else {}


class Zone(Room, _Aired):
    """A room, its points, and the objects it publishes."""

    id: _Id
    publish: _Keys[PublishKey] = DEFAULT_PUBLISH
    outdoor_air: OutdoorAir | None = None
    write: Writes = Writes()

    return_co2: Annotated[Point | tuple[Point, ...], BeforeValidator(_one_or_several)] = Field(
        description='give the CO2 sensor, as "vav1/analog-input:1"'
    )
    supply_co2: _Input | None = None
    airflow: _Input | None = None
    damper: _Input | None = None
    motion: _Input | None = None
    occupants: _Input | None = None
    window: _Input | None = None
    door: _Input | None = None
    fan: _Input | None = None
    local_co2: _Input | None = None
    profile_co2: PointList = ()

    @property
    def points(self) -> dict[str, Point]:
        """The mapped points by role."""
        points = dict(zip(CO2_ROLES, self.sensors, strict=False))
        points |= {key: point for key in _ONE_POINT_KEYS[1:] if (point := getattr(self, key))}
        return points | dict(zip(PROFILE_ROLES, self.profile_co2, strict=False))

    @property
    def sensors(self) -> tuple[Point, ...]:
        return self.return_co2 if isinstance(self.return_co2, tuple) else (self.return_co2,)

    @property
    def roles(self) -> list[str]:
        """Those that get readings: from a point, or from an operator's head counts."""
        typed = ["occupants"] * ("head_count" in self.publish and not self.occupants)
        return [*self.points, *typed]

    @field_validator("profile_co2")
    @classmethod
    def _spans_the_room(cls, points: tuple[Point, ...], info: ValidationInfo) -> tuple[Point, ...]:
        if len(points) > len(PROFILE_ROLES):
            raise ValueError(f"has {len(points)} points: give at most {len(PROFILE_ROLES)}")
        listed = [str(info.data.get(end)) for end in ("supply_co2", "return_co2")]
        for point in points:
            _fits_role(point, info)
            if str(point) in listed:
                raise ValueError(
                    f"{point} is mapped twice: list each sensor between supply_co2 and "
                    "return_co2 once, and neither of those two"
                )
            listed.append(str(point))
        return points

    @model_validator(mode="after")
    def _has_what_it_publishes(self) -> Self:
        for key in IDENTIFIED:
            if key in self.publish and self.method != "paper":
                raise ValueError(f'{key} is published, but only method = "paper" has it: remove it')
        return self

    @model_validator(mode="after")
    def _outdoor_air_is_described(self) -> Self:
        if self.outdoor_air is None and ("outdoor_air" in self.publish or self.write.outdoor_air):
            raise ValueError(
                "outdoor_air is published or written, but not described: give "
                "outdoor_air.per_person, .per_area, .area and .design"
            )
        return self


Member: TypeAlias = Zone | AirHandler
"""What has an id, points to read and objects to publish."""
Reader: TypeAlias = Member | UnsensedZone | Gateway
"""What may have points to read."""


@dataclass(frozen=True)
class Site:
    """A validated site file: every point names one of `devices`, and ids and names are unique."""

    gateway: Gateway
    devices: dict[str, Device]
    zones: list[Zone]
    air_handlers: list[AirHandler] = field(default_factory=list)
    unsensed: list[UnsensedZone] = field(default_factory=list)
    alarms: Alarms | None = None

    @property
    def members(self) -> list[Member]:
        """The zones, then the air handlers."""
        return [*self.zones, *self.air_handlers]

    @property
    def ids(self) -> tuple[list[int], list[int]]:
        """Those of the zones, and those of the air handlers."""
        return [zone.id for zone in self.zones], [each.id for each in self.air_handlers]

    @property
    def readers(self) -> list[Reader]:
        return [*self.members, *self.unsensed, self.gateway]

    def place_of(self, point: Point) -> str:
        """By device instance, so that renaming a device or changing its address moves no point."""
        return f"{self.devices[point.device].id}/{point.object_type}:{point.instance}"
