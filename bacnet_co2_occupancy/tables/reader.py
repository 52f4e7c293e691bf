"""Delimited text as a header and rows, each row knowing its line for messages."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .text import read_text

_DELIMITERS = ",;\t"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|\Z)")
# "1,200" is left out: it may be twelve hundred.
_DECIMAL_COMMA = re.compile(r"[-+]?(?:0,\d+|\d{4,},\d+|\d+,(?:\d{1,2}|\d{4,}))(?:[eE][-+]?\d+)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+")
_DECIMAL_POINT = re.compile(r"[-+]?(?:0\.\d+|\d{4,}\.\d+|\d+\.(?:\d{1,2}|\d{4,}))")


class Row(NamedTuple):
    """Trimmed cells, as many as the header has. `line` counts from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """`rows` is parsed as it is consumed, once, and leaves out empty rows."""

    path: Path
    header: list[str]
    rows: Iterator[Row]
    points_may_group: bool
    """Whether the file is of a kind in which "1.200" may be twelve hundred."""

    def number(self, cell: str) -> float:
        """A cell's value, with a decimal point or comma. ValueError says why there is none."""
        if self.points_may_group and _GROUPED_BY_POINTS.fullmatch(cell):
            raise ValueError(
                f"in {cell[:40]!r} the point may mark thousands or decimals: "
                "save the file with no thousands separator, or with commas between its cells"
            )
        try:
            return float(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)
        except ValueError:
            advice = "no thousands separator" if "," in cell else "nothing but the number"
            raise ValueError(f"{cell[:40]!r} is not a plain number: write {advice}") from None


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: not valid CSV ({error}): look for a stray quotation mark"
        ) from None


def _fit(path: Path, rows: Iterator[Row], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under a header of {width}: "
                "put the header on the first line, and quote any cell that holds the separator"
            )
        yield Row(line, cells[:width] + [""] * (width - len(cells)))


def _points_may_group(text: str, delimiter: str) -> bool:
    def has_cell(number: re.Pattern[str]) -> bool:
        edge = f'[{delimiter}"\\s]'
        return re.search(f"{edge}{number.pattern}(?:{edge}|$)", text) is not None

    if delimiter == ",":
        return False
    # Spreadsheets separate by semicolons where the decimal mark is a comma.
    return has_cell(_DECIMAL_COMMA) or (delimiter == ";" and not has_cell(_DECIMAL_POINT))


def read_table(path: Path) -> Table:
    """Open a file whose first row is its header, separated by commas, semicolons or tabs."""
    text = read_text(path)
    first_line = re.search(r"\S[^\r\n]*", text)
    unquoted = re.sub(r'"[^"]*"', "", first_line[0]) if first_line else ""
    delimiter = max(_DELIMITERS, key=unquoted.count)
    rows = _split(path, text, delimiter)
    header = next(rows, None)
    if header is None:
        raise InputError(f"{path}: the file is empty: it needs a header and rows")
    while not header.cells[-1]:
        header.cells.pop()
    rows = _fit(path, rows, len(header.cells))
    return Table(path, header.cells, rows, _points_may_group(text, delimiter))
