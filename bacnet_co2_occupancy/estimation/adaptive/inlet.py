"""What the sensor would read in a room long empty, and how well that is known."""

from typing import NamedTuple

from ..per_zone import Mask, Ops, PerZone
from ..signals import Duct

# Standard deviations. A room alone has to find its inlet air in its own readings.
_WANDER_PPM, _UNSETTLED_WANDER_PPM, _SD_PPM = 4.5, 30.0, 18.0
# A handler's supply is known but for what is left of the offset, and its own variance. Little of
# that error passes within hours, so it widens the interval and hardly calms the count.
_SUPPLY_WANDER_PPM, _SUPPLY_SD_PPM, _WANDERING_SHARE = 2.4, 5.0, 0.5
# Leaks bring outdoor air, which rises at night, and that of the rooms around.
_LEAKED_PPM = 9.0
# What leaks and the rooms around may do to the supply while the fan runs, of its rise.
_DILUTED_SHARE = 0.025


class Inlet(NamedTuple):
    ppm: PerZone
    wander_ppm: PerZone
    sd_ppm: PerZone


def alone(xp: Ops, supplied_ppm: PerZone, settled: Mask) -> Inlet:
    """`settled` is where the sensor's offset is known."""
    return Inlet(supplied_ppm, xp.where(settled, _WANDER_PPM, _UNSETTLED_WANDER_PPM), _SD_PPM)


def ducted(
    xp: Ops, supplied_ppm: PerZone, duct: Duct, base_share: PerZone, far_ppm: PerZone
) -> Inlet:
    """`base_share` is the air change rate with the fan off, over that of this moment.

    `far_ppm` is a sensor's offset where that is beyond what its handler learns.
    """
    # A running fan presses air out through the leaks, so their share falls off fast.
    leaked = (base_share * base_share) ** 2
    inferred, outdoors = (1 - leaked) * duct.sd_ppm**2, leaked * _LEAKED_PPM**2
    diluted = (1 - leaked) * (_DILUTED_SHARE * (duct.supply_ppm - duct.outdoor_ppm)) ** 2
    supply = diluted + outdoors
    aired_ppm = duct.outdoor_ppm + xp.known(far_ppm, duct.offset_ppm)
    return Inlet(
        ppm=supplied_ppm + leaked * (aired_ppm - supplied_ppm),
        wander_ppm=xp.sqrt(_SUPPLY_WANDER_PPM**2 + _WANDERING_SHARE**2 * inferred + supply),
        sd_ppm=xp.sqrt(_SUPPLY_SD_PPM**2 + inferred + supply),
    )
