"""Gathers recognised points into zones: one for each place that has a CO2 sensor.

A point joins a zone only on the same device, and only if its name fits no other zone. Airflow
from the wrong room gives a wrong count that looks healthy, while missing airflow is learnt.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ...estimation.signals import OPENING_ROLES
from ...roles import to_role_unit, usual_units
from .listing import ListedDevice, ListedPoint
from .meaning import Meaning
from .names import recognise
from .ranking import Claim, best, place_key

_USUAL_ROLES = ("return_co2", "supply_co2", "airflow", "damper", "motion")
DRAFTED_ROLES = (*_USUAL_ROLES, *OPENING_ROLES)
"""A counter is only suggested: mapped in error, it would teach the zone a wrong gain."""
OUTDOOR_NOTE = "supply_co2 is an outdoor sensor: remove it if air is recirculated"

_LONGEST_NAME = 120
_MOST_NOTES = 10
_Key = tuple[str, ...]
_Points = Collection[tuple[ListedDevice, ListedPoint]]


@dataclass
class DraftZone:
    """`warnings` need the user's action; `notes` say what else could have been mapped."""

    name: str
    device: ListedDevice
    points: dict[str, ListedPoint] = field(default_factory=dict)
    wrong_units: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    air_handler: str = ""


@dataclass(frozen=True)
class _Candidate:
    point: ListedPoint
    meaning: Meaning
    key: _Key
    is_variant: bool = False

    @property
    def is_input(self) -> bool:
        return self.point.object_type.endswith("-input")

    @property
    def has_wrong_unit(self) -> bool:
        return bool(self.point.unit) and to_role_unit(self.meaning.role, self.point.unit) is None

    @property
    def is_drafted(self) -> bool:
        """Which of a multi-state point's states mean motion is for the user to say."""
        return self.meaning.role in DRAFTED_ROLES and not self.point.object_type.startswith("multi")


def _can_hold(point: ListedPoint, meaning: Meaning) -> bool:
    kind = point.object_type
    if meaning.role == "motion":
        # "Occupancy status" in a value object is the schedule's.
        is_value = kind in ("binary-value", "multi-state-value")
        return kind in ("binary-input", "multi-state-input") or (is_value and not meaning.penalty)
    if meaning.role in OPENING_ROLES:
        return kind.startswith("binary") or (meaning.role == "fan" and kind.startswith("analog"))
    if kind.startswith(("binary", "multi")):
        return False
    return kind != "analog-output" or meaning.role == "damper"


def _candidates(device: ListedDevice, left_out: _Points) -> Iterator[_Candidate]:
    for point in device.points:
        meaning = recognise(point.name, point.description, point.unit)
        if meaning and _can_hold(point, meaning) and (device, point) not in left_out:
            yield _Candidate(point, meaning, place_key(meaning.place))


def _told_apart(candidates: list[_Candidate]) -> list[_Candidate]:
    """Where several sensors' names give one place, their descriptions may give several."""
    described = {each: recognise(each.point.description) for each in candidates}
    places: dict[_Key, set[_Key]] = defaultdict(set)
    for each, meaning in described.items():
        if meaning and meaning.role == each.meaning.role == "return_co2" and each.is_input:
            places[each.key].add(place_key(meaning.place))
    return [
        _Candidate(each.point, replace(each.meaning, place=meaning.place), place_key(meaning.place))
        if meaning and len(places[each.key] - {()}) > 1
        else each
        for each, meaning in described.items()
    ]


def _within(short: _Key, long: _Key) -> bool:
    return any(long[at : at + len(short)] == short for at in range(len(long) - len(short) + 1))


def _with_variants(candidates: list[_Candidate]) -> list[_Candidate]:
    """A value named as a sensor plus unknown words is likely its setting, in any language."""
    of_co2 = [each for each in candidates if each.meaning.role == "return_co2"]
    inputs = {each.key: each for each in of_co2 if each.is_input}
    sound = {each.key: each for each in of_co2 if not each.has_wrong_unit} | inputs

    def settled(each: _Candidate) -> _Candidate:
        sensors = sound if each.has_wrong_unit else inputs
        if each.meaning.role != "return_co2" or each.is_input or each.key in sensors:
            return each
        for key in (each.key[:-1], each.key[1:], each.key[:-2], each.key[2:]):
            extra = Counter(each.key) - Counter(key)
            if key in sensors and all(word.isalpha() and len(word) > 1 for word in extra):
                meaning = replace(each.meaning, place=sensors[key].meaning.place)
                return _Candidate(each.point, meaning, key, is_variant=True)
        return each

    return list(map(settled, candidates))


