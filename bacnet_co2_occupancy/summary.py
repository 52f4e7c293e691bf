"""A building by the half hour: what the store keeps for years, and what a report is made from."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .estimation.signals import Array
from .faults import Effect, Health, bits
from .roles import about
from .units import ZERO_CELSIUS_K

SLOT_S, TICKS = 1800, 15
"""A slot is summarised from so many moments in it, however fast or slow the polls."""
SAMPLED = (
    "count",
    "count_low",
    "count_high",
    "occupied",
    "health",
    "faults",
    "co2_ppm",
    "airflow",
    "damper",
    "air_changes",
    "outdoor_share",
    "outdoor_airflow",
    "outdoor_co2",
    "outdoor_temp",
)
"""What a moment holds."""
OF_ZONES = {"co2_ppm": "return_co2"}
OF_HANDLERS = {"co2_ppm": "supply_co2", "airflow": "supply_airflow", "count": "", "health": ""}
"""The roles and estimates that are sampled under another name. "" is none."""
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
    "faults": 1.0,
    "troubled": 1 / TICKS,
    "later_faults": 1.0,
    "people_low": 0.5,
    "people_high": 0.5,
    "outdoor_airflow": 4.0,
    "outdoor_co2": 1.0,
    "outdoor_k": 0.1,
}
"""The fields of a slot in their stored order, and the step that each is rounded to. Only append.

`counted`, `running` and `troubled` are shares of the slot, and `occupied` of its counted part.
`troubled` is that of the fault that lasted longest, and `faults` the set of those that lasted at
least half as long, which goes on in `later_faults`. The rest are means of what was known, in the
roles' units, but for CO2, which is a median so that no spike moves it. In a slot with no
count, it is whatever the sensor gave.
"""
UNKNOWN, COUNTED = 0xFFFF, [*STEPS].index("counted")

Packed: TypeAlias = NDArray[np.uint16]
"""Values in their STEPS, shaped (..., fields, members)."""

_STEPS = np.array([*STEPS.values()])[:, None]
# The others say nothing of a zone's points.
_TROUBLES = bits([h for h in Health if h.entry.effect is not Effect.NONE and h != Health.STARTING])
# A field holds the sets below this, and is then never UNKNOWN.
_SETS_IN_A_FIELD = 2**15


@dataclass(frozen=True)
class Summary:
    """Every slot from `first_slot` on. Slots are numbered from 1970, in UTC."""

    first_slot: int
    packed: Packed
    """Slots × fields × members: the zones, then the air handlers, and last the outdoors."""

    @classmethod
    def unknown(cls, first_slot: int, slots: int, members: int) -> "Summary":
        return cls(first_slot, np.full((slots, len(STEPS), members), UNKNOWN, np.uint16))

    @property
    def starts_s(self) -> Array:
        return (self.first_slot + np.arange(len(self.packed), dtype=np.float64)) * SLOT_S

    @property
    def watched(self) -> NDArray[np.bool_]:
        """The slots in which the gateway ran, or the export has rows."""
        return np.array((self.packed[:, COUNTED] != UNKNOWN).any(axis=1))

    def since_watched(self) -> "Summary":
        """Without the slots before the first in which anything was watching."""
        watched = self.watched
        start = int(watched.argmax()) if watched.any() else len(watched)
        return Summary(self.first_slot + start, self.packed[start:])

    def of(self, member: int, slots: slice = slice(None)) -> dict[str, Array]:
        """One member's fields over time. NaN is unknown, as all are while nothing was watching."""
        steps = self.packed[slots, :, member].T
        fields = dict(zip(STEPS, np.where(steps == UNKNOWN, np.nan, steps * _STEPS), strict=True))
        fields["faults"] += _SETS_IN_A_FIELD * fields.pop("later_faults")
        return fields


def from_format_5(old: Packed) -> Packed:
    """One slot of a format that had fewer fields, and one state of health in place of `faults`."""
    new = np.full((len(STEPS), old.shape[1]), UNKNOWN, np.uint16)
    new[: len(old)] = old
    first, later = map([*STEPS].index, ("faults", "later_faults"))
    new[later], new[first] = np.divmod(bits(old[first]), _SETS_IN_A_FIELD)
    return new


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
    health, ppm = each["health"], each["co2_ppm"]
    # A room with no volume is known to be occupied, though it has no count.
    counted = ~np.isnan(each["count"]) | ~np.isnan(each["occupied"])
    sets = np.nan_to_num(each["faults"]).astype(np.int64) | bits(np.nan_to_num(health))
    present = np.append(0, _TROUBLES[_TROUBLES & np.bitwise_or.reduce(sets, axis=None) != 0])
    lasted = np.array([(sets & bit != 0).mean(axis=1) for bit in present])
    faults = np.tensordot(present, 2 * lasted >= np.maximum(lasted.max(axis=0), 1e-9), 1)
    fields = {
        "counted": counted.mean(axis=1),
        **{f"people{end}": _mean(each[f"count{end}"]) for end in ("", "_low", "_high")},
        "occupied": _mean(each["occupied"]),
        "co2_ppm": _median_ppm(np.where(counted | ~counted.any(1, keepdims=True), ppm, np.nan)),
        "outdoor_co2": _median_ppm(each["outdoor_co2"]),
        **{key: _mean(each[key]) for key in ("airflow", "damper", "air_changes")},
        **{key: _mean(each[key]) for key in ("outdoor_share", "outdoor_airflow")},
        "outdoor_k": _mean(_possible("outdoor_temp", each["outdoor_temp"])) + ZERO_CELSIUS_K,
        "running": np.mean(~np.isnan(each["outdoor_share"]), axis=1),
        "faults": faults % _SETS_IN_A_FIELD,
        "later_faults": faults // _SETS_IN_A_FIELD,
        "troubled": lasted.max(axis=0),
    }
    steps = np.rint(np.stack([fields[name] for name in STEPS], axis=1) / _STEPS)
    return np.array(np.nan_to_num(steps.clip(0, UNKNOWN - 1), nan=UNKNOWN), np.uint16)


def _possible(role: str, values: Array) -> Array:
    return np.where(
        (values >= about(role).lowest) & (values <= about(role).highest), values, np.nan
    )


def _mean(values: Array) -> Array:
    known = np.isfinite(values)
    number = known.sum(axis=1)
    mean: Array = np.where(known, values, 0.0).sum(axis=1) / np.where(number, number, np.nan)
    return mean


def _median_ppm(ppm: Array) -> Array:
    values = _possible("return_co2", ppm)
    middle = (~np.isnan(values)).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1)[:, 0]
