"""Outdoor air at design, as required and as delivered, and what demand control saves of it.

Air is saved where it enters the building: at a handler's intake, or in a zone that has no handler.
"""

from typing import NamedTuple

import numpy as np

from ...control.intake import LEAST_BOX_PER_REQUEST, simplified_efficiency
from ...control.request import AirRates, outdoor_air
from ...estimation.signals import HOUR_S, Array
from ...pointmap import AirHandler
from ...pointmap.outputs import OutdoorAir
from ...units import ZERO_CELSIUS_K
from .period import SLOT_H
from .subject import ratio

INDOOR_C = 20.0
_KWH_PER_M3_K = 1.2 * 1.006 / HOUR_S
MET_SHARE = 0.9
"""Flows are set and measured to within a tenth, so this much of the requirement meets it."""
# An intake that is this far above its usual minimum is cooling, and one this far below design is
# shut, as when a fan runs at night only to heat.
_COOLING_TIMES, _SHUT_SHARE = 1.1, 0.1
# The energy is given only if the temperature is known for this share of the air.
_LEAST_KNOWN_SHARE = 0.9


class Needs(NamedTuple):
    """Outdoor air in m³/h, at each slot."""

    design: Array
    required: Array
    asked: Array
    """What the gateway would ask for, with its margin for uncertainty."""


class Supply(NamedTuple):
    """At each slot."""

    on: Array
    """The share of it in which outdoor air is taken in. 0 where nothing is known."""
    mean_m3h: Array
    """Over the whole of it."""
    is_metered: bool


class Saving(NamedTuple):
    """The flows are means over the `aired_h`. NaN is not known."""

    name: str
    aired_h: float
    design_l_s: float
    required_l_s: float
    delivered_l_s: float
    basis: str
    met_share: float
    saved_m3: float = np.nan
    saved_kwh: float = np.nan
    possible_m3: float = np.nan
    possible_kwh: float = np.nan

    @property
    def design_m3(self) -> float:
        return self.design_l_s * 3.6 * self.aired_h


def needs_of(air: OutdoorAir, people: Array, people_high: Array) -> Needs:
    """With no count, a zone needs its design air."""
    rates = AirRates.of([air])
    required = np.where(np.isnan(people), rates.design, rates.per_person * people + rates.for_area)
    asked = outdoor_air(people + rates.margin_share * np.fmax(people_high - people, 0), rates)
    design = np.full(len(people), air.design)
    return Needs(*(air.m3h_per_unit * flow for flow in (design, required, asked)))


class Plant:
    """An air handler's zones added up one by one, by the sums of `control.intake`."""

    def __init__(
        self, keys: AirHandler | None, fields: dict[str, Array], open_share: Array
    ) -> None:
        self._intake = keys.outdoor_air if keys else None
        self._fields, self._open_share = fields, open_share
        self._used, self._richest = np.zeros((2, len(Needs._fields), len(open_share)))
        self._boxes_m3h, self._present, self.in_use = np.zeros((3, len(open_share)))
        self._is_unread = np.zeros(len(open_share), bool)
        self._seats = 0.0
        self.is_whole = True
        """Whether every zone has its rates, without which the sums are too low."""

    def add(self, air: OutdoorAir, seats: float, people: Array, needs: Needs, box: Supply) -> None:
        self._used += np.array(needs) * air.effectiveness
        self._boxes_m3h += np.nan_to_num(box.mean_m3h)
        self._present += np.fmin(people, seats)
        self._seats += seats
        self._is_unread |= np.isnan(box.mean_m3h) | (not box.is_metered)
        box_m3h = self._while_running(box.mean_m3h) if box.is_metered else np.nan
        shares = np.array(needs) / np.where(box_m3h > _SHUT_SHARE * needs.required, box_m3h, np.nan)
        self._richest = np.fmax(self._richest, np.minimum(shares, 1))

    def _while_running(self, mean_m3h: Array) -> Array:
        return mean_m3h / np.where(self._fields["running"] > 0, self._fields["running"], np.nan)

    def needs(self) -> Needs:
        """At the intake, with each box's airflow as it was."""
        metered_m3h = self._fields["airflow"]
        supply_m3h = self._while_running(np.fmax(metered_m3h, self._boxes_m3h))
        richest = np.maximum(self._richest, self._is_unread / LEAST_BOX_PER_REQUEST)
        found = 1 + self._used / np.where(supply_m3h > 0, supply_m3h, np.nan) - richest
        simplified = simplified_efficiency(self._present / max(self._seats, 1))
        is_known = ~(self._is_unread & np.isnan(metered_m3h))
        most = np.where(self._is_unread, simplified, 1)
        efficiency = np.fmin(np.where(is_known, found, np.nan), most)
        design, by_rule, _ = self._used / simplified_efficiency(np.ones(1))
        if intake := self._intake:
            design = np.full(len(design), intake.design * intake.m3h_per_unit)
            if intake.efficiency:
                efficiency[:] = intake.efficiency
        _, required, asked = self._used / efficiency
        least = intake.min * intake.m3h_per_unit if intake else 0
        # A box that is nearly shut would call for any amount. A crowd truly calls for more.
        return Needs(
            design, np.minimum(required, np.maximum(design, by_rule)), asked.clip(least, design)
        )

    def supply(self) -> Supply:
        fields = self._fields
        running, metered_m3h = np.nan_to_num(fields["running"]), fields["outdoor_airflow"]
        if not np.isnan(metered_m3h).all():
            is_open = metered_m3h > _SHUT_SHARE * running * self._used[0]
            return Supply(running * is_open, metered_m3h, True)
        # A handler without points is taken to run for ever, which is no evidence that it does.
        on = running if (fields["running"] == 0).any() else running * self._open_share
        supply_m3h = np.where(np.isnan(fields["airflow"]), self._boxes_m3h, fields["airflow"])
        return Supply(on, supply_m3h * np.nan_to_num(fields["outdoor_share"]), False)

    def unused_share(self) -> Array:
        """Of the supply: what comes from the intake, and what comes round again unused."""
        intake_m3h, share = (
            self._while_running(self.supply().mean_m3h),
            self._fields["outdoor_share"],
        )
        unused = 1 - self._used[1] / np.where(intake_m3h > 0, intake_m3h, np.nan)
        reaching: Array = share + (1 - share) * np.fmax(unused * self.is_whole, 0)
        return np.nan_to_num(reaching, nan=1.0)


