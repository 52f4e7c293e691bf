"""Figures as a reader would say them."""

from collections.abc import Sequence
from datetime import date

_MOST_NAMED = 4


def some(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    for unit, unit_s in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * unit_s:
            return some(round(seconds / unit_s), unit)
    return some(round(max(seconds, 0)), "second")


def percent(share: float) -> str:
    """Never 0 or 100 for what is only nearly so."""
    return f"{min(max(100 * share, share > 1e-3), 100 - (share < 0.999)):.0f} %"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def short_day(when: date) -> str:
    return f"{when.day} {when:%b}"


def first_few(items: Sequence[str], most: int) -> list[str]:
    """With a last item that says how many are left out."""
    return [*items[:most], *[f"and {len(items) - most:,} more"] * (len(items) > most)]


def listed(items: Sequence[str]) -> str:
    """As a sentence. With semicolons, as a name may hold a comma."""
    return "; ".join(first_few(items, _MOST_NAMED)) + "."
