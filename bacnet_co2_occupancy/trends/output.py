"""A replay's estimates as CSV."""

from collections.abc import Iterator
from itertools import starmap
from typing import TextIO

import numpy as np

from ..estimation import Estimates, Health
from ..estimation.signals import IDENTIFIED, Array
from .trend import Trend

_HEADER = (
    "timestamp,count,count_low,count_high,occupant_co2,source_ppm_s,occupied,health,air_changes"
)
_COUNTED = "{},{:z.4f},{:z.4f},{:z.4f},{:z.2f},{:z.6f},{:d},{},{:z.4f}"
_LABELS = {health.value: health.label for health in Health}
_FAULTS = {health.label for health in Health if health.is_fault}
_ROWS_AT_ONCE = 8192


def _timestamps(trend: Trend, rows: slice) -> Iterator[str]:
    """What `Trend.moment` would give in ISO 8601, several times faster."""
    offsets_s = trend.utc_offsets_s[rows]
    wall_us = np.rint((trend.times_s[rows] + offsets_s) * 1e6).astype("datetime64[us]")
    suffixes = {
        offset_s: trend.moment(rows.start + row).isoformat(timespec="seconds")[19:]
        for offset_s, row in zip(*np.unique(offsets_s, return_index=True), strict=True)
    }
    walls = np.datetime_as_string(wall_us).tolist()
    for wall, offset_s in zip(walls, offsets_s.tolist(), strict=True):
        yield wall.removesuffix(".000000") + suffixes[offset_s]


def write_estimates(
    file: TextIO, trend: Trend, estimates: Estimates, identified: Array | None = None
) -> None:
    """`estimates` and `identified` follow the trend's rows. Parameters are written in fault too."""
    file.write(",".join((_HEADER, *(() if identified is None else IDENTIFIED))) + "\n")
    reals = (
        *(estimates.count, estimates.count_low, estimates.count_high),
        *(estimates.occupant_co2, estimates.source_ppm_s),
    )
    for start in range(0, len(trend.times_s), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        cells = zip(
            _timestamps(trend, rows),
            *(column[rows].tolist() for column in reals),
            estimates.occupied[rows].tolist(),
            map(_LABELS.get, estimates.health[rows].tolist()),
            estimates.air_changes[rows].tolist(),
            strict=True,
        )
        lines = (
            f"{row[0]},,,,,,,{row[7]}," if row[7] in _FAULTS else _COUNTED.format(*row)
            for row in cells
        )
        if identified is not None:
            ends = starmap(",{:.6g},{:.6g},{:.6g}".format, identified[rows].tolist())
            lines = (line + end for line, end in zip(list(lines), ends, strict=True))
        file.write("\n".join(lines).replace(",nan", ",") + "\n")
