"""The gateway's state as plain data. Field names are those of the JSON, so they are interface."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, TypedDict

from ...bacnet import DeviceState
from ...estimation.faults import Health, members
from ...estimation.signals import ALL_ROLES, HANDLER_ROLES
from ...pointmap import Point
from ...pointmap.outputs import PRIORITY_NAMES
from ...report.findings import Dated
from ..cycle import Gateway
from ..pulse import Pulse

_VALUES = (
    "count",
    "count_low",
    "count_high",
    "occupant_co2",
    "source_ppm_s",
    "air_changes",
    "outdoor_air",
)
STALE = "stale"
"""Stands in for every zone's health once cycles have stopped."""


@dataclass
class Service:
    state: Literal["starting", "running", "stalled"]
    cycles: int
    last_cycle: datetime | None
    last_cycle_age_s: float | None
    last_cycle_duration_s: float | None
    store_problem: str | None


class OverrideFacts(TypedDict):
    key: str
    point: str
    priority: int
    """The higher one that holds the point."""
    priority_name: str | None


@dataclass
class ZoneFacts:
    """A value is None where there is none to trust."""

    id: int
    name: str
    air_handler: str | None
    health: str
    in_fault: bool
    occupied: bool | None
    readings: dict[str, float | None]
    count: float | None
    count_low: float | None
    count_high: float | None
    occupant_co2: float | None
    source_ppm_s: float | None
    air_changes: float | None
    outdoor_air: float | None
    faults: list[str] = field(kw_only=True)
    """All that are active, the gravest first."""
    overrides: list[OverrideFacts] = field(default_factory=list, kw_only=True)


@dataclass
class HandlerFacts:
    id: int
    name: str
    zones: int
    health: str
    in_fault: bool
    readings: dict[str, float | None]
    count: float | None
    supply_in_use: float | None
    outdoor_share: float | None
    outdoor_air: float | None
    faults: list[str] = field(kw_only=True)
    overrides: list[OverrideFacts] = field(default_factory=list, kw_only=True)


def service(gateway: Gateway, pulse: Pulse) -> Service:
    problem = gateway.store.problem
    if gateway.latest is None or not pulse.cycles:
        return Service("stalled" if pulse.has_stopped else "starting", 0, None, None, None, problem)
    return Service(
        "stalled" if pulse.has_stopped else "running",
        pulse.cycles,
        gateway.latest.time,
        round(pulse.age_s, 3),
        round(pulse.duration_s, 3),
        problem,
    )


def zones(gateway: Gateway, pulse: Pulse, indices: Iterable[int] | None = None) -> list[ZoneFacts]:
    """All, or those at `indices`. Counts from before a stall are not given."""
    listed = gateway.site.zones
    chosen = list(range(len(listed)) if indices is None else indices)
    cycle = gateway.latest
    if cycle is None or pulse.has_stopped:
        label = _without_cycle(pulse)
        return [
            ZoneFacts(
                *(z.id, z.name, z.air_handler, label, True, None, dict.fromkeys(z.points)),
                *[None] * 7,
                faults=[label],
            )
            for z in map(listed.__getitem__, chosen)
        ]
    columns, overrides = cycle.columns(), _overrides(gateway)
    rows = zip(
        map(listed.__getitem__, chosen),
        map(Health, columns["health"][chosen].tolist()),
        cycle.faults[chosen].tolist(),
        cycle.readings[chosen].tolist(),
        *(columns[key][chosen].tolist() for key in ("occupied", *_VALUES)),
        strict=True,
    )
    return [
        ZoneFacts(
            *(zone.id, zone.name, zone.air_handler, health.label, health.is_fault),
            None if health.is_fault else occupied,
            {role: _number(readings[ALL_ROLES.index(role)]) for role in zone.points},
            *map(_number, values),
            faults=[state.label for state in members(faults)],
            overrides=overrides[zone.id],
        )
        for zone, health, faults, readings, occupied, *values in rows
    ]


def _overrides(gateway: Gateway) -> defaultdict[int, list[OverrideFacts]]:
    """By the id of the zone or air handler."""
    found: defaultdict[int, list[OverrideFacts]] = defaultdict(list)
    for index, key, priority in gateway.overrides():
        member, name = gateway.site.members[index], PRIORITY_NAMES.get(priority)
        point = str(member.write.mapped[key].point)
        found[member.id].append(
            OverrideFacts(key=key, point=point, priority=priority, priority_name=name)
        )
    return found


def handlers(gateway: Gateway, pulse: Pulse) -> list[HandlerFacts]:
    listed, cycle = gateway.site.air_handlers, gateway.latest
    served = Counter(zone.air_handler for zone in gateway.site.zones)
    if cycle is None or pulse.has_stopped:
        label = _without_cycle(pulse)
        return [
            HandlerFacts(
                *(h.id, h.name, served[h.name], label, True, dict.fromkeys(h.points)),
                *[None] * 4,
                faults=[label],
            )
            for h in listed
        ]
    each, overrides = cycle.handlers, _overrides(gateway)
    columns = each.count, each.supply_co2, each.outdoor_share, cycle.intake
    rows = zip(
        listed,
        map(Health, each.health.tolist()),
        cycle.faults[len(cycle.readings) :].tolist(),
        cycle.handler_readings.tolist(),
        *(column.tolist() for column in columns),
        strict=True,
    )
    return [
        HandlerFacts(
            *(handler.id, handler.name, served[handler.name], health.label, health.is_fault),
            {role: _number(readings[HANDLER_ROLES.index(role)]) for role in handler.points},
            *map(_number, values),
            faults=[state.label for state in members(faults)],
            overrides=overrides[handler.id],
        )
        for handler, health, faults, readings, *values in rows
    ]


def _without_cycle(pulse: Pulse) -> str:
    return STALE if pulse.has_stopped else Health.STARTING.label


def device(state: DeviceState) -> dict[str, Any]:
    return {
        "name": state.name,
        "id": state.device_id,
        "address": state.address,
        "answering": state.answering,
        "last_answer": state.last_answer,
        "round_trip_s": None if state.round_trip_s is None else _number(state.round_trip_s),
        "bad_points": [str(point) for point in state.bad_points],
        "problem": state.problem,
    }


def problems(gateway: Gateway, index: int) -> list[str]:
    """What is known to be wrong with the points that one of the site's members reads and writes."""
    writes = [problem for at, problem in gateway.write_problems() if at == index]
    return list(dict.fromkeys(_read_problems(gateway, gateway.site.members[index].points) + writes))


def findings(gateway: Gateway, index: int) -> list[dict[str, Any]]:
    """What has been found about a zone's points and keys, dated by the gateway's clock."""
    if gateway.latest is None:
        return []
    now = gateway.latest.time.astimezone()
    return [
        {
            "kind": each.kind,
            "offset_ppm": None if each.ppm is None else round(each.ppm),
            "before_ppm": None if each.before_ppm is None else round(each.before_ppm),
            "figure": None if each.figure is None else _number(each.figure),
            "found": Dated(each, now).found,
            "text": Dated(each, now).text(),
        }
        for each in gateway.findings(index)
    ]


def _read_problems(gateway: Gateway, points: Mapping[str, Point]) -> list[str]:
    states = {state.name: state for state in gateway.devices()}
    problems = []
    for role, point in points.items():
        state = states[point.device]
        if state.problem and not state.answering:
            problems.append(f"device {state.name}: {state.problem}")
        elif (point.object_type, point.instance) in state.bad_points:
            problems.append(f"{role}: no value for {point}")
    return problems


def _number(value: float) -> float | None:
    return round(value, 4) + 0.0 if math.isfinite(value) else None
