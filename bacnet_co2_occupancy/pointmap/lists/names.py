"""What a point measures, judged from its name, its description and its unit."""

import re
from dataclasses import replace

from ...estimation.signals import OPENING_ROLES
from ...roles import to_role_unit
from .meaning import Meaning
from .phrases import HINTS, SIDES, Phrase, read_phrase
from .switch_names import recognise_switch

_LONGEST_NAME = 400
# Emissions are masses, and a loop's settings are often times.
_MASS_OR_TIME = re.compile(
    r"(?i)k?g|t|lbs?|tons?|tonnes?|kilograms|pounds.?mass|k?g/.*h|sec(ond)?s?|minutes|hours"
)
_NO_UNIT = re.compile(r"(?i)(no.?units?|none|-*)")


def role_of(name: str, description: str = "", unit: str = "") -> str | None:
    """The role that a point can fill, or None: setpoints, limits and alarms fill none.

    A unit that contradicts a plain name does not hide the point, since units are often wrong.
    """
    meaning = recognise(name, description, unit)
    return meaning.role if meaning else None


def recognise(name: str, description: str = "", unit: str = "") -> Meaning | None:
    """With one of a zone's roles."""
    switches = (
        recognise_switch(r, text, unit) for text in (name, description) for r in OPENING_ROLES
    )
    return recognise_measured(name, description, unit) or next(filter(None, switches), None)


def recognise_measured(name: str, description: str = "", unit: str = "") -> Meaning | None:
    """As `recognise`, leaving out windows, doors and fans."""
    name, description, unit = name[-_LONGEST_NAME:], description[:_LONGEST_NAME], unit.strip()
    if _MASS_OR_TIME.fullmatch(unit):
        return None
    unit = "" if _NO_UNIT.fullmatch(unit) else unit
    named, described = read_phrase(name), read_phrase(description)
    if named.quantity:
        phrase = named
        if described.quantity and "sensor" not in described.near and _is_setting(described):
            return None
        if described.quantity or named.quantity in (*HINTS, "flow"):
            phrase = replace(phrase, wide=phrase.wide | (described.wide & {"gas", "liquid"}))
            phrase = replace(phrase, near=phrase.near | (described.near & {"sensor"}))
            if named.near.isdisjoint(SIDES):
                phrase = replace(phrase, near=phrase.near | described.near.intersection(SIDES))
        if named.quantity in HINTS and described.quantity == "co2":
            phrase = replace(phrase, quantity="co2")
    elif _is_setting(named) or not named.near.isdisjoint(("other", "gas")):
        return None
    elif described.quantity:
        phrase = replace(described, place=described.place or _unless_terminal(name))
    else:
        phrase = replace(named, near=named.near | described.near, wide=named.wide | described.wide)
        phrase = replace(phrase, quantity=_quantity_of_unit(unit, phrase))
    if not phrase.quantity or _is_setting(phrase) or "other" in phrase.near:
        return None
    side = next((side for side in SIDES if side in phrase.near), "")
    role = _role(phrase, side, unit)
    if role is None:
        return None
    may_be_a_mode = phrase.quantity == "occupancy" and "sensor" not in phrase.near
    penalty = (
        4 * (bool(unit) and to_role_unit(role, unit) is None)
        + 2 * (not phrase.near.isdisjoint(("command", "summary")))
        + 2 * (role == "airflow" and side in ("return", "exhaust"))
        + (phrase.quantity in ("quality", "ppm") or may_be_a_mode or side == "outdoor")
    )
    return Meaning(role, phrase.place, side, penalty, is_guess=phrase.quantity == "ppm")


def contradicts(role: str, name: str) -> bool:
    """Whether a name says that its point is something else, as opposed to saying nothing."""
    found = role_of(name)
    if found:
        return found != role and {found, role} != {"return_co2", "supply_co2"}
    if role in OPENING_ROLES:
        return False  # Their names have many words that would make a setting of any other point.
    phrase = read_phrase(name[-_LONGEST_NAME:])
    return _is_setting(phrase) or not phrase.near.isdisjoint(("other", "gas"))


def _unless_terminal(name: str) -> str:
    """A name such as AI-3 says where the wire goes, not where the room is."""
    return "" if re.fullmatch(r"(?i)([abu][iov]|in|input|analog.?\w*?)\W?_?\d+", name) else name


def _is_setting(phrase: Phrase) -> bool:
    return "setting" in phrase.wide or "qualifier" in phrase.near


def _quantity_of_unit(unit: str, phrase: Phrase) -> str:
    if unit and to_role_unit("return_co2", unit) == 1:
        return "ppm"
    # Litres a second may as well be water, so it takes a word for air.
    is_air = not phrase.near.isdisjoint(SIDES) or re.search(r"(?i)cfm|feet|ft", unit)
    return "flow" if unit and is_air and to_role_unit("airflow", unit) else ""


def _role(phrase: Phrase, side: str, unit: str) -> str | None:
    near, wide, quantity = phrase.near, phrase.wide, phrase.quantity
    if quantity != "co2" and "co2" in near:
        return None  # What a CO2 loop asks for.
    if quantity == "damper":
        is_zones = side not in ("return", "exhaust", "mixed") and "liquid" not in near
        return "damper" if is_zones else None
    if "command" in near and "sensor" not in near:
        return None
    if quantity in ("airflow", "flow"):
        if quantity == "flow" and unit and to_role_unit("airflow", unit) is None:
            return None
        is_liquid = quantity == "flow" and "liquid" in wide and "air" not in phrase.texts
        return None if is_liquid or not near.isdisjoint(("state", "occupancy")) else "airflow"
    if quantity == "motion":
        return None if "count" in near else "motion"
    if quantity == "people":
        return "occupants"
    if quantity == "occupancy":
        if "count" in near or (unit and to_role_unit("occupants", unit)):
            return "occupants"
        # The word, even with "status", is as often a schedule's mode as a detector, and a schedule
        # taken for motion fills the room all day. OCC-S is a detector by convention.
        return "motion" if "sensor" in near or "s" in phrase.texts else None
    if not near.isdisjoint(("state", "people", "liquid")) or "occ" in phrase.texts:
        return None
    if quantity in HINTS:
        is_ppm = to_role_unit("return_co2", unit) == 1 if unit else "ppm" in near
        if not wide.isdisjoint(("gas", "liquid")) or (unit and not is_ppm):
            return None
        # Without ppm, air quality may be any index, but ZN-Q and RA-Q are CO2 by convention.
        if quantity == "quality" and not is_ppm and not (side and "q" in phrase.texts):
            return None
    return "supply_co2" if side in ("supply", "outdoor", "mixed") else "return_co2"
