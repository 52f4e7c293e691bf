"""Chooses how much of a fit to keep, by its error on the days that were left out of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..signals import Array
from .fit import Fit, Space, fit
from .trials import LEARNING, Trials

AIR_KEYS = ("base_air_changes_per_h", "airflow_share", "damper_exponent")
# The shares of the way from learning alone to the fit that are tried.
_STRIDES = np.array([1.0, 2 / 3, 1 / 3, 0.0])
# Pinned air no longer follows the seasons, and starts from a value that has seen every day. So it
# must lower the error to this share of the other fit's.
_PINNING_PAYS = 0.9


@dataclass(frozen=True)
class Choice:
    space: Space
    fit: Fit | None
    """None where learning alone does best."""
    counts: Array | None = None
    """Each from a fit that did not see its day, like `margins`. None with a single count."""
    margins: Array | None = None

    @property
    def pins_air(self) -> bool:
        return not self.space.centre[LEARNING]


def choose(
    trials: Trials,
    space: Space,
    truth: Array,
    weights_s: Array,
    fold: NDArray[np.intp],
    tick: Callable[[], object],
) -> Choice:
    """Fit corrections to what the gateway learns, and fit the air too. Keep either, or neither."""
    pinning = Space({**space.centre, LEARNING: 0.0}, space.free)
    if not fold.any():
        return Choice(pinning, fit(trials, pinning, truth, weights_s[None], tick)[0])
    free = {key: prior for key, prior in space.free.items() if key not in AIR_KEYS}
    learning = Space({**space.centre, LEARNING: 1.0}, free)
    problems = np.array([weights_s, *(weights_s * (fold != each) for each in np.unique(fold))])

    def held_out(space: Space) -> tuple[list[Choice], Array]:
        """A choice for each stride, and its error."""
        whole, *partial = fit(trials, space, truth, problems, tick)
        points = np.vstack([np.outer(_STRIDES, each.point) for each in partial])
        counts, margins = (
            np.choose(fold, each.reshape(len(partial), len(_STRIDES), -1))
            for each in trials.run(space.values(points))
        )
        fits = [
            replace(whole, point=stride * whole.point) if stride else None for stride in _STRIDES
        ]
        choices = [Choice(space, *each) for each in zip(fits, counts, margins, strict=True)]
        return choices, np.sqrt((counts - truth) ** 2 @ weights_s)

    (corrected, errors), (pinned, pinned_errors) = held_out(learning), held_out(pinning)
    alone, best = errors[-1], int(pinned_errors[:-1].argmin())
    if pinned_errors[best] < min(alone, _PINNING_PAYS * errors[0]):
        return pinned[best]
    # A few days rank the strides poorly, so the longest one that helps is taken.
    return next(
        (c for c, error in zip(corrected, errors, strict=True) if error < alone), corrected[-1]
    )
