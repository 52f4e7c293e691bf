"""What a point measures if it is an air handler's, judged from its name."""

import re
from dataclasses import replace

from ...units import to_role_unit
from .names import Meaning, contradicts, recognise
from .words import split_words

_ROLE_BY_SIDE = {
    # Mixed air is on its way to being the supply, and holds the same CO2.
    "supply_co2": {"supply": "supply_co2", "mixed": "supply_co2", "outdoor": "outdoor_co2"},
    "return_co2": {"return": "return_co2", "exhaust": "return_co2", "": "return_co2"},
    "airflow": {"supply": "supply_airflow", "": "supply_airflow", "outdoor": "outdoor_airflow"},
}
_FAN = re.compile(r"sa?f(?:an)?|fan|ventilator|ventilateur|ventilador|zuluftventilator")
_OF_A_RUNNING_FAN = {
    **dict.fromkeys(("s", "st", "sts", "stat", "status", "state", "proof", "run", "running"), 0),
    **dict.fromkeys(("betrieb", "marche", "on", "off", "fb", "feedback"), 0),
    **dict.fromkeys(("c", "cmd", "command", "ss", "start", "stop"), 2),
    **dict.fromkeys(("speed", "spd", "vfd", "o", "output"), 4),
}
"""The words that may follow a fan's name, and the doubt that each adds."""


def recognise_at_handler(name: str, description: str = "", unit: str = "") -> Meaning | None:
    """As `recognise`, with one of HANDLER_ROLES."""
    meaning = recognise(name, description, unit)
    if meaning is None:
        return _fan(name, unit) or _fan(description, unit)
    role = _ROLE_BY_SIDE.get(meaning.role, {}).get(meaning.side)
    if role is None or (role.endswith("airflow") and unit and not to_role_unit(role, unit)):
        return None
    is_indirect = meaning.side in ("", "mixed", "exhaust")
    return replace(meaning, role=role, doubt=meaning.doubt + is_indirect)


def contradicts_at_handler(role: str, name: str) -> bool:
    """As `contradicts`, for one of HANDLER_ROLES."""
    meaning = recognise_at_handler(name)
    if meaning is None:
        # A fan's name has many words that would make a limit or a speed of any other point.
        return recognise(name) is not None if role == "fan" else contradicts(role, name)
    # "AHU-1 CO2" does not say in which duct it is.
    is_unplaced = not meaning.side and meaning.role.split("_")[-1] == role.split("_")[-1]
    return meaning.role != role and not is_unplaced


def _fan(name: str, unit: str) -> Meaning | None:
    """The supply fan's state, or failing that its command or its speed."""
    name = name[-400:]
    words = split_words(name)
    at = max((i for i, word in enumerate(words) if _FAN.fullmatch(word.text)), default=None)
    if at is None or (unit and to_role_unit("fan", unit) is None):
        return None
    rest = [
        word.text for word in words[at + 1 :] if word.meaning != "filler" and word.text != "out"
    ]
    if not all(text in _OF_A_RUNNING_FAN or text == "1" for text in rest):
        return None
    first = at
    while first and words[first - 1].meaning in ("supply", "filler"):
        first -= 1
    before = words[first - 1] if first else None
    if first == at and before and (before.meaning not in ("", "building") or before.text == "r"):
        return None  # A return, exhaust or relief fan.
    doubt = max((_OF_A_RUNNING_FAN.get(text, 0) for text in rest), default=0)
    place = name[: words[first].start].rstrip(" _-./\\:'|,;")
    return Meaning("fan", place, "supply", doubt + (first == at and words[at].text == "fan"), False)
