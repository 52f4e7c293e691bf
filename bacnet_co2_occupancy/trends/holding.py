"""What an empty cell means: no change since the last row, or a reading that failed.

Every decision rests on earlier rows alone, so dropping later rows changes no earlier value.
"""

import numpy as np
from numpy.typing import NDArray

from ..estimation.signals import Array

Mask = NDArray[np.bool_]

LONGEST_WAIT_FOR_CO2_S = 1800.0
LONGEST_HOLD_OF_CO2_S = 86400.0

_ROWS_TO_JUDGE = 5
_MOST_GAPS_WHEN_POLLED = 0.1


def latest(marked: Mask) -> NDArray[np.intp]:
    """For each row, the last marked row up to it, or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def merged(rows: NDArray[np.intp], length: int, values: Array, written: Mask) -> tuple[Array, Mask]:
    """`values` and `written` moved to `rows`. Of several values for one row, the last stands."""
    column, is_written = np.full(length, np.nan), np.zeros(length, bool)
    last_first = np.flatnonzero(~np.isnan(values))[::-1]
    filled, last = np.unique(rows[last_first], return_index=True)
    column[filled] = values[last_first[last]]
    is_written[rows[written]] = True
    return column, is_written


def unchanged(written: Mask) -> Mask:
    """The empty rows that only mean "no news" of a signal.

    A column that has been filled in nearly every row is polled, and a gap in it is a failure.
    """
    last = latest(written)
    empty = ~written & (last >= 0)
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
