"""A room with its people, ventilation and sensors. It knows no BACnet and reads no clock."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from .rooms import Load, MixedPhysics, MixedRoom, PaperPhysics, PaperRoom, Room
from .schedule import CONFERENCE, WORKDAYS, Meeting, hour_of_day, people_at, weekday
from .sensors import Sensor, SensorSpec
from .vav import Vav

STEP_S = 10.0
DAMPER_LAG_S = 300.0
MOTION_HOLD_S = 300.0
HUNT_S = 1800.0
# A fan's proof switch closes at this share of design airflow.
_FAN_PROOF = 0.1
PROFILE_X = (0.25, 0.5, 0.75)
"""Where the paper's room has sensors between its supply, at 0, and its return, at 1."""
# 10 L/s a person: roughly what it takes to carry their heat away.
COOLING_M3H_PER_PERSON = 36.0

Ventilation: TypeAlias = Callable[["Zone"], float]
"""Gives the share of design airflow, 0 to 1, that the damper should move towards."""


def thermostat(zone: "Zone") -> float:
    """Off at night and at weekends; otherwise 30 %, and more as people warm the room."""
    if weekday(zone.time_s) not in WORKDAYS or not 6 <= hour_of_day(zone.time_s) < 20:
        return 0.0
    return min(1.0, 0.3 + zone.people * COOLING_M3H_PER_PERSON / zone.spec.design_airflow_m3h)


def time_clock(on_h: float, off_h: float) -> Ventilation:
    """Design airflow between these hours of a workday, and none at other times."""

    def ventilation(zone: "Zone") -> float:
        return float(weekday(zone.time_s) in WORKDAYS and on_h <= hour_of_day(zone.time_s) < off_h)

    return ventilation


def design_airflow(zone: "Zone") -> float:
    """Fully open, day and night."""
    return 1.0


def as_requested(zone: "Zone") -> float:
    """What the controller's `outdoor_air_command` holds: design airflow until it is written."""
    return zone.request_m3h / zone.spec.design_airflow_m3h


def proportional_co2(low_ppm: float, high_ppm: float, min_share: float) -> Ventilation:
    """From `min_share` at `low_ppm` on the zone's sensor to design airflow at `high_ppm`."""

    def ventilation(zone: "Zone") -> float:
        demand = (zone.return_sensor.ppm - low_ppm) / (high_ppm - low_ppm)
        return min_share + (1 - min_share) * min(max(demand, 0.0), 1.0)

    return ventilation


def steps(start_s: float, seconds: float) -> Iterator[tuple[float, float]]:
    """The length and the end of each short step in which to advance."""
    if not 0 <= seconds < math.inf:
        raise ValueError(f"cannot advance by {seconds} s")
    time_s, end_s = start_s, start_s + seconds
    while time_s < end_s:
        next_s = min(time_s + STEP_S, end_s)
        yield next_s - time_s, next_s
        time_s = next_s


@dataclass
class Duct:
    """What an air handler gives its zones just now."""

    supply_ppm: float
    outdoor_ppm: float
    is_running: bool


@dataclass(frozen=True)
class Opening:
    """A window or door, which adds `per_h` air changes for as long as any of its `times` lasts."""

    per_h: float
    times: tuple[Meeting, ...]

    def is_open(self, time_s: float) -> bool:
        return any(people_at([replace(each, people=1)], time_s) for each in self.times)


@dataclass(frozen=True)
class ZoneSpec:
    """A zone. The supply air swings about `supply_ppm` daily, and is highest at dawn.

    `supply_hunt_ppm` adds a swing every half hour, as from a mixing damper that hunts.
    With a `vav`, `ventilation` only asks and the box decides. Without, airflow simply lags it.
    An `air_handler`, given by name, takes the place of all that is said here of the supply air.
    """

    name: str = "Conference 3.14"
    volume_m3: float = 120.0
    design_airflow_m3h: float = 600.0
    meetings: tuple[Meeting, ...] = CONFERENCE
    physics: MixedPhysics | PaperPhysics = field(default_factory=MixedPhysics)
    ventilation: Ventilation = thermostat
    supply_ppm: float = 420.0
    supply_swing_ppm: float = 10.0
    return_sensor: SensorSpec = field(default_factory=SensorSpec)
    supply_sensor: SensorSpec = field(default_factory=SensorSpec)
    vav: Vav | None = None
    supply_hunt_ppm: float = 0.0
    air_handler: str | None = None
    window: Opening | None = None
    door: Opening | None = None


