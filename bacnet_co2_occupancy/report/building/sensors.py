"""What is wrong with each sensor, and with all of them together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from ...estimation.screening.ceiling import is_full_scale
from ...estimation.signals import Array
from ...faults import Health
from ...findings import KINDS
from ...words import first_few, short_day, some
from .coverage import Mask, Outages, had
from .drift import Drift
from .period import SLOT_H, Period, date_of
from .subject import Found

# Where those that are no state of `health` stand among the catalogue's severities.
_DRIFT, PAST = Health.STARTING.entry.severity, -1
_TOGETHER = 1 + max(state.entry.severity for state in Health)
# A trouble that is over is worth a visit from this many hours, and this share of the period.
_LEAST_H, _LEAST_SHARE = 2.0, 0.005
# The estimator's own view of an offset. A drift says it better, unless it was this much larger.
_OF_OFFSETS, _LARGER = {"reads_high", "never_low", "leap", "offset_step"}, 2.0
# An offset that went by itself this soon was stale air, or too small to matter.
_BRIEF_DAYS = 14
_MOST_DAYS_NAMED = 8
_ALL_AT_ONCE = {Health.NO_DATA: "gave no reading", Health.OUT_OF_RANGE: "gave impossible readings"}

ZONE_STATES = [h for h in Health if h.entry.problem and h != Health.HANDLER_POINT_LOST]


class Fault(NamedTuple):
    members: tuple[int, ...]
    """None where it is the whole building's."""
    severity: int
    kind: str
    since: date | None
    text: str
    brief: str = ""
    """A clause for the line of a graver fault."""
    error_ppm: float = np.nan
    lasted_h: float = np.nan

    @property
    def is_open(self) -> bool:
        return self.severity != PAST

    @property
    def rank(self) -> tuple[int, bool, float]:
        size = abs(np.nan_to_num(self.error_ppm)) + np.nan_to_num(self.lasted_h)
        return -self.severity, bool(self.members), -size


def drift_fault(member: int, drift: Drift, what: str) -> Fault:
    since, way = date_of(drift.since_day), "high" if drift.error_ppm > 0 else "low"
    out = f"about {_tens(drift.error_ppm)} ppm {way}"
    if drift.is_put_right:
        was_out = drift.lows.days[np.abs(drift.history_ppm) >= np.abs(drift.history_ppm).max() / 4]
        brief = (
            f"read up to {_tens(drift.error_ppm)} ppm {way} until {short_day(date_of(was_out[-1]))}"
        )
        text, since = f"The {what} {brief}, and has come back since.", date_of(was_out[0])
        return Fault((member,), PAST, f"read {way}", since, text, brief, drift.error_ppm)
    if drift.moved_ppm:
        moved = f"{'up' if drift.moved_ppm > 0 else 'down'} by about {_tens(drift.moved_ppm)} ppm"
        text = f"The {what} has drifted {moved}. Recalibrate or replace it."
        return Fault((member,), _DRIFT, "drifted", since, text, error_ppm=drift.moved_ppm)
    may_be_true = drift.error_ppm > 0 and "outdoor" not in what
    text = f"The {what} reads {out}{', unless the air there never clears' * may_be_true}."
    return Fault(
        (member,), _DRIFT, f"reads {way}", since, f"{text} Recalibrate it.", "", drift.error_ppm
    )


def _tens(ppm: float) -> str:
    return f"{round(abs(ppm), -1):,.0f}"


