"""Ratios of exponentials that keep their precision as the argument goes to zero."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bacnet_co2_occupancy.model.parameters import Array

Number = TypeVar("Number", np.float64, np.complex128)

# Here the series' truncation and the closed form's cancellation are both about 1e-13.
_SERIES_BELOW = 5e-3


def phi1(z: NDArray[Number]) -> NDArray[Number]:
    """(e^z − 1)/z, which is 1 at z = 0."""
    ratio = np.ones_like(z)
    np.divide(np.expm1(z), z, out=ratio, where=np.abs(z) > 1e-17)
    return ratio


def phi2(z: Array) -> Array:
    """(e^z − 1 − z)/z², which is 1/2 at z = 0."""
    ratio = 1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720)))
    np.divide(np.expm1(z) - z, z * z, out=ratio, where=np.abs(z) > _SERIES_BELOW)
    return ratio
