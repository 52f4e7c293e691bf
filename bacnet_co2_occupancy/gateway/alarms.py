"""Which faults become alarms, and when: each once it has lasted, and one for each cause."""

import json
import logging
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ..bacnet.device.events import Events
from ..faults import FaultSets, Health, members
from ..pointmap import Member, Site, Zone
from ..roles import key_of
from ..words import listed, some
from .store import Store

_log = logging.getLogger(__name__)

# More than this many that fail together at one controller have a cause in common, and so do more
# than this many controllers that fall silent together.
_CHANCE = 3
_FROM_THE_AIR = (Health.SUPPLY_SWAPPED, Health.AIRFLOW_CONTRADICTED, Health.SENSOR_DISAGREES)


class _Trouble(NamedTuple):
    member: Member
    fault: Health
    place: str
    """Where others may have it from as well."""
    is_silent: bool
    """Whether that is a controller which does not answer."""

    @property
    def cause(self) -> str:
        return self.place if self.is_silent else f"{self.fault.label} at {self.place}"


class Alarms:
    """`events` outlive a restart. The time that a fault has lasted starts anew."""

    def __init__(self, store: Store) -> None:
        self.events = Events(store.flush_soon)
        self._lasted_s: dict[tuple[int, bool], float] = {}
        """By id, and by whether the change that waits is to an alarm."""
        try:
            if saved := store.note("alarms", lambda: json.dumps(self.events.snapshot())):
                self.events.restore(json.loads(saved))
        except ValueError as error:
            _log.warning("the saved alarms are unusable, and start anew: %s", error)

    def adopt(self, site: Site, replaced: Collection[int] = ()) -> None:
        """Those that can no longer have an alarm, or whose ids are `replaced`, lose theirs."""
        self._members = site.members
        watched = site.members if site.alarms else ()
        self._watched = {each.id: each.name for each in watched if "health" in each.publish}
        self.events.adopt(site)
        for number in self.events:
            if number not in self._watched or number in replaced:
                if self.events.of(number).fault != Health.OK:
                    self.events.change(number, Health.OK, "No longer watched.", datetime.now(UTC))
                self.events.forget(number)

    def step(
        self, faults: FaultSets, silent: Collection[str], elapsed_s: float, now: datetime
    ) -> None:
        """`faults` has a set for each member, and `silent` names the devices that do not answer."""
        if not self._watched:
            return
        troubles, unjudged = self._troubles(faults, silent)
        shared = _shared_causes(troubles.values())
        standing = {n: e for n in self.events if (e := self.events.of(n)).fault != Health.OK}
        for event in standing.values():
            event.covers = [cause for cause in event.covers if cause in shared]
        covered = {cause for event in standing.values() for cause in event.covers}

        ended = standing.keys() - troubles.keys() - unjudged
        begun = {
            number: each
            for number, each in troubles.items()
            if each.fault != self.events.of(number).fault
            and (each.cause not in covered or each.cause in self.events.of(number).covers)
        }
        waiting = [*((number, False) for number in ended), *((number, True) for number in begun)]
        self._lasted_s = {key: self._lasted_s.get(key, -elapsed_s) + elapsed_s for key in waiting}
        delay_s = self.events.settings.delay_s
        due = {number for (number, _), lasted_s in self._lasted_s.items() if lasted_s >= delay_s}
        for number in sorted(due & ended):
            title = Health(standing[number].fault).entry.title
            self.events.change(number, Health.OK, f"{self._watched[number]}: Ended: {title}.", now)
        self._raise(due, begun, now)

    def _troubles(
        self, faults: FaultSets, silent: Collection[str]
    ) -> tuple[dict[int, _Trouble], set[int]]:
        """By id, air handlers first. Also those with no count, whose faults cannot be seen."""
        troubles, unjudged = {}, set()
        faulty = [(self._members[at], int(faults[at])) for at in np.flatnonzero(faults).tolist()]
        for member, own in sorted(faulty, key=lambda each: isinstance(each[0], Zone)):
            alarms = [state for state in members(own) if member.kind in state.entry.alarm_at]
            if member.id in self._watched and alarms:
                troubles[member.id] = _trouble(member, alarms[0], silent)
            elif members(own)[0].is_fault:
                unjudged.add(member.id)
        return troubles, unjudged

    def _raise(self, due: Collection[int], begun: Mapping[int, _Trouble], now: datetime) -> None:
        """An alarm speaks for all that have `begun` with its cause, whether `due` yet or not."""
        shared = _shared_causes(begun.values())
        silent = list({each.cause: None for each in begun.values() if each.is_silent})
        covered: set[str] = set()
        for number, each in begun.items():
            if number not in due or each.cause in covered:
                continue
            covers = self.events.of(each.member.id).covers
            if each.is_silent and len(silent) > _CHANCE:
                covers = [*covers, *silent]
            elif each.cause in shared:
                covers = [*covers, each.cause]
            covers = list(dict.fromkeys(covers))
            others = (
                [x for x in begun.values() if x.cause in covers and x is not each] if covers else []
            )
            text = _text(each, covers, others)
            self.events.change(each.member.id, each.fault, text, now).covers = covers
            covered.update(covers)


def _trouble(member: Member, fault: Health, silent: Collection[str]) -> _Trouble:
    if fault is Health.WRITE_FAILED:
        points = [write.point for write in member.write.mapped.values()]
    elif isinstance(member, Zone):
        roles = fault.entry.lost_roles
        points = [p for role, p in member.points.items() if key_of(role) in roles]
        points = points or [*member.sensors]
    else:
        points = [*member.points.values()]
    for point in points:
        if point.device in silent:
            return _Trouble(member, fault, f"controller {point.device}", is_silent=True)
    handler = member.air_handler if isinstance(member, Zone) else member.name
    if handler and fault in _FROM_THE_AIR:
        return _Trouble(member, fault, f"air handler {handler}", is_silent=False)
    place = f"controller {points[0].device}" if points else member.name
    return _Trouble(member, fault, place, is_silent=False)


def _shared_causes(troubles: Collection[_Trouble]) -> set[str]:
    sharing = Counter(each.cause for each in troubles)
    return {
        each.cause
        for each in troubles
        if each.is_silent or each.fault is Health.SUPPLY_SWAPPED or sharing[each.cause] > _CHANCE
    }


def _text(trouble: _Trouble, covers: Sequence[str], others: Sequence[_Trouble]) -> str:
    """What matters most comes first, since a long text is cut."""
    entry, member = trouble.fault.entry, trouble.member
    meaning = entry.meaning if isinstance(member, Zone) else entry.at_handler
    said = [f"{member.name}: {entry.title}.", f"{meaning}.", f"{entry.remedy}."]
    if trouble.is_silent:
        whose = some(len(covers), "controller") if len(covers) > 1 else trouble.place
        said.append(f"No answer from {whose}.")
    if others:
        where = "" if trouble.is_silent else f" at {trouble.place}"
        names = listed([each.member.name for each in others])
        said.append(f"This alarm also stands for {len(others):,} more{where}: {names}")
    return " ".join(said)
