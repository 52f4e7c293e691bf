"""The signals that a table holds, be it one to a column or one to a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, pairwise

from ...errors import InputError
from ...pointmap.lists.names import recognise
from ...tables import Row, Table, split_quantity
from ..times.stamps import is_date
from .clocks import Clock, find_clocks
from .header import MOST_SUMMARY_ROWS, find_data, may_be_timed
from .headings import is_unit, plain, split_unit
from .status import STATUS_HEADING, Status, status_column
from .values import STARTS_NUMBER

MAX_POINTS = 20_000

_SAMPLE_ROWS = 300
_VALUE = re.compile(
    r"(?:object|present|point|trend|sample|measured|measurement|sensor|numeric|reading|actual|raw"
    r"|current|log(?:ged)?|data|float|mess|ist|meet)?"
    r"(?:values?|val|reading|wert|valeur|valore?|waarde|värde|verdi|værdi|arvo|wartość)\d*"
)
_POINT = re.compile(
    r"(?:entity|object|(?:data)?point|tag|trend(?:log)?|signal|metric|measurement|parameter|field"
    r"|variable|channel|item|series|(?:data)?source|datenpunkt|quantity|history)(?:name|id|path)?"
    r"|name|namepathreference|path|alias|description|label|type|key|topic|bezeichnung|sensortype"
)
_PLACE = re.compile(
    r"(?:[a-z]*room|zone|space|location|sensor|device|equipment|raum|host|node|station|logger"
    r"|serial|mac|deveui|tags)(?:name|id|number|no|nr|address|serial(?:number)?)?"
)
_UNIT = re.compile(r"(?:engineering)?units?(?:ofmeasure(?:ment)?)?|uom|einheit")
_NOTE = re.compile(r"notes?|comments?|events?|annotations?|remarks?|bemerkung|kommentar")
_STATE = re.compile(r".*(?:state|mode|direction|dir|day|user|operator|priority)")


@dataclass(frozen=True)
class Signal:
    """A series of values. `key` picks its rows, where rows belong to different points."""

    label: str
    names: tuple[str, ...]
    """All that it is called, without units, the most telling first."""
    unit: str
    index: int
    clock: Clock
    statuses: tuple[Status, ...]
    key: tuple[str, ...] = ()
    unit_column: int | None = None
    is_nameless: bool = False
    """Whether the table calls it nothing but Value, or the like."""


@dataclass
class Layout:
    """How to find signals and their cells in `rows`."""

    table: Table
    rows: Iterator[Row]
    samples: list[list[str]]
    """The first rows, from one that has a time."""
    clocks: list[Clock]
    units: list[str]
    """From a row under the header, if there is one."""
    values: list[int] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    is_long: bool = False
    """Whether the values stand under a heading such as Value, and are named elsewhere."""
    proper_names: Sequence[str] = ()
    """Those of zones, in which what looks like a unit is none."""

    def column(self, kind: re.Pattern[str]) -> int | None:
        return next((i for i, h in enumerate(self.table.header) if kind.fullmatch(plain(h))), None)

    def unit_column(self, index: int) -> int | None:
        if len(self.values) == 1:
            return self.column(_UNIT)
        beside = self.table.header[index + 1 : index + 2]
        return index + 1 if beside and _UNIT.fullmatch(plain(beside[0])) else None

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
        is_nameless = False
        if not self.is_long:
            written = [" ".join([*said, self._in_full(index)]), heading, *said]
        elif said:
            written = [" / ".join(said), *reversed(said), heading]
        else:
            written = [*self._titles(index, clock), heading]
            is_nameless = len(self.values) == 1 and not any(map(recognise, written))
            if len(self.values) == 1 and recognise(self.table.path.stem):
                # An export of one point often bears its name.
                written.append(self.table.path.stem)
        parts = [split_unit(name, self.proper_names) for name in written]
        units = [self.units[index], *(unit for _, unit in parts)]
        if (column := self.unit_column(index)) is not None:
            units.insert(0, cells[column])
        if is_unit(in_cell := split_quantity(cells[index])[1]):
            units.append(in_cell)
        names = tuple(dict.fromkeys([*(name for name, _ in parts), *written]))
        unit = next(filter(None, units), "")
        is_twin = written[0] == heading and unit and self.table.header.count(heading) > 1
        label = f"{heading} ({unit})" if is_twin and unit not in heading else written[0]
        return Signal(
            label, names, unit, index, clock, self._statuses(index), key, column, is_nameless
        )

    def _in_full(self, index: int) -> str:
        """A heading, with what the rows above it add."""
        heading = self.table.header[index]
        # Siemens reports call a column Point_3, and say above the header which point that is.
        if re.fullmatch(r"Point_\d+", heading, re.IGNORECASE):
            for _, cells in self.table.titles:
                if cells[0].lower() == f"{heading.lower()}:" and any(cells[1:2]):
                    return cells[1]
        if self.table.titles and self.table.header.count(heading) > 1:
            # A room's name stands over the first of its columns.
            groups = self.table.titles[-1].cells
            if sum(map(bool, groups)) > 1:
                group = next(filter(None, reversed(groups[: index + 1])), "")
                return f"{group} {heading}".strip()
        return heading

    def _titles(self, index: int, clock: Clock) -> list[str]:
        span = slice(None) if len(self.values) == 1 else slice(clock.indexes[0], index + 1)
        texts = (" ".join(filter(None, cells[span])) for _, cells in self.table.titles[:20])
        return [text for text in texts if text]

    @cached_property
    def _status_owners(self) -> dict[int, str]:
        found = (STATUS_HEADING.fullmatch(plain(heading)) for heading in self.table.header)
        return {index: match[1] for index, match in enumerate(found) if match}

    def _statuses(self, index: int) -> tuple[Status, ...]:
        own = plain(split_unit(self.table.header[index])[0])
        owners = {i: owner for i, owner in self._status_owners.items() if i != index}
        general = [i for i, owner in owners.items() if owner in ("", "data", "value", "point")]
        if len(general) > 1 and len(self.values) > 1:
            general = [i for i in general if i == index + 1]
        return tuple(
            status_column(i, self.table.header[i], (cells[i] for cells in self.samples))
            for i in (*general, *(i for i, owner in owners.items() if owner and owner == own))
        )


def _data_rows(table: Table) -> tuple[list[str], list[list[str]], Iterator[Row]]:
    """Units from the rows around the header, some first rows, and all the rows of data."""
    top = list(islice(table.rows, _SAMPLE_ROWS))
    if not top:
        raise InputError(f"{table.path}: a header but no rows: export a period that has data")
    data, between = find_data(top), []
    time_columns = data.time_columns if data else range(len(table.header))
    for _ in range(min(MOST_SUMMARY_ROWS if data else 3, len(top) - 1)):
        if may_be_timed(top[0].cells, time_columns):
            break
        between.append(top.pop(0))
    if lines := [line for line, cells in between if any(map(STARTS_NUMBER.match, cells))]:
        table.notes.append(
            f"rows under the header left out as summaries: {len(lines)}, first on line {lines[0]}"
        )
    above = [row for row in table.titles[-MOST_SUMMARY_ROWS:] if _are_units(row.cells)]
    units = [""] * len(table.header)
    for _, cells in (*between, *reversed(above)):
        for index, cell in enumerate(cells[: len(units)]):
            if not units[index] and is_unit(unit := cell.strip("()[]")):
                units[index] = unit
    start = next((at for at, row in enumerate(top[:20]) if any(map(is_date, row.cells))), 0)
    return units, [row.cells for row in top[start:]], chain(top, table.rows)


def _are_units(cells: list[str]) -> bool:
    """Whether a row above the header gives the columns' units, and is not Building, C."""
    units = [cell for cell in cells[1:] if len(cell) > 1 and is_unit(cell.strip("()[]"))]
    return bool(units) and (not cells[0] or bool(_UNIT.fullmatch(plain(cells[0]))))


