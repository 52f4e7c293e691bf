"""How well a trace of airflow served its room."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.control.simulation import POLL_S, Room

LIMIT_PPM = 1000
# Deadbands alone can leave a box a few percent short.
MET_SHARE = 0.95
SETTLED_S = 1800
_POLL_H = POLL_S / 3600


@dataclass(frozen=True)
class Scores:
    """Hours count only while someone is in the room."""

    air_m3: float
    occupied_h: float
    above_limit_h: float
    under_h: float
    delays_min: list[float]
    """From each rise in the head count until its requirement is met; infinite if it never is."""
    reversals_per_h: float
    travel_per_h: float
    """In shares of design airflow. Like the reversals, from SETTLED_S after the count changed."""


def _spells(people: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first poll and the end of each spell at one head count."""
    return pairwise([0, *(np.flatnonzero(np.diff(people)) + 1), len(people)])


def movement(people: np.ndarray, flow: np.ndarray) -> tuple[float, float]:
    """Reversals and travel an hour while occupied, from SETTLED_S after the count changed."""
    reversals, travel, steady_polls = 0, 0.0, 0
    for first, end in _spells(people):
        if people[first]:
            moves = np.diff(flow[first + SETTLED_S // POLL_S : end])
            reversals += np.count_nonzero(np.diff(np.sign(moves[moves != 0])))
            travel += np.abs(moves).sum()
            steady_polls += len(moves)
    steady_h = steady_polls * _POLL_H or np.nan
    return reversals / steady_h, travel / steady_h


def score(room: Room, trace: np.ndarray) -> Scores:
    people, flow_ls = trace["people"], trace["flow_ls"]
    occupied = people > 0
    met = flow_ls >= MET_SHARE * room.required_ls(people)
    delays_min = []
    for first, end in _spells(people):
        if first and people[first] > people[first - 1]:
            polls = np.flatnonzero(met[first:end])
            delays_min.append(polls[0] * POLL_S / 60 if len(polls) else np.inf)
    reversals_per_h, travel_per_h = movement(people, flow_ls / room.design_ls)
    return Scores(
        air_m3=flow_ls.sum() * POLL_S / 1000,
        occupied_h=occupied.sum() * _POLL_H,
        above_limit_h=(occupied & (trace["co2_ppm"] > LIMIT_PPM)).sum() * _POLL_H,
        under_h=(occupied & ~met).sum() * _POLL_H,
        delays_min=delays_min,
        reversals_per_h=reversals_per_h,
        travel_per_h=travel_per_h,
    )


def air_change_ratio(room: Room, trace: np.ndarray) -> float:
    """The gateway's air change rate over the true one, as a mean over the occupied polls."""
    physics, used = room.zone.physics, trace[trace["people"] > 0]
    flow_per_h = used["flow_ls"] * 3.6 / room.zone.volume_m3
    true_per_h = physics.leak_per_h + physics.delivered_fraction * flow_per_h
    return float(np.nanmean(used["air_changes_per_h"] / true_per_h))
