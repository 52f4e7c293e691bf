"""Which zone or air handler a signal belongs to, and in which role.

A signal under the wrong zone gives a wrong count that looks healthy, so doubt leaves it out.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError
from ..estimation.signals import ALL_ROLES, HANDLER_ROLES
from ..pointmap.lists.handler_names import recognise_at_handler
from ..pointmap.lists.meaning import Meaning
from ..pointmap.lists.owners import BOX_WORDS, Mention, Owners
from ..pointmap.lists.ranking import Claim
from ..pointmap.lists.words import split_words
from ..tables import suggest
from .layout.columns import as_asked, closeness, is_estimate, is_plainly, meaning_of
from .layout.headings import plain, split_unit
from .layout.series import role_in
from .layout.signals import Signal
from .outdoors import outdoors
from .trend import OUTDOOR_ROLES, use_of

_EXACT, _NOTED, CHOSEN = -2, -3, -4
"""The penalties of `NAME ROLE` and of a sheet's note, and the most that one by --column has."""
_ZONE_ROLES = {plain(role): role for role in ALL_ROLES}
_HANDLER_ROLES = {plain(role): role for role in HANDLER_ROLES}
_FOLDERS = re.compile(r"points?|inputs?|outputs?|trends?|logs?|history|histories|out|io|export")


class Offer(NamedTuple):
    """A signal for a use, which is `NAME ROLE`."""

    use: str
    claim: Claim
    signal: Signal
    label: str


def named_offer(use: str, signal: Signal, penalty: int = _EXACT, label: str = "") -> Offer:
    """That of a signal which was chosen, or which bears the role's own name."""
    meaning = Meaning(role_in(use), place="", side="", penalty=penalty, is_guess=False)
    return Offer(use, Claim(signal.label, meaning), signal, label or signal.label)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


