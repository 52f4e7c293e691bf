"""Months by name, in the languages that exports come in."""

import unicodedata
from functools import cache

_ENGLISH = "january february march april may june july august september october november december"
_LANGUAGES = (
    "de de_AT fr es ca pt it nl da nb sv fi et lv lt pl cs sk sl hr hu ro bg ru uk el tr id"
)
# Windows abbreviates März so, and the Unicode locale data does not.
_OTHERS = {"mrz": 3}


def _bare(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word.casefold())
    return "".join(letter for letter in letters if letter.isalpha())


@cache
def _foreign_names() -> set[tuple[str, int]]:
    from babel.dates import get_month_names

    return set(_OTHERS.items()) | {
        (_bare(name.split()[-1]), month)
        for language in _LANGUAGES.split()
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for month, name in get_month_names(width, context, language).items()
    }


def month_number(word: str) -> int:
    """From a name or its first letters. ValueError if no language has it, or two disagree."""
    word = _bare(word)
    for month, name in enumerate(_ENGLISH.split(), 1):
        if name.startswith(word):
            return month
    names = _foreign_names()
    months = {month for name, month in names if name == word}
    months = months or {month for name, month in names if name.startswith(word)}
    if len(months) != 1:
        cause = "differs between languages" if months else "is not known"
        raise ValueError(f"the month's name {cause}: write it as a number")
    return months.pop()
