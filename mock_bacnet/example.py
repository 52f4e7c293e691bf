"""The example building: what `mock` serves, and what the files in points_config/ describe."""

from dataclasses import replace

from . import schedule
from .device import DeviceSpec
from .points import PAPER_POINTS, USUAL_POINTS
from .rooms import MixedPhysics, PaperPhysics
from .sensors import SensorSpec
from .zone import ZoneSpec, design_airflow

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
                physics=MixedPhysics(delivered_fraction=0.9, person_m3_s=4.6e-6),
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
                physics=MixedPhysics(delivered_fraction=0.95, person_m3_s=5e-6),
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


def office(first_port: int | None = None) -> list[DeviceSpec]:
    """Its four devices, on consecutive ports, or on free ones where no first port is given."""
    if first_port is None:
        return list(_DEVICES)
    return [replace(spec, port=port) for port, spec in enumerate(_DEVICES, first_port)]
