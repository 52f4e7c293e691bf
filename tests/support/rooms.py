"""Trends from the mock's rooms, and the estimator run over them with no network."""

import numpy as np

from bacnet_co2_occupancy.estimation import ROLES, Estimator, ZoneSettings
from bacnet_co2_occupancy.trends import gather
from mock_bacnet import Zone
from mock_bacnet.points import OPENING_POINTS, USUAL_POINTS

HOUR_S, DAY_S = 3600, 86400
RETURN, SUPPLY, AIRFLOW, DAMPER, MOTION, OCCUPANTS = range(len(ROLES))
WITH_AIRFLOW = {"return_co2", "airflow"}
_POINTS = USUAL_POINTS | OPENING_POINTS


def simulate(spec, days, poll_s=300, start_s=0, roles=ROLES):
    """The readings of these roles from a Monday's midnight, one row for each poll."""
    zone, rows = Zone(spec, start_s), []
    for _ in range(round(days * DAY_S / poll_s)):
        zone.advance(poll_s)
        rows.append([_POINTS[role].read(zone) if role in _POINTS else np.nan for role in roles])
    return np.array(rows, dtype=float)


def only(**columns):
    """Readings from a sequence or a constant for each role."""
    return np.column_stack(np.broadcast_arrays(*(columns.get(role, np.nan) for role in ROLES)))


def estimator_for(roles, **keys):
    return Estimator([ZoneSettings(**{"volume_m3": 120} | keys)], [roles])


def run(estimator, readings, poll_s=300):
    """One zone's results: each field of Estimates as a series."""
    return gather(estimator.step(poll_s, row[None]) for row in readings)


def parameters(estimator):
    return {each.key: each for each in estimator.parameters(0)}


def rmse(counts, readings):
    return float(np.sqrt(np.mean((counts - readings[:, OCCUPANTS]) ** 2)))