def _homes(candidate: _Candidate, zones: dict[_Key, DraftZone], rivals: int) -> list[_Key]:
    """`rivals` is how many places on the device have a point of this role."""
    key = candidate.key
    if key in zones:
        return [key]
    above = [each for each in zones if _within(key, each)]
    if candidate.meaning.role == "supply_co2" and above:
        return above  # One air handler supplies many rooms.
    fits = above + [each for each in zones if _within(each, key)]
    return fits if len(fits) == 1 and rivals == 1 else []


def _map(zone: DraftZone, role: str, candidates: list[_Candidate]) -> None:
    candidates = sorted(candidates, key=lambda each: each.point.instance)
    plain = [each for each in candidates if each.is_drafted and not each.is_variant] or candidates
    claims = {c: Claim(c.point.name, c.meaning, zone.name, c.point.object_type) for c in plain}
    chosen = best(claims)[0]
    point = chosen.point
    if not chosen.is_drafted:
        does = "counts people" if role == "occupants" else "senses people"
        how = ", with on_states" if point.object_type.startswith("multi") else ""
        zone.notes.append(f"if {point} ({point.name}) {does}, map it as {role}{how}")
        return
    zone.points[role] = point
    if chosen.has_wrong_unit:
        zone.wrong_units.append(role)
        zone.warnings.append(
            f"{role} ({point.name}) is marked {point.unit}: if it is the right point, put its "
            f"true unit ({', '.join(usual_units(role))}) in the column {role}.unit, and any factor "
            f"to that in {role}.scale"
        )
    if chosen.meaning.is_guess:
        zone.warnings.append(f"{role} ({point.name}) is taken for CO2 by its unit alone: check it")
    if role == "supply_co2" and chosen.meaning.side == "outdoor":
        zone.notes.append(OUTDOOR_NOTE)
    for other in (each for each in candidates if each != chosen):
        text = f"{role} could also be {other.point} ({other.point.name})"
        if role == "return_co2" and (other.is_input or other.is_variant):
            zone.warnings.append(f"{text}: if that is another room, give it a row")
        elif len(zone.notes) < _MOST_NOTES:
            zone.notes.append(text)


def _zones_of(device: ListedDevice, left_out: _Points) -> list[DraftZone]:
    candidates = _with_variants(_told_apart(list(_candidates(device, left_out))))
    zones: dict[_Key, DraftZone] = {}
    places: dict[str, set[_Key]] = defaultdict(set)
    for each in candidates:
        places[each.meaning.role].add(each.key)
        if each.meaning.role == "return_co2":
            zones.setdefault(each.key, DraftZone(each.meaning.place, device))
    offered: dict[tuple[_Key, str], list[_Candidate]] = defaultdict(list)
    for each in candidates:
        role = each.meaning.role
        for key in _homes(each, zones, len(places[role])):
            offered[key, role].append(each)
    for (key, role), offers in offered.items():
        _map(zones[key], role, [each for each in offers if each.key == key] or offers)
    if len(zones) == 1:
        ((key, zone),) = zones.items()
        strays = [c for c in candidates if (key, c.meaning.role) not in offered]
        zone.notes.extend(
            f"{each.meaning.role} may be {each.point} ({each.point.name}), named for another place"
            for each in strays[:_MOST_NOTES]
        )
    return list(zones.values())


def shown_roles(zones: Sequence[DraftZone]) -> list[str]:
    """The columns of a draft: the usual roles, and the others where any zone has them."""
    return [r for r in DRAFTED_ROLES if r in _USUAL_ROLES or any(r in z.points for z in zones)]


def group_into_zones(devices: Sequence[ListedDevice], left_out: _Points = ()) -> list[DraftZone]:
    """In the devices' order, with names that differ."""
    zones = [zone for device in devices for zone in _zones_of(device, left_out)]
    uses = Counter(zone.name.casefold() for zone in zones)
    taken: Counter[str] = Counter()
    for zone in zones:
        name, device = zone.name, zone.device
        # A spreadsheet would turn 3.14 or 1-2 into a date.
        if uses[name.casefold()] > 1 or re.fullmatch(r"(\d[\d ./:-]*)?", name):
            owner = device.name or ("Zone" if device.id is None else f"Device {device.id}")
            name = f"{owner} {name}"
        zone.name = name = name[-_LONGEST_NAME:].strip()
        while taken[zone.name.casefold()]:
            taken[name.casefold()] += 1
            zone.name = f"{name} ({taken[name.casefold()]})"
        taken[zone.name.casefold()] += 1
    return zones
