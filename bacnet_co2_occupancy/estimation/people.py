"""What both methods take a person to be."""

from collections.abc import Sequence

from .lanes import Lane, Ops, setting
from .settings import ZoneSettings

PERSON_PPM_M3_S = 4.8
"""4.8e-6 m³/s of CO2, from an adult at office work."""
Z_90 = 1.645
"""Standard deviations to each end of a 90 % interval."""
MAX_COUNT = 10_000.0
_PEOPLE_PER_M3, _SPARE_PEOPLE = 1.0, 10


def most_people(xp: Ops, zones: Sequence[ZoneSettings]) -> Lane:
    """No count is above this, however wrong a sensor, and no interval above twice this."""
    return _PEOPLE_PER_M3 * setting(xp, zones, "volume_m3", 0.0) + _SPARE_PEOPLE