def outage_faults(
    member: int, fields: dict[str, Array], own: Mask, period: Period, states: Iterable[Health]
) -> Iterator[Fault]:
    """Of the slots that are the sensor's `own` to answer for. A stopped gateway is no fault."""
    watched = np.flatnonzero(own & ((fields["counted"] > 0) | (fields["troubled"] > 0)))
    for state in states:
        if not len(slots := np.flatnonzero(own & had(fields, state))):
            continue
        lasted_h = float(fields["troubled"][slots].sum() * SLOT_H)
        is_open = slots[-1] == watched[-1] and fields["troubled"][slots[-2:]].sum() >= 1
        if not is_open and lasted_h < max(_LEAST_H, _LEAST_SHARE * len(watched) * SLOT_H):
            continue
        entry, last = state.entry, short_day(period.date_at(slots[-1]))
        span = f"for {some(max(round(lasted_h), 1), 'hour')}, "
        span += "and still at the end" if is_open else f"last on {last}"
        level = _level(fields["co2_ppm"][slots]) if state == Health.FROZEN else ""
        text = f"{entry.meaning}{level}. That was so {span}. {entry.remedy}."
        severity, since = entry.severity if is_open else PAST, period.date_at(slots[0])
        brief = f"{entry.problem}{level} {span}"
        yield Fault((member,), severity, entry.problem, since, text, brief, lasted_h=lasted_h)


def _level(ppm: Array) -> str:
    if np.isnan(ppm).all():
        return ""
    usual_ppm = float(np.nanmedian(ppm))
    return f" ({usual_ppm:,.0f} ppm{', saturated' * is_full_scale(usual_ppm)})"


def building_faults(outages: Outages, watched: Mask, period: Period) -> Iterator[Fault]:
    """One for each way in which most of the sensors failed at once."""
    commonest = np.argmax([*outages.failed.values()], axis=0)
    for at, state in enumerate(outages.failed):
        if not len(slots := np.flatnonzero(outages.together & (commonest == at))):
            continue
        days = [*map(date_of, np.unique(period.days[period.slots][slots]))]
        is_open = slots[-1] == np.flatnonzero(watched)[-1]
        if not is_open and len(slots) * SLOT_H < _LEAST_H:
            continue
        named = ", ".join(first_few([*map(short_day, days)], _MOST_DAYS_NAMED))
        what = _ALL_AT_ONCE.get(state, f"were {state.entry.problem}")
        text = (
            f"Most sensors {what} at the same time, on {some(len(days), 'day')}: {named}. "
            "Look at what they share, which is the BMS, its network or its power."
        )
        severity = _TOGETHER if is_open else PAST
        yield Fault((), severity, "outage", days[0], text, lasted_h=len(slots) * SLOT_H)


def copy_faults(copies: dict[int, int]) -> Iterator[Fault]:
    """`copies` leads from each zone that repeats another's CO2 to that one."""
    alike = defaultdict(list)
    for copy, first in copies.items():
        alike[first].append(copy)
    for first, others in alike.items():
        text = (
            f"These {len(others) + 1} points carry one and the same signal, so only the first is "
            "taken for a room. Find out whose sensor it is, and bind the others to their own."
        )
        yield Fault((first, *others), _DRIFT, "copies", None, text)


def finding_faults(
    findings: Iterable[Found], drifts_ppm: dict[int, float], handler_of: dict[int, int]
) -> Iterator[Fault]:
    """One of each kind for a member. What a handler's zones have found of it is the handler's."""
    told = set()
    weighed = sorted(findings, key=lambda f: (not f.is_open, -abs(f.dated.finding.ppm or 0)))
    for zone, dated, is_open in weighed:
        kind, ppm = dated.finding.kind, dated.finding.ppm
        member = handler_of.get(zone, zone) if kind.startswith("handler_") else zone
        # The estimator keeps its last step for ever, and the offsets on either side say more.
        if kind == "offset_step" or (key := (member, kind in _OF_OFFSETS or kind)) in told:
            continue
        if kind in _OF_OFFSETS:
            is_brief = not is_open and dated.found and (dated.seen - dated.found).days < _BRIEF_DAYS
            if is_brief or abs(ppm or 0) < _LARGER * abs(drifts_ppm.get(zone, 0)):
                continue
        told.add(key)
        text = dated.text(is_past=not is_open)
        yield Fault(
            (member,),
            KINDS[kind].fault.entry.severity if is_open else PAST,
            "contradiction" if ppm is None else "offset",
            dated.found and dated.found.date(),
            f"{text[:1].upper()}{text[1:]}.",
            text,
            np.nan if ppm is None else ppm,
        )
