"""From the site's points to the estimator's readings."""

import logging
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..bacnet import ObjectId, PolledDevice, Sample
from ..estimation.signals import Array, Health, columns_for
from ..pointmap import Point, Site
from ..units import key_of, to_role_unit, usual_units

_log = logging.getLogger(__name__)
_factor = cache(to_role_unit)


class Inputs:
    """Knows which point feeds which role of which zone."""

    def __init__(self, site: Site) -> None:
        self._zones = len(site.zones)
        self._cells = [
            (index, role, point, ObjectId(point.object_type, point.instance))
            for index, zone in enumerate(site.zones)
            for role, point in zone.points.items()
        ]
        self._roles = columns_for({role for _, role, _, _ in self._cells})
        # A point that several zones share, like an air handler's supply CO2, is read once.
        wanted: dict[str, dict[ObjectId, None]] = {}
        for _, _, point, object_id in self._cells:
            wanted.setdefault(point.device, {})[object_id] = None
        self.devices = [
            PolledDevice(name, site.devices[name].id, site.devices[name].address, list(objects))
            for name, objects in wanted.items()
        ]
        self._told: set[tuple[str, Point]] = set()

    def arrange(
        self, samples: Mapping[str, Mapping[ObjectId, Sample]]
    ) -> tuple[Array, NDArray[np.int64]]:
        """Readings in the roles' units, and for each zone why its return CO2 would be missing."""
        readings = np.full((self._zones, len(self._roles)), np.nan)
        causes = np.full(self._zones, Health.NO_DATA, np.int64)
        for index, role, point, object_id in self._cells:
            sample = samples.get(point.device, {}).get(object_id)
            if sample is None:
                continue
            cause = Health.SENSOR_FAULT  # Also explains a controller's own NaN.
            factor = self._scale(role, point, sample)
            if factor is None:
                cause = Health.WRONG_UNIT
            elif not sample.flagged:
                readings[index, self._roles.index(role)] = sample.value * factor
            if role == "return_co2":
                causes[index] = cause
        return readings, causes

    def _scale(self, role: str, point: Point, sample: Sample) -> float | None:
        unit = point.unit or sample.unit or "no-units"
        if role == "motion" and point.object_type.startswith("multi-state"):
            problem = "its states do not say which one means motion: map a binary object"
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
