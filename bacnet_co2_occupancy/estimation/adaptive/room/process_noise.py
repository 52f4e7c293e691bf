"""Learns how unsteady a room's air is, from how far its CO2 strays from a smooth curve.

Doors, draughts and breath that reaches the sensor all roughen the readings in proportion to the
CO2 that people have added. Where they are smooth, a change in CO2 is a change in people or in
ventilation, and the model follows it closely.
"""

import math
from dataclasses import dataclass

from ...memory import Memory
from ...per_zone import Ops, PerZone, is_known

ROOM_START, DUCTED_START = 0.44, 0.045
"""A rough room proves so within hours, and a smooth one with little CO2 hardly can."""

# Readings this far apart are compared, whatever the poll, as closer ones share their noise.
_APART_S, _FARTHEST_S = 280.0, 1000.0
# The roughness of the rooms that the filter's constants suit, as a share of the rise.
_USUAL_ROUGHNESS = 0.0276
_CALMEST, _ROUGHEST = 0.003, 0.9
# Each reading moves the logarithm by up to this much, so a few hours of use can undo a wrong start.
_STEP = 0.1
# Second differences of white noise have six times its variance, and half of them exceed 0.455.
_MEDIAN_BEND = 6 * 0.455
_LEAST_RISE_PPM = 80.0


@dataclass
class ProcessNoise(Memory):
    ratio: PerZone = 1.0
    """The variance of the readings about a smooth curve, over that of a usual room."""
    last_ppm: PerZone = math.nan
    last_change_ppm: PerZone = math.nan
    since_s: PerZone = 0.0

    def learn(
        self,
        xp: Ops,
        elapsed_s: float,
        co2_ppm: PerZone,
        noise_variance: PerZone,
        rise_ppm: PerZone,
    ) -> None:
        """Seeks the median, which people's comings and goings hardly move."""
        since_s = self.since_s = self.since_s + elapsed_s
        due = is_known(co2_ppm) & (since_s >= _APART_S)
        if not xp.any(due):
            return
        change_ppm = xp.where(since_s < _FARTHEST_S, co2_ppm - self.last_ppm, math.nan)
        bend_ppm = change_ppm - self.last_change_ppm
        usual = (_USUAL_ROUGHNESS * rise_ppm) ** 2
        rougher = bend_ppm * bend_ppm > _MEDIAN_BEND * (noise_variance + self.ratio * usual)
        teaches = due & is_known(bend_ppm) & (rise_ppm > _LEAST_RISE_PPM)
        step = _STEP * teaches * (2 * rougher - 1) * usual / (usual + noise_variance + 1)
        self.ratio = xp.clip(self.ratio * xp.exp(step), _CALMEST, _ROUGHEST)
        self.last_ppm = xp.where(due, co2_ppm, self.last_ppm)
        self.last_change_ppm = xp.where(due, change_ppm, self.last_change_ppm)
        self.since_s = xp.where(due, 0.0, since_s)
