"""The checks that need only a zone's keys, its readings and its count, whatever its method."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set

from ...findings import Finding
from ..memory import Json
from ..per_zone import Mask, Ops, PerZone, marked, setting
from ..settings import ZoneSettings
from ..signals import HOUR_S, MOST_AIRFLOW_PER_H, ROLES, Counted
from .excess import Excess
from .latch import Timer
from .size import size_finding

_CHECK_EVERY_S = 600.0
_AIRFLOW = ROLES.index("airflow")
# People stand too, and a count is a little off. Only the low end of its interval is held to that.
_CROWD_SHARE, _CROWD_S = 1.1, 2 * HOUR_S
# That end is near zero until the ventilation is learnt, so a count far over is named as well.
_FAR_OVER_SHARE = 1.5
_IMPOSSIBLE_S = 1800.0


class Checks:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp, self._zones, self._timer = xp, zones, Timer(_CHECK_EVERY_S)
        self._sizes = [*map(size_finding, zones)]
        self.missized: Mask = marked(xp, (each is not None for each in self._sizes))
        self._most_people = _CROWD_SHARE * setting(xp, zones, "seats") + 1
        metered = marked(xp, ("airflow" in each for each in roles))
        self._metered_m3 = xp.where(metered, setting(xp, zones, "volume_m3"), math.nan)
        self.crowd, self._impossible_flow = (Excess().spread(xp, len(zones)) for _ in range(2))

    def step(
        self, elapsed_s: float, readings: Sequence[PerZone], counted: Counted, well: Mask
    ) -> None:
        if not (span_s := self._timer.tick(elapsed_s)):
            return
        xp = self._xp
        people = xp.where(well, counted.people, math.nan)
        most = self._most_people
        crowded = well & ((counted.people_low > most) | (people > _FAR_OVER_SHARE * most))
        self.crowd.judge(xp, span_s, people, crowded, _CROWD_S)
        per_h = readings[_AIRFLOW] / self._metered_m3
        impossible = (per_h > MOST_AIRFLOW_PER_H) & (per_h < math.inf)
        self._impossible_flow.judge(xp, span_s, per_h, impossible, _IMPOSSIBLE_S)

    def findings(self, index: int) -> Iterator[Finding]:
        if size := self._sizes[index]:
            yield size
        yield from self._impossible_flow.findings(index, "airflow_impossible")
        yield from self.crowd.findings(index, "over_seats")

    def snapshot(self, index: int) -> dict[str, Json]:
        return {
            "sizes": self._sized(index),
            "crowd": self.crowd.snapshot(index),
            "gale": self._impossible_flow.snapshot(index),
        }

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        """A corrected key or point may be the cure, so the checks then start anew."""
        if saved["sizes"] == self._sized(index) and not moved:
            self.crowd.restore(index, saved["crowd"])
            self._impossible_flow.restore(index, saved["gale"])

    def _sized(self, index: int) -> list[float | None]:
        zone = self._zones[index]
        return [zone.volume_m3, zone.seats, zone.occupant_age, zone.activity_met]
