"""The readings of a building, or of one room, over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..estimation.signals import Array, columns_for
from .steps import Mask

ROOM = ""
"""The name of the only zone in the trend of one room."""
OUTDOORS, OUTDOOR_ROLES = "", ("outdoor_temp", "outdoor_co2")
"""In the trend of a building, these have no owner."""


def use_of(owner: str, role: str) -> str:
    """What --column and messages call a role of a zone or an air handler."""
    return f"{owner} {role}" if owner else role


@dataclass(frozen=True)
class Trend:
    """A row for each round of readings, oldest first.

    A row that only logs other points between two CO2 readings is no step of the estimator, and
    repeats the step before it.
    """

    times_s: Array
    """Seconds since 1970-01-01 UTC."""
    utc_offsets_s: Array
    is_step: Mask
    is_logged: Mask
    """False for a row that only repeats CO2 which is logged on change."""
    values: Array
    """Steps × uses, in the roles' own units. NaN is missing. Unscreened."""
    uses: Sequence[tuple[str, str]]
    """The name of a zone or an air handler, and one of its roles."""
    sources: Sequence[Path]
    notes: Sequence[str] = ()
    """How the files were read, in lines for the user."""
    problems: Sequence[str] = ()
    """What is wrong with them."""
    labels: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """What the export calls each of the `uses`."""
    coarse_s: Mapping[str, float] = field(default_factory=dict)
    """The time between CO2 readings, of the zones where that is too long to count from."""

    def moment(self, row: int) -> datetime:
        """A row's time, at the offset that it was written in."""
        offset = timezone(timedelta(seconds=float(self.utc_offsets_s[row])))
        return datetime.fromtimestamp(self.times_s[row], offset)

    @property
    def step_of_row(self) -> NDArray[np.intp]:
        return np.cumsum(self.is_step) - 1

    def steps(self) -> "Trend":
        """Without the rows that are no steps."""
        rows = self.is_step
        times_s, offsets_s = self.times_s[rows], self.utc_offsets_s[rows]
        return replace(
            self,
            times_s=times_s,
            utc_offsets_s=offsets_s,
            is_step=rows[rows],
            is_logged=self.is_logged[rows],
        )

    def roles_of(self, owners: Sequence[str]) -> list[set[str]]:
        roles: dict[str, set[str]] = {owner: set() for owner in owners}
        for owner, role in self.uses:
            roles.get(owner, set()).add(role)
        return list(roles.values())

    def arranged(
        self, steps: slice | NDArray[np.intp], owners: Sequence[str], roles: Sequence[str]
    ) -> Array:
        """Some steps as the estimator takes them, shaped (steps, owners, roles)."""
        values, place = self.values[steps], {owner: at for at, owner in enumerate(owners)}
        readings = np.full((len(values), len(owners), len(roles)), np.nan)
        for column, (owner, role) in enumerate(self.uses):
            if owner in place and role in roles:
                readings[:, place[owner], roles.index(role)] = values[:, column]
        return readings

    @property
    def roles(self) -> frozenset[str]:
        """Those of a room, like `readings` and `column`."""
        return frozenset(self.roles_of([ROOM])[0])

    @property
    def readings(self) -> Array:
        """Rows × ALL_ROLES, as far as any is given."""
        return self.arranged(self.step_of_row, [ROOM], columns_for(self.roles))[:, 0]

    def column(self, role: str) -> Array:
        """A value for each row. A head count stands only in the row of its step."""
        values = self.arranged(self.step_of_row, [ROOM], [role]).ravel()
        return np.where(self.is_step, values, np.nan) if role == "occupants" else values
