"""What a controller says of a point, and what that is as a role's reading."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from ...pointmap import Point
from ...roles import about, key_of, shift_of, to_role_unit, usual_units
from ..link.values import ObjectId
from .reads import unit_name

_factor, _shift = cache(to_role_unit), cache(shift_of)
_FAULT, _OUT_OF_SERVICE = 1, 3
# What else tells of an object's health where it has no Status_Flags.
SIGNS = ("reliability", "out-of-service", "event-state")
_EVENT_STATE_FAULT = 1


class Sample(NamedTuple):
    """One reading as the controller gave it."""

    value: float
    flagged: bool
    """The controller marks it as faulty or out of service."""
    unit: str | None
    """As the standard spells it, or None where the object has no Units."""
    states: tuple[str, ...] = ()
    """Where asked for, the name of each state from the lowest. A state with none has ""."""


def properties_of(object_id: ObjectId) -> tuple[str, ...]:
    """The FAULT flag stands for Reliability, so that is read only where there are no flags."""
    if not object_id.has_units:
        return ("present-value", "status-flags")
    return ("present-value", "status-flags", "units")


def are_flags(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) > _OUT_OF_SERVICE


def to_sample(value: Any, flags: Any, units: Any = None, *, signs: Sequence[Any]) -> Sample | None:
    """`signs` are the values of SIGNS, where there are no flags."""
    if not isinstance(value, int | float):
        return None
    if signs:
        reliability, is_out_of_service, event_state = signs
        is_flagged = reliability or is_out_of_service or event_state == _EVENT_STATE_FAULT
    else:
        is_flagged = flags[_FAULT] or flags[_OUT_OF_SERVICE]
    unit = unit_name(units) if isinstance(units, int) else None
    return Sample(float(value), bool(is_flagged), unit)


class UnfitPoint(ValueError):
    """It cannot serve as it is mapped. `what` is unit or states, and the message has the cure."""

    def __init__(self, what: str, advice: str) -> None:
        super().__init__(advice)
        self.what = what


def reading(role: str, point: Point, sample: Sample) -> float:
    """In the role's own unit, whatever the sample's flags. Raises UnfitPoint."""
    if point.on_states:
        is_on = sample.value in _on_states(point, sample.states)
        return float(is_on) if math.isfinite(sample.value) else math.nan
    if (states := about(role).states) and point.object_type.startswith("multi-state"):
        raise UnfitPoint(
            "states",
            f"it does not say which states mean {states[1]}: list them in "
            f"{role}.on_states{_choices(point, sample.states)}",
        )
    unit = point.unit or sample.unit or "no-units"
    if (factor := _factor(role, unit)) is None:
        has = f"its unit is {sample.unit}" if sample.unit else "it has no Units"
        key, units = key_of(role), ", ".join(usual_units(role))
        raise UnfitPoint(
            "unit",
            f"{has}: map another point, or set {key}.unit to the true one ({units}), with "
            f"{key}.scale and .offset where the value must be converted to it",
        )
    return point.scaled(sample.value) * factor + _shift(role, unit)


@cache
def _on_states(point: Point, names: tuple[str, ...]) -> frozenset[int]:
    found: set[int] = set()
    known = {number: name.casefold() for number, name in enumerate(names, point.first_state)}
    for state in point.on_states:
        if isinstance(state, str):
            numbers = {number for number, name in known.items() if name == state.casefold()}
        else:
            numbers = {state} if state in known or not known else set()
        if not numbers:
            cure = _choices(point, names) if any(names) else ", or give their numbers"
            raise UnfitPoint("states", f"it has no state {state!r}: correct on_states{cure}")
        found |= numbers
    return frozenset(found)


def _choices(point: Point, names: tuple[str, ...]) -> str:
    listed = (f"{n} {name!r:.40}" for n, name in enumerate(names[:20], point.first_state))
    return f" (it has {', '.join(listed)})" if any(names) else ""
