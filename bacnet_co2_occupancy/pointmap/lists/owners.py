"""Finds the names of known zones and air handlers inside a point's name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .words import Word, split_words

BOX_WORDS = frozenset(("vav", "box", "vma", "tu", "fpb", "cav"))
"""Words for the terminal unit that serves one zone."""

_MOST_WORDS = 60
_PLACES = ("room", "zone")


class Mention(NamedTuple):
    """An owner's name, and the characters of a text that spell it."""

    owner: str
    start: int
    end: int


def _spelling(words: Sequence[Word]) -> str:
    """Equal for "Room 012" and "RM12", and different for "1.12" and "11.2"."""

    def spelt(word: Word) -> str:
        if word.text.isdigit():
            return f"<{word.text.lstrip('0')}>"
        return word.meaning if word.meaning in _PLACES and len(word.text) > 1 else word.text

    return "".join(map(spelt, words))


class Owners:
    """Names match as whole words, whatever their case, punctuation and leading zeros."""

    def __init__(self, names: Iterable[str]) -> None:
        self._spelt: dict[str, list[str]] = defaultdict(list)
        self._numbered: dict[str, list[str]] = defaultdict(list)
        for name in names:
            words = split_words(name)
            self._spelt[_spelling(words)].append(name)
            # "Office 101" is RM101 and VAV-101 too. A shorter number may count boxes, not rooms.
            if re.fullmatch(r"[^\W\d]+[ _-]?\d{3,}", name) and not (
                words[0].text in BOX_WORDS or words[0].text in ("ahu", "ah", "rtu")
            ):
                self._numbered[_spelling(words[-1:])].append(name)
        self._spelt.pop("", None)

    def named_in(self, text: str) -> list[Mention]:
        """Those not inside a longer one: "Lab East CO2" does not mention a Lab."""
        words = split_words(text)[-_MOST_WORDS:]
        found = [
            Mention(owner, words[first].start, words[last].end)
            for first in range(len(words))
            for last in range(first, len(words))
            for owner in self._spelt.get(_spelling(words[first : last + 1]), ())
            if _stands_alone(words, first, last)
        ]
        return [
            one
            for one in found
            if not any(
                o.start <= one.start and one.end <= o.end and o[1:] != one[1:] for o in found
            )
        ]

    def numbered_in(self, text: str) -> list[Mention]:
        """Those whose room number stands after a word for a room or its box, or alone."""
        words = split_words(text)[-_MOST_WORDS:]
        return [
            Mention(owner, words[at - _follows_place(words, at)].start, word.end)
            for at, word in enumerate(words)
            for owner in self._numbered.get(_spelling([word]), ())
            if _stands_alone(words, at, at)
        ]


def _follows_place(words: Sequence[Word], at: int) -> bool:
    return at > 0 and (words[at - 1].meaning in _PLACES or words[at - 1].text in BOX_WORDS)


def _stands_alone(words: Sequence[Word], first: int, last: int) -> bool:
    """VAV-1 is not in VAV-1-2 or VAV-1A, and a zone called 2 is not in AHU-2."""
    if last + 1 < len(words) and (after := words[last + 1]).level == words[last].level:
        is_joined = after.start == words[last].end
        if after.text.isdigit() or (len(after.text) == 1 and (is_joined or not after.meaning)):
            return False
        if is_joined and not after.meaning and after.text not in ("sf", "saf"):
            return False
    if first and (before := words[first - 1]).level == words[first].level:
        if words[first].text.isdigit():
            return _follows_place(words, first)
        return before.end < words[first].start or before.text.isdigit()
    return True
