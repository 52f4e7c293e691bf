"""Finds the name of an air handler in a point's name, and tells its points from its zones'."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .handler_names import recognise_at_handler
from .listing import ListedDevice, ListedPoint
from .meaning import Meaning
from .names import recognise
from .owners import BOX_WORDS
from .words import split_words

SPACE_CO2 = "space_co2"
"""Stands for the role of a wall sensor that is named after nothing but an air handler."""

# A tag may run on from a building's name, and into a point's, as in NorthAHU2BRACO2.
_TAG = re.compile(
    r"""(?<![a-z])
    (?P<building> [a-z]+ (?=(?:ahu|rtu|doas)[ _-]?\d) )?
    (?P<kind> ahu | rtu | doas | mau | rlt | cta | uta | lbk | ah(?=[ _-]?\d)
        | air[ _-]?handl(?:er|ing[ _-]?unit) )
    (?: [ _\#.-]{0,2} (?P<number> [a-z]?\d{1,4} (?:[-.]\d{1,2}(?![\d.]))?
            (?: [a-z](?![a-z]) | [abc](?=[rso]a|sf|ret|sup|co2) )? )
        | [ _-] (?P<letter> [a-z](?![a-z0-9/]) | north | south | east | west )
        | (?![a-z0-9]) )""",
    re.IGNORECASE | re.VERBOSE,
)
_PLANT_ROOM = re.compile(r"mech|plant|fan.?room|technik", re.IGNORECASE)
_LONGEST_TEXT = 400


class Tag(NamedTuple):
    """`key` is the same for AHU-1, ahu_01 and Air Handler 1. `rest` follows it in the text."""

    key: tuple[str, ...]
    name: str
    rest: str


def tags_in(text: str) -> list[Tag]:
    """One for each air handler that it names. A folder called AHU, above AHU-1, is no second."""
    tags = {}
    for match in _TAG.finditer(text := text[-_LONGEST_TEXT:]):
        kind, label = match["kind"].lower(), match["number"] or match["letter"] or ""
        parts = [part.lstrip("0") for part in re.findall(r"\d+|[a-z]+", label.lower())]
        key = "ahu" if kind.startswith(("ah", "air")) else kind, *parts
        key += (match["building"].lower(),) if match["building"] else ()
        tags[key] = Tag(key, match[0], text[match.end() :])
    return [tag for tag in tags.values() if len(tag.key) > 1] or list(tags.values())


def own_points(device: ListedDevice) -> list[tuple[Tag, ListedPoint, Meaning]]:
    """Those of air handlers themselves, as opposed to those of the zones beneath them."""
    if _names_a_zone(device.name):
        return []
    found = []
    for point in device.points:
        # "Supply flow (AHU-1)" may as well describe a box that AHU-1 feeds, so the name goes first.
        tags = tags_in(point.name) or tags_in(device.name)
        if not tags and not recognise_at_handler(point.name):
            tags = tags_in(point.description)
        if len(tags) == 1 and not _names_a_zone(point.name):
            name = tags[0].rest if tags_in(point.name) and tags[0].rest else point.name
            if meaning := _meaning(point, _TAG.sub(" ", name)):
                found.append((tags[0], point, meaning))
    return found


def _meaning(point: ListedPoint, name: str) -> Meaning | None:
    said = name.strip(" _-./\\:"), _TAG.sub(" ", point.description), point.unit
    meaning = recognise_at_handler(*said)
    if meaning is None and (other := recognise(*said)) and other.role == "return_co2":
        meaning = replace(other, role=SPACE_CO2)
    if meaning is None or meaning.is_guess:
        return None
    unfit = ("multi",) if meaning.role == "fan" else ("multi", "binary", "analog-output")
    # "AHU-1 Lab CO2" is the Lab's, but the I/O in "AHU-1 I/O/RA CO2" is no place.
    has_place = any(len(w.text) > 1 or w.text.isdigit() for w in split_words(meaning.place))
    return None if has_place or point.object_type.startswith(unfit) else meaning


def _names_a_zone(text: str) -> bool:
    words = split_words(text[-_LONGEST_TEXT:])
    is_numbered_room = any(
        one.meaning in ("room", "zone") and other.text.isdigit() for one, other in pairwise(words)
    )
    has_box = any(word.text in BOX_WORDS for word in words)
    return has_box or (is_numbered_room and not _PLANT_ROOM.search(text))
