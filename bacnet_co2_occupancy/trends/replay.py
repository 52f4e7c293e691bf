"""The gateway's step over a trend."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..estimation import HANDLER_ROLES, ROLES, Estimates, Estimator, ZoneSettings
from ..estimation.hindsight import REHEARSAL_S, Hindsight
from ..estimation.signals import IDENTIFIED, Array, columns_for
from ..faults import FaultSets
from .times.instants import Watch, unwatched
from .trend import ROOM, Trend

_FIELDS = [each.name for each in fields(Estimates)]
# These bound the memory. A cell is one zone in one row.
_CELLS_AT_ONCE, _ROWS_AT_ONCE = 8192, 1024
# Without a volume, CO2 shows when a room is in use but not by how many. A classroom's stands in.
_ANY_ROOM = ZoneSettings(volume_m3=200)
_NEED_VOLUME = ("count", "count_low", "count_high")


class Stretch(NamedTuple):
    """Some of a trend's rows."""

    times: slice
    estimates: Estimates
    """Its arrays run over the zones, for each time in turn, like `identified` and `true_counts`."""
    identified: Array | None
    true_counts: Array
    faults: FaultSets
    """As they were live."""
    readings: Array
    """Times × zones × roles, like `handler_readings`."""
    handler_readings: Array
    outdoor_share: Array
    """Times × air handlers."""


class _Row(NamedTuple):
    estimates: Estimates | None
    faults: FaultSets
    identified: Array | None
    outdoor_share: Array | None
    pooled_ppm: Array


class Replay:
    """One `estimator` for all the `zones`, by name. True counts reach it only if `use_counts`."""

    def __init__(
        self,
        trend: Trend,
        zones: dict[str, ZoneSettings],
        handlers: Sequence[str] = (),
        *,
        use_counts: bool = False,
        hindsight: bool = False,
    ) -> None:
        self._trend, self._names, self._handlers = trend, list(zones), handlers
        self._identifies = np.array([[zone.identify] for zone in zones.values()])
        self._at_once = min(max(_CELLS_AT_ONCE // len(zones), 1), _ROWS_AT_ONCE)
        roles, withheld = trend.roles_of(self._names), set() if use_counts else {"occupants"}
        self._columns = columns_for(set().union(*roles))
        self._uncounted = np.array([zone.lacks_volume for zone in zones.values()])
        self._given = (
            [*map(_countable, zones.values())],
            [
                (each | {"return_co2"}) - withheld - ({"airflow", "occupants"} if lacks else set())
                for each, lacks in zip(roles, self._uncounted, strict=True)
            ],
            dict(zip(handlers, trend.roles_of(handlers), strict=True)),
        )
        steps = len(trend.values)
        self.estimator = (
            Hindsight(*self._given, steps=steps) if hindsight else Estimator(*self._given)
        )

    def stretches(
        self,
        follow: Callable[[Estimator, Iterator[_Row]], Iterator[_Row]] = lambda _, rows: rows,
        watch: Watch = unwatched,
    ) -> Iterator[Stretch]:
        """`follow` passes the rows on, and may look at the estimator between them."""
        trend, estimator = self._trend, self.estimator
        if isinstance(estimator, Hindsight) and self._handlers:
            rehearsal = Estimator(*self._given)
            early = int(np.searchsorted(trend.times_s, trend.times_s[0] + REHEARSAL_S))
            week = islice(self._rows(rehearsal), early)
            deque(watch(week, "Learning the air handlers"), maxlen=0)
            estimator.rehearsed_by(rehearsal)
        rows = watch(follow(estimator, self._rows(estimator)), "Replaying")
        if isinstance(estimator, Hindsight):
            rows = iter([row._replace(estimates=None) for row in rows])
            deque(watch(estimator.look_back(), "Looking back"), maxlen=0)
        step_of_row, start = trend.step_of_row, 0
        while some := list(islice(rows, self._at_once)):
            times, start = slice(start, start + len(some)), start + len(some)
            yield self._stretch(times, step_of_row[times], some)

    def _arranged(self, steps: slice | NDArray[np.intp]) -> tuple[Array, Array]:
        return (
            self._trend.arranged(steps, self._names, self._columns),
            self._trend.arranged(steps, self._handlers, HANDLER_ROLES),
        )

    def _rows(self, estimator: Estimator) -> Iterator[_Row]:
        trend, identifies = self._trend, self._identifies.any()
        rows = np.flatnonzero(trend.is_step)
        steps_s = np.diff(trend.times_s[rows], prepend=trend.times_s[rows[0]])
        repeats = np.diff(rows, append=len(trend.times_s))
        for start in range(0, len(rows), self._at_once):
            some = slice(start, start + self._at_once)
            for elapsed_s, times, readings, plant in zip(
                steps_s[some].tolist(), repeats[some].tolist(), *self._arranged(some), strict=True
            ):
                estimates = estimator.step(elapsed_s, readings, None, plant if len(plant) else None)
                identified = estimator.identified() if identifies else None
                shares = estimator.outdoor_shares() if len(plant) else None
                faults, pooled_ppm = estimator.zone_faults(), estimator.pool.mean_ppm
                yield from repeat(_Row(estimates, faults, identified, shares, pooled_ppm), times)

    def _stretch(self, times: slice, steps: NDArray[np.intp], rows: Sequence[_Row]) -> Stretch:
        live, faults, identified, shares, pooled_ppm = zip(*rows, strict=True)
        if isinstance(self.estimator, Hindsight):
            smoothed = self.estimator.estimates(slice(steps[0], steps[-1] + 1))
            estimates = Estimates(
                *(getattr(smoothed, n)[steps - steps[0]].ravel() for n in _FIELDS)
            )
        else:
            estimates = gather(live)
        for name in _NEED_VOLUME:
            getattr(estimates, name)[np.tile(self._uncounted, len(rows))] = np.nan
        readings, plant = self._arranged(steps)
        readings[:, self.estimator.pool.zones, ROLES.index("return_co2")] = pooled_ppm
        true_counts = readings[..., ROLES.index("occupants")]
        return Stretch(
            times=times,
            estimates=estimates,
            identified=(
                np.where(self._identifies, identified, np.nan).reshape(-1, len(IDENTIFIED))
                if self._identifies.any()
                else None
            ),
            true_counts=np.where(self._trend.is_step[times, None], true_counts, np.nan).ravel(),
            faults=np.concatenate(faults),
            readings=readings,
            handler_readings=plant,
            outdoor_share=np.array(shares) if self._handlers else np.empty((len(rows), 0)),
        )


def _countable(zone: ZoneSettings) -> ZoneSettings:
    if not zone.lacks_volume:
        return zone
    kept = zone.model_dump(include={"air_handler", "offset_ppm", "fault_after_cycles"})
    return _ANY_ROOM.model_copy(update=kept)


def gather(parts: Iterable[Estimates]) -> Estimates:
    """End to end, as one."""
    listed = list(parts)
    return Estimates(*(np.concatenate([getattr(part, n) for part in listed]) for n in _FIELDS))


def replay_room(trend: Trend, zone: ZoneSettings, *, hindsight: bool = False) -> Estimates:
    """The estimates for each row of a room's trend."""
    replay = Replay(trend, {ROOM: zone}, hindsight=hindsight)
    return gather(stretch.estimates for stretch in replay.stretches())
