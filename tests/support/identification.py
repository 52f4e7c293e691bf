"""Section 4's identifiers, fed with the full state of the independent grid."""

import math

import numpy as np

from bacnet_co2_occupancy.model.identifiers import DecayIdentifier, KnownSpeedIdentifier
from bacnet_co2_occupancy.model.parameters import Parameters
from bacnet_co2_occupancy.model.swapping import SwappingIdentifier
from tests.support.grid import QUARTERS, Room, solve

HOUR_S = 3600
ROOM = Room()
NAMES = ("a", "b", "b_X", "b_X, b known")
# Half and double the truth, in every combination for b and b_X.
B_FACTORS, BX_FACTORS = np.array([0.5, 2, 0.5, 2]), np.array([0.5, 2, 2, 0.5])
AS_PRINTED = {"memory_s": 0, "gain_b": 10, "gain_bx": 10}


def meetings(t):
    """V in ppm/s, repeating every 12 h."""
    return (200, 80, 300, 0, 0, 0)[int(t // (2 * HOUR_S)) % 6]


def swinging(period_s):
    return lambda t: ROOM.ue + 40 * math.sin(2 * math.pi * t / period_s)


class Recording:
    def __init__(self, source, supply, hours):
        self.source, self.supply, self.duration_s = source, supply, hours * HOUR_S
        self.solution = solve(ROOM, source, supply, self.duration_s, steps_per_s=1)
        self._produced = np.cumsum([0, *map(source, range(self.duration_s))])

    def every(self, poll_s):
        return np.arange(0, self.duration_s + 1, poll_s)

    def _mean_source(self, t, elapsed_s):
        return (self._produced[t] - self._produced[t - elapsed_s]) / max(elapsed_s, 1)

    def identify(self, times_s, spoil=lambda values: values, **options):
        """Estimates over the truth, with shape (times, NAMES, the four wrong starts)."""
        start = Parameters.of(ROOM.a * B_FACTORS, ROOM.b * B_FACTORS, ROOM.bx * BX_FACTORS, ROOM.ue)
        decay, both = DecayIdentifier(start), SwappingIdentifier(start, QUARTERS, **options)
        lemma = KnownSpeedIdentifier(
            Parameters.of(ROOM.a, ROOM.b, start.bx_per_s, ROOM.ue), QUARTERS
        )
        ones, rows = np.ones(len(B_FACTORS)), []
        for t, elapsed_s in zip(times_s, np.diff(times_s, prepend=times_s[0]), strict=True):
            profile = spoil(self.solution.profile[t][:, None] * ones)
            local = spoil(self.solution.local[t] * ones)
            decay.step(elapsed_s, local, self._mean_source(t, elapsed_s) * ones)
            both.step(elapsed_s, profile, local)
            lemma.step(elapsed_s, profile, local, spoil(self.supply(t) * ones))
            rows.append((decay.a_per_s, both.b_per_s, both.bx_per_s, lemma.bx_per_s))
        return np.array(rows) / np.array([ROOM.a, ROOM.b, ROOM.bx, ROOM.bx])[:, None]
