"""Recognises the points that are only on or off, and are named after a thing: a fan, a window."""

import re

from ...roles import about, to_role_unit
from .meaning import Meaning
from .words import split_words

_OF_ITS_STATE = {
    **dict.fromkeys(("s", "st", "sts", "stat", "status", "state", "fb", "feedback", "1"), 0),
    **dict.fromkeys(("c", "cmd", "command"), 2),
}
_OF_A_CONTACT = _OF_ITS_STATE | dict.fromkeys(
    ("open", "contact", "switch", "sw", "sensor", "kontakt", "offen", "ouvert", "ouverte"), 0
)
_FOLLOWING = {
    "window": _OF_A_CONTACT,
    "door": _OF_A_CONTACT,
    "fan": _OF_ITS_STATE
    | dict.fromkeys(("proof", "run", "running", "betrieb", "marche", "on", "off"), 0)
    | dict.fromkeys(("ss", "start", "stop"), 2)
    | dict.fromkeys(("speed", "spd", "vfd", "o", "output"), 4),
}
"""The words that may follow the thing's name, and the penalty that each adds."""
_RUN_TOGETHER = {
    role: re.compile(rf"(?i)(?<![a-z])({about(role).nouns})({'|'.join(following)})(?![a-z])")
    for role, following in _FOLLOWING.items()
}
"""The thing's name and one of those words with nothing between them, as in SFSTATUS."""
_PLACES = ("room", "zone")


def recognise_switch(role: str, name: str, unit: str = "") -> Meaning | None:
    """Its state, or failing that its command or its speed. Of fans, only the supply fan."""
    following = _FOLLOWING[role]
    name = _RUN_TOGETHER[role].sub(lambda run: f"{run[1].lower()} {run[2]}", name[-400:])
    words = split_words(name)
    at = max(
        (i for i, w in enumerate(words) if re.fullmatch(about(role).nouns, w.text)), default=None
    )
    if at is None or (unit and to_role_unit(role, unit) is None):
        return None
    rest = [
        word.text for word in words[at + 1 :] if word.meaning != "filler" and word.text != "out"
    ]
    if not all(text in following for text in rest):
        return None
    first = at
    while first and words[first - 1].meaning in ("supply", "filler"):
        first -= 1
    before = words[first - 1] if first else None
    is_qualified = before and (before.meaning not in ("", "building") or before.text == "r")
    if first == at and before and is_qualified and (role == "fan" or before.meaning not in _PLACES):
        return None  # An exhaust fan, or a fire door.
    penalty = max((following[text] for text in rest), default=0)
    place = name[: words[first].start].rstrip(" _-./\\:'|,;")
    return Meaning(
        role, place, "supply", penalty + (first == at and words[at].text == "fan"), False
    )
