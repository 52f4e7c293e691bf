"""What `demo` prints. Lines are only ever appended, so it reads the same in a pipe or a log."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TextIO

import numpy as np

BAR_CELLS = 9
COLUMN_WIDTH = BAR_CELLS + 15
# Counted, missed and extra people: green, yellow and red.
_COLOURS = ("32", "33", "31")


@dataclass(frozen=True)
class Sample:
    """One room at one poll. `estimate` is NaN where the gateway gave none."""

    co2_ppm: float
    people: int
    estimate: float


class View:
    """`capacities` gives, by room shown, the count at which its bar is nearly full."""

    def __init__(self, capacities: dict[str, int], stream: TextIO) -> None:
        self._capacities = capacities
        self._stream = stream
        self._coloured = (
            stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        )
        self._marks = "█░+" if (stream.encoding or "").lower().startswith("utf") else "#.+"

    def say(self, line: str = "") -> None:
        print(line.rstrip(), file=self._stream, flush=True)

    def heading(self) -> None:
        counted, missed, extra = (self._draw(kind, 2) for kind in range(3))
        self.say(f"{counted} counted   {missed} there, but missed   {extra} counted, but not there")
        self.say()
        names = "".join(f" {name:<{COLUMN_WIDTH}}" for name in self._capacities)
        self.say(" " * 5 + self._paint(names.rstrip(), "1"))
        self.say("time " + f" {' ppm true  est':<{COLUMN_WIDTH}}" * len(self._capacities))

    def row(self, clock: str, samples: Sequence[Sample]) -> None:
        cells = []
        for sample, capacity in zip(samples, self._capacities.values(), strict=True):
            estimate = "-" if math.isnan(sample.estimate) else f"{sample.estimate:.1f}"
            numbers = f"{sample.co2_ppm:4.0f} {sample.people:4} {estimate:>4}"
            cells.append(f" {numbers} {self._bar(sample, capacity)}")
        self.say(clock + "".join(cells))

    def summary(self, polls: Sequence[Mapping[str, Sample]]) -> None:
        self.say()
        self.say(f"Error in people, over the {len(polls)} polls of this simulated day:")
        titles = f"{'':<18}{'mean':>6}{'RMSE':>7}{'RMSE of answering 0':>22}{'polls answered':>17}"
        self.say(self._paint(titles, "1"))
        for name in polls[0]:
            samples = (poll[name] for poll in polls)
            pairs = [(s.people, s.estimate) for s in samples if not math.isnan(s.estimate)]
            if not pairs:
                self.say(f"{name:<18}no estimate")
                continue
            people, estimates = np.array(pairs).T
            error = estimates - people
            self.say(
                f"{name:<18}{np.abs(error).mean():6.2f}{np.sqrt(np.mean(error**2)):7.2f}"
                f"{np.sqrt(np.mean(people**2)):22.2f}{len(pairs):17}"
            )

    def _bar(self, sample: Sample, capacity: int) -> str:
        # One cell is kept spare, so that counting too many shows even in a full room.
        cells_per_person = (BAR_CELLS - 1) / capacity
        estimate = 0.0 if math.isnan(sample.estimate) else sample.estimate
        true_cells = round(sample.people * cells_per_person)
        # Rounding the error, not the estimate, keeps a near miss from showing as a whole cell.
        error_cells = round((estimate - sample.people) * cells_per_person)
        missed = min(true_cells, max(0, -error_cells))
        extra = min(BAR_CELLS - true_cells, max(0, error_cells))
        bar = self._draw(0, true_cells - missed) + self._draw(1, missed) + self._draw(2, extra)
        return bar + " " * (BAR_CELLS - true_cells - extra)

    def _draw(self, kind: int, cells: int) -> str:
        return self._paint(self._marks[kind] * cells, _COLOURS[kind])

    def _paint(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self._coloured and text else text
