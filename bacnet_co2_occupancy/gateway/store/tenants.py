"""Which room had each id when, so that one which is given a used id inherits no history."""

import json
import math
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...estimation.signals import Array
from ...pointmap import Member, Site, Zone
from . import schema

NOTE = "tenants"


class Tenant(NamedTuple):
    kind: str
    name: str
    points: list[str]
    """A zone's CO2 sensors, or all of an air handler's points."""
    since_s: float = 0.0

    @classmethod
    def of(cls, site: Site, member: Member) -> Self:
        points = member.sensors if isinstance(member, Zone) else member.points.values()
        return cls(member.kind, member.name, [site.place_of(point) for point in points])

    def is_same(self, other: Self) -> bool:
        """A room may be renamed, or get a new sensor. With both at once, it is another room."""
        shares_a_point = self.points == other.points or not {*self.points}.isdisjoint(other.points)
        return self.kind == other.kind and (self.name == other.name or shares_a_point)


class Tenants:
    """An id that it knows nothing of has always been its present room's."""

    def __init__(self, saved: str | None = None) -> None:
        self._of: dict[int, list[Tenant]] = {}
        with suppress(ValueError, TypeError, AttributeError):
            listed = json.loads(saved or "{}").items()
            self._of = {int(key): [Tenant(*each) for each in own] for key, own in listed}

    @classmethod
    def read(cls, site: Site) -> Self:
        """As the site's store has them, whether or not a gateway is running."""
        if not (path := site.gateway.state_dir / schema.FILE_NAME).exists():
            return cls()
        with schema.reading(path) as connection:
            return cls(schema.notes(connection).get(NOTE))

    def saved(self) -> str:
        return json.dumps(self._of, separators=(",", ":"))

    def admit(self, site: Site, time_s: float) -> list[Member]:
        """The site's members have their ids from then on. Returns those that replace others."""
        newcomers = []
        for member in site.members:
            tenant, own = Tenant.of(site, member), self._of.setdefault(member.id, [])
            if not own:
                own.append(tenant)
            elif tenant.is_same(own[-1]):
                own[-1] = tenant._replace(since_s=own[-1].since_s)
            else:
                own.append(tenant._replace(since_s=time_s))
                newcomers.append(member)
        return newcomers

    def moved_in(self, site: Site) -> list[Member]:
        """Those whose ids other rooms have had."""
        return [
            member
            for member in site.members
            if not all(map(Tenant.of(site, member).is_same, self._of.get(member.id, ())))
        ]

    def of_others(
        self, site: Site, member: Member, times_s: Array, span_s: float = 0
    ) -> NDArray[np.bool_]:
        """Whether another room had the member's id, at each time or within `span_s` after it."""
        tenant, own = Tenant.of(site, member), self._of.get(member.id, [])
        marked = np.zeros(len(times_s), np.bool_)
        for each, end_s in zip(own, [*(each.since_s for each in own[1:]), math.inf], strict=False):
            if not tenant.is_same(each):
                marked |= (times_s + span_s >= each.since_s) & (times_s < end_s)
        return marked
