"""What a stage carries from step to step, and across a restart."""

import math
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, TypeAlias, cast  # noqa: TID251

import numpy as np

from .per_zone import Mask, Ops, PerZone, at, put

Json: TypeAlias = Any
"""Part of a snapshot. What comes back from a store may have any shape."""

_ROLES_BEHIND = {
    "swap": {"supply_co2", "return_co2"},
    "stillness": {"return_co2"},
    "experience": {"return_co2"},
}


def is_spoilt(name: str, roles: Collection[str], moved: Set[str]) -> bool:
    """Whether the memory saved under `name` is untrue now that the `moved` roles have other points.

    One that is named after one of `roles` depends on that alone, and most others on several.
    """
    behind = {name} if name in roles else _ROLES_BEHIND.get(name, moved)
    return not moved.isdisjoint(behind)


@dataclass
class Memory:
    """Every field is a per-zone value, and NaN means none."""

    saved_as: ClassVar[Mapping[str, str]] = {}
    """A field's key in a snapshot, where that is not its name. A key must never change."""

    def spread(self, xp: Ops, zones: int) -> Self:
        """Give each field a value for each zone, from the starting value that it holds."""
        for field in fields(self):
            setattr(
                self, field.name, xp.per_zone(np.broadcast_to(getattr(self, field.name), zones))
            )
        return self

    def forget(self, xp: Ops, mask: Mask) -> None:
        """Put the marked zones back to each field's default."""
        for field in fields(self):
            default = cast(float, field.default)
            setattr(self, field.name, xp.where(mask, default, getattr(self, field.name)))

    def age(self, xp: Ops, mask: Mask, kind: str, kept: int, none: float) -> None:
        """In the marked zones, move `kind_0` to `kind_1` and so on, and start anew with `none`."""
        newer: PerZone = none
        for name in (f"{kind}_{age}" for age in range(kept)):
            own = getattr(self, name)
            setattr(self, name, xp.where(mask, newer, own))
            newer = own

    def snapshot(self, index: int) -> dict[str, float]:
        values = {field.name: at(getattr(self, field.name), index) for field in fields(self)}
        return {self.saved_as.get(name, name): v for name, v in values.items() if math.isfinite(v)}

    def restore(self, index: int, saved: Mapping[str, float]) -> None:
        """Call before the first step: after it, fields may share an array."""
        for field in fields(self):
            if (key := self.saved_as.get(field.name, field.name)) in saved:
                setattr(self, field.name, put(getattr(self, field.name), index, saved[key]))
