"""CSV or a workbook as a header and rows, each row knowing its line for messages."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from .delimited import text_sheets
from .numbers import DecimalMark, parse_number
from .sheet import Header, Row, Sheet
from .text import read_bytes

MAX_TITLE_ROWS = 2000
MAX_COLUMNS = 16_384

_REMARK = re.compile(
    r"[#*=_-]|//|.*\b(?:end of|generated|exported|printed|created|page \d|\d+ (?:rows|records))"
    r"|(?:source|notes?|rows|records)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A file's rows under its header."""

    path: Path
    header: list[str]
    rows: Iterator[Row]
    """As wide as the header, and parsed as consumed, once. Empty rows, repeats of the header
    and a footer are left out."""
    titles: list[Row]
    """The rows above the header."""
    notes: list[str]
    """What was inferred or left out, for the user. Complete once `rows` is consumed."""
    decimal_mark: Callable[[], DecimalMark]

    def number(self, cell: str) -> float:
        """A cell's value, in the file's way of writing numbers. ValueError says why it has none."""
        return parse_number(cell, self.decimal_mark)


def _sheets(path: Path) -> Iterator[Sheet]:
    data = read_bytes(path)
    if not data.startswith(b"PK\x03\x04"):
        return text_sheets(path, data)
    from .workbook import workbook_sheets

    return workbook_sheets(path, data)


def _is_footer(cells: list[str]) -> bool:
    if any(cells[1:]):
        return _TOTAL.fullmatch(cells[0]) is not None
    return _REMARK.match(cells[0][:200]) is not None


def _body(path: Path, rows: Iterator[Row], header: list[str], notes: list[str]) -> Iterator[Row]:
    width, names = len(header), set(header)
    # Rows that are a footer if nothing else follows them.
    held: list[Row] = []
    for row in rows:
        cells = row.cells
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{path}, line {row.line}: {len(cells)} cells under a header of {width}: "
                    "give every column a heading, and quote any cell that holds the separator"
                )
            row = Row(row.line, cells := cells[:width] + [""] * (width - len(cells)))
        if cells == header:
            continue
        if cells[0] in names and set(cells) == names:
            raise InputError(
                f"{path}, line {row.line}: the header again, with its columns in another order: "
                "give all rows the same order"
            )
        if not cells[0][:1].isdigit() and _is_footer(cells):
            held.append(row)
            continue
        if held:
            yield from held
            held.clear()
        yield row
    if held:
        notes.append(f"left out as a footer, from line {held[0].line}: {held[0].cells[0]!r:.60}")


def _table(path: Path, sheet: Sheet, top: list[Row], rest: Iterator[Row], found: Header) -> Table:
    at, header = found.at, list(found.cells)
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}: more than the limit of {MAX_COLUMNS} columns: export fewer")
    while not header[-1]:
        header.pop()
    notes = list(sheet.notes)
    rows = _body(path, chain(top[at + found.is_written :], rest), header, notes)
    return Table(path, header, rows, top[:at], notes, sheet.decimal_mark)


def _first_full_row(top: list[Row]) -> Header:
    filled = [sum(map(bool, row.cells)) for row in top[:50]]
    at = next(at for at, cells in enumerate(filled) if cells > max(filled) / 2)
    return Header(at, top[at].cells)


def find_table(path: Path, locate: Callable[[list[Row]], Header | None]) -> Table:
    """As `read_table`, where it takes several rows to tell: `locate` finds the header."""
    fallback: Table | None = None
    for sheet in _sheets(path):
        rows = sheet.rows()
        try:
            top = list(islice(rows, MAX_TITLE_ROWS))
        except InputError:
            # Split at an unlikely delimiter, good CSV looks broken.
            if fallback is None:
                raise
            continue
        if top and (header := locate(top)):
            return _table(path, sheet, top, rows, header)
        if top and not fallback:
            fallback = _table(path, sheet, top, rows, _first_full_row(top))
    if fallback is None:
        raise InputError(f"{path}: the file is empty: it needs a header and rows")
    return fallback


def read_table(path: Path, is_header: Callable[[list[str]], bool] | None = None) -> Table:
    """Open CSV or .xlsx, in any usual encoding and with any usual separator.

    The header is the first row, in any worksheet, whose cells `is_header` accepts. Failing that it
    is the first row that is not a title, so a caller can say which columns it found.
    """

    def locate(top: list[Row]) -> Header | None:
        if is_header is None:
            return _first_full_row(top)
        rows = (Header(at, row.cells) for at, row in enumerate(top) if is_header(row.cells))
        return next(rows, None)

    return find_table(path, locate)
