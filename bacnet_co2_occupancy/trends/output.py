"""A replay's estimates as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import starmap
from pathlib import Path
from typing import TextIO

import numpy as np

from ..estimation import Estimates, Health
from ..estimation.signals import IDENTIFIED, Array
from ..tables import text_cell
from .trend import Timed

_COLUMNS = "count,count_low,count_high,occupant_co2,source_ppm_s,occupied,health,air_changes"
_BUILDING_START = "timestamp,zone"
_COUNTED = ",{:z.4f},{:z.4f},{:z.4f},{:z.2f},{:z.6f},{:d},{},{:z.4f}"
_LABELS = {health.value: health.label for health in Health}
_FAULTS = {health.label for health in Health if health.is_fault}
ROWS_AT_ONCE = 8192


def _timestamps(trend: Timed, rows: slice) -> Iterator[str]:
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


def _write_rows(
    file: TextIO, starts: Iterable[str], rows: slice, estimates: Estimates, identified: Array | None
) -> None:
    """Each line begins with one of `starts`. Parameters are written in fault too."""
    reals = (
        *(estimates.count, estimates.count_low, estimates.count_high),
        *(estimates.occupant_co2, estimates.source_ppm_s),
    )
    cells = zip(
        *(column[rows].tolist() for column in reals),
        estimates.occupied[rows].tolist(),
        map(_LABELS.get, estimates.health[rows].tolist()),
        estimates.air_changes[rows].tolist(),
        strict=True,
    )
    ends = [f",,,,,,,{row[6]}," if row[6] in _FAULTS else _COUNTED.format(*row) for row in cells]
    if identified is not None:
        more = starmap(",{:.6g},{:.6g},{:.6g}".format, identified[rows].tolist())
        ends = [end + further for end, further in zip(ends, more, strict=True)]
    lines = (start + end.replace(",nan", ",") for start, end in zip(starts, ends, strict=True))
    file.write("\n".join(lines) + "\n")


def _write_header(file: TextIO, start: str, identifies: bool) -> None:
    file.write(",".join((start, _COLUMNS, *IDENTIFIED * identifies)) + "\n")


def write_estimates(
    file: TextIO, trend: Timed, estimates: Estimates, identified: Array | None = None
) -> None:
    """One zone's. `estimates` and `identified` follow the trend's rows."""
    _write_header(file, "timestamp", identified is not None)
    for start in range(0, len(trend.times_s), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        _write_rows(file, _timestamps(trend, rows), rows, estimates, identified)


class BuildingWriter:
    """Writes a row for each zone and time, a stretch of times at once."""

    def __init__(self, file: TextIO, trend: Timed, names: Sequence[str], identifies: bool) -> None:
        self._file, self._trend = file, trend
        self._cells = ["," + _quoted(text_cell(name)) for name in names]
        _write_header(file, _BUILDING_START, identifies)

    def write(self, times: slice, estimates: Estimates, identified: Array | None) -> None:
        """The arrays run over the zones, for each of these times in turn."""
        starts = (stamp + cell for stamp in _timestamps(self._trend, times) for cell in self._cells)
        _write_rows(self._file, starts, slice(None), estimates, identified)


def is_building_output(path: Path) -> bool:
    """Whether a BuildingWriter made this file."""
    header = f"{_BUILDING_START},{_COLUMNS}".encode()
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(header)) == header
    return False


def _quoted(cell: str) -> str:
    # Also at a semicolon, where a spreadsheet that splits there would find a formula's start.
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set('",;') else cell