class Matcher:
    """`chosen` maps `NAME ROLE` to a signal's name, or that or a role to "" to leave it out.

    `noted` maps the labels that a sheet has noted to their uses. An export need not have them.
    """

    def __init__(
        self,
        zones: Collection[str],
        handlers: Collection[str],
        chosen: Mapping[str, str],
        noted: Mapping[str, str],
    ) -> None:
        self._noted = {_folded(label): use for label, use in noted.items()}
        self._roles = dict.fromkeys(zones, _ZONE_ROLES) | dict.fromkeys(handlers, _HANDLER_ROLES)
        self._names = {_folded(name): name for name in self._roles}
        self._owners = Owners(self._roles)
        self.like_units = sorted(
            (n for n in self._roles if split_unit(n)[1]), key=len, reverse=True
        )
        """The names that hold what could be taken for a unit, as Lab 50 L/s does."""
        self.chosen = {self._use(written, name): name for written, name in chosen.items()}

    def _use(self, written: str, name: str) -> str:
        owner, _, role = written.rpartition(" ")
        place = f"--column {written}={name}"
        if not owner:
            if name and role not in OUTDOOR_ROLES:
                raise InputError(f'{place}: say whose it is, as --column "NAME {role}={name}"')
            return role
        if (known := self._names.get(_folded(owner))) is None:
            raise InputError(f"{place}: no such zone or air handler: {suggest(owner, self._roles)}")
        if role not in (roles := self._roles[known].values()):
            raise InputError(f"{place}: {known} has no such role: {suggest(role, roles)}")
        return use_of(known, role)

    def offers(self, signal: Signal, title: str = "") -> Iterator[Offer]:
        """`title` is the file's name, which speaks for a signal that names no owner itself."""
        asked = [
            named_offer(use, as_asked(signal, name), CHOSEN - score)
            for use, name in self.chosen.items()
            if name and (score := closeness(signal, name) or 3 * (plain(name) == plain(title)))
        ]
        yield from asked
        offer = self._as_noted(signal, title) or self._recognised(signal, title)
        if not offer and (found := outdoors(signal)):
            offer = named_offer(*found, penalty=-(plain(signal.names[0]) == plain(found[0])))
        if offer and not asked and self.chosen.keys().isdisjoint((offer.use, role_in(offer.use))):
            yield offer

    def is_own_estimate(self, signal: Signal) -> bool:
        """Whether it is a column such as `NAME count`, which `history` writes."""
        owner, _, last = signal.label.rpartition(" ")
        return _folded(owner) in self._names and is_estimate(last)

    def _as_noted(self, signal: Signal, title: str) -> Offer | None:
        for label in (f"{title}: {signal.label}", signal.label):
            if use := self._noted.get(_folded(label)):
                unit = signal.unit or (split_unit(title)[1] if signal.is_nameless else "")
                return named_offer(use, replace(signal, unit=unit), _NOTED, label)
        return None

    def _recognised(self, signal: Signal, title: str) -> Offer | None:
        name = signal.names[0]
        if self.is_own_estimate(signal):
            return None
        for text in (name, signal.label):
            owner, _, last = text.rpartition(" ")
            known = self._names.get(_folded(owner)) or self._names.get(_folded(owner.rstrip(" /")))
            if known and (role := self._roles[known].get(plain(last))):
                return named_offer(use_of(known, role), signal)
        if any(map(self._is_zone, self._mentions(name))) or not title:
            return self._offer(signal, name, signal.label)
        label = f"{title}: {signal.label}"
        if signal.is_nameless:
            title, unit = split_unit(title, self.like_units)
            return self._offer(replace(signal, unit=signal.unit or unit), title, label)
        if self._mentions(name) and not any(map(self._is_zone, self._mentions(title))):
            return self._offer(signal, name, signal.label)
        # A name that has a place of its own is that of a zone that the building does not list.
        meaning = meaning_of(signal) or recognise_at_handler(name)
        if meaning and names_a_place(meaning.place) and not self._mentions(name):
            return None
        return self._offer(signal, f"{title}/{name}", label)

    def _is_zone(self, mention: Mention) -> bool:
        return self._roles[mention.owner] is _ZONE_ROLES

    def _mentions(self, text: str) -> list[Mention]:
        """A path may name a zone under its air handler, and is then the zone's."""
        named = self._owners.named_in(text)
        zones = [*filter(self._is_zone, named)]
        return zones or [*filter(self._is_zone, self._owners.numbered_in(text))] or named

    def _offer(self, signal: Signal, text: str, label: str) -> Offer | None:
        mentions = self._mentions(text)
        if len({mention.owner for mention in mentions}) != 1:
            return None
        owner, start, end = mention = mentions[-1]
        before, after = text[:start], text[end:]
        if role := self._roles[owner].get(plain(after) or plain(before)):
            return named_offer(use_of(owner, role), signal, -1, label)
        # The owner's own words are taken out, or those of "High Bay" would make a limit of it.
        rest = f"{before} {after}".strip(" _-./\\:")
        if is_estimate(after):
            return None
        if self._is_zone(mention):
            meaning = meaning_of(replace(signal, names=(rest,)))
        else:
            meaning = _at_handler(signal, before, after)
        if meaning is None:
            return None
        if meaning.role != "return_co2" and not is_plainly(meaning, signal):
            return None
        claim = Claim(signal.label, meaning, home=before)
        return Offer(f"{owner} {meaning.role}", claim, signal, label)


def names_a_place(place: str) -> bool:
    words = split_words(place)
    return any(w.meaning in ("", "building") and not _FOLDERS.fullmatch(w.text) for w in words)


def _at_handler(signal: Signal, before: str, after: str) -> Meaning | None:
    """None where the name goes on to a place: that is a zone that the building does not list."""
    meaning = recognise_at_handler(after if plain(after) else before, unit=signal.unit)
    words = split_words(f"{before} {after}")
    if any(word.text in BOX_WORDS for word in words):
        return None
    return None if meaning is None or names_a_place(meaning.place) else meaning
