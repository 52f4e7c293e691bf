"""A room of the independent grid that is not Table I, as sensors would report it."""

import math

import numpy as np

from bacnet_co2_occupancy.estimation import ALL_ROLES, Estimator, ZoneSettings
from tests.support.grid import Room, solve

HOUR_S, DAY_S = 3600, 86_400
ROOM = Room(a=5e-4, b=-1 / 240, bx=3e-5)
TRUTH = np.array([ROOM.a, ROOM.b, ROOM.bx])
AT_TRUTH = dict(zip(("a_per_s", "b_per_s", "bx_per_s"), TRUTH, strict=True))
PERSON_PPM_S = 10.0
COUNTED = frozenset({"return_co2", "supply_co2", "occupants"})
PROFILED = COUNTED | {"local_co2", "profile_co2_1", "profile_co2_2", "profile_co2_3"}
CO2 = [ALL_ROLES.index(role) for role in sorted(PROFILED - {"occupants"})]


def workdays(t):
    """Groups that stay for two hours, from 8:00 to 18:00."""
    day, slot = int(t // DAY_S), int(t % DAY_S // (2 * HOUR_S))
    return (3, 7, 0, 5, 2, 9, 4)[(slot + 2 * day) % 7] if 4 <= slot < 9 else 0


def moving(t):
    return ROOM.ue + 30 * math.sin(math.tau * t / 2500) + 15 * math.sin(math.tau * t / 9000)


def record(people, supply, duration_s, poll_s):
    """Rows in the order of ALL_ROLES, without noise."""
    state = solve(ROOM, lambda t: PERSON_PPM_S * people(t), supply, duration_s, steps_per_s=1)
    times_s = range(0, duration_s, poll_s)
    profile, count = state.profile[times_s], np.array([people(t) for t in times_s])
    none = np.full(len(count), np.nan)
    supplied = [supply(t) for t in times_s]
    usual = profile[:, -1], supplied, none, none, count > 0, count
    return np.column_stack((*usual, state.local[times_s], profile[:, 1:-1]))


def noisy(rows, noise_ppm, seed=0):
    rows = rows.copy()
    rows[:, CO2] += np.random.default_rng(seed).normal(0, noise_ppm, (len(rows), len(CO2)))
    return rows


def identifying(**keys):
    return ZoneSettings(method="paper", identify=True, **{"person_ppm_s": PERSON_PPM_S} | keys)


def courses(cases, poll_s):
    """`cases` are (settings, roles, rows). The estimator, and parameters by (row, case, key)."""
    zones, roles, rows = zip(*cases, strict=True)
    estimator, values = Estimator(zones, roles), []
    for readings in np.stack(rows, axis=1):
        estimator.step(poll_s, readings)
        values.append(estimator.identified())
    return estimator, np.array(values)
