"""What the page of a zone and the page of an air handler have in common."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from html import escape

import numpy as np

from ...estimation.signals import HOUR_S, Parameter
from ...pointmap import Member
from ...pointmap.outputs import Heartbeat
from ...report import time_chart
from ...report.page import render
from ...report.room import Panel
from ...units import usual_units
from ..cycle import Gateway
from ..store import History
from .facts import HandlerFacts, ZoneFacts, overrides_in_words
from .frame import badge, figure, links, meaning_of, notice, tone_of
from .markup import html_table, parameter_table, tiles

_SPANS = {"3": "3 hours", "24": "24 hours", "168": "7 days"}
# A week of minutes. A quicker gateway is offered the shorter spans alone.
_MOST_ROWS = 10_800
_OFF_AND_ON = {"motion": ("still", "motion"), "fan": ("stopped", "running")}


def now_html(
    now: ZoneFacts | HandlerFacts,
    problems: Sequence[str],
    figures: Iterable[tuple[str, str, str]],
    related_html: str,
) -> str:
    trouble = "\n".join(filter(None, [meaning_of(now), *problems, *overrides_in_words(now)]))
    return (
        f'<div id="now" data-live><div class="title"><h1>{escape(now.name)}</h1>'
        f'<span class="faint">#{now.id}</span>{badge(now.health, tone_of(now))}{related_html}</div>'
        f"{notice(trouble, 'bad' if tone_of(now) == 'bad' else 'warn') if trouble else ''}"
        f"{tiles(figures)}</div>"
    )


async def recently_html(
    gateway: Gateway,
    member: Member,
    query: Mapping[str, str],
    panels: Callable[[History], Iterable[Panel]],
) -> str:
    own = gateway.site.gateway
    offered = [hours for hours in _SPANS if int(hours) * HOUR_S <= _MOST_ROWS * own.period_s]
    chosen = query["hours"] if query.get("hours") in offered else offered[:2][-1]
    span_s = int(chosen) * HOUR_S
    history = _latest_stretch(await gateway.recent(member.id, span_s), span_s)
    if len(history) > 1:
        charts = "".join(_charts(history, panels(history), own.period_s))
    else:
        cause = "it starts with the second cycle" if own.history_days else "history_days is 0"
        charts = f'<p class="faint">There is no plot: {cause}.</p>'
    spans = links((_SPANS[hours], f"?hours={hours}", hours == chosen) for hours in offered)
    return (
        f'<section><div class="heading"><h2>Recently</h2>{spans}</div>'
        f'<div id="charts" data-live>{charts}</div></section>'
    )


def _latest_stretch(history: History, span_s: float) -> History:
    """What one time axis can hold: nothing from before a step back of the clock, or an outage."""
    times_s = history.times_s
    if not len(times_s):
        return history
    steps_back = np.flatnonzero(np.diff(times_s) < 0)
    rows = history.table[steps_back[-1] + 1 if len(steps_back) else 0 :]
    return replace(history, table=rows[rows[:, 0] >= times_s[-1] - span_s])


def _charts(history: History, panels: Iterable[Panel], period_s: float) -> Iterator[str]:
    clock = datetime.fromtimestamp(history.times_s[-1]).astimezone().tzinfo or UTC
    for number, (title, lines, band, from_zero) in enumerate(panels):
        chart = time_chart(
            *(title, history.times_s, lines, band),
            zone=clock,
            gap_s=5 * period_s,
            from_zero=from_zero,
            tall=number == 0,
        )
        yield render("gateway/status/chart.html", chart=chart)


def parameters_html(parameters: Sequence[Parameter]) -> str:
    if not parameters:
        return ""
    return (
        '<section><h2>Parameters</h2><p class="faint">A value stays assumed until the readings '
        "can show it. A pinned one is given in the site file.</p>"
        f'<div id="parameters" data-live>{parameter_table(parameters)}</div></section>'
    )


def _how(write: Heartbeat) -> str:
    plain = "" if write.fault_value is None else ", where it has a priority array"
    return f"at priority {write.priority}{plain}"


def points_html(member: Member, now: ZoneFacts | HandlerFacts) -> str:
    def reading(role: str) -> str:
        value = now.readings[role]
        if value is None:
            return badge("no reading", "warn")
        if role in _OFF_AND_ON:
            return _OFF_AND_ON[role][value > 0]
        return f"{figure(value)}&nbsp;{usual_units(role)[0]}"

    rows = [(role, escape(str(point)), reading(role)) for role, point in member.points.items()]
    rows += [
        (f"write.{key}", escape(str(write.point)), _how(write))
        for key, write in member.write.mapped.items()
    ]
    if not rows:
        return ""
    table = html_table(("Role", "Point", "Now"), rows)
    return f'<section><h2>Points</h2><div id="points" data-live>{table}</div></section>'
