"""What an empty cell means: no change since the last row, or a reading that failed.

Every decision rests on earlier rows alone, so dropping later rows changes no earlier value.
"""

import numpy as np
from numpy.typing import NDArray

from ..estimation.signals import Array

Mask = NDArray[np.bool_]

_ROWS_TO_JUDGE = 5
_MOST_GAPS_WHEN_POLLED = 0.1


def latest(marked: Mask) -> NDArray[np.intp]:
    """For each row, the last marked row up to it, or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def unchanged(written: Mask, has_own_rows: bool) -> Mask:
    """The empty rows that only mean "no news" of a signal.

    A column that has been filled in nearly every row is polled, and a gap in it is a failure.
    """
    last = latest(written)
    empty = ~written & (last >= 0)
    if has_own_rows:
        return empty
    values = np.cumsum(written)
    gaps = np.cumsum(written & np.append(False, empty[:-1]))
    is_polled = (values >= _ROWS_TO_JUDGE) & (gaps <= _MOST_GAPS_WHEN_POLLED * values)
    return empty & ~is_polled[last]


def is_logged_on_change(times_s: Array, values: Array) -> Mask:
    """For each row, whether the readings so far came at uneven times and never repeated."""
    rows = np.flatnonzero(~np.isnan(values))
    verdicts = np.zeros(len(values), bool)
    steps_s = np.diff(times_s[rows])
    uneven = np.cumsum(np.abs(np.diff(steps_s)) > 0.25 * steps_s[1:])
    repeats = np.cumsum(np.diff(values[rows]) == 0)[1:]
    seen = np.arange(1, len(uneven) + 1)
    verdicts[rows[2:]] = (seen >= _ROWS_TO_JUDGE) & (uneven > 0.3 * seen) & (repeats <= 0.02 * seen)
    return verdicts[np.maximum(latest(~np.isnan(values)), 0)]


def held(values: Array, rows: Mask) -> Array:
    """`values` with each of `rows` taking the last value before it, be that "no data"."""
    return values[latest(~rows)]
