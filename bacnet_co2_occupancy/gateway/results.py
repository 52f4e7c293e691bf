"""What a cycle has read and worked out, and its rows of history."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..estimation.per_zone import carried
from ..estimation.signals import (
    ALL_ROLES,
    IDENTIFIED,
    ROLES,
    SENSOR_ROLES,
    Array,
    Estimates,
    HandlerEstimates,
)
from ..faults import FaultSets, Health, gravest
from .changes import Origins
from .store import ESTIMATES, HANDLER_ESTIMATES

_Estimates = TypeVar("_Estimates", Estimates, HandlerEstimates)


@dataclass(frozen=True)
class Cycle:
    """What one cycle read, a row for each zone in the order of ALL_ROLES, and what it published."""

    time: datetime
    readings: Array
    estimates: Estimates
    outdoor_air: Array
    """In each zone's own unit; NaN for a zone with no `outdoor_air` keys."""
    identified: Array
    """Shaped (zones, IDENTIFIED); NaN for a zone without the paper's model."""
    handler_readings: Array
    """A row for each air handler, in the order of HANDLER_ROLES."""
    handlers: HandlerEstimates
    intake: Array
    """Each air handler's outdoor air, in its own unit; NaN where it has no `outdoor_air` keys."""
    faults: FaultSets
    """In the order of the site's members."""
    read_s: Array
    """When each of the `readings` last came, in Unix time. NaN is never. A zone's CO2 counts only
    where it was believed."""
    handler_read_s: Array
    co2_ppm: Array
    """Each zone's reading, or the mean of its sound sensors."""

    def moved(self, origins: Origins, width: int) -> Self:
        """For another site, with readings of that `width`. Its new members are starting."""
        zones, handlers = origins
        of_zones, of_handlers = np.split(self.faults, [len(self.readings)])
        starting = Health.STARTING.bit
        return replace(
            self,
            readings=_carried_readings(self.readings, zones, width),
            estimates=_carried_estimates(self.estimates, zones),
            outdoor_air=carried(self.outdoor_air, zones, np.nan),
            identified=carried(self.identified, zones, np.nan),
            handler_readings=carried(self.handler_readings, handlers, np.nan),
            handlers=_carried_estimates(self.handlers, handlers),
            intake=carried(self.intake, handlers, np.nan),
            faults=np.append(
                carried(of_zones, zones, starting), carried(of_handlers, handlers, starting)
            ),
            read_s=_carried_readings(self.read_s, zones, width),
            handler_read_s=carried(self.handler_read_s, handlers, np.nan),
            co2_ppm=carried(self.co2_ppm, zones, np.nan),
        )

    def with_fault(self, state: Health, applies: NDArray[np.bool_]) -> Self:
        """With that fault added to some of the members, and their `health` to match."""
        faults = self.faults | applies * state.bit
        zones, handlers = np.split(gravest(faults), [len(self.readings)])
        return replace(
            self,
            faults=faults,
            estimates=replace(self.estimates, health=zones),
            handlers=replace(self.handlers, health=handlers),
        )

    def columns(self) -> dict[str, NDArray[Any]]:
        """What was published of the zones, by key."""
        named = {name: getattr(self.estimates, name) for name in Estimates.__slots__}
        identified = zip(IDENTIFIED, self.identified.T, strict=True)
        return named | dict(identified, outdoor_air=self.outdoor_air)

    def handler_columns(self) -> dict[str, NDArray[Any]]:
        each = self.handlers
        return {
            "count": each.count,
            "supply_in_use": each.supply_co2,
            "outdoor_share": each.outdoor_share,
            "outdoor_air": self.intake,
            "health": each.health,
        }

    def member_columns(self) -> dict[str, NDArray[Any]]:
        """The zones' values, and after them those of the air handlers, where they have any."""
        more = self.handler_columns()
        return {key: np.append(own, more.get(key, own[:0])) for key, own in self.columns().items()}


def handler_rows(cycle: Cycle) -> Array:
    estimates = map(cycle.handler_columns().__getitem__, HANDLER_ESTIMATES)
    return np.column_stack((cycle.handler_readings, *estimates))


def history_rows(cycle: Cycle, identifies: NDArray[np.bool_]) -> Array:
    columns = cycle.columns()
    columns["occupied"] = np.where(np.isnan(columns["count"]), np.nan, columns["occupied"])
    usual, further, _ = np.hsplit(cycle.readings, [len(ROLES), ALL_ROLES.index(SENSOR_ROLES[0])])
    row = [
        cycle.co2_ppm,
        usual[:, 1:],
        *(columns[name] for name in ESTIMATES),
        cycle.faults[: len(usual)],
    ]
    if identifies.any() or further.size:
        row += [np.where(identifies[:, None], cycle.identified, np.nan), further]
    return np.column_stack(row)


def _carried_estimates(before: _Estimates, origins: NDArray[np.intp]) -> _Estimates:
    new = {"occupied": False, "health": Health.STARTING}
    names = (field.name for field in fields(before))
    return type(before)(*(carried(getattr(before, n), origins, new.get(n, np.nan)) for n in names))


def _carried_readings(table: Array, origins: NDArray[np.intp], width: int) -> Array:
    wide = np.pad(table, ((0, 0), (0, max(width - table.shape[1], 0))), constant_values=np.nan)
    return carried(wide[:, :width], origins, np.nan)
