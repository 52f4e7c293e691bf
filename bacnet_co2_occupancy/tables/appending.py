"""Adds to a user's file, and leaves all that it held as it was, to the byte."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path

from .cells import text_cell
from .reader import Table
from .text import exact_encoding, read_bytes


class Lines:
    """A text file's, each with its own ending."""

    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        self._encoding = exact_encoding(path, data)
        self._errors = (
            "surrogatepass" if self._encoding[:5] in ("utf-1", "utf-3") else "surrogateescape"
        )
        text = data.decode(self._encoding, self._errors)
        self.lines = list(io.StringIO(text, newline=""))
        self.ending = match[0] if (match := re.search(r"\r\n?|\n", text)) else "\n"

    def insert(self, after: int, new: Sequence[str]) -> None:
        """After that many lines. A letter that the file's code page lacks becomes a ?."""
        if after and not self.lines[after - 1].endswith(("\r", "\n")):
            self.lines[after - 1] += self.ending
        fitted = (line.encode(self._encoding, "replace").decode(self._encoding) for line in new)
        self.lines[after:after] = [line + self.ending for line in fitted]

    def encoded(self) -> bytes:
        return "".join(self.lines).encode(self._encoding, self._errors)


def with_rows(table: Table, rows: Sequence[Mapping[str, str]]) -> bytes | None:
    """The file with more rows, whose cells are by heading, and any headings that it lacks.

    None for a workbook, or for text that is not plain CSV: those could not be kept as they are.
    """
    if read_bytes(table.path).startswith(b"PK"):
        return None
    file = Lines(table.path)
    found = (
        (at, delimiter)
        for at, delimiter in product(range(len(file.lines)), ",;\t|")
        if _headings(file.lines[at], delimiter) == table.header
    )
    if not (place := next(found, None)):
        return None
    at, delimiter = place
    more = [
        name for name in dict.fromkeys(n for row in rows for n in row) if name not in table.header
    ]
    if more:
        kept = file.lines[at].rstrip("\r\n").rstrip(delimiter)
        file.lines[at] = delimiter.join([kept, *more]) + file.ending
    last = max((row.line for row in table.rows), default=at + 1)
    reader = csv.reader(file.lines[last - 1 :], delimiter=delimiter, skipinitialspace=True)
    next(reader)  # That row may have several lines, and a footer may follow it.
    file.insert(last - 1 + reader.line_num, [*_lines(rows, [*table.header, *more], delimiter)])
    return file.encoded()


def _headings(line: str, delimiter: str) -> list[str]:
    cells = next(
        csv.reader([line.lstrip("\ufeff")], delimiter=delimiter, skipinitialspace=True), []
    )
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _lines(
    rows: Sequence[Mapping[str, str]], header: Sequence[str], delimiter: str
) -> Iterator[str]:
    for row in rows:
        # All is quoted, so that a spreadsheet that splits at another sign finds no formula either.
        cells = (text_cell(row.get(name, "")).replace('"', '""') for name in header)
        yield delimiter.join(f'"{cell}"' for cell in cells)
