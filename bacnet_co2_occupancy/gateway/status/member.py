"""The page of one zone or air handler."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from ...estimation.signals import HOUR_S
from ...pointmap import Member, Zone, outputs
from ...report.chart import Chart, time_chart
from ...report.room import Panel
from ...roles import about, usual_units
from ..cycle import Gateway
from ..heartbeat import Heartbeat
from ..store import History
from . import facts, figures
from .facts import Facts
from .frame import Link, page, zones_href
from .spells import Segment, Spell, segments, spells
from .words import figure, since

_SPANS = {"3": "3 hours", "24": "24 hours", "168": "7 days"}
# A week of minutes. A quicker gateway is offered the shorter spans alone.
_MOST_ROWS = 10_800
_GAP_PERIODS = 5


class Recently(NamedTuple):
    spans: list[Link]
    charts: list[Chart]
    health: list[Segment]


class PointRow(NamedTuple):
    role: str
    point: str
    now: str | None
    """None where there is no reading."""
    remark: str = ""


async def member_page(
    gateway: Gateway, heartbeat: Heartbeat, index: int, query: Mapping[str, str]
) -> str | None:
    """`index` is among the site's members. None if the site has been reloaded meanwhile."""
    site, member = gateway.site, gateway.site.members[index]
    if isinstance(member, Zone):
        plots = await _recently(gateway, member, query, partial(figures.zone_panels, member))
    else:
        plots = await _recently(gateway, member, query, partial(figures.handler_panels, member))
    if gateway.site is not site:
        return None
    now: Facts
    if isinstance(member, Zone):
        (now,) = facts.zones(gateway, heartbeat, [index])
        tiles = figures.zone_figures(member, now)
        serving = (each for each in site.air_handlers if each.name == member.air_handler)
        related = [Link(f"On {each.name}", f"../air-handlers/{each.id}") for each in serving]
    else:
        now = facts.handlers(gateway, heartbeat)[index - len(site.zones)]
        tiles = figures.handler_figures(member, now)
        related = [Link("Its zones", f"../{zones_href(find=member.name)}")] if now.zones else []
    return page(
        *("member.html", gateway, heartbeat, member.name),
        root="../",
        now=now,
        related=related,
        problems=facts.problems(gateway, index),
        figures=list(tiles),
        findings=[each["text"] for each in facts.findings(gateway, index)],
        recently=plots,
        parameters=gateway.parameters(index),
        points=_point_rows(member, now),
        objects=facts.objects(gateway, member),
    )


async def health_spells(gateway: Gateway, member: Member, query: Mapping[str, str]) -> list[Spell]:
    _, history = await _spans(gateway, member, query)
    return spells(history, _GAP_PERIODS * gateway.site.gateway.period_s)


async def _recently(
    gateway: Gateway,
    member: Member,
    query: Mapping[str, str],
    panels: Callable[[History], Iterable[Panel]],
) -> Recently:
    period_s = gateway.site.gateway.period_s
    links, history = await _spans(gateway, member, query)
    if len(history) < 2:
        return Recently(links, [], [])
    health = segments(spells(history, _GAP_PERIODS * period_s), history, period_s)
    return Recently(links, list(_charts(history, panels(history), period_s)), health)


async def _spans(
    gateway: Gateway, member: Member, query: Mapping[str, str]
) -> tuple[list[Link], History]:
    """Those on offer, and the history of the one that is asked for."""
    own = gateway.site.gateway
    offered = [hours for hours in _SPANS if int(hours) * HOUR_S <= _MOST_ROWS * own.period_s]
    chosen = query["hours"] if query.get("hours") in offered else offered[:2][-1]
    span_s = int(chosen) * HOUR_S
    history = _latest_stretch(await gateway.recent(member.id, span_s), span_s)
    return [Link(_SPANS[each], f"?hours={each}", each == chosen) for each in offered], history


def _latest_stretch(history: History, span_s: float) -> History:
    """What one time axis can hold: nothing from before a step back of the clock, or an outage."""
    times_s = history.times_s
    if not len(times_s):
        return history
    steps_back = np.flatnonzero(np.diff(times_s) < 0)
    rows = history.table[steps_back[-1] + 1 if len(steps_back) else 0 :]
    return replace(history, table=rows[rows[:, 0] >= times_s[-1] - span_s])


def _charts(history: History, panels: Iterable[Panel], period_s: float) -> Iterator[Chart]:
    clock = datetime.fromtimestamp(history.times_s[-1]).astimezone().tzinfo or UTC
    for number, (title, lines, band, from_zero) in enumerate(panels):
        yield time_chart(
            *(title, history.times_s, lines, band),
            zone=clock,
            gap_s=_GAP_PERIODS * period_s,
            from_zero=from_zero,
            tall=number == 0,
        )


def _how(write: outputs.Heartbeat) -> str:
    plain = "" if write.fault_value is None else ", where it has a priority array"
    return f"at priority {write.priority}{plain}"


def _point_rows(member: Member, now: Facts) -> list[PointRow]:
    def reading(role: str) -> str | None:
        value = now.readings.get(f"{role}_1", now.readings[role])  # The first of several sensors.
        if value is None:
            return None
        if states := about(role).states:
            return states[value > 0]
        return f"{figure(value)}\N{NO-BREAK SPACE}{usual_units(role)[0]}"

    unread = {role: since(moment) for role, moment in now.unread.items()}
    return [
        PointRow(role, str(point), reading(role), unread.get(role, ""))
        for role, point in member.points.items()
    ] + [
        PointRow(f"write.{key}", str(write.point), "written", _how(write))
        for key, write in member.write.mapped.items()
    ]
