"""What differs between a running site and the one that is to take its place."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import OccupancyError
from ..pointmap import Member, Site
from ..words import listed, some
from .store import Tenant

# They open a socket or the store, name the device, or set the timers of what is under way.
_NEED_A_RESTART = (
    "address",
    "bbmd",
    "device_id",
    "name",
    "period_s",
    "state_dir",
    "status_page",
    "timeout_s",
    "vendor_id",
)


class Origins(NamedTuple):
    """For each one of the new site, its index in the old, or −1."""

    zones: NDArray[np.intp]
    handlers: NDArray[np.intp]


def refuse_what_needs_a_restart(old: Site, new: Site) -> None:
    if keys := [k for k in _NEED_A_RESTART if getattr(old.gateway, k) != getattr(new.gateway, k)]:
        raise OccupancyError(
            f"a change of {', '.join(keys)} under [gateway] needs a restart: restart the gateway, "
            "or undo that change and reload"
        )


def origins(old: Site, new: Site) -> Origins:
    """A member that has taken the id of another is new."""

    def among(before: Sequence[Member], now: Sequence[Member]) -> NDArray[np.intp]:
        places = {each.id: (at, Tenant.of(old, each)) for at, each in enumerate(before)}
        found = np.full(len(now), -1, np.intp)
        for index, member in enumerate(now):
            if member.id in places and Tenant.of(new, member).is_same(places[member.id][1]):
                found[index] = places[member.id][0]
        return found

    return Origins(among(old.zones, new.zones), among(old.air_handlers, new.air_handlers))


def kept(old: Site, new: Site, moves: Origins) -> dict[int, tuple[Member, Member]]:
    """By id, each member that is in both, as it was and as it is now."""
    kinds: list[tuple[Sequence[Member], Sequence[Member], NDArray[np.intp]]] = [
        (old.zones, new.zones, moves.zones),
        (old.air_handlers, new.air_handlers, moves.handlers),
    ]
    return {
        member.id: (before[at], member)
        for before, now, places in kinds
        for member, at in zip(now, places.tolist(), strict=True)
        if at >= 0
    }


def in_words(old: Site, new: Site, both: Mapping[int, tuple[Member, Member]]) -> str:
    """`both` are those that are `kept`."""
    groups = {
        "Added": [each.name for each in new.members if each.id not in both],
        "Changed": [now.name for before, now in both.values() if before != now],
        "Removed": [each.name for each in old.members if each.id not in both],
    }
    said = [f"{what}: {listed(names)}" for what, names in groups.items() if names]
    return " ".join([f"Now serving {some(len(new.zones), 'zone')}.", *said])
