"""What the probabilities over the grid say about the room."""

from dataclasses import dataclass

import numpy as np

from ...per_zone import Ops, PerZone
from .grid import Grid
from .people import People

_ENDS = np.array([0.05, 0.95], np.float32)
# The chance never reaches zero, and an empty room should read 0, not 0.1 all night. So the count
# fades in over this span of chances. A later fade also hides the first arrival longer.
_FADE_FROM, _FADE_SPAN = 0.1, 0.2


@dataclass(slots=True)
class Posterior:
    people: PerZone
    low: PerZone
    """The 5 % quantile of the people, as `high` is the 95 % one."""
    high: PerZone
    chance: PerZone
    """The probability that the room is occupied."""
    air_changes_per_h: PerZone
    """The geometric mean."""


def marginals(probs: Grid, rates_per_h: Grid) -> tuple[Grid, Grid]:
    """From (P, V, Z) to the probability of each head count, and the mean logarithm of the rate."""
    return probs.sum(axis=1), np.einsum("pvz,vz->z", probs, np.log(rates_per_h))


def summary(xp: Ops, people: People, by_level: Grid, log_rate: Grid) -> Posterior:
    """From the `marginals` of one step, or of many steps along a first axis."""
    chance = xp.most(1 - xp.per_zone(by_level[..., 0, :]), 0.0)
    mean = xp.per_zone((by_level * people.levels).sum(axis=-2))
    # Each level's probability is spread evenly over its width, from half the first level up.
    below = by_level[..., :-1, :].cumsum(axis=-2)
    filled = np.subtract.outer(_ENDS, below) / by_level[..., 1:, :]
    low, high = map(
        xp.per_zone, (np.minimum(np.maximum(filled, 0), 1) * people.widths).sum(axis=-2)
    )
    return Posterior(
        people=mean * xp.clip((chance - _FADE_FROM) / _FADE_SPAN, 0.0, 1.0),
        low=low + (low > 0) * people.fewest,
        high=high + (high > 0) * people.fewest,
        chance=chance,
        air_changes_per_h=xp.exp(xp.per_zone(log_rate)),
    )
