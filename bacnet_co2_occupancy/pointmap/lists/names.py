"""What a point measures, judged from its name, its description and its unit.

A name is a place, then a quantity with words around it that say where in the air's path it is
measured, and whether it is a reading at all: `Room 12 / max RA CO2 setpt`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ...units import to_role_unit
from .words import Word, split_words

_LONGEST_NAME = 400
_QUANTITIES = ("co2", "airflow", "flow", "damper", "motion", "people", "occupancy")
_HINTS = ("c02", "quality", "ppm")
"""These mean CO2 only where nothing else is measured: C02 is also a room."""
_SIDES = ("supply", "outdoor", "return", "exhaust", "mixed", "zone", "room")
_MASS = re.compile(r"(?i)k?g|t|lbs?|tons?|tonnes?|kilograms|pounds.?mass|k?g/.*h")
_NO_UNIT = re.compile(r"(?i)(no.?units?|none|-*)")


@dataclass(frozen=True)
class Meaning:
    """A recognised point.

    `place` is its name without the words for what it measures. `side` is where in the air's
    path. Of two points for one role, the one with the lower `doubt` is the better choice.
    `is_guess` marks a point taken for CO2 only because it is in ppm.
    """

    role: str
    place: str
    side: str
    doubt: int
    is_guess: bool


@dataclass(frozen=True)
class _Phrase:
    """The quantity that a text names, and the meanings of the words that bear on it."""

    quantity: str
    near: frozenset[str]
    wide: frozenset[str]
    place: str
    texts: frozenset[str]


def role_of(name: str, description: str = "", unit: str = "") -> str | None:
    """The role that a point can fill, or None: setpoints, limits and alarms fill none.

    A unit that contradicts a plain name does not hide the point, since units are often wrong.
    """
    meaning = recognise(name, description, unit)
    return meaning.role if meaning else None


def recognise(name: str, description: str = "", unit: str = "") -> Meaning | None:
    name, description, unit = name[-_LONGEST_NAME:], description[:_LONGEST_NAME], unit.strip()
    if _MASS.fullmatch(unit):
        return None
    unit = "" if _NO_UNIT.fullmatch(unit) else unit
    named, described = _phrase(name), _phrase(description)
    if named.quantity:
        phrase = named
        if described.quantity and "sensor" not in described.near and _is_setting(described):
            return None
        if described.quantity or named.quantity in (*_HINTS, "flow"):
            phrase = replace(phrase, wide=phrase.wide | (described.wide & {"gas", "liquid"}))
            phrase = replace(phrase, near=phrase.near | (described.near & {"sensor"}))
            if named.near.isdisjoint(_SIDES):
                phrase = replace(phrase, near=phrase.near | described.near.intersection(_SIDES))
        if named.quantity in _HINTS and described.quantity == "co2":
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
    side = next((side for side in _SIDES if side in phrase.near), "")
    role = _role(phrase, side, unit)
    if role is None:
        return None
    doubt = (
        4 * (bool(unit) and to_role_unit(role, unit) is None)
        + 2 * (not phrase.near.isdisjoint(("command", "summary")))
        + 2 * (role == "airflow" and side in ("return", "exhaust"))
        + (phrase.quantity in ("quality", "ppm", "occupancy") or side == "outdoor")
    )
    return Meaning(role, phrase.place, side, doubt, is_guess=phrase.quantity == "ppm")


def contradicts(role: str, name: str) -> bool:
    """Whether a name says that its point is something else, as opposed to saying nothing."""
    found = role_of(name)
    if found:
        return found != role and {found, role} != {"return_co2", "supply_co2"}
    phrase = _phrase(name[-_LONGEST_NAME:])
    return _is_setting(phrase) or not phrase.near.isdisjoint(("other", "gas"))


def _unless_terminal(name: str) -> str:
    """A name such as AI-3 says where the wire goes, not where the room is."""
    return "" if re.fullmatch(r"(?i)([abu][iov]|in|input|analog.?\w*?)\W?_?\d+", name) else name


def _is_setting(phrase: _Phrase) -> bool:
    return "setting" in phrase.wide or "qualifier" in phrase.near


def _quantity_of_unit(unit: str, phrase: _Phrase) -> str:
    if unit and to_role_unit("return_co2", unit) == 1:
        return "ppm"
    # Litres a second may as well be water, so it takes a word for air.
    is_air = not phrase.near.isdisjoint(_SIDES) or re.search(r"(?i)cfm|feet|ft", unit)
    return "flow" if unit and is_air and to_role_unit("airflow", unit) else ""


def _role(phrase: _Phrase, side: str, unit: str) -> str | None:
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
        # On its own the word is as often a schedule's mode as a detector.
        return "motion" if "sensor" in near or "state" in near else None
    if not near.isdisjoint(("state", "people", "liquid")) or "occ" in phrase.texts:
        return None
    if quantity in _HINTS:
        is_ppm = to_role_unit("return_co2", unit) == 1 if unit else "ppm" in near
        if not wide.isdisjoint(("gas", "liquid")) or (unit and not is_ppm):
            return None
        # Without ppm, air quality may be any index, but ZN-Q and RA-Q are CO2 by convention.
        if quantity == "quality" and not is_ppm and not (side and "q" in phrase.texts):
            return None
    return "supply_co2" if side in ("supply", "outdoor", "mixed") else "return_co2"


def _with_pairs(words: list[Word]) -> list[Word]:
    """Words whose meaning depends on the one before: SA-F, AIR VOLUME, 15min, CO2 E."""
    for index, (before, word) in enumerate(pairwise(words), 1):
        is_code = word.text == "f" and before.text in ("sa", "da") and index == len(words) - 1
        if is_code or (before.text == "air" and word.text in ("volume", "vol")):
            words[index] = word._replace(meaning="flow")
        is_joined = before.end == word.start
        is_minute = before.text in ("by", "per") or (before.text.isdigit() and is_joined)
        is_label = before.meaning == "co2" and word.text in "cest" and not is_joined
        if (word.text == "min" and is_minute) or (is_label and len(word.text) == 1):
            words[index] = word._replace(meaning="")
        if word.text == "for" and before.meaning == "sensor":
            return words[:index]  # The rest is what the sensor is used for.
    return words


def _is_quantity(words: Sequence[Word], index: int) -> bool:
    word, before = words[index], words[index - 1] if index else None
    if word.meaning == "c02" and before and before.end == word.start:
        # FC02 and AC02 are equipment, ZNC02 and RAC02 sensors.
        return before.meaning in _SIDES
    if word.text in ("dioxide", "dioxyde", "dioxido", "biossido"):
        return any(other.text.startswith("carbon") for other in words)
    return True


def _keyword(words: Sequence[Word]) -> int | None:
    """The last word for a quantity, since places come first. A hint counts only without one."""
    for meanings in (_QUANTITIES, *((hint,) for hint in _HINTS)):
        found = [i for i, w in enumerate(words) if w.meaning in meanings and _is_quantity(words, i)]
        if found:
            last = found[-1]
            # In "CO2 occupied" and "PIR occupancy" the second word only qualifies the first.
            if words[last].meaning in ("occupancy", "people") and last - 1 in found:
                return last - 1
            return last
    return None


def _is_part_of_place(words: Sequence[Word], index: int) -> bool:
    """Such as High Bay, Control Room, Level 2, and the letter in 101E."""
    word = words[index]
    after = words[index + 1] if index + 1 < len(words) else None
    if not word.meaning or word.meaning == "building":
        return True
    if len(word.text) == 1 and index and words[index - 1].text.isdigit():
        return words[index - 1].end == word.start
    if word.text == "area":
        return not (index and words[index - 1].meaning in ("flow", "airflow", "damper"))
    if word.meaning in ("qualifier", "liquid") and after and word.level == after.level:
        kinds = ("control", "test", "switch", "boiler", "pump", "chiller")
        return after.meaning == "building" or (after.meaning == "room" and word.text in kinds)
    return False


def _phrase(text: str) -> _Phrase:
    words = _with_pairs(split_words(text))
    if not words:
        return _Phrase("", frozenset(), frozenset(), "", frozenset())
    keyword = _keyword(words)
    at = len(words) - 1 if keyword is None else keyword
    first = last = at
    while first and not _is_part_of_place(words, first - 1):
        before = words[first - 1]
        is_foreign = before.meaning in ("other", "gas") or (
            len(before.text) == 1 and before.meaning in ("qualifier", "command", "state")
        )
        is_own = before.meaning in _SIDES or before.meaning == "setting"
        if (is_foreign and before.text != "e") or (before.level != words[at].level and not is_own):
            break
        if before.text == "e" and before.end != words[first].start:
            break
        if first > 1 and before.text == "control" and words[first - 2].text == words[at].text:
            break  # A block's name, then its input: "Flow Control / Flow Input".
        first -= 1
    while last + 1 < len(words) and not _is_part_of_place(words, last + 1):
        last += 1
    # What follows the quantity bears on it even past a number, as in CO2_1_MAX.
    later = [
        word
        for index, word in enumerate(words[last + 1 :], last + 1)
        if len(word.text) > 1 and word.meaning != "liquid" and not _is_part_of_place(words, index)
    ]
    near = [*words[first : last + 1], *later]
    wide = [*near, *(word for word in words if word.level >= words[at].level)]
    return _Phrase(
        quantity="" if keyword is None else words[at].meaning,
        near=frozenset(word.meaning for word in near),
        wide=frozenset(word.meaning for word in wide),
        place=text if keyword is None else _place(text, words, first, at, last),
        texts=frozenset(word.text for word in near),
    )


def _place(text: str, words: Sequence[Word], first: int, at: int, last: int) -> str:
    # "Board Room CO2" and "CO2 Room 12" keep their Room; "Lab RmCO2" does not.
    if 0 < first < at and words[first].text == "room" and words[first].end < words[first + 1].start:
        first += 1
    if at < last < len(words) - 1 and words[last].meaning in ("room", "zone"):
        last -= 1
    joints = " _-./\\:'|,;"
    before = text[: words[first].start].rstrip(joints + "([").removesuffix(" >").strip()
    parts = before, text[words[last].end :].lstrip(joints + ")]").rstrip(joints)
    return " ".join(part for part in parts if part)
