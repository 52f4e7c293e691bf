"""Goes through a building's zones, and keeps the figures of each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...estimation.signals import Array
from ...faults import Health
from ...pointmap import Room
from ...summary import STEPS, UNKNOWN
from ...trends.problems import copies
from . import sensors
from .air import Air, air_of
from .coverage import Outages, resuming
from .drift import LEAST_DAYS, Drift, Lows, daily_lows, drifts, excess_ppm
from .rounds import lines
from .saving import Saving
from .sensors import ZONE_STATES, Fault
from .subject import Subject, believed_ppm
from .supplies import savings
from .use import COPY, DOUBTFUL, Total, Use, use_of

_OUTDOORS = "Outdoor air"
_ROOM, _SUPPLY, _OUTDOOR = "CO2 sensor", "supply CO2 sensor", "outdoor CO2 sensor"


class Figures(NamedTuple):
    room: Room
    use: Use
    air: Air


class Drifted(NamedTuple):
    member: int
    sensor: str
    drift: Drift


@dataclass(frozen=True)
class Survey:
    zones: list[Figures]
    """Without the `copies`."""
    copies: list[Figures]
    total: Total
    names: list[str]
    """Of the members."""
    faults: list[Fault]
    """The technician's list."""
    drifted: list[Drifted]
    can_tell_drift: bool
    savings: list[Saving]

    def place(self, fault: Fault) -> str:
        return "; ".join(self.names[member] for member in fault.members) or "Whole building"


def survey(subject: Subject) -> Survey:
    rooms, period, handler_of = subject.rooms, subject.period, subject.handler_of
    steps = subject.summary.packed[period.slots, [*STEPS].index("co2_ppm"), : len(rooms)]
    copied = copies(np.where(steps == UNKNOWN, np.nan, steps.astype(np.float32)))
    lows = dict(_lows(subject, copied))
    first_day = period.days[period.slots.start]
    drifted = []
    # Rooms may all be a little stale, so they are no yardstick for outdoor air.
    for sensors_alike in ((_ROOM, _SUPPLY), (_OUTDOOR,)):
        alike = {key: each for key, each in lows.items() if key[1] in sensors_alike}
        drifted += [
            Drifted(member, sensor, drift)
            for (member, sensor), drift in zip(alike, drifts([*alike.values()]), strict=True)
            if drift and drift.lows.days[-1] >= first_day
        ]
    outages = Outages(len(period.wall_s))
    for at in set(range(len(rooms))) - copied.keys():
        record = subject.record(at)
        outages.add(record.fields, record.due & ~resuming(record.fields, subject.watched))
    own_findings = [each for each in subject.findings if each.zone not in copied]
    drifts_ppm = {each.member: each.drift.error_ppm for each in drifted}
    faults = [
        *sensors.building_faults(outages, subject.watched, period),
        *sensors.copy_faults(copied),
        *(sensors.drift_fault(member, drift, sensor) for member, sensor, drift in drifted),
        *sensors.finding_faults(own_findings, drifts_ppm, handler_of),
    ]

    moved = {each.member: each.drift for each in drifted if each.sensor != _OUTDOOR}
    astray = {at for at, drift in moved.items() if not drift.is_put_right}
    zones, total, told, shared = [], Total(len(period.wall_s)), set(), outages.blurred
    for at, room in enumerate(rooms):
        if at in copied:
            continue
        record, handler = subject.record(at), handler_of.get(at)
        total.add(record)
        excused = shared | resuming(record.fields, subject.watched)
        given = record.fields, record.due & ~excused, period
        faults += sensors.outage_faults(at, *given, ZONE_STATES)
        if handler is not None and handler not in told:
            lost = [*sensors.outage_faults(handler, *given, [Health.HANDLER_POINT_LOST])]
            faults += lost
            told |= {handler for _ in lost}
        error_ppm = _error_ppm(lows[at, _ROOM], moved.get(at), period.days[period.slots])
        error_ppm += room.offset_ppm or 0
        plant = None if handler is None else subject.fields(handler)
        use = use_of(record, period)
        if record.is_contradicted or astray & {at, handler} or room.name in subject.coarse_s:
            use = use._replace(verdict=DOUBTFUL)
        air = air_of(record, period, plant, subject.limit_ppm(room), error_ppm)
        zones.append(Figures(room, use, air))
    return Survey(
        zones=zones,
        copies=[
            Figures(rooms[at], Use(np.nan, verdict=COPY), Air(subject.limit_ppm(rooms[at])))
            for at in copied
        ],
        total=total,
        names=[*(room.name for room in rooms), *subject.handlers, _OUTDOORS],
        faults=lines(faults),
        drifted=drifted,
        can_tell_drift=any(len(each.days) >= LEAST_DAYS for each in lows.values()),
        savings=savings(subject, copied.keys()),
    )


def _lows(subject: Subject, copied: dict[int, int]) -> Iterator[tuple[tuple[int, str], Lows]]:
    """By member and sensor: with the lead-in, and with nothing from after the period."""
    rooms, past = subject.rooms, slice(subject.period.slots.stop)
    days = subject.period.days[past]
    for at in range(len(rooms) + len(subject.handlers) + 1):
        fields = subject.summary.of(at, past)
        if at >= len(rooms):
            yield (at, _SUPPLY), daily_lows(days, fields["co2_ppm"])
            yield (at, _OUTDOOR), daily_lows(days, fields["outdoor_co2"])
        elif at not in copied:
            yield (at, _ROOM), daily_lows(days, believed_ppm(fields) - (rooms[at].offset_ppm or 0))


def _error_ppm(lows: Lows, drift: Drift | None, days: NDArray[np.int64]) -> Array:
    """On each of those days."""
    if not len(lows.days):
        return np.zeros(len(days))
    excess, history = excess_ppm(lows), drift.history_ppm if drift else 0.0
    return np.array(
        np.interp(days, lows.days, np.where(excess > 0, np.fmax(excess, history), history))
    )
