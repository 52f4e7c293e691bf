"""Suggestions for a name that matches nothing."""

from collections.abc import Iterable
from difflib import get_close_matches

from ..words import first_few

_MOST_LISTED = 12


def suggest(word: str, known: Iterable[str]) -> str:
    """Advice that ends a message: the nearest known name, or else the choices."""
    names = {name.casefold(): name for name in known}
    word = word.casefold()
    # A key without its unit ("volume") is a likelier slip than its edit distance says.
    near = [name for name in names if name.startswith(f"{word}_")]
    if near := near or get_close_matches(word, names, n=1, cutoff=0.7):
        return f"did you mean {names[near[0]]}?"
    choices = ", ".join(first_few(list(names.values()), _MOST_LISTED))
    return f"choose from {choices}" if choices else "there are none"
