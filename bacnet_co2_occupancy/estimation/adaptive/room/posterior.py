"""What the probabilities over the grid say about the room."""

from dataclasses import dataclass

import numpy as np

from ...lanes import Lane
from .grid import Grid
from .people import People

_ENDS = np.array([0.05, 0.95], np.float32)[:, None, None]
# The chance never reaches zero, and an empty room should read 0, not 0.1 all night. So the count
# fades in over this span of chances. A later fade also hides the first arrival longer.
_FADE_FROM, _FADE_SPAN = 0.15, 0.2


@dataclass(slots=True)
class Posterior:
    people: Lane
    low: Lane
    """The 5 % quantile of the people, as `high` is the 95 % one."""
    high: Lane
    chance: Lane
    """The probability that the room is occupied."""
    air_changes_per_h: Lane
    """The geometric mean."""


def summary(probs: Grid, people: People, rates_per_h: Grid) -> Grid:
    """The fields of a Posterior, shaped (5, Z), from `probs` shaped (P, V, Z)."""
    by_people = probs.sum(axis=1)
    result = np.empty((5, probs.shape[-1]), np.float32)
    chance = result[3] = np.maximum(1 - by_people[0], 0)
    faded = np.minimum(np.maximum((chance - _FADE_FROM) / _FADE_SPAN, 0), 1)
    result[0] = faded * (by_people * people.levels).sum(axis=0)
    # Each level's probability is spread evenly over its width.
    filled = (_ENDS - by_people[:-1].cumsum(axis=0)) / by_people[1:]
    result[1:3] = (np.minimum(np.maximum(filled, 0), 1) * people.widths).sum(axis=1)
    result[1:3] += (filled[:, 0] > 0) * people.levels[1] / 2
    result[4] = np.exp((probs.sum(axis=0) * np.log(rates_per_h)).sum(axis=0))
    return result
