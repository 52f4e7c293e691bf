"""One zone's readings over time."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone

import numpy as np

from ..estimation.signals import ALL_ROLES, ROLES, Array
from .holding import Mask, latest


class Timed:
    """Rows in time order."""

    times_s: Array
    """Seconds since 1970-01-01 UTC."""
    utc_offsets_s: Array

    def moment(self, row: int) -> datetime:
        """A row's time, at the offset that it was written in."""
        offset = timezone(timedelta(seconds=float(self.utc_offsets_s[row])))
        return datetime.fromtimestamp(self.times_s[row], offset)


@dataclass(frozen=True)
class Trend(Timed):
    """One row for each distinct time, oldest first."""

    times_s: Array
    readings: Array
    """Rows × ALL_ROLES as far as any is given, in their own units. NaN is missing. Unscreened."""
    roles: frozenset[str]
    """The roles that have a column with any value in it."""
    utc_offsets_s: Array
    notes: tuple[str, ...]
    """How the file was read and what is wrong with it, in lines for the user."""
    problems: tuple[str, ...] = ()
    """Those of the notes that say what is wrong."""
    between: Mask | None = None
    """Rows that log another signal between two CO2 readings, and so are no failed poll."""

    def column(self, role: str) -> Array:
        return self.readings[:, ALL_ROLES.index(role)]

    def polls(self) -> "Trend":
        """The rows that step the estimator. Motion and counts between them pass to the next."""
        if self.between is None:
            return self
        rows = np.flatnonzero(~self.between)
        starts = np.append(0, rows[:-1] + 1)
        readings = self.readings[rows]
        motion, counts = (self.column(role)[: rows[-1] + 1] for role in ("motion", "occupants"))
        readings[:, ROLES.index("motion")] = np.fmax.reduceat(motion, starts)
        counted = latest(~np.isnan(counts))[rows]
        readings[:, ROLES.index("occupants")] = np.where(counted >= starts, counts[counted], np.nan)
        times_s, offsets_s = self.times_s[rows], self.utc_offsets_s[rows]
        return replace(
            self, times_s=times_s, readings=readings, utc_offsets_s=offsets_s, between=None
        )
