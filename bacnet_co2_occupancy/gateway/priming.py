"""Gives a gateway that is not running what a replay has learnt of its zones."""

import asyncio
import json
import os
from typing import NamedTuple

from ..errors import OccupancyError
from ..estimation import Estimator
from ..estimation.group import counted_s
from ..pointmap import Member, Site, Zone
from .resume import snapshots
from .store import Store, ZoneState
from .store.lock import lock_folder


class Primed(NamedTuple):
    primed: list[Zone]
    wiser: list[Zone]
    """Those that had learnt for longer already, and keep that."""


def refuse_if_running(site: Site) -> None:
    """To be called before a long replay, so that it is not made in vain."""
    os.close(lock_folder(site.gateway.state_dir))


def prime(site: Site, estimator: Estimator, time_s: float) -> Primed:
    """`estimator` has the site's members, and took its last step at `time_s`. History stays."""
    return asyncio.run(_prime(site, estimator, time_s))


async def _prime(site: Site, estimator: Estimator, time_s: float) -> Primed:
    states = await snapshots(site, estimator, time_s)
    async with Store(site.gateway, *site.ids) as store:
        result = Primed([], [])
        if store.problem:
            raise OccupancyError(f"{site.gateway.state_dir}: cannot be read: {store.problem}")
        for zone in site.zones:
            new, old = states[zone.id], store.states.get(zone.id)
            is_same = old and old.points.get("return_co2") == new.points["return_co2"]
            if old and is_same and _learnt_s(old) > _learnt_s(new):
                result.wiser.append(zone)
            elif _learnt_s(new):
                result.primed.append(zone)
        taught = {z.air_handler for z in result.primed} - {z.air_handler for z in result.wiser}
        members: list[Member] = [
            *result.primed,
            *(each for each in site.air_handlers if each.name in taught),
        ]
        store.keep({member.id: states[member.id] for member in members})
        if not await store.flush():
            raise OccupancyError(f"{site.gateway.state_dir}: cannot be saved: {store.problem}")
    return result


def _learnt_s(saved: ZoneState) -> float:
    try:
        return counted_s(json.loads(saved.state))
    except (ValueError, TypeError, AttributeError):
        return 0.0
