"""What both methods take a person to be."""

from bisect import bisect_right
from collections.abc import Sequence
from statistics import fmean

from .per_zone import Ops, PerZone, setting
from .settings import ZoneSettings

PERSON_PPM_M3_S = 4.8
"""4.8e-6 m³/s of CO2, from an adult at office work, at sea level and 273 K."""
WARM_ROOM = 296.15 / 273.15
"""That CO2 takes this many times the volume at 23 °C. The paper's method leaves it out."""
Z_90 = 1.645
"""Standard deviations to each end of a 90 % interval."""
MAX_COUNT = 10_000.0
_PEOPLE_PER_M3, _SPARE_PEOPLE = 1.0, 10


# Persily and de Jonge (2017), Indoor Air 27(5), table 4: the basal metabolic rate in MJ a day of
# males and of females, from each age on. CO2 is in proportion to it, and to the activity.
_BASAL_MJ = {
    0: (1.86, 1.75),
    1: (3.05, 2.88),
    3: (3.90, 3.59),
    6: (5.14, 4.73),
    11: (7.02, 6.03),
    16: (7.77, 6.12),
    21: (8.24, 6.49),
    30: (7.83, 6.08),
    40: (8.00, 6.16),
    50: (7.95, 6.17),
    60: (6.84, 5.67),
    70: (6.57, 5.45),
    80: (6.19, 5.19),
}
# The office worker of PERSON_PPM_M3_S: either sex, 21 to 59 years old.
_OFFICE_MJ, _OFFICE_MET = fmean(fmean(_BASAL_MJ[age]) for age in (21, 30, 40, 50)), 1.4


def person_ppm_m3_s(zone: ZoneSettings) -> float:
    """What one of the zone's people exhales, in 1e-6 m³/s of CO2 at the site's pressure."""
    basal_mj = _OFFICE_MJ
    if zone.occupant_age is not None:
        ages = [*_BASAL_MJ]
        basal_mj = fmean(_BASAL_MJ[ages[bisect_right(ages, zone.occupant_age) - 1]])
    effort = (zone.activity_met or _OFFICE_MET) / _OFFICE_MET
    # The standard atmosphere: ASHRAE Handbook of Fundamentals, chapter 1, equation 3.
    pressure: float = (1 - 2.25577e-5 * (zone.altitude_m or 0)) ** 5.2559
    return PERSON_PPM_M3_S * (basal_mj / _OFFICE_MJ) * effort / pressure


def most_people(xp: Ops, zones: Sequence[ZoneSettings]) -> PerZone:
    """No count is above this, however wrong a sensor, and no interval above twice this."""
    return _PEOPLE_PER_M3 * setting(xp, zones, "volume_m3", 0.0) + _SPARE_PEOPLE
