"""The signals that a table holds, be it one to a column or one to a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from ..errors import InputError
from ..tables import Row, Table, split_quantity
from .clocks import Clock, find_clocks, is_date
from .headings import is_unit, plain, split_unit

MAX_POINTS = 20_000

_VALUE = re.compile(
    r"(?:object|present|point|trend|sample|measured|sensor|numeric)?"
    r"(?:values?|val|reading|(?:mess)?wert|valeur|valor|waarde)\d*"
)
_POINT = re.compile(
    r"(?:entity|object|(?:data)?point|tag|trend(?:log)?|signal|metric|measurement|parameter|field"
    r"|variable|channel|item|series|(?:data)?source|datenpunkt|quantity|history)(?:name|id|path)?"
    r"|name|namepathreference|path|alias|description|label|type|key|topic"
)
_PLACE = re.compile(r"(?:room|zone|space|location|sensor|device|equipment|raum)(?:name|id)?")
_STATUS = re.compile(r"(.*?)(?:status(?:flags?)?|(?<!air)quality|reliability|flags?)")
_UNIT = re.compile(r"(?:engineering)?units?(?:ofmeasure(?:ment)?)?|uom|einheit")
_NOTE = re.compile(r"notes?|comments?|events?|annotations?")


@dataclass(frozen=True)
class Signal:
    """A series of values. `key` picks its rows, where rows belong to different points."""

    label: str
    names: tuple[str, ...]
    """All that it is called, without units, the most telling first."""
    unit: str
    index: int
    clock: Clock
    statuses: tuple[int, ...]
    key: tuple[str, ...] = ()


@dataclass
class Layout:
    """How to find signals and their cells in `rows`."""

    table: Table
    rows: Iterator[Row]
    sample: list[str]
    clocks: list[Clock]
    units: list[str]
    """From a row under the header, if there is one."""
    values: list[int] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    is_long: bool = False
    """Whether the values stand under a heading such as Value, and are named elsewhere."""

    def column(self, kind: re.Pattern[str]) -> int | None:
        return next((i for i, h in enumerate(self.table.header) if kind.fullmatch(plain(h))), None)

    @property
    def unit_column(self) -> int | None:
        return self.column(_UNIT) if len(self.values) == 1 else None

    @property
    def note_column(self) -> int | None:
        return self.column(_NOTE) if self.is_long else None

    def signals(self, key: tuple[str, ...], cells: list[str]) -> list[Signal]:
        """Those in rows of one key. `cells`, the first such row, may show their units."""
        return [self._signal(index, key, cells) for index in self.values]

    def _signal(self, index: int, key: tuple[str, ...], cells: list[str]) -> Signal:
        heading = self.table.header[index]
        before = [clock for clock in self.clocks if clock.indexes[0] < index]
        clock = before[-1] if before else self.clocks[0]
        said = [name for name in key if name]
        if not self.is_long:
            written = [" ".join([*said, self._keyed(heading)]), heading, *said]
        elif said:
            written = [" / ".join(said), *reversed(said), heading]
        else:
            written = [*self._titles(index, clock), heading]
        parts = [split_unit(name) for name in written]
        units = [self.units[index], *(unit for _, unit in parts)]
        if (column := self.unit_column) is not None:
            units.insert(0, cells[column])
        if is_unit(in_cell := split_quantity(cells[index])[1]):
            units.append(in_cell)
        names = tuple(dict.fromkeys([*(name for name, _ in parts), *written]))
        unit = next(filter(None, units), "")
        return Signal(written[0], names, unit, index, clock, self._statuses(index), key)

    def _keyed(self, heading: str) -> str:
        """Siemens reports call a column Point_3, and say above the header which point that is."""
        if re.fullmatch(r"Point_\d+", heading, re.IGNORECASE):
            for _, cells in self.table.titles:
                if cells[0].lower() == f"{heading.lower()}:" and any(cells[1:2]):
                    return cells[1]
        return heading

    def _titles(self, index: int, clock: Clock) -> list[str]:
        span = slice(None) if len(self.values) == 1 else slice(clock.indexes[0], index + 1)
        texts = (" ".join(filter(None, cells[span])) for _, cells in self.table.titles[:20])
        return [text for text in texts if text]

    def _statuses(self, index: int) -> tuple[int, ...]:
        own = plain(split_unit(self.table.header[index])[0])
        found = {i: _STATUS.fullmatch(plain(h)) for i, h in enumerate(self.table.header)}
        owners = {i: match[1] for i, match in found.items() if match and i != index}
        general = [i for i, owner in owners.items() if owner in ("", "data", "value", "point")]
        if len(general) > 1 and len(self.values) > 1:
            general = [i for i in general if i == index + 1]
        return (*general, *(i for i, owner in owners.items() if owner and owner == own))


def _data_rows(table: Table) -> tuple[list[str], list[str], Iterator[Row]]:
    """Units from the rows between header and data, a row with a time, and the rows of data."""
    top = list(islice(table.rows, 20))
    if not top:
        raise InputError(f"{table.path}: a header but no rows: export a period that has data")
    units = [""] * len(table.header)
    for _ in range(min(3, len(top) - 1)):
        if any(cell[:1].isdigit() or is_date(cell) for cell in top[0].cells):
            break
        written = [cell.strip("()[]") for cell in top.pop(0).cells]
        units = [
            old or (new if is_unit(new) else "") for old, new in zip(units, written, strict=True)
        ]
    sample = next((row for row in top if any(map(is_date, row.cells))), top[0]).cells
    return units, sample, chain(top, table.rows)


def find_layout(table: Table, chosen_time: str | None, chosen: Sequence[str]) -> Layout:
    units, sample, rows = _data_rows(table)
    layout = Layout(table, rows, sample, find_clocks(table, sample, chosen_time), units)
    timed = {index for clock in layout.clocks for index in clock.indexes}
    names = {
        index: plain(split_unit(heading)[0])
        for index, heading in enumerate(table.header)
        if index not in timed and heading
    }
    points = [i for i, name in names.items() if _POINT.fullmatch(name)]
    places = [i for i, name in names.items() if _PLACE.fullmatch(name)]
    values = [i for i, name in names.items() if _VALUE.fullmatch(name)]
    if points and not values:
        values = [i for i, name in names.items() if name == "state"]
    others = {name for i, name in names.items() if i not in values}
    is_wide = any("co2" in name for name in others) or others & set(map(plain, chosen))
    layout.is_long = bool(values) and not is_wide
    if layout.is_long:
        layout.values, layout.keys = values, sorted(places + points)
    else:
        asked = set(map(plain, chosen))
        layout.keys = [i for i in places if names[i] not in asked and not _is_reading(sample[i])]
        layout.values = [i for i in names if i not in layout.keys]
    return layout


def _is_reading(cell: str) -> bool:
    """A column called Room may hold the room's temperature."""
    return re.fullmatch(r"-?\d+[.,]\d+", cell) is not None
