"""What a way of counting owes to the zones that use it."""

from collections.abc import Mapping, Sequence, Set
from typing import Protocol

from ..findings import Finding
from .memory import Json
from .signals import Array, Counted, Parameter, Screened


class Method(Protocol):
    """Counts a group of zones. An `index` is a zone's place in the group."""

    name: str
    """As in the site file, and as the key of its part of a snapshot."""
    supply_mixes_in: bool
    """Whether its rooms follow their supply, so that a supply far above the room is wrong."""
    roles: Sequence[Set[str]]
    """For each zone, those of its mapped roles that the method reads."""

    @property
    def identified(self) -> Array:
        """The values in use of IDENTIFIED, a row for each zone. NaN without the paper's model."""

    def step(self, elapsed_s: float, seen: Screened) -> Counted: ...

    def parameters(self, index: int) -> list[Parameter]: ...

    def findings(self, index: int) -> list[Finding]: ...

    def snapshot(self, index: int) -> dict[str, Json]: ...

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        """Take back what is still true, now that the `moved` roles have other points."""
