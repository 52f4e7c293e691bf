"""What needs attention: one concern for each cause, however many zones it touches."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ...bacnet import DeviceState
from ...estimation.signals import CONTRADICTED, OPENING_ROLES, Health
from ...pointmap import Member, Site, Zone
from ...pointmap.outputs import named_priority
from ..cycle import Gateway
from .facts import STALE, HandlerFacts, ZoneFacts
from .words import MEANINGS, OVERRIDDEN, meaning_of, some, tone_of

SILENT, BAD_POINTS = "silent", "bad_points"
_WRITE_FAILED = Health.WRITE_FAILED.label
_FAULTS = [state.label for state in Health if state.is_fault and state != Health.STARTING]
# No count, then a count that may be far out, then one that does not reach the plant, then the rest.
_GRAVEST = [STALE, SILENT, *_FAULTS, *(each.label for each in CONTRADICTED), _WRITE_FAILED]
_GRAVEST += [Health.CO2_BACKSTOP.label, Health.SENSOR_SATURATED.label, Health.SENSOR_OFFSET.label]
_MILDEST = [BAD_POINTS, OVERRIDDEN, Health.STARTING.label]
_ORDER = [*_GRAVEST, *(h.label for h in Health if h.label not in _GRAVEST + _MILDEST), *_MILDEST]
# An air handler's other states only repeat those of its zones.
_OF_HANDLERS = {
    each.label
    for each in (Health.HANDLER_POINT_LOST, Health.SENSOR_DISAGREES, Health.SUPPLY_SWAPPED)
}
# The state that follows when a role cannot be read.
_LOSSES = {
    "return_co2": (Health.NO_DATA, Health.STARTING),
    "supply_co2": (Health.SUPPLY_LOST,),
    **dict.fromkeys(("airflow", "damper", *OPENING_ROLES), (Health.AIRFLOW_LOST,)),
    "motion": (Health.MOTION_LOST,),
}

_Facts: TypeAlias = ZoneFacts | HandlerFacts


@dataclass
class Concern:
    cause: str
    """A state of health, or one of SILENT, BAD_POINTS and OVERRIDDEN."""
    tone: str
    text: str
    zones: list[ZoneFacts]
    handlers: list[HandlerFacts]
    devices: list[DeviceState]


def concerns(
    gateway: Gateway, zones: Sequence[ZoneFacts], handlers: Sequence[HandlerFacts]
) -> list[Concern]:
    """The gravest first. `zones` and `handlers` are all of the site's, in its order."""
    devices = gateway.devices()
    silent = [each for each in devices if each.problem and not each.answering]
    faulty = [each for each in devices if each.answering and each.bad_points]
    unwritten = {index for index, _ in gateway.write_problems()}
    members: list[_Facts] = [*zones, *handlers]
    explained = _explained(gateway.site, {each.name for each in silent})

    touched: defaultdict[str, list[_Facts]] = defaultdict(list)
    for index, member in enumerate(members):
        causes = set(_causes(member, index in unwritten))
        if member.id in explained:
            causes = causes - explained[member.id] | {SILENT}
        for cause in causes:
            touched[cause].append(member)

    found = [_of_members(cause, each) for cause, each in touched.items() if cause != SILENT]
    if silent:
        verb = "does" if len(silent) == 1 else "do"
        text = f"{some(len(silent), 'device')} {verb} not answer"
        found.append(_concern(SILENT, "bad", text, touched[SILENT], silent))
    if faulty:
        points = sum(len(each.bad_points) for each in faulty)
        text = f"{some(points, 'mapped point gives', 'mapped points give')} no value"
        found.append(_concern(BAD_POINTS, "warn", text, _reading(gateway, members, faulty), faulty))
    return sorted(found, key=lambda each: _ORDER.index(each.cause))


def _causes(member: _Facts, is_unwritten: bool) -> Iterator[str]:
    is_own = isinstance(member, ZoneFacts) or member.health in _OF_HANDLERS
    if is_own and member.health != Health.OK.label:
        yield member.health
    # The health of one that has no count does not tell of its writes.
    if is_unwritten or member.health == _WRITE_FAILED:
        yield _WRITE_FAILED
    if member.overrides:
        yield OVERRIDDEN


def _explained(site: Site, silent: Collection[str]) -> dict[int, set[str]]:
    """By id, those that depend on a silent device, each with the states that this accounts for."""
    if not silent:
        return {}

    def unread(member: Member) -> list[str]:
        return [role for role, point in member.points.items() if point.device in silent]

    blind = {handler.name for handler in site.air_handlers if unread(handler)}
    explained = {}
    for member in site.members:
        roles, is_zone = unread(member), isinstance(member, Zone)
        states = {state for role in roles if is_zone for state in _LOSSES.get(role, ())}
        if (member.air_handler if isinstance(member, Zone) else member.name) in blind:
            states.add(Health.HANDLER_POINT_LOST)
        if any(write.point.device in silent for write in member.write.mapped.values()):
            states.add(Health.WRITE_FAILED)
        if roles or states:
            explained[member.id] = {state.label for state in states}
    return explained


def _reading(
    gateway: Gateway, members: Sequence[_Facts], devices: Sequence[DeviceState]
) -> list[_Facts]:
    """Those that have one of the devices' bad points."""
    bad = {(device.name, *point) for device in devices for point in device.bad_points}
    return [
        now
        for member, now in zip(gateway.site.members, members, strict=True)
        if any((p.device, p.object_type, p.instance) in bad for p in member.points.values())
    ]


def _of_members(cause: str, members: Sequence[_Facts]) -> Concern:
    if cause == OVERRIDDEN:
        priorities = sorted({each["priority"] for member in members for each in member.overrides})
        text = f"A write is hidden by {', '.join(map(named_priority, priorities))}"
        return _concern(cause, "warn", text, members)
    if cause == _WRITE_FAILED:
        return _concern(cause, "warn", MEANINGS[cause], members)
    return _concern(cause, tone_of(members[0]), meaning_of(members[0]) or cause, members)


def _concern(
    cause: str, tone: str, text: str, members: Sequence[_Facts], devices: Sequence[DeviceState] = ()
) -> Concern:
    zones = [each for each in members if isinstance(each, ZoneFacts)]
    handlers = [each for each in members if isinstance(each, HandlerFacts)]
    return Concern(cause, tone, text, zones, handlers, list(devices))
