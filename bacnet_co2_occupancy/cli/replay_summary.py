"""The lines that `replay` prints of a room and of a building alike."""

from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ..estimation import Health, ZoneSettings
from ..report.findings import FindingLog
from ..trends import Score
from ..trends.trend import Timed
from .text_table import counted


def extent(trend: Timed) -> str:
    start, end = trend.moment(0).isoformat(), trend.moment(-1).isoformat()
    return f"rows: {len(trend.times_s)}, from {start} to {end}"


def health_line(rows: NDArray[np.intp]) -> str:
    """`rows` is indexed by Health."""
    states = sorted(np.flatnonzero(rows).tolist(), key=lambda state: -rows[state])
    return f"health: {', '.join(f'{Health(state).label} {rows[state]}' for state in states)}"


def print_findings(log: FindingLog, names: Sequence[str | None], file: TextIO) -> None:
    """A zone's name is None where it is the only one."""
    lines = [
        f"{name}: {line}" if name else line
        for zone, name in enumerate(names)
        for line in log.lines(zone)
    ]
    if lines:
        print("For the technician", *lines, sep="\n  ", file=file)


def print_unsmoothed(zones: Sequence[ZoneSettings], file: TextIO) -> None:
    """`zones` are those that --hindsight was asked for."""
    if live := sum(zone.method == "paper" for zone in zones):
        whose = counted(live, "zone")
        print(f'  live counts, as method = "paper" has no hindsight: {whose}', file=file)


def score_lines(scored: Score, used_counts: bool) -> Iterator[str]:
    use = "also learnt from, so the score flatters" if used_counts else "not learnt from"
    yield f"Score against {scored.rows} true counts ({use})"
    yield f"RMSE: {scored.rmse:.2f} persons (always answering zero: {scored.rmse_of_zero:.2f})"
    if scored.covered is not None:
        share = f"{scored.covered * 100:.0f} %"
        yield f"the 90 % interval holds the true count in {share} of occupied rows"
    if scored.rows_without_estimate:
        yield f"true counts left out for want of an estimate: {scored.rows_without_estimate}"
