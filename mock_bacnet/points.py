"""The objects that a controller has for each zone or air handler, and what installers call them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

from .air_handler import AirHandler
from .schedule import hour_of_day
from .zone import PROFILE_X, Zone

Naming: TypeAlias = Literal["plain", "coded", "terse"]
AirflowUnits: TypeAlias = Literal[
    "liters-per-second", "cubic-meters-per-hour", "cubic-feet-per-minute"
]

M3H_PER_UNIT: dict[AirflowUnits, float] = {
    "liters-per-second": 3.6,
    "cubic-meters-per-hour": 1.0,
    "cubic-feet-per-minute": 0.3048**3 * 60,
}
INSTANCES_PER_ZONE = 100
AIRFLOW = "airflow"
"""Stands for the device's own airflow unit. Such a point's `read` gives m³/h."""

Subject = TypeVar("Subject")


@dataclass(frozen=True)
class Point(Generic[Subject]):
    """One kind of object. It can be written to if it has no `read`.

    `names` are in the order plain, coded, terse.
    """

    object_type: str
    offset: int
    units: str | None
    names: tuple[str, str, str]
    description: str
    read: Callable[[Subject], float] | None = None

    def name(self, naming: Naming, zone_name: str) -> str:
        plain, coded, terse = self.names
        match naming:
            case "plain":
                return f"{zone_name} {plain}"
            case "coded":
                return f"{zone_name.upper().replace(' ', '-')}.{coded}"
            case "terse":
                return f"{zone_name.replace(' ', '')}_{terse}"


def _temperature_c(zone: Zone) -> float:
    # Only there to be told apart from the points that matter, so it has no physics.
    return 21.5 + 0.8 * math.cos(math.tau * (hour_of_day(zone.time_s) - 15) / 24)


_PPM = "parts-per-million"


def _profile_point(index: int) -> Point[Zone]:
    number = index + 1
    return Point(
        "analog-input", 7 + number, "no-units", (f"Profile u{number}", f"U{number}", f"U{number}"),
        f"The paper's u at x = {PROFILE_X[index]}", lambda zone: zone.profile_sensors[index].ppm,
    )  # fmt: skip


USUAL_POINTS: dict[str, Point[Zone]] = {
    "return_co2": Point(
        "analog-input", 1, _PPM, ("Zone CO2", "ZN-Q", "C02-PPM"),
        "Zone air CO2", lambda zone: zone.return_sensor.ppm,
    ),
    "supply_co2": Point(
        "analog-input", 2, _PPM, ("Supply CO2", "SA-Q", "SA_CO2"),
        "Supply air CO2", lambda zone: zone.supply_sensor.ppm,
    ),
    "airflow": Point(
        "analog-input", 3, AIRFLOW, ("Supply Airflow", "SA-F", "Flow"),
        "Supply air flow", lambda zone: zone.airflow_m3h,
    ),
    "damper": Point(
        "analog-input", 4, "percent", ("Damper Position", "DPR-POS", "DmpPos"),
        "Supply damper feedback", lambda zone: zone.damper_percent,
    ),
    "occupants": Point(
        "analog-input", 5, "no-units", ("People Counter", "PPL-CNT", "PeopleCnt"),
        "People counted at the door", lambda zone: zone.people,
    ),
    "temperature": Point(
        "analog-input", 6, "degrees-celsius", ("Zone Temperature", "ZN-T", "RmTemp"),
        "Zone air temperature", _temperature_c,
    ),
    "motion": Point(
        "binary-input", 1, None, ("Motion", "OCC-S", "PIR"),
        "Motion detector", lambda zone: zone.motion,
    ),
    "count_command": Point(
        "analog-value", 1, "no-units", ("Network Population", "POP-CMD", "NetPop"),
        "Zone population, written over the network",
    ),
    "outdoor_air_command": Point(
        "analog-value", 2, AIRFLOW, ("Outdoor Air Request", "OAF-REQ", "OaReq"),
        "Outdoor air request, written over the network",
    ),
    "co2_setpoint": Point(
        "analog-value", 3, _PPM, ("CO2 Setpoint", "ZNQ-SP", "CO2_Stpt"),
        "Zone CO2 setpoint", lambda zone: 1000,
    ),
    "airflow_limit": Point(
        "analog-value", 4, AIRFLOW, ("Maximum Airflow", "CLG-MAXFLOW", "FlowMax"),
        "Cooling maximum air flow limit", lambda zone: zone.spec.design_airflow_m3h,
    ),
    "occupied_command": Point(
        "binary-value", 1, None, ("Network Occupied", "OCC-CMD", "NetOcc"),
        "Occupied mode, written over the network",
    ),
    "co2_alarm": Point(
        "binary-value", 2, None, ("High CO2 Alarm", "ZNQ-ALM", "CO2_HiAlm"),
        "Zone CO2 high alarm", lambda zone: zone.return_sensor.ppm > 1400,
    ),
}  # fmt: skip

PAPER_POINTS: dict[str, Point[Zone]] = {
    "local_co2": Point(
        "analog-input", 7, "no-units", ("Local X", "X", "X"),
        "The paper's X", lambda zone: zone.local_sensor.ppm,
    ),
    **{f"profile_co2_{index + 1}": _profile_point(index) for index in range(len(PROFILE_X))},
}  # fmt: skip
"""For zones with PaperPhysics alone. In ppm, but unlabelled, or they would pass for rooms."""

OPENING_POINTS: dict[str, Point[Zone]] = {
    "window": Point(
        "binary-input", 2, None, ("Window Contact", "WINDOW-S", "WndwSts"),
        "Window contact", lambda zone: zone.is_open(zone.spec.window),
    ),
    "door": Point(
        "binary-input", 3, None, ("Door Contact", "DOOR-S", "DoorSts"),
        "Door contact", lambda zone: zone.is_open(zone.spec.door),
    ),
    "fan": Point(
        "binary-input", 4, None, ("Fan Status", "FAN-S", "FanSts"),
        "Ventilation fan proof", lambda zone: zone.fan_is_running,
    ),
}  # fmt: skip
"""For a room that has no air handler to tell its air."""

PRESENCE_STATES = ("Vacant", "Occupied", "Cleaning")
_PRESENCE: Point[Zone] = Point(
    "multi-state-input", 1, None, ("Presence", "PRES-STATE", "PresSt"),
    "Motion detector, as named states", lambda zone: 1 + zone.motion,
)  # fmt: skip

POINTS = USUAL_POINTS | PAPER_POINTS | OPENING_POINTS | {"presence": _PRESENCE}

HANDLER_POINTS: dict[str, Point[AirHandler]] = {
    "fan": Point(
        "binary-input", 1, None, ("Supply Fan Status", "SF-S", "SaFanSts"),
        "Supply fan proof", lambda unit: unit.duct.is_running,
    ),
    "supply_co2": Point(
        "analog-input", 1, _PPM, ("Supply CO2", "SA-Q", "SA_CO2"),
        "Supply air CO2", lambda unit: unit.supply_sensor.ppm,
    ),
    "return_co2": Point(
        "analog-input", 2, _PPM, ("Return CO2", "RA-Q", "RA_CO2"),
        "Return air CO2", lambda unit: unit.return_sensor.ppm,
    ),
    "supply_airflow": Point(
        "analog-input", 3, AIRFLOW, ("Supply Airflow", "SA-F", "SaFlow"),
        "Supply air flow", lambda unit: unit.supply_airflow_m3h,
    ),
    "outdoor_airflow": Point(
        "analog-input", 4, AIRFLOW, ("Outdoor Airflow", "OA-FLOW", "OaFlow"),
        "Outdoor air flow", lambda unit: unit.outdoor_share * unit.supply_airflow_m3h,
    ),
    "outdoor_co2": Point(
        "analog-input", 5, _PPM, ("Outdoor CO2", "OA-Q", "OA_CO2"),
        "Outdoor air CO2", lambda unit: unit.outdoor_sensor.ppm,
    ),
}  # fmt: skip
HANDLER_COMMANDS: dict[str, Point[AirHandler]] = {
    "outdoor_air_command": Point(
        "analog-value", 2, AIRFLOW, ("Minimum Outdoor Air Setpoint", "MOAF-SP", "MinOaStpt"),
        "Least outdoor air at the intake, written over the network",
    ),
}  # fmt: skip
