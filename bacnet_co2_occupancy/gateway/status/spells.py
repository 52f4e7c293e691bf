"""A zone's or an air handler's health over time, as spells of one state."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ...faults import Health
from ..store import History

# A state that flickers would otherwise make the page as long as its history.
_MOST_SPELLS = 500


class Spell(NamedTuple):
    health: str
    start: datetime
    end: datetime
    """The last poll that had it."""


class Segment(NamedTuple):
    spell: Spell
    left: float
    width: float
    """Both as shares of the time that the plots show."""


def spells(history: History, gap_s: float) -> list[Spell]:
    """The latest, oldest first. A time in which the gateway did not run belongs to none."""
    times_s, states = history.times_s, history["health"]
    is_first = (np.diff(states, prepend=0) != 0) | (np.diff(times_s, prepend=-np.inf) > gap_s)
    firsts = np.flatnonzero(is_first)[-_MOST_SPELLS:]
    lasts = np.append(firsts[1:], len(times_s))[: len(firsts)] - 1
    return [
        Spell(Health(int(states[first])).label, _moment(times_s[first]), _moment(times_s[last]))
        for first, last in zip(firsts, lasts, strict=True)
    ]


def segments(found: Sequence[Spell], history: History, period_s: float) -> list[Segment]:
    first_s, span_s = history.times_s[0], np.ptp(history.times_s) + period_s
    return [
        Segment(
            each,
            (each.start.timestamp() - first_s) / span_s,
            ((each.end - each.start).total_seconds() + period_s) / span_s,
        )
        for each in found
    ]


def _moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)
