"""One value per zone: an array for many zones, a plain float for one.

numpy spends about a microsecond on a call however short the array, and a step makes hundreds.
Code written against `Ops` runs on either kind, so a single zone, as in every replay, steps at the
speed of plain arithmetic through the same lines as a whole building.

Such code never branches on a lane, never changes one in place, and negates a mask with `^ True`
(`~True` is −2). Floats raise where arrays warn, so it never divides by zero either.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

Lane: TypeAlias = Any
"""A float, or an array with one entry per zone."""


@dataclass(frozen=True)
class Ops:
    """The functions that differ between floats and arrays. Keep NaN out of `most` and `least`."""

    where: Callable[[Lane, Lane, Lane], Lane]
    most: Callable[[Lane, Lane], Lane]
    least: Callable[[Lane, Lane], Lane]
    exp: Callable[[Lane], Lane]
    sqrt: Callable[[Lane], Lane]
    any: Callable[[Lane], Any]
    lane: Callable[[Any], Lane]
    """Makes a lane from a sequence with one number per zone; None becomes NaN."""

    def clip(self, value: Lane, low: Lane, high: Lane) -> Lane:
        return self.least(self.most(value, low), high)

    def known(self, value: Lane, otherwise: Lane) -> Lane:
        """`value`, except where it is NaN."""
        return self.where(value == value, value, otherwise)


FLOATS = Ops(
    where=lambda mask, yes, no: yes if mask else no,
    most=lambda one, other: one if one > other else other,
    least=lambda one, other: one if one < other else other,
    exp=math.exp,
    sqrt=math.sqrt,
    any=bool,
    lane=lambda values: math.nan if values[0] is None else float(values[0]),
)
ARRAYS = Ops(
    where=np.where,
    most=np.maximum,
    least=np.minimum,
    exp=np.exp,
    sqrt=np.sqrt,
    any=np.count_nonzero,
    lane=lambda values: np.array(values, dtype=np.float64),
)


def ops_for(zones: int) -> Ops:
    return FLOATS if zones == 1 else ARRAYS


def at(lane: Lane, index: int) -> float:
    return float(lane[index] if isinstance(lane, np.ndarray) else lane)


def put(lane: Lane, index: int, value: float) -> Lane:
    """Set one zone's entry, in place where the lane is an array."""
    if not math.isfinite(value):
        raise ValueError(f"{value} is no state")
    if not isinstance(lane, np.ndarray):
        return float(value)
    lane[index] = value
    return lane


def setting(xp: Ops, zones: Iterable[object], key: str, default: Lane = math.nan) -> Lane:
    """One key of every zone's settings."""
    return xp.known(xp.lane([getattr(zone, key) for zone in zones]), default)


@dataclass
class Memory:
    """Base of what is carried from step to step. Every field is a lane, and NaN means none."""

    def spread(self, xp: Ops, zones: int) -> None:
        """Give each field a lane of its own, from the starting value that it holds."""
        for field in fields(self):
            setattr(self, field.name, xp.lane(np.broadcast_to(getattr(self, field.name), zones)))

    def forget(self, xp: Ops, mask: Lane) -> None:
        """Put the marked zones back to each field's default."""
        for field in fields(self):
            setattr(self, field.name, xp.where(mask, field.default, getattr(self, field.name)))

    def snapshot(self, index: int) -> dict[str, float]:
        values = {name: at(lane, index) for name, lane in vars(self).items()}
        return {name: value for name, value in values.items() if math.isfinite(value)}

    def restore(self, index: int, saved: Mapping[str, float]) -> None:
        """Call before the first step: after it, fields may share an array."""
        for name, lane in vars(self).items():
            if name in saved:
                setattr(self, name, put(lane, index, saved[name]))
