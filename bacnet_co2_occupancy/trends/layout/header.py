"""Where a trend's header is, and what stands between it and the data."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...pointmap.lists.names import recognise
from ...tables import Header, Row
from ..times.stamps import CLOCK, is_date, is_numeric_time
from .headings import TIME_WORD, is_unit, plain
from .values import STARTS_NUMBER

MOST_SUMMARY_ROWS = 30

_NUMBER = re.compile(r"[-+]?[\d.,]+")
_QUANTITY = re.compile(
    r"[-+]?[\d.,' ]+(?:e[-+]?\d+)?(?: ?(?:%|ppm))?|#.*|nan|n/a|-+", re.IGNORECASE
)
_SUMMARY = re.compile(
    r"averag|avg|mean|median|\bmin|\bmax|peak|\bsum|total|count|st(?:d|andard)|percentil|quartil"
    r"|%|mittel|durchschn|moyenne",
    re.IGNORECASE,
)
_WIDEST_LOOK = 200
_TIME_HEADING = "time (column {})"


class Data(NamedTuple):
    """Where the rows with a time begin, the columns of that time, and a row with a reading."""

    at: int
    time_columns: Collection[int]
    sample: list[str]


def _time_columns(cells: list[str]) -> set[int]:
    """Empty unless the row has a reading too."""
    cells = cells[:_WIDEST_LOOK]
    times = {i for i, cell in enumerate(cells) if is_date(cell) or is_numeric_time(cell)}
    has_reading = any(STARTS_NUMBER.match(c) for i, c in enumerate(cells) if i not in times)
    return times if has_reading else set()


def find_data(top: Sequence[Row]) -> Data | None:
    """Preambles hold dates too, but seldom in one column of three rows running."""
    found, run = None, 0
    for at, row in enumerate(top):
        columns = _time_columns(row.cells)
        if found and run and _has_time(row.cells, found.time_columns):
            run += bool(columns)  # A row with a time and no reading ends no run.
        elif run := int(bool(columns)):
            # A meter's reading may pass for a day number or for Unix time.
            dates = [index for index in columns if is_date(row.cells[index])]
            found = Data(at, dates or [min(columns)], row.cells)
        if run == 3:
            break
    while found and found.at and _has_time(top[found.at - 1].cells, found.time_columns):
        found = found._replace(at=found.at - 1)
    return found


def _has_time(cells: list[str], columns: Collection[int]) -> bool:
    return any(is_date(cell) or is_numeric_time(cell) for cell in _cells_at(cells, columns))


def _cells_at(cells: list[str], columns: Collection[int]) -> list[str]:
    return [cells[index] for index in columns if index < len(cells)]


def may_be_timed(cells: list[str], time_columns: Collection[int]) -> bool:
    """Not so for units or a summary. A time that cannot be read is one, and is refused later."""
    return any(
        is_date(cell) or (cell[:1].isdigit() and not _SUMMARY.search(cell))
        for cell in _cells_at(cells, time_columns)
    )


def _made_up(cells: list[str]) -> list[str]:
    """Headings for a table that has none. A lone value is named by the titles or the file."""
    names = [f"column {number}" for number in range(1, len(cells) + 1)]
    time = next(i for i, cell in enumerate(cells) if is_date(cell) or is_numeric_time(cell))
    names[time] = _TIME_HEADING.format(time + 1)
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


def _is_title(cells: list[str], first: list[str]) -> bool:
    return cells[0].endswith(":") and sum(map(bool, cells)) < sum(map(bool, first))


def _are_figures(cells: list[str]) -> bool:
    """Whether, but for a label, it holds numbers as a summary does."""
    filled = [cell for cell in cells[1:_WIDEST_LOOK] if cell]
    return bool(filled) and all(_QUANTITY.fullmatch(cell) or is_date(cell) for cell in filled)


def _by_names(top: Sequence[Row], data: Data) -> int | None:
    """Of the rows right above the data, the one that best names its columns."""
    rows: list[int] = []
    for at in reversed(range(max(data.at - MOST_SUMMARY_ROWS, 0), data.at)):
        cells = top[at].cells
        if _are_figures(cells) and cells[0] and _SUMMARY.search(cells[0]):
            continue
        if any(cells[1:]) and not _is_title(cells, data.sample):
            rows.append(at)
        elif rows or not (TIME_WORD.search(cells[0]) or _SUMMARY.search(cells[0])):
            break
    widest = max((sum(map(bool, top[at].cells[1:])) for at in rows), default=0)

    def merit(at: int) -> tuple[int, ...]:
        cells = [cell for cell in top[at].cells[1:_WIDEST_LOOK] if cell and not is_unit(cell)]
        names = [cell for cell in cells if not _QUANTITY.fullmatch(cell) and not is_date(cell)]
        known = sum(bool(recognise(name)) for name in names)
        names_time = bool(TIME_WORD.search(top[at].cells[0][:100]))
        # Rooms may be mere numbers, and then stand above their summaries.
        return known, names_time, len(set(names)), at if names else -at

    full = [at for at in rows if 2 * sum(map(bool, top[at].cells[1:])) > widest]
    return max(full, key=merit, default=None)


def locate_header(top: list[Row], chosen: str | None) -> Header | None:
    """The last row to name a time column before the data begins, or else to name the others."""
    data = find_data(top)
    start, first = (data.at, data.sample) if data else (None, [])

    def names_time(cells: list[str]) -> bool:
        named = [
            index
            for index, cell in enumerate(cells)
            if TIME_WORD.search(cell[:100]) or (chosen and plain(cell) == plain(chosen))
        ]
        if not named or sum(map(bool, cells)) < 2 or any(map(is_date, cells)):
            return False
        if _is_title(cells, first) or (data and _are_figures(cells)):
            return False
        return not first or any(re.search(r"\d", cell) for i in named for cell in first[i : i + 1])

    if headers := [at for at, row in enumerate(top[:start]) if names_time(row.cells)]:
        # Campbell's row of units has TS for the time.
        if headers[-1] - 1 in headers and any(map(is_unit, top[headers[-1]].cells[1:])):
            headers.pop()
        names = sorted(top[headers[-1]].cells)
        at = next(at for at in headers if sorted(top[at].cells) == names)
        cells = top[at].cells
        return Header(at, ["", *cells] if _lacks_row_numbers(cells, first) else cells)
    if data is None:
        return None
    if (named := _by_names(top, data)) is not None:
        cells, time = list(top[named].cells), max(data.time_columns)
        if not any(cells[time:]):  # Or a last column with no heading would be cut off.
            cells[time:] = [*[""] * (time - len(cells)), _TIME_HEADING.format(time + 1)]
        return Header(named, cells)
    return Header(data.at, _made_up(first), is_written=False)
