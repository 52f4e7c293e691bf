"""What the live stages handed to their filter at each step, and had learnt at each block."""

from typing import NamedTuple

import numpy as np

from ..adaptive.learning import Learning
from ..adaptive.learning.block import Block
from ..adaptive.method import Passed
from ..blocks import Closed
from ..lanes import Lane, Mask, not_

# A season of a large building has tens of millions of these, so each is as short as it may be.
_STEP = np.dtype(
    [
        *((name, np.float32) for name in ("co2_ppm", "since_s", "supplied_ppm", "flow_per_h")),
        *((name, np.float16) for name in ("wander_ppm", "doubt_ppm", "start_ppm", "noise_ppm")),
        ("arrivals_per_h", np.float16),
        ("moving", np.bool_),
        *((name, np.bool_) for name in ("restart", "guessed", "saturated", "fading", "vacant")),
    ]
)
_NAMES = _STEP.names or ()


class Known(NamedTuple):
    """What live learning held just after a block."""

    offset_ppm: Lane
    offset_learnt: Mask
    offset_named: Mask
    taken_ppm: Lane
    left_ppm: Lane
    usual_people: Lane
    person_ppm_s: Lane
    unsteadiness: Lane
    along_s: Lane
    across_s: Lane
    used_s: Lane


class Tape:
    """`steps` is shaped (steps, zones). Block `n` closed at the step `closed_at[n]`."""

    def __init__(self, learning: Learning, steps: int, zones: int) -> None:
        self._learning, self._row = learning, 0
        self.steps = np.zeros((steps, zones), _STEP)
        self.blocks: list[Closed[Block]] = []
        self.closed_at: list[int] = []
        self._known: list[np.ndarray[tuple[int, ...], np.dtype[np.float32]]] = []

    def add(self, passed: Passed) -> None:
        closed, seen, air, room, measurement, presence = passed
        values = (
            measurement.co2_ppm,
            measurement.since_s,
            room.inlet_ppm - self._learning.offset.in_use_ppm(),
            room.flow_per_h,
            room.inlet_wander_ppm,
            room.inlet_doubt_ppm,
            room.inlet_start_ppm,
            room.sensor_variance**0.5,
            room.arrivals_per_s * 3600,
            presence.fewest_people == 1,
            measurement.restart,
            air.guessed,
            seen.saturated,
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
            self.blocks.append(closed)
            self.closed_at.append(self._row)
            self._known.append(self._now())
        self._row += 1

    def known(self) -> Known:
        """Each is shaped (blocks + 1, zones). The last is from the end of the tape."""
        return Known(*np.stack([*self._known, self._now()], axis=1))

    def _now(self) -> np.ndarray[tuple[int, ...], np.dtype[np.float32]]:
        learning, offset, rhythm = self._learning, self._learning.offset, self._learning.rhythm
        now = Known(
            offset_ppm=offset.ppm(),
            offset_learnt=offset.is_learnt(),
            offset_named=offset.doubt.named,
            taken_ppm=offset.doubt.taken_ppm,
            left_ppm=offset.doubt.left_ppm,
            usual_people=learning.usual_people,
            person_ppm_s=learning.person_ppm_s,
            unsteadiness=learning.unsteadiness.ratio,
            along_s=rhythm.along_s,
            across_s=rhythm.across_s,
            used_s=rhythm.used_s,
        )
        return np.array(now, np.float32).reshape(len(now), -1)
