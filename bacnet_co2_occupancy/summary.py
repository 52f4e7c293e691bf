"""A building by the half hour: what the store keeps for years, and what a report is made from."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .estimation.screening import HIGHEST_PPM, LOWEST_PPM
from .estimation.signals import Array
from .faults import Effect, Health

SLOT_S, TICKS = 1800, 15
"""A slot is summarised from so many moments in it, however fast or slow the polls."""
SAMPLED = (
    "count",
    "occupied",
    "health",
    "co2_ppm",
    "airflow",
    "damper",
    "air_changes",
    "outdoor_share",
)
"""What a moment holds. An air handler has only its supply's `co2_ppm` and `outdoor_share`."""
STEPS = {
    "counted": 1 / TICKS,
    "people": 0.05,
    "occupied": 1 / TICKS,
    "co2_ppm": 1.0,
    "airflow": 4.0,
    "damper": 1.0,
    "air_changes": 0.02,
    "outdoor_share": 0.01,
    "running": 1 / TICKS,
    "trouble": 1.0,
    "troubled": 1 / TICKS,
}
"""The fields of a slot in their stored order, and the step that each is rounded to.

`counted`, `running` and `troubled` are shares of the slot, and `occupied` of its counted part.
`trouble` is the Health that `troubled` is of. The rest are means of what was known, in the roles'
units, but for `co2_ppm`, which is a median so that no spike moves it.
"""
UNKNOWN, COUNTED = 0xFFFF, [*STEPS].index("counted")

Packed: TypeAlias = NDArray[np.uint16]
"""Values in their STEPS, shaped (..., fields, members)."""

_STEPS = np.array([*STEPS.values()])[:, None]
# The others say nothing of a zone's points.
_TROUBLES = np.array(
    [h for h in Health if h.entry.effect is not Effect.NONE and h != Health.STARTING]
)


@dataclass(frozen=True)
class Summary:
    """Every slot from `first_slot` on. Slots are numbered from 1970, in UTC."""

    first_slot: int
    packed: Packed
    """Slots × fields × members: the zones, then the air handlers."""

    @classmethod
    def unknown(cls, first_slot: int, slots: int, members: int) -> "Summary":
        return cls(first_slot, np.full((slots, len(STEPS), members), UNKNOWN, np.uint16))

    @property
    def starts_s(self) -> Array:
        return (self.first_slot + np.arange(len(self.packed), dtype=np.float64)) * SLOT_S

    def since_watched(self) -> "Summary":
        """Without the slots before the first in which anything was watching."""
        watched = (self.packed[:, COUNTED] != UNKNOWN).any(axis=1)
        start = int(watched.argmax()) if watched.any() else len(watched)
        return Summary(self.first_slot + start, self.packed[start:])

    def of(self, member: int, slots: slice = slice(None)) -> dict[str, Array]:
        """One member's fields over time. NaN is unknown, as all are while nothing was watching."""
        steps = self.packed[slots, :, member].T
        return dict(zip(STEPS, np.where(steps == UNKNOWN, np.nan, steps * _STEPS), strict=True))


def ticks(times_s: Array, spans_s: Array) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The slots that rows touch, and the row for each of their moments, or −1.

    A row stands for the span up to its time. `times_s` must not fall.
    """
    first, last = np.floor_divide([times_s - spans_s, times_s], SLOT_S).astype(np.int64)
    reach = int((last - first).max(initial=0))
    slots = np.unique([np.minimum(first + step, last) for step in range(reach + 1)])
    moments_s = (slots[:, None] + (np.arange(TICKS) + 0.5) / TICKS) * SLOT_S
    rows = np.searchsorted(times_s, moments_s)
    starts_s = np.append(times_s - spans_s, np.inf)
    return slots, np.where(starts_s[rows] <= moments_s, rows, -1)


def summarise(moments: Array) -> Packed:
    """From slots × TICKS × members × SAMPLED, with NaN for unknown, to slots × fields × members."""
    each = dict(zip(SAMPLED, np.moveaxis(moments, -1, 0), strict=True))
    counted, health, ppm = ~np.isnan(each["count"]), each["health"], each["co2_ppm"]
    believed = (counted | np.isnan(health)) & (ppm >= LOWEST_PPM) & (ppm <= HIGHEST_PPM)
    present = _TROUBLES[np.isin(_TROUBLES, health)]
    states = np.array([0, *present])
    lasted = np.array([(health == state).mean(axis=1) for state in states])
    fields = {
        "counted": counted.mean(axis=1),
        "people": _mean(each["count"]),
        "occupied": _mean(np.where(counted, each["occupied"], np.nan)),
        "co2_ppm": _median(np.where(believed, ppm, np.nan)),
        **{key: _mean(each[key]) for key in ("airflow", "damper", "air_changes", "outdoor_share")},
        "running": np.mean(~np.isnan(each["outdoor_share"]), axis=1),
        "trouble": states[lasted.argmax(axis=0)],
        "troubled": lasted.max(axis=0),
    }
    steps = np.rint(np.stack([fields[name] for name in STEPS], axis=1) / _STEPS)
    return np.array(np.nan_to_num(steps.clip(0, UNKNOWN - 1), nan=UNKNOWN), np.uint16)


def _mean(values: Array) -> Array:
    known = np.isfinite(values)
    number = known.sum(axis=1)
    mean: Array = np.where(known, values, 0.0).sum(axis=1) / np.where(number, number, np.nan)
    return mean


def _median(values: Array) -> Array:
    middle = (~np.isnan(values)).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1)[:, 0]
