"""Counts for a whole record, each from the readings before and after it.

The live estimator runs once, and is recorded. `offsets` then carries each sensor's offset back in
time. The model runs again from all that it has learnt, and the `smoother` goes back over it.
"""

from .estimator import REHEARSAL_S, Hindsight

__all__ = ["REHEARSAL_S", "Hindsight"]
