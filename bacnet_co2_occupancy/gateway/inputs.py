"""From the site's points to the estimator's readings."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..bacnet import ObjectId, PolledDevice, Sample
from ..bacnet.client.samples import UnfitPoint, reading
from ..estimation.signals import HANDLER_ROLES, Array, columns_for
from ..faults import Health
from ..pointmap import Point, Site
from ..pointmap.models import Reader

_log = logging.getLogger(__name__)

Samples: TypeAlias = Mapping[str, Mapping[ObjectId, Sample]]


class _Cell(NamedTuple):
    row: int
    role: str
    point: Point
    object_id: ObjectId


def _cells(members: Sequence[Reader]) -> list[_Cell]:
    return [
        _Cell(row, role, point, ObjectId.of(point))
        for row, member in enumerate(members)
        for role, point in member.points.items()
    ]


class Inputs:
    """Knows which point feeds which role of which zone or air handler."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._zone_cells, self._handler_cells = _cells(site.zones), _cells(site.air_handlers)
        self._unsensed_cells, self._outdoor_cells = _cells(site.unsensed), _cells([site.gateway])
        self.zone_roles = columns_for({cell.role for cell in self._zone_cells})
        self.identifies = np.array([zone.identify for zone in site.zones])
        """Whether each zone runs the paper's identifiers."""
        self._rows = {zone.id: row for row, zone in enumerate(site.zones)}
        # A point that several zones share is read once.
        wanted: dict[str, dict[ObjectId, bool]] = {}
        for *_, point, object_id in _cells(site.readers):
            objects = wanted.setdefault(point.device, {})
            objects[object_id] = objects.get(object_id, False) or bool(point.on_states)
        self.devices = [
            PolledDevice(
                name,
                site.devices[name].id,
                site.devices[name].address,
                list(objects),
                with_states=[each for each, has_states in objects.items() if has_states],
            )
            for name, objects in wanted.items()
        ]
        self._told: set[tuple[str, Point]] = set()

    def arrange(
        self, samples: Samples, head_counts: Mapping[int, float] = {}
    ) -> tuple[Array, NDArray[np.int64]]:
        """Readings in the roles' units, and for each zone why its return CO2 would be missing.

        `head_counts` are by the zone's id, and outweigh a counter.
        """
        readings, causes = self._table(samples, self._zone_cells, len(self._rows), self.zone_roles)
        for number in head_counts.keys() & self._rows.keys():
            readings[self._rows[number], self.zone_roles.index("occupants")] = head_counts[number]
        return readings, causes

    def arrange_handlers(self, samples: Samples) -> Array:
        handlers = len(self._site.air_handlers)
        return self._table(samples, self._handler_cells, handlers, HANDLER_ROLES)[0]

    def unsensed_airflows_m3h(self, samples: Samples) -> Array:
        zones = len(self._site.unsensed)
        return self._table(samples, self._unsensed_cells, zones, ("airflow",))[0][:, 0]

    def outdoor_temp_c(self, samples: Samples) -> float:
        return float(self._table(samples, self._outdoor_cells, 1, ("outdoor_temp",))[0][0, 0])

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
            value = self._reading(role, point, sample)
            if value is None:
                cause = Health.WRONG_UNIT
            elif not sample.flagged:
                # A fan may be given by its speed.
                readings[row, roles.index(role)] = (
                    np.heaviside(value, 0) if role == "fan" else value
                )
            if role == "return_co2":
                causes[row] = cause
        return readings, causes

    def _reading(self, role: str, point: Point, sample: Sample) -> float | None:
        try:
            return reading(role, point, sample)
        except UnfitPoint as problem:
            if (role, point) not in self._told:
                self._told.add((role, point))
                _log.warning("%s is not used as %s, because %s", point, role, problem)
            return None
