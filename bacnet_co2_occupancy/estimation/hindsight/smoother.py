"""The model forwards and then backwards, a window at a time so that memory is bounded.

The backward pass is Kim's (Journal of Econometrics 60, 1994):

    smoothed(t) = filtered(t) · Tᵀ·(smoothed(t + 1) / predicted(t + 1))

So an arrival moves back from when the CO2 had proved it to when the CO2 began to rise.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..adaptive.recording import by_step
from ..adaptive.records import Conditions, Outlook
from ..adaptive.room import RoomModel
from ..adaptive.room.grid import LEAST_PROBABILITY, Grid
from ..adaptive.room.posterior import Posterior, marginals, summary
from ..adaptive.room.transitions import Transitions
from ..per_zone import ARRAYS, Array, Mask
from ..signals import HOUR_S

# Readings later than this say next to nothing more about a count.
_AHEAD_S = 3 * HOUR_S
# Nor do those after a gap that is longer than the slowest poll.
_LONGEST_GAP_S = 1.1 * HOUR_S
# In zones × steps. A window then takes some 40 MB.
_WINDOW = 20_000


class Forward(NamedTuple):
    """What the filter held after one step."""

    filtered_probs: Grid
    transitions: Transitions
    rates_per_h: Grid
    broken: Mask
    """Where this step says nothing about those before it."""
    outlook: Outlook


def smooth(
    model: RoomModel, elapsed_s: Array, given: Callable[[slice], Conditions]
) -> Iterator[tuple[slice, Posterior, Outlook]]:
    """Windows of steps in order. Each of their results is shaped (steps, zones)."""
    times_s, zones = np.cumsum(elapsed_s), model.people.levels.shape[1]
    record: list[Forward] = []
    start = 0
    while start < len(times_s):
        # No shorter than what it looks ahead, as that part is smoothed twice.
        stop = max(
            start + _WINDOW // zones, int(np.searchsorted(times_s, times_s[start] + _AHEAD_S))
        )
        stop = min(max(stop, start + 1), len(times_s))
        end = int(np.searchsorted(times_s, times_s[stop - 1] + _AHEAD_S)) + 1
        rows = slice(start + len(record), end)
        for step_s, now in zip(elapsed_s[rows].tolist(), by_step(given(rows)), strict=True):
            record.append(_forward(model, step_s, now))

        smoothed = [marginals(probs, record[at].rates_per_h) for at, probs in backward(record)]
        by_level, log_rate = map(np.array, zip(*smoothed[::-1][: stop - start], strict=True))
        outlooks = np.array([each.outlook for each in record[: stop - start]])
        outlook = Outlook(*outlooks.reshape(stop - start, -1, zones).swapaxes(0, 1))
        yield slice(start, stop), summary(ARRAYS, model.people, by_level, log_rate), outlook
        del record[: stop - start]
        start = stop


def _forward(model: RoomModel, elapsed_s: float, given: Conditions) -> Forward:
    model.step(elapsed_s, given)
    return Forward(
        filtered_probs=model.filter.probs.copy(),
        transitions=model.transitions,
        rates_per_h=model.rates_per_h,
        broken=given.restart | (given.since_s > _LONGEST_GAP_S),
        outlook=model.outlook(given),
    )


def backward(record: list[Forward]) -> Iterator[tuple[int, Grid]]:
    """Each step's place and its smoothed probabilities, from the last to the first."""
    smoothed = record[-1].filtered_probs
    for at in reversed(range(1, len(record))):
        yield at, smoothed
        filtered, transitions = record[at - 1].filtered_probs, record[at].transitions
        predicted = filtered.copy()
        transitions.forwards(predicted)
        smoothed = filtered * transitions.backwards(smoothed / predicted) + LEAST_PROBABILITY
        smoothed /= smoothed.sum(axis=(0, 1))
        np.copyto(smoothed, filtered, where=record[at].broken)
    yield 0, smoothed
