"""The lines that `replay` prints."""

from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np

from ..estimation import Health
from ..estimation.signals import Array
from ..faults import NO_COUNT
from ..report.findings import FindingLog
from ..trends import ROOM, Stretch, Trend, score
from ..words import first_few

_MOST_NAMED = 10


def extent(trend: Trend) -> str:
    start, end = trend.moment(0).isoformat(), trend.moment(-1).isoformat()
    return f"rows: {trend.is_logged.sum()}, from {start} to {end}"


def print_findings(log: FindingLog, names: Sequence[str], file: TextIO) -> None:
    lines = [
        line if name == ROOM else f"{name}: {line}"
        for zone, name in enumerate(names)
        for line in log.lines(zone)
    ]
    if lines:
        print("For the technician", *lines, sep="\n  ", file=file)


class Tally:
    """What is said of a replay at its end. Give it every stretch."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._rows_by_state = np.zeros(max(Health) + 1, int)
        self._most_people = np.nan
        self._against_truth: list[Array] = []
        self.has_count = np.zeros(len(names), bool)

    def add(self, stretch: Stretch) -> None:
        estimates, truth = stretch.estimates, stretch.true_counts
        self._rows_by_state += np.bincount(estimates.health, minlength=len(self._rows_by_state))
        counts = estimates.count.reshape(-1, len(self._names))
        self.has_count |= ~np.isin(estimates.health, NO_COUNT).reshape(counts.shape).all(axis=0)
        if not np.isnan(counts).all():
            self._most_people = np.fmax(self._most_people, np.nansum(counts, axis=1).max())
        columns = truth, estimates.count, estimates.count_low, estimates.count_high
        self._against_truth.append(np.array(columns)[:, truth >= 0])

    def lines(self) -> Iterator[str]:
        rows = self._rows_by_state
        states = sorted(np.flatnonzero(rows).tolist(), key=lambda state: -rows[state])
        yield f"health: {', '.join(f'{Health(state).label} {rows[state]}' for state in states)}"
        if not self.has_count.any():
            return
        if not np.isnan(self._most_people):
            yield f"most people at once: {self._most_people:.1f}"
        if lacking := [self._names[at] for at in np.flatnonzero(~self.has_count).tolist()]:
            yield f"never a count: {', '.join(first_few(lacking, _MOST_NAMED))}"

    def score_lines(self, used_counts: bool) -> Iterator[str]:
        if (scored := score(*np.hstack(self._against_truth))) is None:
            return
        use = "also learnt from, so the score flatters" if used_counts else "not learnt from"
        yield f"Score against {scored.rows} true counts ({use})"
        yield f"RMSE: {scored.rmse:.2f} persons (always answering zero: {scored.rmse_of_zero:.2f})"
        if scored.covered is not None:
            share = f"{scored.covered * 100:.0f} %"
            yield f"the 90 % interval holds the true count in {share} of occupied rows"
        if scored.rows_without_estimate:
            yield f"true counts left out for want of an estimate: {scored.rows_without_estimate}"
