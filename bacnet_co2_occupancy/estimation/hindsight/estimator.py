"""An estimator that can go back over its steps."""

from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np

from ..adaptive import AdaptiveMethod
from ..estimator import Estimator, estimates_from
from ..settings import ZoneSettings
from ..signals import HOUR_S, Array, Estimates
from .recorded import Recorded

REHEARSAL_S = 7 * 24 * HOUR_S
"""A handler finds outdoor air and its zones' offsets in the minima of a week."""


class Hindsight(Estimator):
    """Take all `steps`, which give live counts. Then exhaust `look_back`, and ask for `estimates`.

    Zones of the paper's method keep their live counts: its observer has no model of noise to
    smooth by.
    """

    def __init__(
        self,
        zones: Sequence[ZoneSettings],
        roles: Sequence[Set[str]],
        handlers: Mapping[str, Set[str]] | None = None,
        *,
        steps: int,
    ) -> None:
        super().__init__(zones, roles, handlers)
        self.steps = steps
        everyone = np.arange(len(zones))
        self._recorded = [
            (Recorded(group, group.method, steps), np.atleast_1d(everyone[members]))
            for group, members in self._groups
            if isinstance(group.method, AdaptiveMethod)
        ]
        self._unsmoothed = np.flatnonzero([zone.method != "adaptive" for zone in zones])
        self._live = np.empty((len(Estimates.__slots__), steps, len(self._unsmoothed)))
        self._healths = np.empty((steps, len(zones)), np.uint8)
        self._steps_s: list[float] = []

    def rehearsed_by(self, other: Estimator) -> None:
        """Before the first step, take the air handlers' learning from a pass over REHEARSAL_S."""
        if self._building.handlers and other._building.handlers:
            self._building.handlers.adopt(other._building.handlers)

    def _keep(self, elapsed_s: float, results: Array) -> Estimates:
        now, row = super()._keep(elapsed_s, results), len(self._steps_s)
        self._steps_s.append(elapsed_s)
        self._healths[row], self._live[:, row] = now.health, results[:, self._unsmoothed]
        return now

    def look_back(self) -> Iterator[None]:
        """Gives up to an item for each step, as the work gets on."""
        elapsed_s, groups = np.array(self._steps_s), max(len(self._recorded), 1)
        done = 0.0
        for recorded, members in self._recorded:
            with np.errstate(invalid="ignore"):
                for steps in recorded.look_back(elapsed_s, self._healths[:, members]):
                    yield from [None] * int((done + steps) // groups - done // groups)
                    done += steps

    def estimates(self, steps: slice) -> Estimates:
        """Each array is shaped (steps, zones)."""
        results = np.empty((len(Estimates.__slots__), *self._healths[steps].shape))
        results[:, :, self._unsmoothed] = self._live[:, steps]
        for recorded, members in self._recorded:
            results[:, :, members] = recorded.outcome(steps)
        return estimates_from(results)
