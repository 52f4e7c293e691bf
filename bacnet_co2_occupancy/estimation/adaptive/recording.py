"""The forward-pass record: what the model was given at each step, so that it can be run again.

Hindsight runs it again with better offsets, and `calibrate` with other parameters.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..per_zone import Array, Mask, PerZone, not_
from .learning import Learning
from .method import AdaptiveMethod, Passed
from .records import Conditions

# A season of a large building has tens of millions of these, so each is as short as it may be.
_STEP = np.dtype(
    [
        *((name, np.float32) for name in ("co2_ppm", "since_s", "supplied_ppm", "flow_per_h")),
        *((name, np.float16) for name in ("wander_ppm", "sd_ppm", "noise_ppm")),
        ("opening", np.uint8),
        *((name, np.bool_) for name in ("fresh", "restart", "moving", "guessed", "saturated")),
        *((name, np.bool_) for name in ("teaches", "fading", "vacant")),
    ]
)
_NAMES = _STEP.names or ()


class Known(NamedTuple):
    """What live learning held just after a block."""

    offset_ppm: PerZone
    offset_learnt: Mask
    offset_named: Mask
    taken_ppm: PerZone
    left_ppm: PerZone
    in_use_ppm: PerZone
    level_ppm: PerZone
    """The block's mean, above the supply."""


class Recording:
    """Listens to a method for so many `steps`, which are kept shaped (steps, zones).

    Block `n` closed at the step `closed_at[n]`.
    """

    def __init__(self, method: AdaptiveMethod, steps: int) -> None:
        self._learning, self._row = method.stages.learning, 0
        self.steps = np.zeros((steps, len(method.zones)), _STEP)
        self.closed_at: list[int] = []
        self._known: list[NDArray[np.float32]] = []
        method.listener = self._add

    def _add(self, passed: Passed) -> None:
        closed, seen, air, inlet, given, presence = passed
        values = (
            given.co2_ppm,
            given.since_s,
            inlet.ppm - self._learning.offset.in_use_ppm(),
            given.flow_per_h,
            inlet.wander_ppm,
            inlet.sd_ppm,
            given.sensor_variance**0.5,
            given.opening,
            given.fresh,
            given.restart,
            given.moving,
            air.guessed,
            seen.saturated,
            given.teaches,
            not_(presence.standing == 1),
            presence.vacant,
        )
        if self.steps.shape[1] == 1:
            self.steps[self._row, 0] = values
        else:
            row = self.steps[self._row]
            for name, value in zip(_NAMES, values, strict=True):
                row[name] = value
        if closed:
            self.closed_at.append(self._row)
            self._known.append(_now(self._learning, closed.new.level_ppm))
        self._row += 1

    def known(self) -> Known:
        """Each is shaped (blocks + 1, zones). The last is from the end of the record."""
        return Known(*np.stack([*self._known, _now(self._learning, np.nan)], axis=1))

    def block_of(self) -> NDArray[np.intp]:
        """For each step, the block that it is part of."""
        return np.searchsorted(self.closed_at, np.arange(len(self.steps)), side="right")


def _now(learning: Learning, level_ppm: PerZone) -> NDArray[np.float32]:
    offset, uncertainty = learning.offset, learning.offset.uncertainty
    now = Known(
        offset_ppm=offset.ppm(),
        offset_learnt=offset.is_learnt(),
        offset_named=uncertainty.named,
        taken_ppm=uncertainty.taken_ppm,
        left_ppm=uncertainty.left_ppm,
        in_use_ppm=offset.in_use_ppm(),
        level_ppm=level_ppm,
    )
    return np.array(np.broadcast_arrays(*now), np.float32).reshape(len(now), -1)


def conditions(steps: NDArray[np.void], offset_ppm: PerZone, person_ppm_s: PerZone) -> Conditions:
    """Of some recorded steps, with each field shaped like them."""

    def recorded(name: str) -> Array:
        return steps[name].astype(np.float64)

    return Conditions(
        co2_ppm=recorded("co2_ppm"),
        fresh=steps["fresh"],
        since_s=recorded("since_s"),
        restart=steps["restart"],
        sensor_variance=recorded("noise_ppm") ** 2,
        inlet_ppm=recorded("supplied_ppm") + offset_ppm,
        inlet_wander_ppm=recorded("wander_ppm"),
        flow_per_h=recorded("flow_per_h"),
        opening=recorded("opening"),
        teaches=steps["teaches"],
        moving=steps["moving"],
        person_ppm_s=np.broadcast_to(person_ppm_s, steps.shape),
    )


def by_step(given: Conditions) -> Iterator[Conditions]:
    """From fields shaped (steps, zones) to the per-zone values of each step."""
    columns = [getattr(given, field.name) for field in fields(given)]
    if columns[0].shape[1] == 1:
        columns = [column[:, 0].tolist() for column in columns]
    return map(Conditions, *columns)
