"""Goes through a building's zones once, and keeps the figures of each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...estimation.signals import Array
from ...faults import Health
from ...pointmap import Room
from .air import Air, air_of
from .drift import LEAST_DAYS, Drift, daily_lows, drifts
from .sensors import ZONE_STATES, Fault, drift_fault, finding_faults, outage_faults
from .subject import Record, Subject
from .use import Total, Use, use_of


class Figures(NamedTuple):
    room: Room
    use: Use
    air: Air


@dataclass(frozen=True)
class Survey:
    zones: list[Figures]
    total: Total
    names: list[str]
    """Of the members."""
    faults: list[Fault]
    """The gravest first."""
    drifts: list[Drift | None]
    can_tell_drift: bool


def survey(subject: Subject) -> Survey:
    rooms, period, summary = subject.rooms, subject.period, subject.summary
    names = [*(room.name for room in rooms), *subject.handlers]
    place = {name: at for at, name in enumerate(subject.handlers, len(rooms))}
    handler_of = {at: place[room.air_handler] for at, room in enumerate(rooms) if room.air_handler}
    handlers = {at: summary.of(at, period.slots) for at in place.values()}

    # With the lead-in, and with nothing from after the period.
    past = slice(period.slots.stop)
    pinned_ppm = [room.offset_ppm or 0 for room in rooms] + [0] * len(place)
    lows = [
        daily_lows(period.days[past], summary.of(at, past)["co2_ppm"] - pinned)
        for at, pinned in enumerate(pinned_ppm)
    ]
    first_day = period.days[period.slots.start]
    moved = [each if each and each.lows.days[-1] >= first_day else None for each in drifts(lows)]
    faults = [
        drift_fault(at, each, "CO2 sensor" if at < len(rooms) else "supply CO2 sensor")
        for at, each in enumerate(moved)
        if each
    ]
    faults += finding_faults(
        subject.findings, {each.member for each in faults}, handler_of, period.date_at(0)
    )

    astray = {at for at, each in enumerate(moved) if each and not each.is_put_right}
    zones, total, told = [], Total(len(period.wall_s)), set()
    for at, room in enumerate(rooms):
        record = Record(room, summary.of(at, period.slots))
        total.add(record)
        faults += outage_faults(at, record.fields, period, ZONE_STATES)
        if (handler := handler_of.get(at)) is not None and handler not in told:
            lost = [*outage_faults(handler, record.fields, period, [Health.HANDLER_POINT_LOST])]
            faults += lost
            told |= {each.member for each in lost}
        error_ppm = pinned_ppm[at] + _error_ppm(moved[at], period.days[period.slots])
        plant = None if handler is None else handlers[handler]
        use = use_of(record, period, record.is_contradicted or bool(astray & {at, handler}))
        zones.append(
            Figures(room, use, air_of(record, period, plant, subject.limit_ppm(room), error_ppm))
        )
    faults.sort(key=lambda fault: fault.rank)
    can_tell = any(len(each.days) >= LEAST_DAYS for each in lows)
    return Survey(zones, total, names, faults, moved, can_tell)


def _error_ppm(drift: Drift | None, days: NDArray[np.int64]) -> Array | float:
    return np.array(np.interp(days, drift.lows.days, drift.history_ppm)) if drift else 0.0
