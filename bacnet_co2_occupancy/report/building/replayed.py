"""The Summary of a replay, gathered as its stretches pass."""

from collections.abc import Sequence

import numpy as np

from ...estimation.signals import HANDLER_ROLES, ROLES, Array
from ...faults import NO_COUNT
from ...summary import OF_HANDLERS, OF_ZONES, SAMPLED, TICKS, Summary, summarise, ticks
from ...trends import Stretch, Trend
from ...trends.problems import ordinary_steps_s
from ...trends.trend import OUTDOOR_ROLES, OUTDOORS

_ESTIMATES = ("count", "count_low", "count_high", "health", "air_changes")


class Replayed:
    def __init__(self, trend: Trend, zones: int, handlers: Sequence[str]) -> None:
        slots, rows = ticks(trend.times_s, ordinary_steps_s(trend)[:-1])
        if (watched := (rows >= 0).any(axis=1)).any():
            slots, rows = slots[watched], rows[watched]
        self._slots, self._rows = slots - slots[0], rows.ravel()
        self._reached = np.maximum.accumulate(self._rows)
        self._zones, self._members = zones, zones + len(handlers) + 1
        self._outdoors = trend.arranged(trend.step_of_row, [OUTDOORS], OUTDOOR_ROLES)
        self._waiting = np.empty((0, self._members, len(SAMPLED)))
        self._taken = 0
        self.summary = Summary.unknown(int(slots[0]), int(self._slots[-1]) + 1, self._members)

    def add(self, stretch: Stretch) -> None:
        """Stretches come in order."""
        stop = int(np.searchsorted(self._reached, stretch.times.stop))
        rows = self._rows[self._taken : stop]
        moments = self._moments(stretch)[np.where(rows < 0, -1, rows - stretch.times.start)]
        waiting = np.concatenate((self._waiting, moments))
        done, whole = (stop - len(waiting)) // TICKS, len(waiting) // TICKS
        if whole:
            slots = waiting[: whole * TICKS].reshape(whole, TICKS, *waiting.shape[1:])
            self.summary.packed[self._slots[done : done + whole]] = summarise(slots)
        self._waiting, self._taken = waiting[whole * TICKS :], stop

    def _moments(self, stretch: Stretch) -> Array:
        """Times × members × SAMPLED, and after the last time one of which nothing is known."""
        times, each = len(stretch.readings), stretch.estimates
        moments = np.full((times + 1, self._members, len(SAMPLED)), np.nan)
        of_zones = {name: getattr(each, name) for name in _ESTIMATES} | {
            "occupied": np.where(np.isin(each.health, NO_COUNT), np.nan, each.occupied),
            "faults": stretch.faults,
        }
        for name, values in of_zones.items():
            moments[:-1, : self._zones, SAMPLED.index(name)] = values.reshape(times, -1)
        zones, handlers, outdoors = np.split(moments[:-1], [self._zones, -1], axis=1)
        handlers[..., SAMPLED.index("outdoor_share")] = stretch.outdoor_share
        for members, readings, roles, names in (
            (zones, stretch.readings, ROLES, OF_ZONES),
            (handlers, stretch.handler_readings, HANDLER_ROLES, OF_HANDLERS),
            (outdoors, self._outdoors[stretch.times], OUTDOOR_ROLES, {}),
        ):
            for at, name in enumerate(SAMPLED):
                if (role := names.get(name, name)) in roles:
                    members[..., at] = readings[..., roles.index(role)]
        return moments
