"""What a report is given, and one zone of it over the period."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...control.backstop import limit_ppm
from ...estimation.signals import Array
from ...faults import CONTRADICTED
from ...pointmap import Room, Zone
from ...pointmap.models import ListedRoom
from ...summary import Summary
from ..findings import Dated
from .period import SLOT_H, Period

USUAL_LIMIT_PPM = 1000.0
# Contradicted for this share of its counted time, a zone's figures are marked and prompt nothing.
_DOUBTED_SHARE = 0.1


class Found(NamedTuple):
    """One of the estimator's findings, as it was last seen."""

    zone: int
    dated: Dated
    is_open: bool


class ClockStep(NamedTuple):
    """The gateway's clock went back. It was wrong for `wrong_s`, before the step or after it."""

    before: datetime
    after: datetime
    wrong_s: float
    was_ahead: bool


@dataclass(frozen=True)
class Subject:
    """The summary's members are the `rooms`, then the `handlers`."""

    name: str
    source: str
    """Where the counts come from, as a sentence."""
    rooms: Sequence[Room]
    handlers: Sequence[str]
    summary: Summary
    period: Period
    findings: Sequence[Found]
    co2_limit_ppm: float | None = None
    """Replaces every zone's own."""
    clock_steps: Sequence[ClockStep] = ()

    def limit_ppm(self, room: Room) -> float:
        own = None
        if isinstance(room, Zone) and room.outdoor_air:
            own = limit_ppm(room)
        elif isinstance(room, ListedRoom):
            own = room.co2_limit_ppm
        return self.co2_limit_ppm or own or USUAL_LIMIT_PPM


@dataclass(frozen=True)
class Record:
    """A zone's fields over the period. Hours are those that had a count, so none is made up."""

    room: Room
    fields: dict[str, Array]

    @cached_property
    def counted(self) -> Array:
        """The share of each slot."""
        return np.nan_to_num(self.fields["counted"])

    @cached_property
    def people(self) -> Array:
        """0 where nothing was counted: weigh it by `counted`."""
        return np.nan_to_num(self.fields["people"])

    @cached_property
    def used(self) -> Array:
        """The share of each slot that is known to have been in use."""
        return self.counted * np.nan_to_num(self.fields["occupied"])

    @cached_property
    def counted_h(self) -> float:
        return float(self.counted.sum() * SLOT_H)

    @cached_property
    def covered(self) -> Array:
        """As `counted`, but a record that starts or ends within a slot has missed none of it."""
        covered = self.counted.copy()
        covered[[0, -1]] = covered[[0, -1]] > 0
        return covered

    @cached_property
    def is_contradicted(self) -> bool:
        share = self.fields["troubled"][np.isin(self.fields["trouble"], CONTRADICTED)].sum()
        return bool(share > _DOUBTED_SHARE * self.counted.sum())


def ratio(part: float | Array, whole: float | Array) -> float:
    """NaN where there is no whole."""
    return float(part / whole) if whole > 0 else np.nan
