"""The model's parameters in SI units, with the values of the paper's two experiments."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bacnet_co2_occupancy.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Parameters:
    """The constants of dX/dt = −aX + V, u_t = b·u_x + b_X·X and u(0,t) = 2U_e − U, per zone."""

    a_per_s: Array
    b_per_s: Array
    bx_per_s: Array
    ue_ppm: Array

    def __post_init__(self) -> None:
        for key, valid, rule in (
            ("a_per_s", self.a_per_s >= 0, "zero or more"),
            ("b_per_s", self.b_per_s < 0, "negative, as air moves from supply to return"),
            ("bx_per_s", self.bx_per_s >= 0, "zero or more"),
            ("ue_ppm", self.ue_ppm >= 0, "zero or more"),
        ):
            if not np.all(valid & np.isfinite(getattr(self, key))):
                raise InputError(f"{key} must be finite and {rule}")

    @classmethod
    def of(
        cls, a_per_s: ArrayLike, b_per_s: ArrayLike, bx_per_s: ArrayLike, ue_ppm: ArrayLike
    ) -> Self:
        """Build from sequences with one entry per zone, or numbers that all zones share."""
        columns = np.broadcast_arrays(a_per_s, b_per_s, bx_per_s, ue_ppm)
        return cls(*(np.array(column, dtype=np.float64, ndmin=1) for column in columns))

    @property
    def transit_s(self) -> Array:
        """T = −1/b, the time that air takes from supply to return."""
        return -1 / self.b_per_s

    @property
    def coupling(self) -> Array:
        """b_X·T, which turns X into ppm at the return. The steady rise is b_X·T·V/a."""
        return self.bx_per_s * self.transit_s

    def boundary_ppm(self, supply_ppm: Array) -> Array:
        """u(0,t): the supply concentration mirrored about U_e."""
        return 2 * self.ue_ppm - supply_ppm


# The tables give a and b per 100 s, and b_X per 10⁴ s.
TABLE_I = Parameters.of(a_per_s=1e-3, b_per_s=-8e-3, bx_per_s=2e-5, ue_ppm=450)
TABLE_II = Parameters.of(a_per_s=1e-3, b_per_s=-8e-3, bx_per_s=1.6e-5, ue_ppm=370)
