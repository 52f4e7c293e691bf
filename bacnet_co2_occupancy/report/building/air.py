"""Whether each room had enough air while in use, and how much it had while empty."""

from typing import NamedTuple

import numpy as np

from ...estimation.signals import HOUR_S, Array
from ...pointmap import Room
from .period import SLOT_H, Period
from .subject import Record, air_keys, ratio

# Hours over the limit prompt action from this share of a room's use, and this many.
STUFFY_SHARE, STUFFY_H = 0.05, 2.0
# A flow sensor at rest reads this many air changes an hour.
_NO_FLOW_PER_H = 0.1


class Air(NamedTuple):
    """NaN is not known."""

    limit_ppm: float
    over_limit_h: float = np.nan
    """While in use."""
    highest_ppm: float = np.nan
    outdoor_l_s_person: float = np.nan
    supplied_m3: float = np.nan
    empty_open_m3: float = np.nan
    empty_closed_m3: float = np.nan
    changes_per_h: float = np.nan
    """The mean while in use."""
    highest_changes_per_h: float = np.nan
    design_per_h: float = np.nan
    is_stuffy: bool = False

    @property
    def empty_m3(self) -> float:
        return self.empty_open_m3 + self.empty_closed_m3

    @property
    def empty_share(self) -> float:
        return ratio(self.empty_m3, self.supplied_m3)


def air_of(
    record: Record,
    period: Period,
    handler: dict[str, Array] | None,
    limit_ppm: float,
    error_ppm: Array,
) -> Air:
    """`handler` has the fields of the room's air handler, and `error_ppm` its sensor's error."""
    room, used, fields = record.room, record.used, record.fields
    if not record.counted_h:
        return Air(limit_ppm, design_per_h=_design_per_h(room))
    co2_ppm = record.co2_ppm - error_ppm
    changes_per_h = np.nan_to_num(fields["air_changes"]) + (0 if record.has_people else np.nan)
    room_m3h = changes_per_h * (room.volume_m3 or np.nan)
    # Only what a handler does not recirculate is outdoor air. With its fan off, leaks are.
    fresh = 1.0 if handler is None else np.nan_to_num(handler["outdoor_share"], nan=1.0)
    outdoor_l_s = (room_m3h * fresh) @ used * 1000 / HOUR_S
    flow_m3h = supplied_m3h(record, handler)
    is_known = ~np.isnan(flow_m3h) & (record.counted > 0)
    flow_m3h = np.where(is_known, flow_m3h, 0.0) if is_known.any() else flow_m3h * np.nan
    # Air that follows people for the rest of their half hour is not wasted.
    empty = record.counted * (used == 0)
    over_limit_h = float(used[co2_ppm > limit_ppm].sum() * SLOT_H)
    in_use = changes_per_h[used >= 0.5]
    return Air(
        limit_ppm=limit_ppm,
        over_limit_h=over_limit_h,
        highest_ppm=float(np.fmax.reduce(co2_ppm)),
        outdoor_l_s_person=ratio(outdoor_l_s, record.people @ used),
        supplied_m3=float(flow_m3h @ record.counted * SLOT_H),
        empty_open_m3=float(flow_m3h @ (empty * period.open_h)),
        empty_closed_m3=float(flow_m3h @ (empty * (SLOT_H - period.open_h))),
        changes_per_h=float(in_use.mean()) if len(in_use) else np.nan,
        highest_changes_per_h=float(np.quantile(in_use, 0.95)) if len(in_use) else np.nan,
        design_per_h=_design_per_h(room),
        is_stuffy=over_limit_h >= max(STUFFY_H, STUFFY_SHARE * used.sum() * SLOT_H),
    )


def supplied_m3h(record: Record, handler: dict[str, Array] | None) -> Array:
    """By the best point that there is. NaN where nothing tells whether a fan supplies the room."""
    room, fields, room_m3h = record.room, record.fields, record.aired_m3h
    by_damper = room_m3h * (fields["damper"] > 5) + 0 * fields["damper"]
    if room.design_airflow_m3h:
        by_damper = (fields["damper"] / 100) ** (
            room.damper_exponent or 1
        ) * room.design_airflow_m3h
    flow_m3h = np.where(np.isnan(fields["airflow"]), by_damper, fields["airflow"])
    flow_m3h = flow_m3h * ~(flow_m3h < _NO_FLOW_PER_H * (room.volume_m3 or 0))
    if handler is None or not (running := handler["running"]).any():
        return flow_m3h
    # A handler without points is taken to run for ever, which is no evidence that it does.
    by_fan = room_m3h if (running == 0).any() else np.nan
    return np.where(np.isnan(flow_m3h), by_fan, flow_m3h) * (running > 0)


def _design_per_h(room: Room) -> float:
    design_m3h = room.design_airflow_m3h
    if (air := air_keys(room)) and not room.air_handler:
        design_m3h = design_m3h or air.design * air.m3h_per_unit
    return (design_m3h or np.nan) / (room.volume_m3 or np.nan)
