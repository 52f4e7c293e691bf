"""What a report is given, and one zone of it over the period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...control.backstop import USUAL_LIMIT_PPM
from ...estimation.signals import Array
from ...faults import CONTRADICTED
from ...pointmap import Room, Site, Zone
from ...pointmap.models import ListedRoom
from ...pointmap.outputs import OutdoorAir
from ...summary import Summary
from ..findings import Dated
from .coverage import Mask, begun, had, recorded
from .period import SLOT_H, Period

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
    """The summary's members are the `rooms`, then the `handlers`, and last the outdoors."""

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
    site: Site | None = None
    """Where the rooms come from a site file."""
    coarse_s: Mapping[str, float] = field(default_factory=dict)
    """As that of a Trend."""

    def limit_ppm(self, room: Room) -> float:
        """Never the backstop's own level, which follows from the rates and not from a wish."""
        keys = room if isinstance(room, ListedRoom) else air_keys(room)
        return self.co2_limit_ppm or (keys and keys.co2_limit_ppm) or USUAL_LIMIT_PPM

    @cached_property
    def handler_of(self) -> dict[int, int]:
        """Both by their places among the members."""
        place = {name: at for at, name in enumerate(self.handlers, len(self.rooms))}
        return {at: place[r.air_handler] for at, r in enumerate(self.rooms) if r.air_handler}

    @cached_property
    def watched(self) -> Mask:
        return self.summary.watched[self.period.slots]

    @cached_property
    def recorded(self) -> Mask:
        return recorded(self.watched, self.period)

    def fields(self, member: int) -> dict[str, Array]:
        return self.summary.of(member, self.period.slots)

    def record(self, zone: int) -> "Record":
        slots = self.period.slots
        fields = self.summary.of(zone, slice(slots.stop))
        due = begun(fields)[slots] & self.recorded
        return Record(self.rooms[zone], {key: each[slots] for key, each in fields.items()}, due)


def believed_ppm(fields: dict[str, Array]) -> Array:
    return np.where(fields["counted"] > 0, fields["co2_ppm"], np.nan)


def air_keys(room: Room) -> OutdoorAir | None:
    return room.outdoor_air if isinstance(room, Zone | ListedRoom) else None


@dataclass(frozen=True)
class Record:
    """A zone's fields over the period. Hours are those that had a count, so none is made up."""

    room: Room
    fields: dict[str, Array]
    due: Mask
    """The slots in which it should have had a count."""

    @cached_property
    def counted(self) -> Array:
        """The share of each slot."""
        return np.nan_to_num(self.fields["counted"])

    @cached_property
    def people(self) -> Array:
        """0 where nothing was counted: weigh it by `counted`."""
        return np.nan_to_num(self.fields["people"])

    @property
    def has_people(self) -> bool:
        """A room with no volume has none, though it is known when it was in use."""
        return not np.isnan(self.fields["people"]).all()

    @cached_property
    def co2_ppm(self) -> Array:
        return believed_ppm(self.fields)

    @cached_property
    def aired_m3h(self) -> Array:
        """All the air that the count rests on."""
        return self.fields["air_changes"] * (self.room.volume_m3 or np.nan)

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
        due = np.pad(self.due, 1)
        return np.where(due[:-2] & due[2:], self.counted, self.counted > 0)

    @cached_property
    def is_contradicted(self) -> bool:
        share = self.fields["troubled"][had(self.fields, *CONTRADICTED)].sum()
        return bool(share > _DOUBTED_SHARE * self.counted.sum())


def ratio(part: float | Array, whole: float | Array) -> float:
    """NaN where there is no whole."""
    return float(part / whole) if whole > 0 else np.nan
