"""The gateway's state as plain data. Field names are those of the JSON, so they are interface."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, TypedDict

import numpy as np

from ...bacnet import DeviceState
from ...estimation.signals import ALL_ROLES, HANDLER_ROLES, IDENTIFIED
from ...faults import Health, members
from ...pointmap import Member, Point
from ...pointmap.outputs import PRIORITY_NAMES
from ...report.findings import Dated
from ...units import short_unit
from ..cycle import Gateway
from ..heartbeat import Heartbeat

STALE = "stale"
"""Stands in for every zone's health once cycles have stopped."""
_CO2 = ALL_ROLES.index("return_co2")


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
class Facts:
    """Of a zone or an air handler. A value is None where there is none to trust."""

    id: int
    name: str
    health: str
    faults: list[str]
    """All that are active, the gravest first."""
    in_fault: bool
    readings: dict[str, float | None]
    overrides: list[OverrideFacts]
    count: float | None = None
    outdoor_air: float | None = None
    unread: dict[str, datetime | None] = field(default_factory=dict)
    """The roles that gave nothing at the last poll, each with the time of its last reading."""
    held: bool = False
    """Whether the count is carried on from earlier readings, in a zone or in any of a handler's."""
    last_reading: datetime | None = None
    """Of the CO2 behind the count. A handler's is the oldest of its zones that are held."""


@dataclass
class ZoneFacts(Facts):
    air_handler: str | None = None
    occupied: bool | None = None
    count_low: float | None = None
    count_high: float | None = None
    occupant_co2: float | None = None
    source_ppm_s: float | None = None
    air_changes: float | None = None


@dataclass
class HandlerFacts(Facts):
    zones: int = 0
    supply_in_use: float | None = None
    supply_source: Literal["measured", "inferred", "assumed"] | None = None
    outdoor_share: float | None = None


def service(gateway: Gateway, heartbeat: Heartbeat) -> Service:
    problem = gateway.store.problem
    if gateway.latest is None or not heartbeat.cycles:
        return Service(
            "stalled" if heartbeat.has_stopped else "starting", 0, None, None, None, problem
        )
    return Service(
        "stalled" if heartbeat.has_stopped else "running",
        heartbeat.cycles,
        gateway.latest.time,
        round(heartbeat.age_s, 3),
        round(heartbeat.duration_s, 3),
        problem,
    )


def zones(
    gateway: Gateway, heartbeat: Heartbeat, indices: Iterable[int] | None = None
) -> list[ZoneFacts]:
    """All, or those at `indices`."""
    chosen = range(len(gateway.site.zones)) if indices is None else indices
    return [
        ZoneFacts(**known, air_handler=gateway.site.zones[index].air_handler)
        for index, known in _known(gateway, heartbeat, chosen, of_handlers=False)
    ]


def handlers(gateway: Gateway, heartbeat: Heartbeat) -> list[HandlerFacts]:
    site, cycle = gateway.site, gateway.latest
    served: defaultdict[str | None, list[int]] = defaultdict(list)
    for index, zone in enumerate(site.zones):
        served[zone.air_handler].append(index)
    found = [
        HandlerFacts(**known, zones=len(served[known["name"]]))
        for _, known in _known(gateway, heartbeat, range(len(site.air_handlers)), of_handlers=True)
    ]
    if cycle is None or heartbeat.has_stopped:
        return found
    for each in found:
        read_s, counts = (
            cycle.read_s[served[each.name], _CO2],
            cycle.estimates.count[served[each.name]],
        )
        is_live = read_s == cycle.time.timestamp()
        held_s = read_s[~is_live & ~np.isnan(counts)]
        each.held = bool(len(held_s))
        last_s = np.fmin.reduce(held_s) if each.held else np.fmax.reduce(read_s, initial=np.nan)
        each.last_reading = _moment(last_s)
        if each.supply_in_use is None:
            continue
        if each.supply_in_use == each.readings.get("supply_co2"):
            each.supply_source = "measured"
        elif is_live.any() or each.readings.get("return_co2") is not None:
            each.supply_source = "inferred"
        else:
            each.supply_source = "assumed"
    return found


def last_reading(gateway: Gateway) -> datetime | None:
    """The latest CO2 of any zone."""
    return _moment(np.fmax.reduce(gateway.latest.read_s[:, _CO2])) if gateway.latest else None


def objects(gateway: Gateway, member: Member) -> list[dict[str, str]]:
    """What a controller can bind to."""
    return [
        {"key": each.key, "object": str(each), "name": each.name, "unit": short_unit(each.unit)}
        for each in gateway.served(member)
    ]


def _known(
    gateway: Gateway, heartbeat: Heartbeat, indices: Iterable[int], *, of_handlers: bool
) -> Iterator[tuple[int, dict[str, Any]]]:
    """The fields of each. Counts from before a stall are not given."""
    site, cycle = gateway.site, gateway.latest
    listed, roles = (site.air_handlers, HANDLER_ROLES) if of_handlers else (site.zones, ALL_ROLES)
    if cycle is None or heartbeat.has_stopped:
        label = STALE if heartbeat.has_stopped else Health.STARTING.label
        for index in indices:
            member = listed[index]
            unread = dict.fromkeys(member.points)
            yield index, vars(Facts(member.id, member.name, label, [label], True, unread, []))
        return
    published = cycle.handler_columns() if of_handlers else cycle.columns()
    columns = {key: published[key].tolist() for key in published.keys() - {"health", *IDENTIFIED}}
    readings = (cycle.handler_readings if of_handlers else cycle.readings).tolist()
    faults = cycle.faults[len(site.zones) if of_handlers else 0 :].tolist()
    overrides, now_s = _overrides(gateway), cycle.time.timestamp()
    read_s = (cycle.handler_read_s if of_handlers else cycle.read_s).tolist()
    for index in indices:
        member, health = listed[index], Health(published["health"][index])
        active = [state.label for state in members(faults[index])]
        read = {role: _number(readings[index][roles.index(role)]) for role in member.points}
        if not of_handlers and "return_co2_2" in read:
            read |= {
                "return_co2": _number(cycle.co2_ppm[index]),
                "return_co2_1": read["return_co2"],
            }
        hidden = overrides[member.id]
        now = Facts(member.id, member.name, health.label, active, health.is_fault, read, hidden)
        known = vars(now) | {key: _number(values[index]) for key, values in columns.items()}
        last_s = {role: read_s[index][roles.index(role)] for role in member.points}
        known["unread"] = {role: _moment(at_s) for role, at_s in last_s.items() if at_s != now_s}
        if not of_handlers:
            known["last_reading"] = _moment(last_s["return_co2"])
            known["held"] = last_s["return_co2"] != now_s and not health.is_fault
            known["occupied"] = None if health.is_fault else bool(known["occupied"])
        yield index, known


def _overrides(gateway: Gateway) -> defaultdict[int, list[OverrideFacts]]:
    """By the id of the zone or air handler."""
    found: defaultdict[int, list[OverrideFacts]] = defaultdict(list)
    listed = gateway.site.members
    for index, key, priority in gateway.overrides():
        member, name = listed[index], PRIORITY_NAMES.get(priority)
        point = str(member.write.mapped[key].point)
        found[member.id].append(
            OverrideFacts(key=key, point=point, priority=priority, priority_name=name)
        )
    return found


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


def _moment(time_s: float) -> datetime | None:
    return None if math.isnan(time_s) else datetime.fromtimestamp(time_s, UTC)


def _number(value: float) -> float | None:
    return round(value, 4) + 0.0 if math.isfinite(value) else None
