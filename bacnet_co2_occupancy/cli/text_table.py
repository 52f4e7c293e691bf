"""Plain output for a terminal."""

from collections.abc import Sequence

from ..pointmap.lists.listing import one_line

_WIDEST_PADDING = 44
"""One long name pushes its own row aside, not the whole table."""


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [[one_line(cell) for cell in row] for row in (header, *rows)]
    widths = [min(max(map(len, column)), _WIDEST_PADDING) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
