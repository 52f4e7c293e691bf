"""Raw rows, before anything is known about a header."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .numbers import DecimalMark


class Row(NamedTuple):
    """Trimmed cells. `line` counts from 1, and in a workbook is the row's number."""

    line: int
    cells: list[str]


class Header(NamedTuple):
    """A table's headings. `at` is the index of their row, or of the first row if not written."""

    at: int
    cells: list[str]
    is_written: bool = True


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or its text split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    """Starts from the top at each call, and leaves out empty rows."""
    decimal_mark: Callable[[], DecimalMark]
    notes: tuple[str, ...] = ()
