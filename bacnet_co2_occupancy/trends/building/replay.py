"""The gateway's step over a building's trends."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...estimation import HANDLER_ROLES, ROLES, Estimates, Estimator
from ...estimation.signals import ALL_ROLES, Array, columns_for
from ...pointmap import Room
from ..output import ROWS_AT_ONCE
from ..times.instants import Watch
from .reader import Building


class Stretch(NamedTuple):
    """Some of a building's times. The arrays run over its zones, for each time in turn."""

    times: slice
    estimates: Estimates
    identified: Array | None
    true_counts: Array


class _Row(NamedTuple):
    estimates: Estimates
    identified: Array | None
    true_counts: Array


class _Feed:
    """Lays one step's readings out as the estimator takes them, for the zones or the handlers."""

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
        readings = np.full(self._shape, np.nan)
        readings[self._rows, self._columns] = values[self._sources]
        return readings


def _rows(
    building: Building, rooms: Sequence[Room], handlers: Sequence[str], use_counts: bool
) -> tuple[Estimator, Iterator[_Row]]:
    zones = _Feed(building, [room.name for room in rooms], ALL_ROLES)
    plant = _Feed(building, handlers, HANDLER_ROLES)
    withheld = set() if use_counts else {"occupants"}
    estimator = Estimator(
        rooms,
        [(roles | {"return_co2"}) - withheld for roles in zones.roles],
        dict(zip(handlers, plant.roles, strict=True)),
    )
    return estimator, _stepped(building, rooms, estimator, zones, plant)


def _stepped(
    building: Building, rooms: Sequence[Room], estimator: Estimator, zones: _Feed, plant: _Feed
) -> Iterator[_Row]:
    identifies = np.array([[room.identify] for room in rooms])
    steps = np.flatnonzero(building.is_step)
    steps_s = np.diff(building.times_s[steps], prepend=building.times_s[steps[0]])
    repeats = np.diff(steps, append=len(building.times_s)) - 1
    uncounted = np.full(len(rooms), np.nan)
    for elapsed_s, values, times in zip(steps_s, building.readings, repeats, strict=True):
        readings = zones.arrange(values)
        true_counts = readings[:, ROLES.index("occupants")].copy()
        estimates = estimator.step(float(elapsed_s), readings, None, plant.arrange(values))
        identified = None
        if identifies.any():
            identified = np.where(identifies, estimator.identified(), np.nan)
        yield _Row(estimates, identified, true_counts)
        yield from [_Row(estimates, identified, uncounted)] * times


def replay_building(
    building: Building,
    rooms: Sequence[Room],
    handlers: Sequence[str],
    *,
    use_counts: bool = False,
    follow: Callable[[Estimator, Iterator[_Row]], Iterator[_Row]] = lambda _, rows: rows,
    watch: Watch = lambda items, _: iter(items),
) -> Iterator[Stretch]:
    """One estimator for all the zones. True counts reach it only if `use_counts`.

    `follow` passes the rows on, and may look at the estimator between them.
    """
    rows: Iterable[_Row] = watch(follow(*_rows(building, rooms, handlers, use_counts)), "Replaying")
    start = 0
    while some := list(islice(rows, max(ROWS_AT_ONCE // len(rooms), 1))):
        steps, identified, true_counts = zip(*some, strict=True)
        columns = (
            np.concatenate([getattr(s, each.name) for s in steps]) for each in fields(Estimates)
        )
        yield Stretch(
            slice(start, start + len(some)),
            Estimates(*columns),
            None if identified[0] is None else np.concatenate(identified),
            np.concatenate(true_counts),
        )
        start += len(some)