class Zone:
    """A running `ZoneSpec`, in steady state at `start_s`.

    `meetings` and `ventilation` may be replaced while it runs.
    """

    def __init__(
        self, spec: ZoneSpec, start_s: float = 0.0, seed: int = 0, duct: Duct | None = None
    ) -> None:
        self.spec = spec
        self._duct = duct
        self.time_s = start_s
        self.meetings = spec.meetings
        self.ventilation = spec.ventilation
        self.request_m3h = spec.design_airflow_m3h
        self._last_seen_s = -math.inf
        # The ventilation may look at the sensors, so they must exist before it is first asked.
        self._opening = 1.0
        self._settle(seed)
        asked = self.ventilation(self)
        self._opening = spec.vav.target(asked, start_s) if spec.vav else asked
        self._settle(seed)

    def _settle(self, seed: int) -> None:
        spec, load = self.spec, self._load()
        self.room: Room = (
            PaperRoom(spec.physics, load)
            if isinstance(spec.physics, PaperPhysics)
            else MixedRoom(spec.volume_m3, spec.physics, load)
        )
        stream = f"{seed}/{spec.name}"
        self.return_sensor = Sensor(spec.return_sensor, self.room.return_ppm, f"{stream}/return")
        self.supply_sensor = Sensor(spec.supply_sensor, load.supply_ppm, f"{stream}/supply")
        self._inner_sensors = [
            Sensor(spec.return_sensor, ppm, f"{stream}/inner{index}")
            for index, ppm in enumerate(self._inner_ppm())
        ]

    def _inner_ppm(self) -> list[float]:
        room = self.room
        return [room.x_ppm, *map(room.ppm_at, PROFILE_X)] if isinstance(room, PaperRoom) else []

    @property
    def local_sensor(self) -> Sensor:
        """Like `profile_sensors`, of the return sensor's kind, and only in the paper's room."""
        return self._inner_sensors[0]

    @property
    def profile_sensors(self) -> list[Sensor]:
        return self._inner_sensors[1:]

    @property
    def people(self) -> int:
        """The true count."""
        return people_at(self.meetings, self.time_s)

    @property
    def damper_percent(self) -> float:
        return 100 * self._opening

    @property
    def airflow_m3h(self) -> float:
        """As the controller reports it, which is not always what reaches the room."""
        is_running = self._duct is None or self._duct.is_running
        return is_running * self._opening * self.spec.design_airflow_m3h

    @property
    def delivered_m3h(self) -> float:
        physics = self.spec.physics
        fraction = physics.delivered_fraction if isinstance(physics, MixedPhysics) else 1.0
        return fraction * self.airflow_m3h

    @property
    def motion(self) -> bool:
        return self.people > 0 or self.time_s - self._last_seen_s < MOTION_HOLD_S

    def is_open(self, opening: Opening | None) -> bool:
        return opening is not None and opening.is_open(self.time_s)

    @property
    def fan_is_running(self) -> bool:
        return self.airflow_m3h > _FAN_PROOF * self.spec.design_airflow_m3h

    def _supply_ppm(self, time_s: float) -> float:
        if self._duct:
            return self._duct.supply_ppm
        spec = self.spec
        swing_ppm = spec.supply_swing_ppm * math.cos(math.tau * (hour_of_day(time_s) - 5) / 24)
        hunt_ppm = spec.supply_hunt_ppm * math.sin(math.tau * time_s / HUNT_S)
        return spec.supply_ppm + swing_ppm + hunt_ppm

    def _load(self, step_s: float = 0.0) -> Load:
        """The supply is that of the step's middle, or it would arrive half a step late."""
        supply_ppm = self._supply_ppm(self.time_s + step_s / 2)
        outdoor_ppm = self._duct.outdoor_ppm if self._duct else None
        openings = filter(None, (self.spec.window, self.spec.door))
        opened_per_h = sum(each.per_h for each in openings if each.is_open(self.time_s))
        return Load(self.people, supply_ppm, self.airflow_m3h, outdoor_ppm, opened_per_h)

    def advance(self, seconds: float) -> None:
        for step_s, next_s in steps(self.time_s, seconds):
            load = self._load(step_s)
            self.room.advance(step_s, load)
            self.return_sensor.advance(step_s, self.room.return_ppm)
            self.supply_sensor.advance(step_s, self._supply_ppm(next_s))
            for sensor, ppm in zip(self._inner_sensors, self._inner_ppm(), strict=True):
                sensor.advance(step_s, ppm)
            asked = self.ventilation(self)
            if vav := self.spec.vav:
                self._opening = vav.moved(self._opening, asked, self.time_s, step_s)
            else:
                self._opening += -math.expm1(-step_s / DAMPER_LAG_S) * (asked - self._opening)
            self.time_s = next_s
            if load.people:
                self._last_seen_s = next_s
