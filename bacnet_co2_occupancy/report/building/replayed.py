"""The Summary of a replay, gathered as its stretches pass."""

from collections.abc import Sequence

import numpy as np

from ...estimation.signals import HANDLER_ROLES, ROLES, Array
from ...summary import SAMPLED, TICKS, Summary, summarise, ticks
from ...trends import Stretch, Trend
from ...trends.problems import ordinary_steps_s


class Replayed:
    def __init__(self, trend: Trend, zones: int, handlers: Sequence[str]) -> None:
        slots, rows = ticks(trend.times_s, ordinary_steps_s(trend)[:-1])
        if (watched := (rows >= 0).any(axis=1)).any():
            slots, rows = slots[watched], rows[watched]
        self._slots, self._rows = slots - slots[0], rows.ravel()
        self._reached = np.maximum.accumulate(self._rows)
        self._zones, self._members = zones, zones + len(handlers)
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
        of_zones = {name: getattr(each, name) for name in ("count", "occupied", "health")}
        of_zones |= {
            "air_changes": each.air_changes,
            "co2_ppm": stretch.readings[..., ROLES.index("return_co2")],
            **{role: stretch.readings[..., ROLES.index(role)] for role in ("airflow", "damper")},
        }
        for name, values in of_zones.items():
            moments[:-1, : self._zones, SAMPLED.index(name)] = values.reshape(times, -1)
        of_handlers = moments[:-1, self._zones :]
        supply_ppm = stretch.handler_readings[..., HANDLER_ROLES.index("supply_co2")]
        of_handlers[..., SAMPLED.index("co2_ppm")] = supply_ppm
        of_handlers[..., SAMPLED.index("outdoor_share")] = stretch.outdoor_share
        return moments
