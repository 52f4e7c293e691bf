"""Tells from the order in which half hours were stored where the wall clock was wrong.

A clock that steps back was either right before the step or is right after it. A gateway that boots
without its time is much the commoner, so what was stored first is believed, unless the step only
undoes an earlier leap forward.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

# A correction by seconds can cross from one slot into the one before.
_HARMLESS_SLOTS = 1
# Hourly polls leave gaps of two slots, which are no leaps.
_SHORTEST_LEAP_SLOTS = 4


@dataclass
class Setback:
    """One step back of the clock, from slot `before` to slot `after`."""

    before: int
    after: int
    slots: list[int] = field(default_factory=list)
    """Those stored under the clock that is taken to be wrong."""
    was_ahead: bool = False
    """Whether they were stored before the step, and not after it."""


@dataclass
class Timeline:
    setbacks: list[Setback]
    latest: int
    """The last slot that is believed."""


def timeline(stored: Iterable[int]) -> Timeline:
    """`stored` has at least one slot."""
    believed: list[int] = []
    setbacks: list[Setback] = []
    previous, is_behind = 0, False
    for slot, _ in groupby(stored):
        behind = believed[-1] - slot if believed else -1
        goes_on = is_behind and previous <= slot <= previous + _SHORTEST_LEAP_SLOTS
        is_behind = behind > _HARMLESS_SLOTS or (goes_on and behind >= 0)
        if is_behind and not goes_on:
            ahead = _leapt_to(believed, slot)
            del believed[len(believed) - len(ahead) :]
            setbacks.append(Setback(previous, slot, ahead, was_ahead=bool(ahead)))
            is_behind = not ahead
        if is_behind:
            setbacks[-1].slots.append(slot)
        elif not believed or slot > believed[-1]:
            believed.append(slot)
        previous = slot
    return Timeline(setbacks, believed[-1])


def _leapt_to(believed: list[int], slot: int) -> list[int]:
    """The slots since the leap that a step back to `slot` undoes, if it undoes one."""
    at = bisect_right(believed, slot)
    if at in (0, len(believed)):
        return []
    leap, step = believed[at] - believed[at - 1], believed[-1] - slot
    # A long stop looks like a leap. It is told apart by what followed, or by the step's size.
    is_brief = 2 * (believed[-1] - believed[at]) <= step
    is_undone = leap >= step - _HARMLESS_SLOTS and (is_brief or leap <= step + 2 * _HARMLESS_SLOTS)
    return believed[at:] if step >= _SHORTEST_LEAP_SLOTS and is_undone else []
