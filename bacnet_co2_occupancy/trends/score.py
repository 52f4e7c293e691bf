"""How a replay's estimates compare with true counts."""

from dataclasses import dataclass

import numpy as np

from ..estimation.signals import Array


@dataclass(frozen=True)
class Score:
    """Over the rows that have both an estimate and a true count."""

    rows: int
    rows_without_estimate: int
    rmse: float
    rmse_of_zero: float
    """The error of always answering zero."""
    covered: float | None
    """The share of occupied rows, if there are any, whose interval holds the true count."""


def score(truth: Array, count: Array, low: Array, high: Array) -> Score | None:
    """None where there is nothing to compare."""
    has_truth = truth >= 0
    rows = has_truth & ~np.isnan(count)
    if not rows.any():
        return None
    # People come whole, so the interval is held to the nearest person.
    is_held = (low - 0.5 <= truth) & (truth <= high + 0.5)
    is_held = is_held[rows & (truth > 0)]
    with np.errstate(over="ignore"):
        return Score(
            rows=int(rows.sum()),
            rows_without_estimate=int((has_truth & ~rows).sum()),
            rmse=float(np.sqrt(np.mean((count - truth)[rows] ** 2))),
            rmse_of_zero=float(np.sqrt(np.mean(truth[rows] ** 2))),
            covered=float(is_held.mean()) if len(is_held) else None,
        )
