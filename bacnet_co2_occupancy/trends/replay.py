"""The gateway's step over a trend."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import astuple, fields
from itertools import repeat
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ..estimation import Estimates, Estimator, ZoneSettings
from ..estimation.hindsight import Hindsight
from ..estimation.signals import IDENTIFIED, Array
from .output import ROWS_AT_ONCE
from .times.instants import Watch, unwatched
from .trend import Trend


def estimator_for(
    trend: Trend, settings: ZoneSettings, *, use_counts: bool = False, hindsight: bool = False
) -> Estimator:
    """A new estimator of one zone. True counts reach it only if `use_counts`."""
    roles = trend.roles if use_counts else trend.roles - {"occupants"}
    if hindsight:
        return Hindsight([settings], [roles], steps=len(_repeats(trend)))
    return Estimator([settings], [roles])


def _repeats(trend: Trend) -> NDArray[np.intp]:
    """How many rows each step stands for."""
    rows = len(trend.times_s)
    steps = np.arange(rows) if trend.between is None else np.flatnonzero(~trend.between)
    return np.diff(steps, append=rows)


def step_through(trend: Trend, estimator: Estimator) -> Iterator[Estimates]:
    """Estimates for each row. A row between two CO2 readings repeats the one before it."""
    polls = trend.polls()
    steps_s = np.diff(polls.times_s, prepend=polls.times_s[0])
    for elapsed_s, readings, times in zip(steps_s, polls.readings, _repeats(trend), strict=True):
        yield from repeat(estimator.step(float(elapsed_s), readings[np.newaxis]), times)


def looked_back(trend: Trend, estimator: Hindsight, watch: Watch = unwatched) -> Estimates:
    """As `gather`, in hindsight, for an estimator that has stepped through the trend."""
    repeats = _repeats(trend)
    deque(watch(estimator.look_back(), "Looking back"), maxlen=0)
    starts = range(0, len(repeats), ROWS_AT_ONCE)
    parts = [astuple(estimator.estimates(slice(at, at + ROWS_AT_ONCE))) for at in starts]
    return Estimates(*(np.vstack(each).repeat(repeats) for each in zip(*parts, strict=True)))


def replay(
    trend: Trend, settings: ZoneSettings, *, use_counts: bool = False
) -> Iterator[Estimates]:
    """One zone's estimates for each row. True counts reach the estimator only if `use_counts`."""
    return step_through(trend, estimator_for(trend, settings, use_counts=use_counts))


class Course:
    """The identified parameters that go with each of a replay's steps."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._values = estimator, array("d")

    def follow(self, steps: Iterable[Estimates]) -> Iterator[Estimates]:
        for step in steps:
            self._values.extend(self._estimator.identified()[0])
            yield step

    @property
    def values(self) -> Array:
        """Rows × IDENTIFIED."""
        return np.array(self._values).reshape(-1, len(IDENTIFIED))


def gather(steps: Iterable[Estimates]) -> Estimates:
    """One zone's steps as one Estimates, whose arrays run over the rows."""
    names = [field.name for field in fields(Estimates)]
    values, pick = array("d"), attrgetter(*names)
    for step in steps:
        values.extend([lane.item() for lane in pick(step)])
    columns = dict(zip(names, np.frombuffer(values).reshape(-1, len(names)).T, strict=True))
    occupied, health = columns.pop("occupied") > 0, columns.pop("health").astype(np.int64)
    return Estimates(**columns, occupied=occupied, health=health)
