"""From the site's points to the estimator's readings."""

import logging
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..bacnet import ObjectId, PolledDevice, Sample
from ..estimation.signals import HANDLER_ROLES, Array, Health, columns_for
from ..pointmap import Member, Point, Site
from ..units import SWITCH_ROLES, key_of, to_role_unit, usual_units

_log = logging.getLogger(__name__)
_factor = cache(to_role_unit)

Samples: TypeAlias = Mapping[str, Mapping[ObjectId, Sample]]


class _Cell(NamedTuple):
    row: int
    role: str
    point: Point
    object_id: ObjectId


def _cells(members: Sequence[Member]) -> list[_Cell]:
    return [
        _Cell(row, role, point, ObjectId(point.object_type, point.instance))
        for row, member in enumerate(members)
        for role, point in member.points.items()
    ]


class Inputs:
    """Knows which point feeds which role of which zone or air handler."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._zone_cells, self._handler_cells = _cells(site.zones), _cells(site.air_handlers)
        self._zone_roles = columns_for({cell.role for cell in self._zone_cells})
        # A point that several zones share is read once.
        wanted: dict[str, dict[ObjectId, None]] = {}
        for cell in (*self._zone_cells, *self._handler_cells):
            wanted.setdefault(cell.point.device, {})[cell.object_id] = None
        self.devices = [
            PolledDevice(name, site.devices[name].id, site.devices[name].address, list(objects))
            for name, objects in wanted.items()
        ]
        self._told: set[tuple[str, Point]] = set()

    def arrange(self, samples: Samples) -> tuple[Array, NDArray[np.int64]]:
        """Readings in the roles' units, and for each zone why its return CO2 would be missing."""
        return self._table(samples, self._zone_cells, len(self._site.zones), self._zone_roles)

    def arrange_handlers(self, samples: Samples) -> Array:
        handlers = len(self._site.air_handlers)
        return self._table(samples, self._handler_cells, handlers, HANDLER_ROLES)[0]

    def _table(
        self, samples: Samples, cells: Sequence[_Cell], rows: int, roles: Sequence[str]
    ) -> tuple[Array, NDArray[np.int64]]:
        readings = np.full((rows, len(roles)), np.nan)
        causes = np.full(rows, Health.NO_DATA, np.int64)
        for row, role, point, object_id in cells:
            sample = samples.get(point.device, {}).get(object_id)
            if sample is None:
                continue
            cause = Health.SENSOR_FAULT  # Also explains a controller's own NaN.
            factor = self._scale(role, point, sample)
            if factor is None:
                cause = Health.WRONG_UNIT
            elif not sample.flagged:
                value = sample.value * factor
                # A fan may be given by its speed.
                readings[row, roles.index(role)] = (
                    np.heaviside(value, 0) if role == "fan" else value
                )
            if role == "return_co2":
                causes[row] = cause
        return readings, causes

    def _scale(self, role: str, point: Point, sample: Sample) -> float | None:
        unit = point.unit or sample.unit or "no-units"
        if role in SWITCH_ROLES and point.object_type.startswith("multi-state"):
            problem = (
                f"its states do not say which one means {SWITCH_ROLES[role]}: map a binary object"
            )
        elif (factor := _factor(role, unit)) is None:
            mended = f'{{ point = "{point}", unit = "{usual_units(role)[0]}" }}'
            problem = (
                f"its unit is {unit}: map another point or, if only the label is wrong, write "
                f"{key_of(role)} = {f'[..., {mended}]' if key_of(role) != role else mended}"
            )
        else:
            return factor
        if (role, point) not in self._told:
            self._told.add((role, point))
            _log.warning("%s is not used as %s, because %s", point, role, problem)
        return None
