"""What the fall from one block to the next proves about the air change rate.

dS/dt = −a·S + g·N, and N is never negative. So a is at least the rate at which S falls, whoever is
in the room, and whatever its volume.
"""

from typing import NamedTuple

from ..per_zone import Ops, PerZone

# How far the inlet air may be below what is assumed: anywhere, and of what is recirculated.
_INLET_PPM, _RECIRCULATED_SHARE = 20.0, 0.2
_LEAST_RISE_PPM = 40.0


class Decay(NamedTuple):
    """NaN where the blocks do not tell."""

    rise_ppm: PerZone
    """S, in the newer block."""
    change_ppm: PerZone
    noise_ppm: PerZone
    """The most of that change that can be the sensor's noise."""
    least_per_h: PerZone
    """The air change rate is at least this. 0 where the level does not fall."""


def decay(
    xp: Ops,
    before_ppm: PerZone,
    after_ppm: PerZone,
    span_h: PerZone,
    variance: PerZone,
    recirculated_ppm: PerZone,
) -> Decay:
    """The levels are above the inlet, and `variance` is that of their difference."""
    noise_ppm = 2 * xp.sqrt(xp.known(variance, 0.0))
    sd_ppm = _INLET_PPM + _RECIRCULATED_SHARE * xp.most(xp.known(recirculated_ppm, 0.0), 0.0)
    left_ppm = xp.most(xp.known(after_ppm, 0.0), 0.0) + noise_ppm
    falls = (before_ppm > _LEAST_RISE_PPM) & (before_ppm > left_ppm) & (span_h > 0)
    ratio = xp.where(falls, (before_ppm + sd_ppm) / (left_ppm + sd_ppm), 1.0)
    least_per_h = xp.log(ratio) / xp.where(falls, span_h, 1.0)
    return Decay(after_ppm, after_ppm - before_ppm, noise_ppm, least_per_h)
