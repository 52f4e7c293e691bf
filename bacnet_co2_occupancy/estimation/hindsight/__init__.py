"""Counts for a whole record, each from the readings before and after it.

The live estimator runs once, onto a `tape`. `course` then learns the room again from all of that,
`sweep` runs the filter forwards and the `smoother` backwards, and `readout` gives the counts.
"""

from .estimator import REHEARSAL_S, Hindsight

__all__ = ["REHEARSAL_S", "Hindsight"]
