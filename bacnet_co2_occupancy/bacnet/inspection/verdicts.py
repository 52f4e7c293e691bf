"""Judges each mapped point from one look at it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ...estimation.signals import FURTHER_ROLES
from ...faults import FEWEST_STATES, Health
from ...pointmap import AirHandler, Point, Site, Zone
from ...pointmap.lists.handler_names import contradicts_at_handler
from ...pointmap.lists.names import contradicts
from ...pointmap.models import Reader
from ...pointmap.outputs import Heartbeat, Write, named_priority, no_priority_array
from ...roles import about, key_of, to_role_unit, usual_units
from ..client.samples import Sample, UnfitPoint, reading
from ..safeguards import Verdict, shortcomings, slot_of
from .findings import Finding, Inspection

_MOST_AIR_CHANGES_PER_H = 30
_UNFIT = {"unit": "WRONG UNIT", "states": "WRONG TYPE"}


@dataclass(frozen=True)
class Checked:
    """`use` is a role, or a key such as `write.count`."""

    member: Reader
    use: str
    point: Point
    finding: Finding
    verdicts: list[Verdict]
    """The gravest first."""


_SILENT = Verdict("NO ANSWER", is_problem=True)
"""It has no advice of its own: that is given once for the device."""


def judge(site: Site, inspection: Inspection) -> Iterator[Checked]:
    writers = Counter(str(w.point) for each in site.members for w in each.write.mapped.values())
    own_slots = {slot_of(site, each, key) for each in site.members for key in each.write.mapped}
    for member in site.readers:
        writes = {f"write.{key}": write for key, write in member.write.mapped.items()}
        for use, point in (member.points | {key: w.point for key, w in writes.items()}).items():
            finding = inspection.of(point)
            if finding is None:
                verdict = _SILENT
            elif finding.sample is None or finding.refusal:
                verdict = _unread(finding)
            elif use in writes and finding.is_plain and writers[str(point)] > 1:
                advice = "it has no priority array to choose between its writes: map another point"
                verdict = Verdict("WRITTEN TWICE", advice, True)
            elif use in writes:
                verdict = _target(use, writes[use], finding, inspection.gateway_is_running)
            else:
                verdict = _reading(member, use, point, finding.name, finding.sample)
            verdicts = [verdict]
            if use == "write.outdoor_air" and finding and finding.air:
                assert isinstance(member, Zone | AirHandler)
                slot = slot_of(site, member, "outdoor_air")
                verdicts += shortcomings(member, slot, finding.air, own_slots)
            verdicts.sort(key=lambda each: (not each.is_problem, not each.advice))
            yield Checked(member, use, point, finding or Finding(), verdicts)


def _unread(finding: Finding) -> Verdict:
    if "unknown-object" in finding.refusal:
        return Verdict("NO SUCH OBJECT", "the device has none: correct the type or instance", True)
    return Verdict("UNREADABLE", f"{finding.refusal}: try again, or map another point", True)


def _reading(member: Reader, role: str, point: Point, name: str, sample: Sample) -> Verdict:
    try:
        value = reading(role, point, sample)
    except UnfitPoint as problem:
        return Verdict(_UNFIT[problem.what], str(problem), True)
    if sample.flagged:
        advice = "the controller marks it as faulty or out of service: see to it there"
        return Verdict("FLAGGED", advice, True)
    low, high = about(role).lowest, about(role).highest
    if not (math.isfinite(value) and low <= value <= high):
        advice = f"{value:g} {usual_units(role)[0]} is not possible: check the sensor and its scale"
        return Verdict("OUT OF RANGE", advice, True)
    is_other = contradicts_at_handler if isinstance(member, AirHandler) else contradicts
    is_named = role != "outdoor_temp"  # No temperature is in the vocabulary of names.
    if is_named and is_other("return_co2" if role in FURTHER_ROLES else key_of(role), name):
        return Verdict("doubtful", f"its name, {name!r}, suggests something else: check the point")
    volume_m3 = member.volume_m3 if isinstance(member, Zone) else None
    if role == "airflow" and volume_m3 and value / volume_m3 > _MOST_AIR_CHANGES_PER_H:
        changes = f"{value / volume_m3:.0f} air changes an hour"
        return Verdict("doubtful", f"it makes {changes}: check its unit, and volume_m3")
    return Verdict("ok")


def _target(use: str, write: Heartbeat, finding: Finding, is_running: bool) -> Verdict:
    assert finding.sample and finding.holding
    if finding.is_plain and write.fault_value is None:
        return Verdict("NOT COMMANDABLE", no_priority_array(use), True)
    unit = getattr(write, "unit", None) or finding.sample.unit or "no-units"
    if use == "write.outdoor_air" and to_role_unit("airflow", unit) is None:
        advice = f"its unit is {unit}: map another point, or set {use}.unit to its true one"
        return Verdict("WRONG UNIT", advice, True)
    states = (finding.states if use == "write.health" else None) or max(Health)
    if states < FEWEST_STATES:
        advice = f"it has {states} states, and health needs {max(Health):d}: add states"
        return Verdict("TOO FEW STATES", advice, True)
    if finding.is_plain:
        rate = "at every cycle"
        if isinstance(write, Write):
            rate = "at each change beyond its deadband"
        advice = (
            f"it has no priority array, so it may be kept in flash, which wears out. It is written "
            f"{rate}: ask the controller's maker whether it can stand that"
        )
        return Verdict("not commandable, has fault_value", advice)
    first = min(finding.holding.commands, default=None)
    if first is not None and first < write.priority:
        advice = f"{named_priority(first)} holds it, and hides what is written at {write.priority}"
        return Verdict("commandable, overridden", advice)
    if first == write.priority and not is_running:
        advice = f"priority {first} is in use already: if by another program, choose another"
        return Verdict("commandable, in use", advice)
    if states < max(Health):
        advice = (
            f"it has {states} states, so health's later ones, to {max(Health):d}, show as its last"
        )
        return Verdict("commandable, few states", advice)
    return Verdict("commandable")
