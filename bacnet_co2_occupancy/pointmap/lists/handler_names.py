"""What a point measures if it is an air handler's, judged from its name."""

from dataclasses import replace

from ...roles import to_role_unit
from .meaning import Meaning
from .names import contradicts, recognise_measured
from .switch_names import recognise_switch

_ROLE_BY_SIDE = {
    # Mixed air is on its way to being the supply, and holds the same CO2.
    "supply_co2": {"supply": "supply_co2", "mixed": "supply_co2", "outdoor": "outdoor_co2"},
    "return_co2": {"return": "return_co2", "exhaust": "return_co2", "": "return_co2"},
    "airflow": {"supply": "supply_airflow", "": "supply_airflow", "outdoor": "outdoor_airflow"},
}


def recognise_at_handler(name: str, description: str = "", unit: str = "") -> Meaning | None:
    """As `recognise`, with one of HANDLER_ROLES."""
    meaning = recognise_measured(name, description, unit)
    if meaning is None:
        return recognise_switch("fan", name, unit) or recognise_switch("fan", description, unit)
    role = _ROLE_BY_SIDE.get(meaning.role, {}).get(meaning.side)
    if role is None or (role.endswith("airflow") and unit and not to_role_unit(role, unit)):
        return None
    is_indirect = meaning.side in ("", "mixed", "exhaust")
    return replace(meaning, role=role, penalty=meaning.penalty + is_indirect)


def contradicts_at_handler(role: str, name: str) -> bool:
    """As `contradicts`, for one of HANDLER_ROLES."""
    meaning = recognise_at_handler(name)
    if meaning is None:
        return contradicts(role, name)
    # "AHU-1 CO2" does not say in which duct it is.
    is_unplaced = not meaning.side and meaning.role.split("_")[-1] == role.split("_")[-1]
    return meaning.role != role and not is_unplaced
