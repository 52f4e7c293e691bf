"""The example building: what `mock` serves, and what the files in points_config/ describe."""

from collections.abc import Sequence
from dataclasses import replace

from . import schedule
from .air_handler import AirHandlerSpec
from .device import DeviceSpec
from .points import HANDLER_POINTS, PAPER_POINTS, USUAL_POINTS
from .rooms import MixedPhysics, PaperPhysics
from .sensors import SensorSpec
from .zone import Opening, ZoneSpec, design_airflow, time_clock

FIRST_PORT = 47809


def _all_but(*absent: str) -> tuple[str, ...]:
    return tuple(key for key in USUAL_POINTS if key not in absent)


# Three installers with their own names, units and idea of what a room needs. As in any building,
# sensors are a little off, airflow is not quite as reported, and people differ.
_DEVICES = (
    DeviceSpec(1001, "vav1", (ZoneSpec("Conference 3.14", 120, 600, schedule.CONFERENCE),)),
    DeviceSpec(
        1002,
        "vav2",
        (
            ZoneSpec(
                "Open Office",
                volume_m3=540,
                design_airflow_m3h=1600,
                meetings=schedule.OPEN_OFFICE,
                physics=MixedPhysics(delivered_fraction=0.9, person_m3_s=5e-6),
                return_sensor=SensorSpec(lag_s=180, offset_ppm=15, drift_ppm_per_day=0.3),
            ),
        ),
        points=_all_but("supply_co2", "airflow", "occupants"),
        naming="coded",
        airflow_units="cubic-meters-per-hour",
    ),
    DeviceSpec(
        1003,
        "vav3",
        (
            ZoneSpec(
                "Classroom",
                volume_m3=240,
                design_airflow_m3h=1200,
                meetings=schedule.CLASSROOM,
                physics=MixedPhysics(delivered_fraction=0.95, person_m3_s=5.4e-6),
                return_sensor=SensorSpec(noise_ppm=6, offset_ppm=-8),
            ),
        ),
        points=_all_but("supply_co2", "motion"),
        naming="terse",
        airflow_units="cubic-feet-per-minute",
    ),
    DeviceSpec(
        1004,
        "lab",
        (
            ZoneSpec(
                "Paper Room",
                meetings=schedule.SMALL_MEETINGS,
                physics=PaperPhysics(),
                ventilation=design_airflow,
                supply_ppm=450,
                supply_hunt_ppm=30,
                return_sensor=SensorSpec(lag_s=30, noise_ppm=1),
                supply_sensor=SensorSpec(lag_s=30, noise_ppm=1),
            ),
        ),
        points=("return_co2", "supply_co2", "occupants", "temperature", *PAPER_POINTS),
    ),
)

TIMED_FAN_OFFICE = ZoneSpec(
    "Shared Office",
    volume_m3=150,
    design_airflow_m3h=432,
    meetings=(schedule.Meeting(8, 12, 8), schedule.Meeting(13, 17, 8), schedule.Meeting(9, 15, 2)),
    physics=MixedPhysics(leak_per_h=0.12),
    ventilation=time_clock(7, 17),
)
"""It has 3 air changes an hour by day, and 0.12 from when its people leave."""

_LESSONS = ((8.0, 22), (9.25, 24), (10.5, 20), (13.0, 23), (14.25, 18))
AIRED_CLASSROOM = ZoneSpec(
    "Old Classroom",
    volume_m3=200,
    meetings=tuple(schedule.Meeting(start_h, start_h + 1, people) for start_h, people in _LESSONS),
    physics=MixedPhysics(leak_per_h=0.6),
    ventilation=lambda _: 0.0,
    window=Opening(6.4, tuple(schedule.Meeting(h + 1 / 3, h + 2 / 3, 1) for h, _ in _LESSONS)),
)
"""It has 0.6 air changes an hour, and 7 for 20 minutes of each lesson."""

_HANDLER = AirHandlerSpec(
    supply_sensor=SensorSpec(offset_ppm=10),
    return_sensor=SensorSpec(offset_ppm=-12),
    outdoor_sensor=SensorSpec(offset_ppm=-6),
)
# Name, volume in m³, design airflow in m³/h, and meetings.
_FLOOR = (
    ("Open Plan", 540, 1600, schedule.OPEN_OFFICE),
    ("Training", 240, 1200, schedule.CLASSROOM),
    ("Boardroom", 120, 600, schedule.CONFERENCE),
    ("Huddle", 60, 300, schedule.SMALL_MEETINGS),
    ("Office", 45, 150, (schedule.Meeting(8.5, 12, 1), schedule.Meeting(13, 17.5, 1))),
    ("Vacant", 150, 600, ()),
)
_OFFSETS_PPM = (12, -20, 5, 25, -10, 18, -28)
_DELIVERED = (0.95, 1.05, 0.9, 1.0, 1.1)


def floor(zones: int = len(_FLOOR)) -> list[DeviceSpec]:
    """An air handler's controller, and one for all its zones. The kinds of room repeat."""
    rooms = []
    for index in range(zones):
        kind, volume_m3, design_m3h, meetings = _FLOOR[index % len(_FLOOR)]
        rooms.append(
            ZoneSpec(
                f"{kind} {201 + index}",
                volume_m3,
                design_m3h,
                meetings,
                MixedPhysics(delivered_fraction=_DELIVERED[index % len(_DELIVERED)]),
                return_sensor=SensorSpec(offset_ppm=_OFFSETS_PPM[index % len(_OFFSETS_PPM)]),
                air_handler=_HANDLER.name,
            )
        )
    return [
        DeviceSpec(1005, "plant", (), points=tuple(HANDLER_POINTS), air_handler=_HANDLER),
        DeviceSpec(1006, "floor2", tuple(rooms), points=("return_co2", "airflow", "temperature")),
    ]


def whole_example(first_port: int | None = None) -> list[DeviceSpec]:
    return _on_ports([*office(), *floor()], first_port)


def office(first_port: int | None = None) -> list[DeviceSpec]:
    """Four devices, each with a room that has air of its own."""
    return _on_ports(_DEVICES, first_port)


def _on_ports(devices: Sequence[DeviceSpec], first_port: int | None) -> list[DeviceSpec]:
    """On consecutive ports, or on free ones where no first port is given."""
    if first_port is None:
        return list(devices)
    return [replace(spec, port=port) for port, spec in enumerate(devices, first_port)]