def figures(name: str, needs: Needs, supply: Supply, in_use: Array) -> Saving | None:
    """Without what is saved. None where no air is known to have been supplied."""
    is_known = ~np.isnan(supply.mean_m3h)
    on, in_use = supply.on * is_known, in_use * is_known
    if not on.any():
        return None
    delivered_m3h = _while_on(supply)
    design, required, delivered = (
        float(np.nan_to_num(m3h) @ on / on.sum() / 3.6)
        for m3h in (needs.design, needs.required, delivered_m3h)
    )
    met = ratio(in_use @ (delivered_m3h >= MET_SHARE * needs.required), in_use.sum())
    basis = "metered" if supply.is_metered else "estimated"
    return Saving(name, float(on.sum() * SLOT_H), design, required, delivered, basis, met)


def _while_on(supply: Supply) -> Array:
    """An estimate is a rate at any time, but a meter's mean includes the fan's stops."""
    return supply.mean_m3h / np.where((supply.on > 0) & supply.is_metered, supply.on, 1)


def saved(
    row: Saving, needs: Needs, supply: Supply, outdoor_k: Array, *, is_controlled: bool
) -> Saving:
    """What is not metered had design air at most, or under control what was asked for."""
    on = supply.on * ~np.isnan(supply.mean_m3h)
    taken = _while_on(supply)
    if not supply.is_metered:
        taken = needs.asked if is_controlled else np.minimum(taken, needs.design)
    least_m3h = max(needs.design.max(), np.quantile(taken[on > 0], 0.1))
    possible = (taken - needs.asked) * (taken <= _COOLING_TIMES * least_m3h)
    # Air that was needed and withheld is no saving.
    made = needs.design - np.maximum(taken, needs.required)

    def totals(m3h: Array) -> tuple[float, float]:
        m3 = np.fmax(m3h, 0) * on * SLOT_H
        warming_k = np.maximum(INDOOR_C + ZERO_CELSIUS_K - outdoor_k, 0)
        is_known = ~np.isnan(warming_k)
        is_enough = is_known.any() and m3 @ is_known >= _LEAST_KNOWN_SHARE * m3.sum()
        kwh = _KWH_PER_M3_K * np.nansum(m3 * warming_k) if is_enough else np.nan
        return float(m3.sum()), float(kwh)

    made_m3, made_kwh = totals(made) if is_controlled else (np.nan, np.nan)
    possible_m3, possible_kwh = totals(possible)
    return row._replace(
        saved_m3=made_m3, saved_kwh=made_kwh, possible_m3=possible_m3, possible_kwh=possible_kwh
    )
