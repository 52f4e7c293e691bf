"""One value per zone: an array for many zones, a plain number for one.

numpy spends about a microsecond on a call however short the array, and a step makes hundreds.
Code written against `Ops` runs on either kind, so a single zone, as in every replay, steps at the
speed of plain arithmetic through the same lines as a whole building.

Such code never branches on such a value and never changes one in place. Floats raise where arrays
warn, so it never divides by zero either. In arithmetic, a mask counts as 1 or 0.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
PerZone: TypeAlias = float | NDArray[np.floating]
"""A number for each zone. NaN is a missing one."""
Mask: TypeAlias = bool | NDArray[np.bool_]
"""A yes or no for each zone. Combine them with &, | and `not_`."""
Kind = TypeVar("Kind", bound=np.generic)


def is_known(value: PerZone) -> Mask:
    known: Mask = value == value  # NaN alone differs from itself.
    return known


def is_missing(value: PerZone) -> Mask:
    missing: Mask = value != value
    return missing


def not_(mask: Mask) -> Mask:
    return mask ^ True  # `not` refuses an array, and ~True is −2.


def absolute(value: PerZone) -> PerZone:
    """`abs`, which mypy cannot follow through a union."""
    return value.__abs__()


class Ops(Protocol):
    """The functions that differ between floats and arrays. Keep NaN out of `most` and `least`."""

    def where(self, mask: Mask, yes: PerZone, no: PerZone, /) -> PerZone: ...
    def most(self, one: PerZone, other: PerZone, /) -> PerZone: ...
    def least(self, one: PerZone, other: PerZone, /) -> PerZone: ...
    def clip(self, value: PerZone, low: PerZone, high: PerZone, /) -> PerZone: ...
    def exp(self, value: PerZone, /) -> PerZone: ...
    def log(self, value: PerZone, /) -> PerZone: ...
    def sqrt(self, value: PerZone, /) -> PerZone: ...
    def any(self, mask: Mask, /) -> bool: ...

    def known(self, value: PerZone, otherwise: PerZone, /) -> PerZone:
        """`value`, except where it is missing."""

    def per_zone(self, values: Sequence[float | None] | NDArray[np.floating], /) -> PerZone:
        """From one number for each zone. None is missing."""


class _Floats:
    exp, sqrt, any = staticmethod(math.exp), staticmethod(math.sqrt), staticmethod(bool)
    log = staticmethod(math.log)

    def where(self, mask: Mask, yes: PerZone, no: PerZone) -> PerZone:
        return yes if mask else no

    def most(self, one: PerZone, other: PerZone) -> PerZone:
        return one if one > other else other

    def least(self, one: PerZone, other: PerZone) -> PerZone:
        return one if one < other else other

    def clip(self, value: PerZone, low: PerZone, high: PerZone) -> PerZone:
        value = value if value > low else low
        return value if value < high else high

    def known(self, value: PerZone, otherwise: PerZone) -> PerZone:
        return value if value == value else otherwise

    def per_zone(self, values: Sequence[float | None] | NDArray[np.floating]) -> PerZone:
        return math.nan if values[0] is None else float(values[0])


class _Arrays:
    most, least, exp, log, sqrt = np.maximum, np.minimum, np.exp, np.log, np.sqrt

    def where(self, mask: Mask, yes: PerZone, no: PerZone) -> PerZone:
        return np.where(mask, yes, no)

    def clip(self, value: PerZone, low: PerZone, high: PerZone) -> PerZone:
        return np.minimum(np.maximum(value, low), high)

    def any(self, mask: Mask) -> bool:
        return bool(np.count_nonzero(mask))

    def known(self, value: PerZone, otherwise: PerZone) -> PerZone:
        return np.where(np.isnan(value), otherwise, value)

    def per_zone(self, values: Sequence[float | None] | NDArray[np.floating]) -> PerZone:
        return np.array(values, dtype=np.float64)


FLOATS: Ops = _Floats()
ARRAYS: Ops = _Arrays()


def ops_for(zones: int) -> Ops:
    return FLOATS if zones == 1 else ARRAYS


def as_array(values: PerZone) -> Array:
    """For `model`, which takes arrays alone. `Ops.per_zone` is the way back."""
    return np.atleast_1d(values)


def marked(xp: Ops, flags: Iterable[bool]) -> Mask:
    """From one flag for each zone."""
    return xp.per_zone(list(flags)) > 0


def setting(xp: Ops, zones: Iterable[object], key: str, default: PerZone = math.nan) -> PerZone:
    """One key of every zone's settings."""
    return xp.known(xp.per_zone([getattr(zone, key) for zone in zones]), default)


def at(values: PerZone | Mask, index: int) -> float:
    return float(values[index] if isinstance(values, np.ndarray) else values)


def put(values: PerZone, index: int, value: float) -> PerZone:
    """Set one zone's entry, in place where there is an array."""
    if not math.isfinite(value):
        raise ValueError(f"{value} is no state")
    if not isinstance(values, np.ndarray):
        return float(value)
    values[index] = value
    return values


def carried(values: NDArray[Kind], origins: NDArray[np.intp], new: float) -> NDArray[Kind]:
    """Each zone's entry from its index in `origins`, or `new` where that is −1."""
    spare = np.full((1, *values.shape[1:]), new, values.dtype)
    return np.concatenate((values, spare))[origins]
