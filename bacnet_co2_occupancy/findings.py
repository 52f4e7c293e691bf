"""The catalogue's evidence: what was seen of a fault. Unlike a fault, a finding may be past."""

from dataclasses import dataclass
from typing import NamedTuple

from .faults import Health

_TIMES_HEIGHT = "volume_m3 must be the floor area times the ceiling height"
_NOT_FEET = "check that volume_m3 is not in ft³, which is 35 times as many"
_MISMAPPED = "check that sensor, and that supply_co2 and return_co2 are not swapped"


class Kind(NamedTuple):
    fault: Health
    fact: str
    """It is filled from the Finding's fields."""
    remedy: str | None = None
    """Where it says more than the fault's own. It is empty for an event, which needs none."""


KINDS = {
    "reads_high": Kind(
        Health.SENSOR_OFFSET,
        "the CO2 sensor reads {ppm:.0f} ppm high, which the count leaves out",
        "recalibrate it, or pin offset_ppm if the room never empties",
    ),
    "never_low": Kind(
        Health.SENSOR_OFFSET,
        "CO2 stays {ppm:.0f} ppm above fresh air, which is counted as people",
        "check the sensor, or pin offset_ppm if the room never empties",
    ),
    "leap": Kind(
        Health.SENSOR_OFFSET,
        "the CO2 sensor stays up after a leap of {ppm:.0f} ppm, which is counted as people",
    ),
    "offset_outdated": Kind(
        Health.SENSOR_OFFSET,
        "offset_ppm is {before_ppm:+.0f}, and the sensor's is at most {ppm:+.0f}",
        "remove the key if the sensor was recalibrated",
    ),
    "offset_step": Kind(
        Health.SENSOR_OFFSET,
        "the CO2 sensor's offset steps from {before_ppm:+.0f} to {ppm:+.0f} ppm",
        "",
    ),
    "too_low_for_floor": Kind(
        Health.VOLUME_IMPLAUSIBLE,
        "the volume over the floor area makes a room only {figure:.1f} m high",
        _TIMES_HEIGHT,
    ),
    "too_high_for_floor": Kind(
        Health.VOLUME_IMPLAUSIBLE,
        "the volume over the floor area makes a room {figure:.0f} m high",
        _NOT_FEET,
    ),
    "too_small_for_seats": Kind(
        Health.VOLUME_IMPLAUSIBLE,
        "the volume leaves only {figure:.1f} m³ for each of the seats",
        f"check seats, and {_TIMES_HEIGHT}",
    ),
    "too_large_for_seats": Kind(
        Health.VOLUME_IMPLAUSIBLE,
        "the volume makes {figure:,.0f} m³ for each of the seats",
        f"{_NOT_FEET}, or give floor_m2",
    ),
    "over_seats": Kind(
        Health.OVER_SEATS, "the count stays above the seats, and reaches {figure:.0f}"
    ),
    "airflow_none": Kind(
        Health.AIRFLOW_CONTRADICTED,
        "the airflow or damper reads nothing, while the room is used or its CO2 clears",
    ),
    "airflow_stuck": Kind(
        Health.AIRFLOW_CONTRADICTED,
        "the airflow stays at {figure:.1f} air changes an hour, while the air varies",
    ),
    "airflow_constant": Kind(
        Health.AIRFLOW_CONTRADICTED,
        "the airflow has not moved from {figure:.1f} air changes an hour",
        "unless the fan never stops, map the measured flow and not a setpoint",
    ),
    "airflow_reads_low": Kind(
        Health.AIRFLOW_CONTRADICTED,
        "CO2 clears {figure:.1f} times as fast as the airflow and volume allow",
        "check the airflow's unit (L/s taken for m³/h is 3.6 times too little, cfm 1.7) and "
        "volume_m3, or pin airflow_share if a door stands open",
    ),
    "airflow_reads_high": Kind(
        Health.AIRFLOW_CONTRADICTED,
        "CO2 clears at only {figure:.0%} of the pace of the airflow and volume",
        "check the airflow's unit (m³/h taken for L/s is 3.6 times too much) and that volume_m3 is "
        "no floor area; give the zone its air_handler if the air is recirculated, or pin "
        "airflow_share = 1 if all is right",
    ),
    "airflow_impossible": Kind(
        Health.AIRFLOW_LOST,
        "the airflow reads {figure:,.0f} air changes an hour, and is not used",
        "check its unit, and volume_m3",
    ),
    "supply_high": Kind(
        Health.SUPPLY_LOST,
        "supply CO2 stays far above the room's, and is not used",
        _MISMAPPED,
    ),
    "supply_swapped": Kind(
        Health.SUPPLY_SWAPPED,
        "supply CO2 has been above return CO2 for hours, by up to {figure:.0f} ppm",
    ),
    "handler_supply_high": Kind(
        Health.HANDLER_POINT_LOST,
        "the air handler's supply CO2 stays above its zones', and is not used",
        _MISMAPPED,
    ),
    "handler_swapped": Kind(
        Health.SUPPLY_SWAPPED,
        "the air handler's supply CO2 has been above its return for hours, by up to "
        "{figure:.0f} ppm",
    ),
}
"""By their names in the store and the JSON."""


@dataclass(frozen=True)
class Finding:
    kind: str
    ppm: float | None = None
    """The offset, or the leap. None in a finding that is about neither."""
    before_ppm: float | None = None
    """What it was, or was said to be."""
    age_s: float | None = None
    """From when it was found to the estimator's last step."""
    figure: float | None = None
    """The size of a contradiction, in the unit that its kind's `fact` gives."""

    @property
    def fact(self) -> str:
        return KINDS[self.kind].fact.format_map(vars(self))

    @property
    def remedy(self) -> str:
        fault, _, own = KINDS[self.kind]
        return fault.entry.remedy[0].lower() + fault.entry.remedy[1:] if own is None else own
