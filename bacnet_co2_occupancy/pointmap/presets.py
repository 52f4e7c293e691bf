"""Fills the keys that a zone leaves out from those that it gives."""

from collections.abc import Mapping
from typing import Any

from ..estimation.uses import USES, use_named
from ..roles import to_role_unit

M2_PER_FT2 = 0.3048**2
# In L/s for each unit of floor. Rates for a m² are above it, and those for a ft² below.
_LEAST_PER_M2 = 0.15


def _is_number(*values: object) -> bool:
    return all(type(value) in (int, float) for value in values)


def with_air_filled(keys: Mapping[str, Any]) -> Mapping[str, Any]:
    """A zone's keys, with the `outdoor_air` that its `use`, floor and seats imply.

    What cannot be understood is left as it is, for validation to name.
    """
    if not isinstance(air := keys.get("outdoor_air"), dict):
        return keys
    m3h = to_role_unit("airflow", str(air.get("unit", "L/s")))
    if not m3h:
        return keys
    keys, air = dict(keys), dict(air)
    is_imperial, use = m3h == to_role_unit("airflow", "cfm"), USES.get(use_named(keys.get("use")))
    if use:
        per_person, per_area = use.cfm_ft2 if is_imperial else use.liters_per_s_m2
        scale = 1 if is_imperial else 3.6 / m3h
        air = {"per_person": per_person * scale, "per_area": per_area * scale} | air
    if _is_number(air.get("per_area")) and air["per_area"]:
        is_imperial = air["per_area"] * m3h / 3.6 < _LEAST_PER_M2
    m2_per_unit, floor_m2 = M2_PER_FT2 if is_imperial else 1, keys.get("floor_m2")
    if use and _is_number(floor_m2) and floor_m2:
        air.setdefault("area", floor_m2 / m2_per_unit)
    area = air.get("area", 0)
    if _is_number(area) and 0 < area * m2_per_unit <= 1e6:
        keys.setdefault("floor_m2", area * m2_per_unit)
    if use and _is_number(area) and area:
        people = keys.get("seats", use.people_per_100_m2 * area * m2_per_unit / 100)
        rates = air["per_person"], air["per_area"], air.get("effectiveness", 1)
        if _is_number(people, *rates) and rates[2] > 0:
            air.setdefault("design", (rates[0] * people + rates[1] * area) / rates[2])
    return keys | {"outdoor_air": air}
