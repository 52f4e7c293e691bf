"""Finds a volume that the zone's other keys disprove."""

from ...findings import Finding
from ..settings import ZoneSettings

# A floor area typed as the volume makes a room 1 m high, and ft³ typed as m³ one of 85 m or more.
# Halls and atria lie between.
_LOWEST_M, _HIGHEST_M = 1.8, 60.0
# The densest lecture hall has 0.65 m² a seat, which under a low ceiling is still more than the
# first. The second is some twenty times an office's, so that only a sparse room in ft³ passes it.
_LEAST_M3_PER_SEAT, _MOST_M3_PER_SEAT = 1.4, 1000.0


def size_finding(zone: ZoneSettings) -> Finding | None:
    if zone.volume_m3 is None:
        return None
    if zone.floor_m2:
        height_m = zone.volume_m3 / zone.floor_m2
        if not _LOWEST_M <= height_m <= _HIGHEST_M:
            kind = "too_low_for_floor" if height_m < _LOWEST_M else "too_high_for_floor"
            return Finding(kind, figure=height_m)
    if zone.seats:
        each_m3 = zone.volume_m3 / zone.seats
        if each_m3 < _LEAST_M3_PER_SEAT:
            return Finding("too_small_for_seats", figure=each_m3)
        # A floor area that fits has vouched for a large, empty hall.
        if each_m3 > _MOST_M3_PER_SEAT and not zone.floor_m2:
            return Finding("too_large_for_seats", figure=each_m3)
    return None
