"""The page of one zone."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from html import escape

import numpy as np

from ...estimation.signals import HOUR_S, Array
from ...pointmap import Zone
from ...report import html_table, parameter_table, tiles, time_chart
from ...report.room import parameter_panels, possible_ppm, room_panels
from ...units import usual_units
from ..cycle import Gateway
from ..pulse import Pulse
from ..store import History
from . import facts
from .facts import ZoneFacts
from .frame import MEANINGS, badge, figure, interval, links, notice, page, tone_of

_SPANS = {"3": "3 hours", "24": "24 hours", "168": "7 days"}
# A week of minutes. A quicker gateway is offered the shorter spans alone.
_MOST_ROWS = 10_800
_AIR_UNITS = {
    "liters-per-second": "L/s",
    "cubic-meters-per-hour": "m³/h",
    "cubic-feet-per-minute": "cfm",
    "cubic-meters-per-second": "m³/s",
}


async def zone_page(gateway: Gateway, pulse: Pulse, index: int, query: Mapping[str, str]) -> str:
    own, zone = gateway.site.gateway, gateway.site.zones[index]
    offered = [hours for hours in _SPANS if int(hours) * HOUR_S <= _MOST_ROWS * own.period_s]
    chosen = query["hours"] if query.get("hours") in offered else offered[:2][-1]
    span_s = int(chosen) * HOUR_S
    history = _latest_stretch(await gateway.recent(zone.id, span_s), span_s)
    if len(history) > 1:
        charts = "".join(_charts(zone, history, own.period_s))
    else:
        cause = "it starts with the second cycle" if own.history_days else "history_days is 0"
        charts = f'<p class="faint">There is no plot: {cause}.</p>'

    (now,) = facts.zones(gateway, pulse, [index])
    troubles = filter(None, [MEANINGS.get(now.health), *facts.zone_problems(gateway, index)])
    trouble = "\n".join(troubles)
    spans = links((_SPANS[hours], f"?hours={hours}", hours == chosen) for hours in offered)
    body = (
        f'<div id="now" data-live><div class="title"><h1>{escape(zone.name)}</h1>'
        f'<span class="faint">#{zone.id}</span>{badge(now.health, tone_of(now))}</div>'
        f"{notice(trouble, 'bad' if tone_of(now) == 'bad' else 'warn') if trouble else ''}"
        f"{tiles(_figures(zone, now))}</div>"
        f'<section><div class="heading"><h2>Recently</h2>{spans}</div>'
        f'<div id="charts" data-live>{charts}</div></section>'
        '<section><h2>Parameters</h2><p class="faint">A value stays assumed until the readings '
        "can show it. A pinned one is given in the site file.</p>"
        f'<div id="parameters" data-live>{parameter_table(gateway.parameters(index))}</div>'
        f'</section><section><h2>Points</h2><div id="points" data-live>{_points(zone, now)}</div>'
        "</section>"
    )
    return page(gateway, facts.service(gateway, pulse), zone.name, body, root="../")


def _latest_stretch(history: History, span_s: float) -> History:
    """What one time axis can hold: nothing from before a step back of the clock, or an outage."""
    times_s = history.times_s
    if not len(times_s):
        return history
    steps_back = np.flatnonzero(np.diff(times_s) < 0)
    rows = history.table[steps_back[-1] + 1 if len(steps_back) else 0 :]
    return History(rows[rows[:, 0] >= times_s[-1] - span_s])


def _figures(zone: Zone, now: ZoneFacts) -> Iterator[tuple[str, str, str]]:
    counting = now.count is not None
    state = "occupied" if now.occupied else "unoccupied"
    yield "People", figure(now.count, 1), state if counting else "no count"
    yield "90 % interval", interval(now) or figure(None), "people"
    from_people = f"{figure(now.occupant_co2)} ppm from people" if counting else "as read"
    yield "CO2, ppm", figure(now.readings["return_co2"]), from_people
    yield "Air changes", figure(now.air_changes, 1), "an hour"
    if air := zone.outdoor_air:
        digits = 3 if air.design < 10 else 0
        remark = f"required; design {figure(air.design, digits)}"
        yield f"Outdoor air, {_AIR_UNITS[air.unit]}", figure(now.outdoor_air, digits), remark


def _charts(zone: Zone, history: History, period_s: float) -> Iterator[str]:
    def column(name: str) -> Array:
        values = history[name]
        if name == "occupants":
            return values.clip(0)
        return possible_ppm(values) if name in ("return_co2", "supply_co2") else values

    clock = datetime.fromtimestamp(history.times_s[-1]).astimezone().tzinfo or UTC
    panels = *room_panels(column, zone.points, "counter"), *parameter_panels(column)
    for title, lines, band, from_zero in panels:
        yield time_chart(
            *(title, history.times_s, lines, band),
            zone=clock,
            gap_s=5 * period_s,
            from_zero=from_zero,
            tall=band is not None,
        )


def _points(zone: Zone, now: ZoneFacts) -> str:
    def reading(role: str) -> str:
        value = now.readings[role]
        if value is None:
            return badge("no reading", "warn")
        if role == "motion":
            return "motion" if value > 0 else "still"
        return f"{figure(value)}&nbsp;{usual_units(role)[0]}"

    rows = [(role, escape(str(point)), reading(role)) for role, point in zone.points.items()]
    rows += [
        (f"write.{key}", escape(str(write.point)), f"at priority {write.priority}")
        for key, write in zone.write.mapped.items()
    ]
    return html_table(("Role", "Point", "Now"), rows)
