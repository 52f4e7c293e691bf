"""Findings about a zone, with dates and in words, and the log that a replay keeps of them."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ..estimation import Estimator
from ..findings import Finding

if TYPE_CHECKING:  # The gateway loads this module, and has no use for trends.
    from ..trends.trend import Trend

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
        """What `is_past` needs no remedy, and held until it was last seen."""
        finding, found = self.finding, self.found
        fact, remedy = finding.fact, finding.remedy
        if not remedy:
            return f"{fact} on {found or self.seen:%Y-%m-%d}"
        fact += f", from {found:%Y-%m-%d}" if found else ""
        return f"{fact} until {self.seen:%Y-%m-%d}" if is_past else f"{fact}: {remedy}"


class FindingLog:
    """The estimator itself keeps only the latest of each kind."""

    def __init__(self, trend: "Trend", zones: int) -> None:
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

    def kept(self, zone: int) -> list[tuple[Dated, bool]]:
        """Oldest first, each with whether it still holds."""
        still_open = self._open[zone].values()
        return [(dated, at in still_open) for at, dated in enumerate(self._kept[zone])]

    def lines(self, zone: int) -> Iterator[str]:
        return (dated.text(is_past=not is_open) for dated, is_open in self.kept(zone))


def _is_later(found: datetime | None, before: datetime | None) -> bool:
    return bool(found and before and (found - before).total_seconds() > _SAME_WITHIN_S)
