"""The gateway's step over a building's trends."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np

from ...estimation import HANDLER_ROLES, ROLES, Estimates, Estimator
from ...estimation.hindsight import REHEARSAL_S, Hindsight
from ...estimation.signals import ALL_ROLES, Array, columns_for
from ...pointmap import Room
from ..output import ROWS_AT_ONCE
from ..times.instants import Watch, unwatched
from .reader import Building

_FIELDS = [each.name for each in fields(Estimates)]


class Stretch(NamedTuple):
    """Some of a building's times."""

    times: slice
    estimates: Estimates
    """Its arrays run over the zones, for each time in turn, like `identified` and `true_counts`."""
    identified: Array | None
    true_counts: Array
    readings: Array
    """Times × zones × roles, like `handler_readings`."""
    handler_readings: Array
    outdoor_share: Array
    """Times × air handlers."""


class _Row(NamedTuple):
    estimates: Estimates | None
    identified: Array | None
    outdoor_share: Array


class _Feed:
    """Lays readings out as the estimator takes them, for the zones or the handlers."""

    def __init__(self, building: Building, names: Sequence[str], known: Sequence[str]) -> None:
        row_of = {name: row for row, name in enumerate(names)}
        self.roles: list[set[str]] = [set() for _ in names]
        cells = []
        for source, (name, role) in enumerate(building.uses):
            if name in row_of:
                self.roles[row_of[name]].add(role)
                cells.append((source, row_of[name], known.index(role)))
        self._sources, self._rows, self._columns = np.array(cells, int).reshape(-1, 3).T
        width = len(columns_for(set().union(*self.roles)) if known is ALL_ROLES else known)
        self._shape = len(names), width

    def arrange(self, values: Array) -> Array:
        """`values` are those of one step, or have a row for each of many."""
        readings = np.full((*values.shape[:-1], *self._shape), np.nan)
        readings[..., self._rows, self._columns] = values[..., self._sources]
        return readings


def _stepped(
    building: Building, rooms: Sequence[Room], estimator: Estimator, zones: _Feed, plant: _Feed
) -> Iterator[_Row]:
    identifies = np.array([[room.identify] for room in rooms])
    steps = np.flatnonzero(building.is_step)
    steps_s = np.diff(building.times_s[steps], prepend=building.times_s[steps[0]])
    repeats = np.diff(steps, append=len(building.times_s))
    for elapsed_s, values, times in zip(steps_s, building.readings, repeats, strict=True):
        readings = zones.arrange(values)
        estimates = estimator.step(float(elapsed_s), readings, None, plant.arrange(values))
        identified = None
        if identifies.any():
            identified = np.where(identifies, estimator.identified(), np.nan)
        yield from repeat(_Row(estimates, identified, estimator.outdoor_shares()), times)


def replay_building(
    building: Building,
    rooms: Sequence[Room],
    handlers: Sequence[str],
    *,
    use_counts: bool = False,
    hindsight: bool = False,
    follow: Callable[[Estimator, Iterator[_Row]], Iterator[_Row]] = lambda _, rows: rows,
    watch: Watch = unwatched,
) -> Iterator[Stretch]:
    """One estimator for all the zones. True counts reach it only if `use_counts`.

    `follow` passes the rows on, and may look at the estimator between them.
    """
    zones = _Feed(building, [room.name for room in rooms], ALL_ROLES)
    plant = _Feed(building, handlers, HANDLER_ROLES)
    withheld = set() if use_counts else {"occupants"}
    roles = [(each | {"return_co2"}) - withheld for each in zones.roles]
    given = rooms, roles, dict(zip(handlers, plant.roles, strict=True))
    estimator = Hindsight(*given, steps=len(building.readings)) if hindsight else Estimator(*given)
    if isinstance(estimator, Hindsight) and handlers:
        rehearsal = Estimator(*given)
        early = int(np.searchsorted(building.times_s, building.times_s[0] + REHEARSAL_S))
        week = islice(_stepped(building, rooms, rehearsal, zones, plant), early)
        deque(watch(week, "Learning the air handlers"), maxlen=0)
        estimator.rehearsed_by(rehearsal)
    rows = watch(follow(estimator, _stepped(building, rooms, estimator, zones, plant)), "Replaying")
    if isinstance(estimator, Hindsight):
        rows = iter([row._replace(estimates=None) for row in rows])
        deque(watch(estimator.look_back(), "Looking back"), maxlen=0)
    step_of, start = np.cumsum(building.is_step) - 1, 0
    while some := list(islice(rows, max(ROWS_AT_ONCE // len(rooms), 1))):
        times, start = slice(start, start + len(some)), start + len(some)
        steps, (live, identified, outdoor_share) = step_of[times], zip(*some, strict=True)
        if isinstance(estimator, Hindsight):
            smoothed = estimator.estimates(slice(steps[0], steps[-1] + 1))
            columns = [getattr(smoothed, name)[steps - steps[0]].ravel() for name in _FIELDS]
        else:
            columns = [np.concatenate([getattr(each, name) for each in live]) for name in _FIELDS]
        readings = zones.arrange(building.readings[steps])
        true_counts = readings[..., ROLES.index("occupants")]
        yield Stretch(
            times=times,
            estimates=Estimates(*columns),
            identified=None if identified[0] is None else np.concatenate(identified),
            true_counts=np.where(building.is_step[times, None], true_counts, np.nan).ravel(),
            readings=readings,
            handler_readings=plant.arrange(building.readings[steps]),
            outdoor_share=np.array(outdoor_share),
        )