def find_layout(table: Table, chosen_time: str | None, chosen: Sequence[str]) -> Layout:
    units, samples, rows = _data_rows(table)
    layout = Layout(table, rows, samples, find_clocks(table, samples, chosen_time), units)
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
    asked = set(map(plain, chosen))
    columns = {i: [cells[i] for cells in samples] for i in names if names[i] not in asked}
    texts = [i for i in columns if _is_text(columns[i]) and not _is_aside(table.header[i])]
    # Whatever its heading, text that changes back and forth from row to row names the rows' source.
    places += [i for i in texts if _takes_turns(columns[i])]
    if layout.is_long:
        is_titled = any(recognise(" ".join(row.cells)) for row in table.titles[:20])
        sources = places + (points if len(values) > 1 or points or is_titled else texts)
        layout.values, layout.keys = values, sorted(set(sources) - set(values))
    else:
        layout.keys = sorted(
            {i for i in places if i in columns and _is_label(names[i], columns[i])}
        )
        layout.values = [i for i in names if i not in layout.keys]
    return layout


def _is_text(cells: list[str]) -> bool:
    return cells[0][:1].isalpha() and not any(cell[:1].isdigit() for cell in cells)


def _is_aside(heading: str) -> bool:
    """Whether a column of words is known to say something other than whose row it is."""
    kinds = (STATUS_HEADING, _UNIT, _NOTE, _STATE)
    return any(kind.fullmatch(plain(heading)) for kind in kinds) or bool(recognise(heading))


def _takes_turns(cells: list[str]) -> bool:
    changes = sum(one != other for one, other in pairwise(cells))
    return all(cells) and changes > 0.6 * len(cells) and 2 * len(set(cells)) <= len(cells)


def _is_label(name: str, cells: list[str]) -> bool:
    """A column called Room may hold the room's temperature, and Serial may number the rows."""
    # Room may be 101, but Bedroom is 612 ppm.
    number = r"\d+(?:[.,]\d+)?" if name[1:].endswith("room") else r"-?\d+[.,]\d+"
    if any(re.fullmatch(number, cell) for cell in cells):
        return name.endswith(("name", "id", "number", "no", "nr"))
    is_numbering = all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells) > 1
    return not (is_numbering and name.startswith("serial") and int(cells[0]) < 2)
