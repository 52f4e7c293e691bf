"""Finds the quantity in a name, the words that bear on it, and the place.

A name is a place, then a quantity with words around it that say where in the air's path it is
measured, and whether it is a reading at all: `Room 12 / max RA CO2 setpt`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .words import Word, split_words

_QUANTITIES = ("co2", "airflow", "flow", "damper", "motion", "people", "occupancy")
HINTS = ("c02", "quality", "ppm")
"""These mean CO2 only where nothing else is measured: C02 is also a room."""
SIDES = ("supply", "outdoor", "return", "exhaust", "mixed", "zone", "room")


@dataclass(frozen=True)
class Phrase:
    """The quantity that a text names, and the meanings of the words that bear on it."""

    quantity: str
    near: frozenset[str]
    wide: frozenset[str]
    place: str
    texts: frozenset[str]


def _with_pairs(words: list[Word]) -> list[Word]:
    """Words whose meaning depends on the one before: SA-F, AIR VOLUME, 15min, CO2 E."""
    for index, (before, word) in enumerate(pairwise(words), 1):
        is_code = word.text == "f" and before.text in ("sa", "da") and index == len(words) - 1
        if is_code or (before.text == "air" and word.text in ("volume", "vol")):
            words[index] = word._replace(meaning="flow")
        if before.text == "air" and word.text == "valve":  # A VAV box's damper.
            words[index] = word._replace(meaning="damper")
        is_joined = before.end == word.start
        is_minute = before.text in ("by", "per") or (before.text.isdigit() and is_joined)
        is_label = before.meaning == "co2" and word.text in "cest" and not is_joined
        if (word.text == "min" and is_minute) or (is_label and len(word.text) == 1):
            words[index] = word._replace(meaning="")
        if before.text == "d" and word.meaning == "co2" and is_joined and _is_delta(words, index):
            words[index - 1] = before._replace(text="delta", meaning="qualifier")
        if before.text == "heat" and word.text == "pump":
            words[index - 1 : index + 1] = before._replace(meaning=""), word._replace(meaning="")
        if before.text in ("stat", "gas") and word.meaning == "co2":  # This stat is a thermostat.
            words[index - 1] = before._replace(meaning="filler")
        if before.text == "sw" and word.meaning == "co2":  # South-west, and no switch.
            words[index - 1] = before._replace(meaning="")
        if before.meaning == "co2" and word.text == "gas":
            words[index] = word._replace(meaning="filler")
        if word.text == "out" and word.level > before.level:  # The slot that holds a point's value.
            words[index] = word._replace(meaning="filler")
        if word.text == "for" and before.meaning == "sensor":
            return words[:index]  # The rest is what the sensor is used for.
    return words


def _is_delta(words: Sequence[Word], index: int) -> bool:
    """dCO2 is a difference, also in AHU1DCO2. But the D of RM12DCO2 is part of a room's number."""
    follows_number = index > 2 and words[index - 2].text.isdigit()
    return not follows_number or words[index - 3].text.endswith(("ahu", "ah", "rtu"))


def _is_quantity(words: Sequence[Word], index: int) -> bool:
    word, before = words[index], words[index - 1] if index else None
    if word.meaning == "c02" and before and before.end == word.start:
        # FC02 and AC02 are equipment and 2C02 is a room; ZNC02 and VAV2C02 are sensors.
        is_tag = before.text.isdigit() and index > 1 and words[index - 2].end == before.start
        return before.meaning in SIDES or (is_tag and index == len(words) - 1)
    if word.text.startswith(("diox", "biossido", "dwutlenek")):
        return any(other.text.startswith(("carb", "kohlen", "szen", "wegla")) for other in words)
    return True


def _keyword(words: Sequence[Word]) -> int | None:
    """The last word for a quantity, since places come first. A hint counts only without one."""
    for meanings in (_QUANTITIES, *((hint,) for hint in HINTS)):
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
    if word.meaning in ("", "building", "suffix", "tuning"):
        return True
    if len(word.text) == 1 and index and words[index - 1].text in ("room", "rm", "block", "wing"):
        return word.meaning in ("qualifier", "command", "state")
    if len(word.text) == 1 and index and words[index - 1].text.isdigit():
        return words[index - 1].end == word.start
    if word.text == "area":
        return not (index and words[index - 1].meaning in ("flow", "airflow", "damper"))
    if word.meaning in ("qualifier", "liquid") and after and word.level == after.level:
        kinds = ("control", "network", "test", "switch", "boiler", "pump", "chiller")
        return after.meaning == "building" or (after.meaning == "room" and word.text in kinds)
    return False


def _has_suffix(quantity: str, rest: Sequence[Word]) -> bool:
    """As in "CO2 Fan" and "CO2 Stage 1", but not "CO2 Fan Room" or "CO2 Red Lion"."""
    kinds = ("suffix", "tuning") if quantity in ("co2", *HINTS) else ("tuning",)
    if not rest or rest[0].meaning not in kinds:
        return False
    return all(w.text.isdigit() or w.meaning not in ("", "room", "building") for w in rest[1:])


def read_phrase(text: str) -> Phrase:
    words = _with_pairs(split_words(text))
    if not words:
        return Phrase("", frozenset(), frozenset(), "", frozenset())
    keyword = _keyword(words)
    at = len(words) - 1 if keyword is None else keyword
    first = last = at
    while first and not _is_part_of_place(words, first - 1):
        before = words[first - 1]
        is_foreign = before.meaning in ("other", "gas") or (
            len(before.text) == 1 and before.meaning in ("qualifier", "command", "state")
        )
        is_own = before.meaning in SIDES or before.meaning == "setting"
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
    if _has_suffix(words[at].meaning, words[last + 1 :]):
        near.append(words[last + 1]._replace(meaning="qualifier"))
    wide = [*near, *(word for word in words if word.level >= words[at].level)]
    return Phrase(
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
