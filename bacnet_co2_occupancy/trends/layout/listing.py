"""The names of a file's columns or points in a message, however many it has."""

from collections.abc import Sequence

from ...words import first_few

_WIDTH = 80
_INDENT = "    "


def _quoted(labels: Sequence[str], most: int) -> list[str]:
    """Without a long start that they all share."""
    first, last = min(labels, default=""), max(labels, default="")
    shared = next((i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), 0)
    cut = max(first.rfind(mark, 0, shared) for mark in "./\\") + 1
    return first_few([repr((f"…{x[cut:]}" if cut > 30 else x)[-160:]) for x in labels], most)


def listed(labels: Sequence[str], most: int = 12) -> str:
    """On one line."""
    return ", ".join(_quoted(labels, most))


def in_lines(labels: Sequence[str], most: int = 40) -> str:
    """In indented lines that fit a terminal, with no name broken."""
    lines: list[str] = []
    for name in _quoted(labels, most) or ["(none)"]:
        if lines and len(f"{lines[-1]}, {name},") <= _WIDTH:
            lines[-1] += f", {name}"
        else:
            lines.append(_INDENT + name)
    return ",\n".join(lines)
