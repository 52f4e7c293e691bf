"""A replay's estimates as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress, starmap
from pathlib import Path
from typing import TextIO

import numpy as np

from ..estimation import Estimates, Health
from ..estimation.signals import IDENTIFIED, Array
from ..tables import text_cell
from .replay import Stretch
from .trend import ROOM, Trend

_COLUMNS = "count,count_low,count_high,occupant_co2,source_ppm_s,occupied,health,air_changes"
_BUILDING_START = "timestamp,zone"
_COUNTED = ",{:z.4f},{:z.4f},{:z.4f},{:z.2f},{:z.6f},{:d},{},{:z.4f}"
_LABELS = {health.value: health.label for health in Health}
_FAULTS = {health.label for health in Health if health.is_fault}


def _timestamps(trend: Trend, rows: slice) -> Iterator[str]:
    """What `moment` would give in ISO 8601, several times faster."""
    offsets_s = trend.utc_offsets_s[rows]
    wall_us = np.rint((trend.times_s[rows] + offsets_s) * 1e6).astype("datetime64[us]")
    suffixes = {
        offset_s: trend.moment(rows.start + row).isoformat(timespec="seconds")[19:]
        for offset_s, row in zip(*np.unique(offsets_s, return_index=True), strict=True)
    }
    walls = np.datetime_as_string(wall_us).tolist()
    for wall, offset_s in zip(walls, offsets_s.tolist(), strict=True):
        yield wall.removesuffix(".000000") + suffixes[offset_s]


def _lines(starts: Iterable[str], estimates: Estimates, identified: Array | None) -> Iterator[str]:
    """Each line begins with one of `starts`. Parameters are written in fault too."""
    reals = (
        *(estimates.count, estimates.count_low, estimates.count_high),
        *(estimates.occupant_co2, estimates.source_ppm_s),
    )
    cells = zip(
        *(column.tolist() for column in reals),
        estimates.occupied.tolist(),
        map(_LABELS.get, estimates.health.tolist()),
        estimates.air_changes.tolist(),
        strict=True,
    )
    ends = [f",,,,,,,{row[6]}," if row[6] in _FAULTS else _COUNTED.format(*row) for row in cells]
    if identified is not None:
        more = starmap(",{:.6g},{:.6g},{:.6g}".format, identified.tolist())
        ends = [end + further for end, further in zip(ends, more, strict=True)]
    return (f"{start}{end.replace(',nan', ',')}\n" for start, end in zip(starts, ends, strict=True))


class Writer:
    """Writes a row for each zone and time. A room's rows have no column for the zone's name."""

    def __init__(self, file: TextIO, trend: Trend, names: Sequence[str], identifies: bool) -> None:
        self._file, self._trend = file, trend
        self._cells = ["" if name == ROOM else "," + _quoted(text_cell(name)) for name in names]
        start = _BUILDING_START if any(self._cells) else "timestamp"
        file.write(",".join((start, _COLUMNS, *IDENTIFIED * identifies)) + "\n")

    def write(self, stretch: Stretch) -> None:
        stamps = _timestamps(self._trend, stretch.times)
        starts = (stamp + cell for stamp in stamps for cell in self._cells)
        is_logged = np.repeat(self._trend.is_logged[stretch.times], len(self._cells)).tolist()
        lines = _lines(starts, stretch.estimates, stretch.identified)
        self._file.write("".join(compress(lines, is_logged)))


def is_building_output(path: Path) -> bool:
    """Whether a replay of a building made this file."""
    header = f"{_BUILDING_START},{_COLUMNS}".encode()
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(header)) == header
    return False


def _quoted(cell: str) -> str:
    # Also at a semicolon, where a spreadsheet that splits there would find a formula's start.
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set('",;') else cell
