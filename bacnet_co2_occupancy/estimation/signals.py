"""What goes into a step and what comes out. Every array has one entry per zone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .per_zone import Array as Array
from .per_zone import Mask, PerZone

HOUR_S, DAY_S = 3600.0, 86_400
OUTDOOR_PPM = 420.0
MOST_AIRFLOW_PER_H = 100.0
"""In room volumes. No working point reports more."""

ROLES = ("return_co2", "supply_co2", "airflow", "damper", "motion", "occupants")
"""The columns of a step's readings, in ppm, ppm, m³/h, %, 0 or 1, and persons."""
PROFILE_ROLES = tuple(f"profile_co2_{number}" for number in range(1, 17))
"""The points of `profile_co2`. Those in use are evenly spaced between supply and return."""
FURTHER_ROLES = ("local_co2", *PROFILE_ROLES)
"""Those that the paper's identifiers alone read, in ppm."""
OPENING_ROLES = ("window", "door", "fan")
"""Those that tell which ventilation applies: 1 while open or running, otherwise 0."""
SENSOR_ROLES = tuple(f"return_co2_{number}" for number in range(2, 9))
"""A zone's CO2 sensors after the first."""
CO2_ROLES = ("return_co2", *SENSOR_ROLES)
"""All of one zone's sensors."""
ALL_ROLES = (*ROLES, *FURTHER_ROLES, *OPENING_ROLES, *SENSOR_ROLES)
"""The columns of the widest readings."""
HANDLER_ROLES = (
    "fan",
    "supply_co2",
    "return_co2",
    "supply_airflow",
    "outdoor_airflow",
    "outdoor_co2",
)
"""The columns of the air handlers' readings, in 0 or 1, ppm, ppm, m³/h, m³/h and ppm."""
IDENTIFIED = ("a_per_s", "b_per_s", "bx_per_s")
"""The parameters that the paper's identifiers supply."""


def columns_for(roles: Iterable[str]) -> tuple[str, ...]:
    """The columns of the narrowest readings that hold these roles."""
    return ALL_ROLES[: max((len(ROLES), *(ALL_ROLES.index(role) + 1 for role in roles)))]


@dataclass(slots=True)
class Duct:
    """What its air handler tells a zone. CO2 is on the handler's scale."""

    running: PerZone
    """1 while the fan runs, otherwise 0."""
    supply_ppm: PerZone
    """The mean since the last poll."""
    sd_ppm: PerZone
    """The standard deviation of that."""
    outdoor_ppm: PerZone
    offset_ppm: PerZone
    """What the zone's sensor reads above the handler's scale."""
    offset_learnt: Mask
    far_offset_ppm: PerZone
    """What it seems to read above that scale, if that is too much to calibrate, or NaN."""
    disagrees: Mask
    """Where the zone's sensor is left out of the handler's estimate."""
    point_lost: Mask
    return_ppm: PerZone
    swapped: Mask
    """Where the handler's supply and return have changed places."""


@dataclass(slots=True)
class Screened:
    """The believed readings under their roles, NaN otherwise, and what screening found."""

    return_co2: PerZone
    supply_co2: PerZone
    airflow: PerZone
    damper: PerZone
    motion: PerZone
    occupants: PerZone
    jumped: Mask
    """Where return CO2 has moved faster than any room can, and stayed there."""
    return_lost: Mask
    supply_lost: Mask
    flow_lost: Mask
    motion_lost: Mask
    supply_refuted: Mask
    """Where the supply has just proved wrong, and with it all that its past readings taught."""
    saturated: Mask = False
    """Where return CO2 is at the top of its sensor's range, and the air may hold any more."""
    swapped: Mask = False
    """Where the zone's own supply and return have changed places."""
    window: Mask = False
    """Where it is open, or was when last read. `door` and `fan` are alike."""
    door: Mask = False
    fan: Mask = False
    fan_stopped: Mask = False
    """Where the zone's own fan is known to stand."""
    opening_lost: Mask = False
    local_co2: PerZone = math.nan
    profile_co2: Sequence[PerZone] = ()
    duct: Duct | None = None
    """For zones on an air handler."""


@dataclass(slots=True)
class Counted:
    """A method's answer. It means nothing where not `running`."""

    running: Mask
    people: PerZone
    people_low: PerZone
    people_high: PerZone
    occupant_co2: PerZone
    source_ppm_s: PerZone
    air_changes: PerZone
    motion_dead: Mask = False
    """Where the method has found that a motion sensor misses the people."""
    far_offset: Mask = False
    """Where it has found the return sensor hundreds of ppm out."""
    airflow_contradicted: Mask = False
    """Where it has found that the CO2 does not fit the airflow."""
    usual_air_changes: PerZone = math.nan
    """The rate that the room usually has at this flow, which is steadier than `air_changes`."""


@dataclass(slots=True)
class Estimates:
    """One step's results. The real values are NaN, and `occupied` false, while in fault."""

    count: Array
    count_low: Array
    count_high: Array
    occupant_co2: Array
    source_ppm_s: Array
    air_changes: Array
    occupied: NDArray[np.bool_]
    health: NDArray[np.int64]


@dataclass(slots=True)
class HandlerEstimates:
    """One step's results, with an entry for each air handler."""

    count: Array
    """The sum over its zones that have a count. NaN where none has."""
    supply_co2: Array
    """In use, measured or inferred. NaN while the fan is off."""
    outdoor_share: Array
    """Of the supply, from 0 to 1. NaN while the fan is off."""
    health: NDArray[np.int64]


@dataclass(frozen=True)
class Parameter:
    """One property of a room, under its site-file key, and where its value comes from."""

    key: str
    value: float
    status: Literal["assumed", "learnt", "pinned"]
    meaning: str
