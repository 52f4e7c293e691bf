"""When a count could be expected, and when the whole building's readings failed together."""

import numpy as np
from numpy.typing import NDArray

from ...estimation.signals import DAY_S, Array
from ...faults import NO_COUNT, Health, has_any
from ...summary import SLOT_S
from .period import Period

Mask = NDArray[np.bool_]

# A time of day is not in the record if it is there on so few of the days that the fullest is.
_STRAY_SHARE = 0.1
# Fewer sensors can fail together by chance.
FEWEST_TOGETHER = 3
# Each sensor's fault is named a few readings after its cause begins, and ends as unevenly.
_BLUR_SLOTS = 2


def recorded(watched: Mask, period: Period) -> Mask:
    """The slots at the times of day that the record has. Many exports leave out the nights."""
    times = (period.wall_s % DAY_S // SLOT_S).astype(int)
    days = np.bincount(times, watched)
    return np.array((days[times] > _STRAY_SHARE * days.max()) | watched)


def had(fields: dict[str, Array], *states: Health) -> Mask:
    return has_any(np.nan_to_num(fields["faults"]).astype(np.int64), states)


def resuming(fields: dict[str, Array], watched: Mask) -> Mask:
    """After a break in the record, a sensor is silent until its own next reading."""
    is_early = np.convolve(watched, np.ones(1 + _BLUR_SLOTS))[:-_BLUR_SLOTS] <= _BLUR_SLOTS
    return np.array(is_early & had(fields, Health.NO_DATA))


def begun(fields: dict[str, Array]) -> Mask:
    """From a sensor's first reading on, as a trend may start late. One with none was always due."""
    read = (fields["counted"] > 0) | had(fields, *set(NO_COUNT) - {Health.NO_DATA})
    return np.logical_or.accumulate(read) | ~read.any()


class Outages:
    """The slots in which most sensors had no count, of those that ever have one."""

    def __init__(self, slots: int) -> None:
        self._due = np.zeros(slots)
        self.failed = {state: np.zeros(slots) for state in NO_COUNT if state.entry.problem}

    def add(self, fields: dict[str, Array], due: Mask) -> None:
        if (fields["counted"] > 0).any():
            self._due += due
            for state, sensors in self.failed.items():
                sensors += had(fields, state) & due

    @property
    def together(self) -> Mask:
        failed = np.sum([*self.failed.values()], axis=0)
        return np.array((failed >= FEWEST_TOGETHER) & (2 * failed > self._due))

    @property
    def blurred(self) -> Mask:
        """No one sensor is to blame in these."""
        spread = np.convolve(self.together, np.ones(2 * _BLUR_SLOTS + 1))
        return spread[_BLUR_SLOTS:-_BLUR_SLOTS] > 0
