"""Carries the estimator's state across a restart."""

import logging
from collections.abc import Mapping

from ..estimation import ALL_ROLES, Estimator
from ..pointmap import Site, Zone
from .store import ZoneState
from .turns import in_turns

_log = logging.getLogger(__name__)

# Long enough for any room to have forgotten who was in it.
_UNKNOWN_DOWNTIME_S = 86_400.0
_LONGEST_DOWNTIME_S = 30 * 86_400.0


def new_estimator(site: Site) -> Estimator:
    return Estimator(site.zones, [zone.points.keys() for zone in site.zones])


def resume(site: Site, states: Mapping[int, ZoneState]) -> Estimator:
    """An estimator with what still applies of each zone's saved state."""
    estimator, usable = new_estimator(site), []
    for index, zone in enumerate(site.zones):
        if saved := states.get(zone.id):
            points = _points(site, zone)
            changed = {role for role in ALL_ROLES if points.get(role) != saved.points.get(role)}
            try:
                estimator.restore(index, saved.state, changed)
                usable.append((index, saved.state, changed))
            except ValueError as error:
                _log.warning("zone %d starts anew: its saved state is unusable: %s", zone.id, error)
    if len(usable) < len(states):
        # A restore that failed may have left its zone half done.
        estimator = new_estimator(site)
        for arguments in usable:
            estimator.restore(*arguments)
    return estimator


def downtime_s(states: Mapping[int, ZoneState], now_s: float) -> float:
    """Only the wall clock spans a restart. Where it has gone back, the gap is taken as long."""
    gaps_s = [now_s - saved.time_s for saved in states.values()]
    if not all(gap_s >= 0 for gap_s in gaps_s):
        return _UNKNOWN_DOWNTIME_S
    return min(max(gaps_s, default=0.0), _LONGEST_DOWNTIME_S)


async def snapshots(site: Site, estimator: Estimator, time_s: float) -> dict[int, ZoneState]:
    """Every zone's state, by its id."""
    return {
        zone.id: ZoneState(time_s, _points(site, zone), estimator.snapshot(index))
        async for index, zone in in_turns(enumerate(site.zones))
    }


def _points(site: Site, zone: Zone) -> dict[str, str]:
    """By device instance, so that renaming a device or changing its address changes no point."""
    return {
        role: f"{site.devices[point.device].id}/{point.object_type}:{point.instance}"
        + (f" {point.unit}" if point.unit else "")
        for role, point in zone.points.items()
    }
