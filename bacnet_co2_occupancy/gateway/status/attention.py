"""What needs attention: one concern for each cause, however many zones it touches."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...bacnet import DeviceState
from ...faults import GRAVEST_FIRST, Health
from ...pointmap import Member, Site, Zone
from ...pointmap.outputs import named_priority
from ..cycle import Gateway
from .facts import STALE, Facts, HandlerFacts, ZoneFacts
from .words import BAD_POINTS, HELD, OVERRIDDEN, SILENT, meaning, some, tone

# A zone that is only starting needs the least attention, though it has no count.
_MILDEST = [BAD_POINTS, OVERRIDDEN, Health.STARTING.label]
_STATES = [h.label for h in GRAVEST_FIRST if h.label not in _MILDEST]
_ORDER = [STALE, SILENT, HELD, *_STATES, *_MILDEST]
# An air handler's other states only repeat those of its zones.
_OF_HANDLERS = {
    Health.HANDLER_POINT_LOST.label,
    Health.SENSOR_DISAGREES.label,
    Health.SUPPLY_SWAPPED.label,
    Health.WRITE_FAILED.label,
}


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
    members: list[Facts] = [*zones, *handlers]
    explained = _explained(gateway.site, {each.name for each in silent})

    touched: defaultdict[str, list[Facts]] = defaultdict(list)
    for member in members:
        causes = _causes(member)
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


def _causes(member: Facts) -> set[str]:
    own = {*member.faults, *[HELD] * member.held}
    own = own if isinstance(member, ZoneFacts) else own & _OF_HANDLERS
    return own | {OVERRIDDEN} if member.overrides else own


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
        states = {h for h in Health for role in roles if is_zone and role in h.entry.lost_roles}
        if (member.air_handler if isinstance(member, Zone) else member.name) in blind:
            states.add(Health.HANDLER_POINT_LOST)
        if any(write.point.device in silent for write in member.write.mapped.values()):
            states.add(Health.WRITE_FAILED)
        if roles or states:
            explained[member.id] = {state.label for state in states}
            explained[member.id] |= {HELD} if "return_co2" in roles else set()
    return explained


def _reading(
    gateway: Gateway, members: Sequence[Facts], devices: Sequence[DeviceState]
) -> list[Facts]:
    """Those that have one of the devices' bad points."""
    bad = {(device.name, *point) for device in devices for point in device.bad_points}
    return [
        now
        for member, now in zip(gateway.site.members, members, strict=True)
        if any((p.device, p.object_type, p.instance) in bad for p in member.points.values())
    ]


def _of_members(cause: str, members: Sequence[Facts]) -> Concern:
    if cause == OVERRIDDEN:
        priorities = sorted({each["priority"] for member in members for each in member.overrides})
        text = f"A write is overridden by {', '.join(map(named_priority, priorities))}"
        return _concern(cause, "warn", text, members)
    return _concern(cause, tone(cause), meaning(cause, members[0]), members)


def _concern(
    cause: str, tone: str, text: str, members: Sequence[Facts], devices: Sequence[DeviceState] = ()
) -> Concern:
    zones = [each for each in members if isinstance(each, ZoneFacts)]
    handlers = [each for each in members if isinstance(each, HandlerFacts)]
    return Concern(cause, tone, text, zones, handlers, list(devices))
