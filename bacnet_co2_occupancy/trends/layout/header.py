"""Where a trend's header is."""

import re

from ...tables import Header, Row
from ..times.stamps import CLOCK, is_date, is_numeric_time
from .headings import TIME_WORD, is_unit, plain
from .values import STARTS_NUMBER

_NUMBER = re.compile(r"[-+]?[\d.,]+")


def _holds_data(cells: list[str]) -> bool:
    numbers = [cell for cell in cells[:200] if STARTS_NUMBER.match(cell)]
    times = [cell for cell in cells[:200] if is_date(cell) or is_numeric_time(cell)]
    return bool(times) and any(cell not in times for cell in numbers)


def _start_of_data(top: list[Row]) -> int | None:
    """Preambles hold dates too, but seldom in three rows running."""
    start, run = None, 0
    for at, row in enumerate(top):
        run = run + 1 if _holds_data(row.cells) else 0
        start = at - run + 1 if run else start
        if run == 3:
            break
    return start


def _made_up(cells: list[str]) -> list[str]:
    """Headings for a table that has none. A lone value is named by the titles or the file."""
    names = [f"column {number}" for number in range(1, len(cells) + 1)]
    time = next(i for i, cell in enumerate(cells) if is_date(cell) or is_numeric_time(cell))
    names[time] = f"time ({names[time]})"
    numbers = [i for i, cell in enumerate(cells) if i != time and _NUMBER.fullmatch(cell)]
    if len(numbers) == 1:
        names[numbers[0]] = "Value"
        if numbers[0] + 1 < len(cells) and not CLOCK.match(cells[numbers[0] + 1]):
            names[numbers[0] + 1] = "Status"
    return names


def _lacks_row_numbers(header: list[str], first: list[str]) -> bool:
    """R numbers its rows, and gives that column no heading."""
    if len(first) != len(header) + 1 or not first[0].isdigit() or not first[-1]:
        return False
    return any(TIME_WORD.search(h) and is_date(c) for h, c in zip(header, first[1:], strict=True))


def locate_header(top: list[Row], chosen: str | None) -> Header | None:
    """The last row to name a time column before the data begins."""
    start = _start_of_data(top)
    first = [] if start is None else top[start].cells

    def names_time(cells: list[str]) -> bool:
        named = [
            index
            for index, cell in enumerate(cells)
            if TIME_WORD.search(cell[:100]) or (chosen and plain(cell) == plain(chosen))
        ]
        if not named or sum(map(bool, cells)) < 2 or any(map(is_date, cells)) or is_title(cells):
            return False
        return not first or any(re.search(r"\d", cell) for i in named for cell in first[i : i + 1])

    def is_title(cells: list[str]) -> bool:
        return cells[0].endswith(":") and sum(map(bool, cells)) < sum(map(bool, first))

    if headers := [at for at, row in enumerate(top[:start]) if names_time(row.cells)]:
        # Campbell's row of units has TS for the time.
        if headers[-1] - 1 in headers and any(map(is_unit, top[headers[-1]].cells[1:])):
            headers.pop()
        names = sorted(top[headers[-1]].cells)
        at = next(at for at in headers if sorted(top[at].cells) == names)
        cells = top[at].cells
        return Header(at, ["", *cells] if _lacks_row_numbers(cells, first) else cells)
    if start is None:
        return None
    above = top[start - 1].cells if start else []
    if any(above[1:]) and not is_title(above):
        return Header(start - 1, above)
    return Header(start, _made_up(first), is_written=False)
