"""The list that a technician takes round: what is wrong with each sensor, the gravest first."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from ...estimation.signals import HOUR_S, Array
from ...faults import Health
from ...findings import KINDS
from ...words import duration
from .drift import Drift
from .period import SLOT_H, Period, date_of
from .subject import Found

# Where the two that are no state of `health` stand among the catalogue's severities.
_DRIFT, _PAST = Health.STARTING.entry.severity, -1


class Fault(NamedTuple):
    member: int
    severity: int
    kind: str
    since: date | None
    text: str
    error_ppm: float = np.nan
    lasted_h: float = np.nan

    @property
    def is_open(self) -> bool:
        return self.severity != _PAST

    @property
    def rank(self) -> tuple[int, float]:
        return -self.severity, -abs(np.nan_to_num(self.error_ppm)) - np.nan_to_num(self.lasted_h)


# A trouble that is over is worth a visit from this many hours, and this share of the period.
_LEAST_H, _LEAST_SHARE = 2.0, 0.005
# The estimator's own view of an offset, which a drift says better.
_OF_OFFSETS = {"reads_high", "never_low", "offset_step"}


def drift_fault(member: int, drift: Drift, what: str) -> Fault:
    since, way = date_of(drift.since_day), "high" if drift.error_ppm > 0 else "low"
    if drift.is_put_right:
        text = f"The {what} read about {_tens(drift.error_ppm)} ppm {way}, and has come back since."
        return Fault(member, _PAST, f"read {way}", since, text, drift.error_ppm)
    if drift.moved_ppm:
        moved = f"{'up' if drift.moved_ppm > 0 else 'down'} by about {_tens(drift.moved_ppm)} ppm"
        text = f"The {what} has drifted {moved}. Recalibrate or replace it."
        return Fault(member, _DRIFT, "drifted", since, text, drift.moved_ppm)
    unless = ", unless the air there never clears" if drift.error_ppm > 0 else ""
    text = f"The {what} reads about {_tens(drift.error_ppm)} ppm {way}{unless}. Recalibrate it."
    return Fault(member, _DRIFT, f"reads {way}", since, text, drift.error_ppm)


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
        entry, last = state.entry, period.date_at(slots[-1])
        until = "and still at the end" if is_open else f"last on {last.day} {last:%b}"
        lasted = duration(lasted_h * HOUR_S)
        text = f"{entry.meaning}. That was so for {lasted}, {until}. {entry.remedy}."
        severity, since = entry.severity if is_open else _PAST, period.date_at(slots[0])
        yield Fault(member, severity, entry.problem, since, text, lasted_h=lasted_h)


ZONE_STATES = [h for h in Health if h.entry.problem and h != Health.HANDLER_POINT_LOST]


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
            KINDS[kind].fault.entry.severity if is_open else _PAST,
            "offset" if dated.finding.ppm is not None else "contradiction",
            dated.found and dated.found.date(),
            f"{text[:1].upper()}{text[1:]}.",
        )
