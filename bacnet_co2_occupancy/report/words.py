"""Figures as a reader would say them."""

from collections.abc import Sequence
from datetime import date

_MOST_NAMED = 4


def some(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def hours(lasted_h: float) -> str:
    if lasted_h >= 96:
        return some(round(lasted_h / 24), "day")
    return some(round(lasted_h), "hour") if lasted_h >= 1 else some(round(lasted_h * 60), "minute")


def percent(share: float) -> str:
    """Never 0 or 100 for what is only nearly so."""
    return f"{min(max(100 * share, share > 1e-3), 100 - (share < 0.999)):.0f} %"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def listed(items: Sequence[str]) -> str:
    """With semicolons, as a name may hold a comma."""
    more = len(items) - _MOST_NAMED
    return "; ".join(items[:_MOST_NAMED]) + (f"; and {more:,} more." if more > 0 else ".")
