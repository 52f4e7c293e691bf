"""Splits a point's name into words, however they were joined: ZN-Q, RmCO2Sp, ZONECO2SETPT."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from .vocabulary import MEANINGS

_LONGEST_RUN = 40
_SAFE_STEM = 7
"""A known word of this length is not part of a longer one by chance."""

_SCRIPTS = "|".join(word for word in MEANINGS if word[0] > "\u2e80")
# Formulas go first, so that their digit stays with them. CO201 is a room, CO2 01 a sensor.
_FORMULA = re.compile(
    rf"(?i:(?:[cс][oо]|(?<![a-z])co[ _-])2(?![0-9])|co2(?=[0-9]$)|c02(?![0-9])"
    rf"|(?<![a-z])(?:[ns]?o2|o3|ch4|nh3|h2s?)(?![0-9a-z]))|{_SCRIPTS}"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W\d_A-Za-z]+")
_LEVEL = re.compile(r"[/\\:'|>]|(?<![0-9])\.|\.(?![0-9])")
_STEMS = re.compile(
    "|".join(sorted((w for w in MEANINGS if len(w) >= _SAFE_STEM), key=len, reverse=True))
)
_ENDING = re.compile(r"(?<=.{4})(?:s|e?d|ing|en?)$")
_FOLDS = {"ß": "s", "ø": "o", "Ø": "O", "æ": "a", "Æ": "A"}


class Word(NamedTuple):
    """`meaning` is a key of the vocabulary, or empty. `level` counts the path's separators."""

    text: str
    meaning: str
    start: int
    end: int
    level: int


def _plain(letter: str) -> str:
    """One character for one, so that positions still hold in the name as written."""
    if letter > "\u2e80" and not "\uff00" < letter < "\uff5f":
        return letter
    return _FOLDS.get(letter) or unicodedata.normalize("NFKD", letter)[0]


def _meaning(word: str) -> str:
    """Words for settings are also known in their other forms: faults, failed, limiting."""
    if word in MEANINGS:
        return MEANINGS[word]
    stem = _ENDING.sub("", word)
    return "setting" if "setting" in (MEANINGS.get(stem), MEANINGS.get(stem + "e")) else ""


def _is_piece(text: str) -> bool:
    """Whether it can be part of a longer run. The shortest suffixes end too many words."""
    return text in MEANINGS and (len(text) > 2 or MEANINGS[text] != "suffix")


@lru_cache(maxsize=4096)
def _known_parts(run: str, is_start: bool = True) -> tuple[str, ...] | None:
    """The fewest known words that spell the whole run."""
    if _is_piece(run) and (len(run) > 1 or is_start or run in "qt"):
        return (run,)
    splits = [
        (run[:cut], *rest)
        for cut in range(1 if is_start and run[0] == "z" else 2, len(run))
        if _is_piece(run[:cut])
        for rest in [_known_parts(run[cut:], False) or _after_linking_s(run[:cut], run[cut:])]
        if rest
    ]
    return min(splits, key=len, default=None)


def _after_linking_s(first: str, rest: str) -> tuple[str, ...] | None:
    """Compounds such as Bewegung-s-melder and Klappe-n-stellung have a letter in the joint."""
    parts = len(first) > 5 and len(rest) > 4 and rest[0] in "sn" and _known_parts(rest[1:], False)
    return ("s", *parts) if parts else None


def _is_by_chance(parts: tuple[str, ...]) -> bool:
    """Hill and Mall are no abbreviations, though HIALM and ZNLO are."""
    if len(parts) == 1 or max(map(len, parts)) > 3:
        return False
    only_qualifiers = all(MEANINGS[part] == "qualifier" for part in parts)
    return only_qualifiers or parts[-1] in ("ll", "cal")


def _parts(run: str) -> tuple[str, ...]:
    if len(run) > _LONGEST_RUN or run.isdigit() or _meaning(run):
        return (run,)
    parts = _known_parts(run)
    if parts and not _is_by_chance(parts):
        return parts
    return tuple(part for part in re.split(f"({_STEMS.pattern})", run) if part)


def _runs(text: str) -> Iterator[tuple[str, int, int]]:
    position = 0
    for formula in [*_FORMULA.finditer(text), None]:
        for run in _WORD.finditer(text, position, formula.start() if formula else len(text)):
            start = run.start()
            for part in _parts(run[0].lower()):
                yield part, start, start + len(part)
                start += len(part)
        if formula:
            yield re.sub(r"[ _-]", "", formula[0].lower()), formula.start(), formula.end()
            position = formula.end()


def split_words(name: str) -> list[Word]:
    text = name if name.isascii() else "".join(map(_plain, name))
    separators = [match.start() for match in _LEVEL.finditer(text)]
    return [
        Word(part, _meaning(part), start, end, sum(at < start for at in separators))
        for part, start, end in _runs(text)
    ]
