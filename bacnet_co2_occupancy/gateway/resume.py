"""Carries the estimator's state across a restart or a reload."""

import asyncio
import json
import logging
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..estimation import Estimator
from ..estimation.signals import DAY_S, ROLES
from ..pointmap import Member, Site, Zone
from .store import Sighting, ZoneState
from .yielding import yielding

_log = logging.getLogger(__name__)

# Long enough for any room to have forgotten who was in it.
_UNKNOWN_DOWNTIME_S = 86_400.0
_LONGEST_DOWNTIME_S, _WEEK_S = 30 * DAY_S, 7 * DAY_S
# Saved among an air handler's points, so that a zone that is given its id inherits nothing.
_KIND = "kind"


def new_estimator(site: Site) -> Estimator:
    handlers = {handler.name: handler.points.keys() for handler in site.air_handlers}
    return Estimator(site.zones, [set(zone.roles) for zone in site.zones], handlers)


def resume(site: Site, states: Mapping[int, ZoneState]) -> Estimator:
    """An estimator with what still applies of each zone's and air handler's saved state."""
    estimator, usable = new_estimator(site), []
    for index, member in _indexed(site):
        saved, points = states.get(member.id), _points(site, member)
        if saved and saved.points.get(_KIND) == points.get(_KIND):
            changed = {role for role, _ in points.items() ^ saved.points.items()}
            restore = Estimator.restore if isinstance(member, Zone) else Estimator.restore_handler
            try:
                restore(estimator, index, json.loads(saved.state), changed)
                usable.append((restore, index, saved.state, changed))
            except ValueError as error:
                _log.warning(
                    "%s %d starts anew: its saved state is unusable: %s",
                    *(member.kind, member.id, error),
                )
    if len(usable) < len(states):
        # A restore that failed may have been left half done.
        estimator = new_estimator(site)
        for restore, index, state, changed in usable:
            restore(estimator, index, json.loads(state), changed)
    return estimator


def downtime_s(states: Mapping[int, ZoneState], now_s: float) -> float:
    """Only the wall clock spans a restart. Where it has gone back, the gap is taken as long."""
    gaps_s = [now_s - saved.time_s for saved in states.values()]
    if not all(gap_s >= 0 for gap_s in gaps_s):
        _log.warning(
            "the clock is %.1f hours behind the last save. If it is wrong now, set it. Reports "
            "will keep the counts that were already stored for those hours",
            -min(gaps_s) / 3600,
        )
        return _UNKNOWN_DOWNTIME_S
    return _shortened_s(max(gaps_s, default=0.0))


def _shortened_s(gap_s: float) -> float:
    """By whole weeks, so that what was learnt of each hour of the week stays in its place."""
    return gap_s - _WEEK_S * max(math.ceil((gap_s - _LONGEST_DOWNTIME_S) / _WEEK_S), 0)


async def levelled(
    site: Site, states: Mapping[int, ZoneState], to_s: float | None = None
) -> dict[int, ZoneState]:
    """All as of that time, or else of the latest, since they take their next step together.

    A zone's is older if it has been out of the site file, or comes from a trend.
    """
    result, times_s = dict(states), {state.time_s for state in states.values()}
    to_s = max(times_s, default=0.0) if to_s is None else to_s
    for time_s in times_s - {to_s}:
        old = {key: state for key, state in states.items() if state.time_s == time_s}
        if zones := [zone for zone in site.zones if zone.id in old]:
            part = replace(site, zones=zones)
            estimator = await asyncio.to_thread(resume, part, old)
            gap_s = _shortened_s(to_s - time_s) if to_s > time_s else _UNKNOWN_DOWNTIME_S
            estimator.step(gap_s, np.full((len(zones), len(ROLES)), np.nan))
            aged = await snapshots(part, estimator, to_s)
            old = {key: aged.get(key, state) for key, state in old.items()}
        result |= {key: state._replace(time_s=to_s) for key, state in old.items()}
    return result


async def snapshots(site: Site, estimator: Estimator, time_s: float) -> dict[int, ZoneState]:
    """The state of every zone and air handler, by its id."""
    states = {}
    async for index, member in yielding(_indexed(site)):
        snapshot = estimator.snapshot if isinstance(member, Zone) else estimator.handler_snapshot
        state = json.dumps(snapshot(index), separators=(",", ":"))
        states[member.id] = ZoneState(time_s, _points(site, member), state)
    return states


async def sightings(site: Site, estimator: Estimator, time_s: float) -> list[Sighting]:
    """What has been found about the zones, which the estimator itself forgets once it is over."""
    return [
        Sighting(zone.id, time_s, finding)
        async for index, zone in yielding(enumerate(site.zones))
        for finding in estimator.findings(index)
    ]


def _indexed(site: Site) -> list[tuple[int, Member]]:
    """Each with its index among its own kind, as the estimator knows it."""
    return [*enumerate(site.zones), *enumerate(site.air_handlers)]


def _points(site: Site, member: Member) -> dict[str, str]:
    points = {
        role: site.place_of(point)
        + (f" {point.unit}" if point.unit else "")
        + (f" × {point.scale:g} + {point.offset:g}" if point.is_scaled else "")
        + (f" on in {point.on_states}" if point.on_states else "")
        for role, point in member.points.items()
    }
    points = dict.fromkeys(member.roles, "head_count") | points
    return points if isinstance(member, Zone) else points | {_KIND: member.kind}
