"""The list that a technician takes round: what is wrong with each sensor, the gravest first."""

from collections.abc import Iterable, Iterator
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...estimation.signals import Array, Health
from ..words import hours
from .drift import Drift
from .period import SLOT_H, Period, date_of
from .subject import Found


class Gravity(IntEnum):
    NO_COUNT, DRIFT, CONTRADICTION, LOST_POINT, PAST = range(5)


class Fault(NamedTuple):
    member: int
    gravity: Gravity
    kind: str
    since: date | None
    text: str
    error_ppm: float = np.nan
    lasted_h: float = np.nan

    @property
    def is_open(self) -> bool:
        return self.gravity != Gravity.PAST

    @property
    def rank(self) -> tuple[int, float]:
        return self.gravity, -abs(np.nan_to_num(self.error_ppm)) - np.nan_to_num(self.lasted_h)


_OUTAGES = {
    Health.NO_DATA: ("absent", "gave no reading", "Check its wiring and its controller"),
    Health.SENSOR_FAULT: ("faulty", "was marked as faulty", "See why its controller does that"),
    Health.OUT_OF_RANGE: ("erratic", "gave impossible readings", "Check its wiring and scaling"),
    Health.FROZEN: ("frozen", "was stuck", "Check for an override, then restart or replace it"),
    Health.WRONG_UNIT: ("wrong unit", "had a unit that is not ppm", "Correct the point's unit"),
    Health.SENSOR_SATURATED: ("saturated", "was at the top of its range", "Widen the range"),
}
_LOST_POINTS = {
    Health.SUPPLY_LOST: "supply CO2",
    Health.AIRFLOW_LOST: "airflow",
    Health.MOTION_LOST: "motion",
    Health.HANDLER_POINT_LOST: "a point",
}
# A trouble that is over is worth a visit from this many hours, and this share of the period.
_LEAST_H, _LEAST_SHARE = 2.0, 0.005
# The estimator's own view of an offset, which a drift says better.
_OF_OFFSETS = {"reads_high", "never_low", "offset_step"}


def drift_fault(member: int, drift: Drift, what: str) -> Fault:
    since, way = date_of(drift.since_day), "high" if drift.error_ppm > 0 else "low"
    if drift.is_put_right:
        text = f"The {what} read about {_tens(drift.error_ppm)} ppm {way}, and has come back since."
        return Fault(member, Gravity.PAST, f"read {way}", since, text, drift.error_ppm)
    if drift.moved_ppm:
        moved = f"{'up' if drift.moved_ppm > 0 else 'down'} by about {_tens(drift.moved_ppm)} ppm"
        text = f"The {what} has drifted {moved}. Recalibrate or replace it."
        return Fault(member, Gravity.DRIFT, "drifted", since, text, drift.moved_ppm)
    unless = ", unless the air there never clears" if drift.error_ppm > 0 else ""
    text = f"The {what} reads about {_tens(drift.error_ppm)} ppm {way}{unless}. Recalibrate it."
    return Fault(member, Gravity.DRIFT, f"reads {way}", since, text, drift.error_ppm)


def _tens(ppm: float) -> str:
    return f"{round(abs(ppm), -1):,.0f}"


def outage_faults(
    member: int, fields: dict[str, Array], period: Period, states: Iterable[Health]
) -> Iterator[Fault]:
    """A gateway that was not running is no fault of a sensor's, and is not among these."""
    watched = np.flatnonzero((fields["counted"] > 0) | (fields["troubled"] > 0))
    for state in states:
        slots = np.flatnonzero(fields["trouble"] == state)
        if not len(slots):
            continue
        lasted_h = float(fields["troubled"][slots].sum() * SLOT_H)
        is_open = slots[-1] == watched[-1] and fields["troubled"][slots[-2:]].sum() >= 1
        if not is_open and lasted_h < max(_LEAST_H, _LEAST_SHARE * len(watched) * SLOT_H):
            continue
        if state in _OUTAGES:
            kind, did, cure = _OUTAGES[state]
            did, gravity = f"The CO2 sensor {did}", Gravity.NO_COUNT
        else:
            kind, gravity, cure = "point lost", Gravity.LOST_POINT, "Run check to see why"
            did = f"{_LOST_POINTS[state][:1].upper()}{_LOST_POINTS[state][1:]} was missing or wrong"
        last = period.date_at(slots[-1])
        until = "and still at the end" if is_open else f"last on {last.day} {last:%b}"
        text = f"{did} for {hours(lasted_h)} in all, {until}. {cure}."
        gravity = gravity if is_open else Gravity.PAST
        yield Fault(member, gravity, kind, period.date_at(slots[0]), text, lasted_h=lasted_h)


ZONE_STATES = [state for state in (*_OUTAGES, *_LOST_POINTS) if state != Health.HANDLER_POINT_LOST]


def finding_faults(
    findings: Iterable[Found], drifted: set[int], handler_of: dict[int, int], first: date
) -> Iterator[Fault]:
    """What each of a handler's zones has found about it is given once, under the handler."""
    told = set()
    for zone, dated, is_open in findings:
        kind = dated.finding.kind
        member = handler_of.get(zone, zone) if kind.startswith("handler_") else zone
        if (kind in _OF_OFFSETS and zone in drifted) or (member, kind) in told:
            continue
        if kind == "offset_step" and (dated.found or dated.seen).date() < first:
            continue  # The estimator keeps its last step for ever.
        told.add((member, kind))
        is_open = is_open and kind != "offset_step"
        text = dated.text(is_past=not is_open)
        yield Fault(
            member,
            Gravity.CONTRADICTION if is_open else Gravity.PAST,
            "offset" if dated.finding.ppm is not None else "contradiction",
            dated.found and dated.found.date(),
            f"{text[:1].upper()}{text[1:]}.",
        )
