"""The outdoor air at a handler's intake: ASHRAE 62.1's sums for a single-duct recirculating system.

    Vou = Σ Ez·Voz            what the zones use
    Xs  = Vou / Vps           as a share of the supply
    Zpz = Voz / Vpz           the share that one zone needs of the air that its box gives
    Ev  = 1 + Xs − max Zpz    the system's efficiency
    Vot = Vou / Ev

The counts are those of the moment, so no diversity is taken. Each zone's margin for uncertainty
counts in full, since an error in a person's CO2 or in the supply's is common to all the zones.

A box whose airflow is not known is taken to give between 1.5 × Voz, the minimum of the standard's
simplified procedure, and its design airflow. Each sum takes whichever end asks for more air, and Ev
is at most that procedure's, with D the share of the design population that is present:

    Ev  = 0.88·D + 0.22, up to 0.75
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..estimation.handlers import Layout
from ..estimation.per_zone import carried
from ..estimation.signals import Array
from ..pointmap.outputs import Intake
from .request import eased

LEAST_BOX_PER_REQUEST = 1.5
_SIMPLIFIED_EFFICIENCY = 0.75
# A box that gives less of its zone's need is shut, and no intake can help that zone.
_SHUT_SHARE = 0.1


class Served(NamedTuple):
    """One entry for each zone on an air handler. NaN is not measured."""

    needed_m3h: Array
    """Voz."""
    used_m3h: Array
    """Ez·Voz."""
    box_m3h: Array
    """Vpz."""
    design_box_m3h: Array
    people: Array
    design_people: Array


def simplified_efficiency(diversity: Array) -> Array:
    return np.fmin(0.88 * diversity + 0.22, _SIMPLIFIED_EFFICIENCY)


def system_efficiency(layout: Layout, zones: Served, supply_m3h: Array) -> Array:
    """Ev for each handler, whose Vps is `supply_m3h`, or NaN where that is not measured."""
    is_unread = np.isnan(zones.box_m3h)
    is_open = zones.box_m3h > _SHUT_SHARE * zones.needed_m3h
    box_m3h = np.where(is_open, zones.box_m3h, np.nan)
    shares = np.where(is_unread, 1 / LEAST_BOX_PER_REQUEST, zones.needed_m3h / box_m3h)
    richest = np.zeros(layout.handlers)
    np.maximum.at(richest, layout.handler_of, np.minimum(np.nan_to_num(shares), 1))

    # Over the boxes that are not shut. With no design airflow, an unread one may give any amount.
    most_m3h = np.maximum(zones.design_box_m3h, LEAST_BOX_PER_REQUEST * zones.needed_m3h)
    box_m3h = np.where(is_unread, most_m3h, box_m3h)
    is_unbounded = layout.total(is_unread & np.isnan(most_m3h)) > 0
    used_share = layout.mean(zones.used_m3h / np.where(box_m3h > 0, box_m3h, np.nan), box_m3h)
    # A supply that is more than its boxes' has other outlets, which dilute what the zones use.
    metered_share = layout.total(zones.used_m3h) / np.where(supply_m3h > 0, supply_m3h, np.nan)
    share = np.fmin(used_share, metered_share)
    any_unread = layout.total(is_unread) > 0
    unmetered_share = np.where(is_unbounded, 0.0, used_share)
    share = np.where(any_unread, np.where(supply_m3h > 0, metered_share, unmetered_share), share)

    diversity = layout.mean(zones.people / np.maximum(zones.design_people, 1), zones.design_people)
    # With every box shut, the intake is made ready for the fan's start.
    most = np.where(layout.total(is_open) > 0, 1.0, _SIMPLIFIED_EFFICIENCY)
    most = np.where(any_unread, simplified_efficiency(diversity), most)
    efficiency: Array = np.fmin(1 + share - richest, most)
    return efficiency


class Intakes:
    """Flows come in m³/h, and go out in each handler's own unit. NaN where it has no `Intake`."""

    def __init__(self, intakes: Sequence[Intake | None], layout: Layout) -> None:
        self._layout = layout
        rows = [
            (each.min, each.max or each.design, each.design, each.efficiency, each.m3h_per_unit)
            if each
            else (None,) * 5
            for each in intakes
        ]
        columns = np.array(rows, dtype=np.float64).reshape(-1, 5).T
        self._least, self._most, self.design, self._pinned, self._m3h_per_unit = columns
        self._flow = np.full(len(intakes), np.nan)

    def carry_on(self, before: Self, origins: NDArray[np.intp]) -> None:
        flow_m3h = carried(before._flow * before._m3h_per_unit, origins, np.nan)
        self._flow = np.clip(flow_m3h / self._m3h_per_unit, self._least, self._most)

    def step(self, elapsed_s: float, zones: Served, supply_m3h: Array) -> Array:
        found = system_efficiency(self._layout, zones, supply_m3h)
        efficiency = np.maximum(np.where(np.isnan(self._pinned), found, self._pinned), 1e-6)
        flow = self._layout.total(zones.used_m3h) / efficiency / self._m3h_per_unit
        self._flow = eased(self._flow, np.clip(flow, self._least, self._most), elapsed_s)
        return self._flow
