"""What the probabilities over the grid say about the room."""

from dataclasses import dataclass

import numpy as np

from ...lanes import Lane, Ops
from .grid import Grid
from .people import People

_ENDS = np.array([0.05, 0.95], np.float32)[:, None, None]
# The chance never reaches zero, and an empty room should read 0, not 0.1 all night. So the count
# fades in over this span of chances. A later fade also hides the first arrival longer.
_FADE_FROM, _FADE_SPAN = 0.1, 0.2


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


def summary(xp: Ops, probs: Grid, people: People, rates_per_h: Grid) -> Posterior:
    """From `probs`, shaped (P, V, Z)."""
    by_level = probs.sum(axis=1)
    chance = xp.most(1 - xp.lane(by_level[0]), 0.0)
    mean = xp.lane((by_level * people.levels).sum(axis=0))
    # Each level's probability is spread evenly over its width, from half the first level up.
    filled = (_ENDS - by_level[:-1].cumsum(axis=0)) / by_level[1:]
    low, high = map(xp.lane, (np.minimum(np.maximum(filled, 0), 1) * people.widths).sum(axis=1))
    return Posterior(
        people=mean * xp.clip((chance - _FADE_FROM) / _FADE_SPAN, 0.0, 1.0),
        low=low + (low > 0) * people.fewest,
        high=high + (high > 0) * people.fewest,
        chance=chance,
        air_changes_per_h=xp.exp(xp.lane(np.einsum("pvz,vz->z", probs, np.log(rates_per_h)))),
    )
