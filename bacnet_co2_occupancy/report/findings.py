"""Findings about sensors, with dates and in words, and the log that a replay keeps of them."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ..estimation import Estimator
from ..estimation.findings import Finding, FindingKind

if TYPE_CHECKING:  # The gateway loads this module, and has no use for trends.
    from ..trends.trend import Timed

_FACTS: dict[FindingKind, str] = {
    "reads_high": "the CO2 sensor reads {ppm:.0f} ppm high, which the count leaves out",
    "never_low": "CO2 stays {ppm:.0f} ppm above fresh air, which is counted as people",
    "leap": "the CO2 sensor stays up after a leap of {ppm:.0f} ppm, which is counted as people",
    "offset_outdated": "offset_ppm is {before_ppm:+.0f}, and the sensor's is at most {ppm:+.0f}",
    "offset_step": "the CO2 sensor's offset steps from {before_ppm:+.0f} to {ppm:+.0f} ppm",
}
_CURES: dict[FindingKind, str] = {
    "reads_high": "recalibrate it, or pin offset_ppm if the room never empties",
    "never_low": "check the sensor, or pin offset_ppm if the room never empties",
    "leap": "compare it with a reference",
    "offset_outdated": "remove the key if the sensor was recalibrated",
}

_LOOK_EVERY_S = 6 * 3600.0
# An age moves on only as the estimator learns, so one finding's time is not quite fixed.
_SAME_WITHIN_S = 24 * 3600.0

_Row = TypeVar("_Row")


class Dated(NamedTuple):
    finding: Finding
    seen: datetime
    """The time of the estimator's step that gave it."""

    @property
    def found(self) -> datetime | None:
        age_s = self.finding.age_s
        return None if age_s is None else self.seen - timedelta(seconds=round(age_s))

    def text(self, *, is_past: bool = False) -> str:
        """What `is_past` needs no cure, and held until it was last seen."""
        finding, found = self.finding, self.found
        fact = _FACTS[finding.kind].format(ppm=finding.ppm, before_ppm=finding.before_ppm)
        cure = _CURES.get(finding.kind)
        if cure is None:
            return f"{fact} on {found or self.seen:%Y-%m-%d}"
        fact += f", from {found:%Y-%m-%d}" if found else ""
        return f"{fact} until {self.seen:%Y-%m-%d}" if is_past else f"{fact}: {cure}"


class FindingLog:
    """The estimator itself keeps only the latest of each kind."""

    def __init__(self, trend: "Timed", zones: int) -> None:
        self._trend = trend
        self._kept: list[list[Dated]] = [[] for _ in range(zones)]
        self._open: list[dict[str, int]] = [{} for _ in range(zones)]

    def follow(self, estimator: Estimator, rows: Iterable[_Row]) -> Iterator[_Row]:
        """Pass on the `rows`, one for each of the trend's, which the estimator is making."""
        times_s, due_s = self._trend.times_s, -math.inf
        for index, row in enumerate(rows):
            if times_s[index] >= due_s or index == len(times_s) - 1:
                self._look(estimator, self._trend.moment(index))
                due_s = times_s[index] + _LOOK_EVERY_S
            yield row

    def _look(self, estimator: Estimator, now: datetime) -> None:
        for zone, kept in enumerate(self._kept):
            was, self._open[zone] = self._open[zone], {}
            for finding in estimator.findings(zone):
                dated, at = Dated(finding, now), was.get(finding.kind)
                if at is None or _is_later(dated.found, kept[at].found):
                    at = len(kept)
                kept[at : at + 1] = [dated]
                self._open[zone][finding.kind] = at

    def lines(self, zone: int) -> Iterator[str]:
        """Oldest first."""
        still_open = self._open[zone].values()
        for at, dated in enumerate(self._kept[zone]):
            yield dated.text(is_past=at not in still_open)


def _is_later(found: datetime | None, before: datetime | None) -> bool:
    return bool(found and before and (found - before).total_seconds() > _SAME_WITHIN_S)
