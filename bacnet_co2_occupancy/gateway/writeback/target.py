"""What one slot should hold, what it does hold, and so whether to write it. No I/O."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from ...bacnet.client.writer import Holding, Slot
from ...bacnet.safeguards import slot_of
from ...pointmap import Site
from ...pointmap.outputs import AirWrite, Write, no_priority_array
from ...units import short_unit
from ..store import Claim

_DEADBANDS = {
    "count": 0.25,
    "count_high": 0.25,
    "occupant_co2": 10.0,
    "source_ppm_s": 0.01,
    "air_changes": 0.1,
}
_AIR_DEADBAND_OF_DESIGN = 0.02
# How far a controller may round what it is sent, in default deadbands. That allows whole people.
_ROUNDING_DEADBANDS = 2
# A BACnet REAL has seven digits.
_REAL_PRECISION = 1e-6
_LAST_BEAT = 255
# Fewer failed looks in a row than this may be restarts or a busy moment, and are only corrected.
_MOST_MISSES = 3
_FROM_THE_SITE = ("member_index", "deadband", "rounding", "refresh_s", "fault_value")


@dataclass
class Target:
    """With no `member_index`, it is a slot that has left the site file, and waits to be let go.

    `wanted`, `fault_value`, `deadband` and `rounding` are in the key's own unit, and the other
    values in the point's. None stands for a released slot, and NaN for not knowing.
    """

    slot: Slot
    member_index: int | None = None
    key: str = ""
    deadband: float = 0.0
    rounding: float = 0.0
    refresh_s: float = math.inf
    fault_value: float | None = None
    air_unit: str | None = None
    point_unit: str | None = None
    """Where the site file gives it."""

    wanted: float | None = None
    claim: Claim | None = None
    """The store's record of the slot. Without one a crash could strand a value, so none is sent."""

    is_commandable: bool | None = None
    unit: str | None = None
    factor: float | None = None
    """From the key's unit to the point's. None until that is known, and where there is none."""
    most: float = math.inf
    """The last state of a point that has fewer than `health`, which stands for the rest."""
    needs_inspection: bool = True
    needs_look: bool = False

    held: float | None = math.nan
    hidden_by: int | None = None
    """The higher priority that held the point at the last look."""
    hidden_at: float = math.nan
    """That priority's value."""
    misses: int = 0
    """The recent looks that did not find what was sent."""
    refusal: str | None = None
    """The controller's reason for turning down this cycle's attempt."""

    _sent: float | None = math.nan
    _kept_as: float | None = math.nan
    """How the first look after a write found the value, which the controller may have rounded."""
    _found_instead: float | None = math.nan
    """What the last look found in place of what was sent. It outweighs an acknowledgement."""
    _is_lost: bool = False
    _miss: str | None = None
    _unwritten_s: float = 0.0
    _unseen_s: float = 0.0
    _is_exact: bool = False

    def carry_on(self, before: Self) -> Self:
        """With all that was known of the slot, if it still takes the same kind of value."""
        if (self.key, self.air_unit, self.point_unit) != (
            before.key,
            before.air_unit,
            before.point_unit,
        ):
            return self
        return replace(before, **{name: getattr(self, name) for name in _FROM_THE_SITE})

    def want(self, value: float, elapsed_s: float, *, in_fault: bool) -> None:
        self._unwritten_s += elapsed_s
        self._unseen_s += elapsed_s
        # A point that may be kept in flash is refreshed by a look, and not by a write.
        self.needs_look |= self.is_commandable is False and self._unseen_s >= self.refresh_s
        # The deadband must not keep the safe value out.
        self._is_exact = in_fault
        goes_on = self.key == "health" or (self.key == "outdoor_air" and self.fault_value is None)
        is_usable = math.isfinite(value) and (goes_on or not in_fault)
        self.wanted = value if is_usable else self.fault_value

    def beat(self) -> None:
        """Counts on from the last beat that arrived, so that each write is a change."""
        last = self._sent if self._sent is not None and self._sent >= 0 else 0.0
        kind = self.slot.object_id.object_type
        if kind.startswith("binary"):
            self.wanted = 1 - last
        else:
            self.wanted = last % (2 if kind.startswith("multi-state") else _LAST_BEAT) + 1

    def let_go(self) -> None:
        """For the gateway's stop. What is left behind depends on the kind of point it is now."""
        self.wanted, self.misses = None, 0
        self.needs_look = False
        self.needs_inspection = not self.is_commandable or self.fault_value is not None

    @property
    def unfitness(self) -> str | None:
        """Why the point cannot take this key as it is mapped."""
        if self.key and self.is_commandable is False and self.fault_value is None:
            return no_priority_array(f"write.{self.key}")
        if self.unit and self.factor is None:
            return (
                f"its unit is {self.unit}: map another point or, if only the label is wrong, "
                "give write.outdoor_air.unit"
            )
        return None

    @property
    def is_ready(self) -> bool:
        """Whether there is a value to write, and the point is known to be fit for it."""
        return self.wanted is not None and self.factor is not None and not self.unfitness

    @property
    def parting_value(self) -> float | None:
        """What stands in for a release where there can be none."""
        if self.is_commandable:
            return None
        if self.fault_value is not None and self.factor:
            return self.fault_value * self.factor
        return self.claim and self.claim.fault_value

    @property
    def goal(self) -> float | None:
        """The request where it can be written, and otherwise the fail-safe value or a release."""
        if self.is_ready and self.claim:
            assert self.wanted is not None and self.factor
            return min(self.wanted, self.most) * self.factor
        return self.parting_value

    @property
    def is_due(self) -> bool:
        # A point that was mapped in error, and never written, may be another program's.
        if self.is_commandable is None or (self.unfitness and not self.claim):
            return False
        if (goal := self.goal) is None:
            return self.is_commandable and self.held is not None
        is_exact = self._is_exact or not (self.is_ready and self.claim)
        if not _same(goal, self._sent, 0.0 if is_exact else self.deadband * (self.factor or 0)):
            return True
        is_stale = self._unwritten_s >= self.refresh_s
        if self.is_commandable:
            return self._is_lost or is_stale
        # Correcting it at every cycle, against whatever changes it back, would wear out flash.
        return self._is_lost and (is_stale or self.misses < _MOST_MISSES)

    def holds(self, value: float | None, tolerance: float = 0.0) -> bool:
        return _same(None if value is None else self.slot.as_stored(value), self.held, tolerance)

    def note_sent(self, value: float | None) -> None:
        """NaN for a write that may or may not arrive."""
        self.held = value if value is None or math.isnan(value) else self.slot.as_stored(value)
        self._sent, self._kept_as = value, math.nan
        self._is_lost, self._unwritten_s = False, 0.0

    def note_look(self, holding: Holding) -> None:
        if self.is_commandable not in (None, holding.is_commandable):  # Programmed anew.
            self._sent, self.needs_inspection = math.nan, True
        self.is_commandable, self.held = holding.is_commandable, holding.value
        self.needs_look, self._unseen_s = False, 0.0
        # What a controller does not show may have been lost, so it is written again.
        self._is_lost = _is_unknown(self.held)
        if not self._is_lost:
            higher = (at for at in holding.commands if at < self.slot.priority)
            self.hidden_by = min(higher, default=None)
            self.hidden_at = holding.commands[self.hidden_by] if self.hidden_by else math.nan
        if self._is_lost or self._is_kept():
            # One good look after a correction does not yet show that the value will stay.
            self.misses = self.misses if self._miss else 0
            self._miss, self._found_instead = None, math.nan
        else:
            self._is_lost = True
            self.note_miss("the controller accepts the value, but does not keep it", self.held)

    def note_absence(self) -> None:
        """The controller has no such object. If one comes, it may be of any kind."""
        self.is_commandable = self.factor = self.unit = self.held = self.hidden_by = None
        self._sent = math.nan

    def note_miss(self, reason: str, found: float | None = math.nan) -> None:
        """A look was refused, or `found` another value."""
        self.misses += 1
        self._miss, self._found_instead, self.needs_inspection = reason, found, True

    @property
    def problem(self) -> str | None:
        if self.refusal or self.unfitness:
            return self.unfitness or self.refusal
        if self.is_ready and not self.claim:
            return "the store cannot record it, so a crash could leave it unreleased"
        # An override is a decision and no failure, unless it leaves the zone short of air.
        is_air = self.air_unit and self.hidden_by and self.factor
        if is_air and self.hidden_at < (self.goal or 0) - self.rounding * (self.factor or 0):
            return "a higher priority overrides it with less air"
        return self._miss if self.misses >= _MOST_MISSES else None

    @property
    def held_in_words(self) -> str:
        held = self.held if _is_unknown(self._found_instead) else self._found_instead
        own = "nothing at that priority" if held is None else self._in_words(held)
        if self.hidden_by:
            return f"{self._in_words(self.hidden_at)} at priority {self.hidden_by}, hiding {own}"
        return own

    def _in_words(self, value: float) -> str:
        if not math.isfinite(value):
            return "an unknown value"
        return f"{value:.4g} {short_unit(self.unit or '')}".rstrip()

    def _is_kept(self) -> bool:
        # A controller's own logic may clear a heartbeat, which is written at every cycle anyway.
        if _is_unknown(self._sent) or self.key == "heartbeat":
            return True
        if _is_unknown(self._kept_as):
            if not self.holds(self._sent, self.rounding * (self.factor or 0)):
                return False
            self._kept_as = self.held
        return _same(self.held, self._kept_as)


def _is_unknown(value: float | None) -> bool:
    return value is not None and math.isnan(value)


def _same(one: float | None, other: float | None, tolerance: float = 0.0) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_REAL_PRECISION, abs_tol=tolerance)


def mapped_targets(site: Site) -> Iterator[Target]:
    for index, member in enumerate(site.members):
        for key, write in member.write.mapped.items():
            slot, deadband = slot_of(site, member, key), _DEADBANDS.get(key, 0.0)
            target = Target(slot, index, key, deadband, fault_value=write.fault_value)
            if isinstance(write, AirWrite) and member.outdoor_air:
                target.air_unit, target.point_unit = member.outdoor_air.unit, write.unit
                target.deadband = _AIR_DEADBAND_OF_DESIGN * member.outdoor_air.design
            target.rounding = _ROUNDING_DEADBANDS * target.deadband
            if isinstance(write, Write):
                target.refresh_s = write.refresh_s
                if write.deadband is not None:
                    target.deadband = write.deadband
            yield target
