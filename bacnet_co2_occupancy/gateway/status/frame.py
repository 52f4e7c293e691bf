"""What every page of the status page has. Arguments are text unless their names end in _html."""

import re
from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from html import escape
from importlib.resources import files

from ...estimation.signals import Health
from ...pointmap.outputs import Intake, OutdoorAir
from ..cycle import Gateway
from .facts import STALE, HandlerFacts, Service, ZoneFacts, overrides_in_words
from .markup import html_page

_MEANINGS = {
    Health.STARTING.label: "Waiting for the first valid CO2 reading",
    Health.NO_DATA.label: "The CO2 point cannot be read",
    Health.SENSOR_FAULT.label: "The controller marks the CO2 sensor as faulty or out of service",
    Health.OUT_OF_RANGE.label: "CO2 is impossible, or jumps faster than air can",
    Health.FROZEN.label: "CO2 does not move, or stays at the top of its range: the sensor is stuck",
    Health.WRONG_UNIT.label: "The CO2 point's unit is not one of CO2",
    Health.SUPPLY_LOST.label: "Supply CO2 is missing or wrong, so the count is less sure",
    Health.AIRFLOW_LOST.label: "Airflow is missing, so the count is less sure",
    Health.MOTION_LOST.label: "Motion is missing or stuck, so the count rests on CO2 alone",
    Health.WRITE_FAILED.label: "A value is not reaching its controller",
    Health.HANDLER_POINT_LOST.label: (
        "A point of its air handler is missing or wrong, so the count is less sure"
    ),
    Health.SENSOR_DISAGREES.label: "Its CO2 sensor disagrees with the others on its air handler",
    Health.SENSOR_SATURATED.label: (
        "CO2 is at the top of its sensor's range, so the count is only a lower bound"
    ),
    Health.SENSOR_OFFSET.label: "The CO2 sensor is hundreds of ppm out, so the count is less sure",
    Health.CO2_BACKSTOP.label: (
        "CO2 is higher than the count explains, so outdoor air follows the CO2 itself"
    ),
    Health.VOLUME_IMPLAUSIBLE.label: "Its volume does not fit its floor area or seats",
    Health.AIRFLOW_CONTRADICTED.label: "CO2 contradicts the airflow, so the count may be far out",
    Health.SUPPLY_SWAPPED.label: "Supply and return CO2 look swapped, so the count is too low",
    Health.OVER_SEATS.label: "The count has stayed above the seats",
    STALE: "The gateway has stopped counting",
}
_HANDLER_MEANINGS = {
    Health.STARTING.label: "Waiting for the first count of one of its zones",
    Health.NO_DATA.label: "None of its zones has a count",
    Health.HANDLER_POINT_LOST.label: "A point is missing or wrong, so the counts are less sure",
    Health.ZONES_MISSING.label: "Some of its zones have no count, so the total is too low",
    Health.SENSOR_DISAGREES.label: "A CO2 sensor disagrees with the others, and is left out",
    Health.SENSOR_SATURATED.label: "A CO2 sensor is at its top, so the total is only a lower bound",
    Health.SENSOR_OFFSET.label: "A zone's CO2 sensor is hundreds of ppm out",
    Health.CO2_BACKSTOP.label: "A zone's outdoor air follows its CO2, which raises the intake",
    Health.VOLUME_IMPLAUSIBLE.label: "A zone's volume does not fit its floor area or seats",
    Health.AIRFLOW_CONTRADICTED.label: "A zone's CO2 contradicts its airflow",
    Health.SUPPLY_SWAPPED.label: "Its supply and return CO2, or those of a zone, look swapped",
}

_AIR_UNITS = {
    "liters-per-second": "L/s",
    "cubic-meters-per-hour": "m³/h",
    "cubic-feet-per-minute": "cfm",
    "cubic-meters-per-second": "m³/s",
}

OVERRIDDEN = "overridden"
_TABS = {"Zones": "", "Air handlers": "air-handlers", "Devices": "devices"}
_HEAD_HTML = "".join(
    f"<{tag}>{files(__package__).joinpath(name).read_text('utf-8')}</{tag}>"
    for tag, name in (("style", "status.css"), ("script", "refresh.js"))
)


def _hashes(tag: str) -> str:
    texts = re.findall(f"<{tag}>(.*?)</{tag}>", html_page("", "", _HEAD_HTML), re.DOTALL)
    return " ".join(f"'sha256-{b64encode(sha256(t.encode()).digest()).decode()}'" for t in texts)


# Style attributes place a chart's labels. With nothing to load, they can do no more than that.
ALLOWS = (
    f"script-src {_hashes('script')}; style-src {_hashes('style')}; "
    "style-src-attr 'unsafe-inline'; img-src data:; connect-src 'self'; form-action 'self'"
)


def page(gateway: Gateway, service: Service, title: str, body_html: str, root: str = "./") -> str:
    """Links are relative, by way of `root`, so that a proxy can serve it under any path.

    The script renews each element that has `data-live`, by its id.
    """
    own = gateway.site.gateway
    names = [name for name in _TABS if name != "Air handlers" or gateway.site.air_handlers]
    tabs = links((name, root + _TABS[name], name == title) for name in names)
    moment = service.last_cycle and service.last_cycle.astimezone()
    as_of = f"Counted {moment:%a} {moment.day} {moment:%b, %H:%M:%S %Z}" if moment else ""
    return html_page(
        f"{title}: {own.name}",
        f'<header><a href="{root}">{escape(own.name)}</a>{tabs}'
        f'<span id="as-of" class="faint" data-live>{escape(as_of)}</span></header>'
        '<p id="lost" class="notice bad" role="alert" hidden>'
        "The gateway does not answer. What follows is out of date.</p>"
        f'<div id="notices" data-live>{"".join(_notices(gateway, service))}</div>{body_html}'
        f'<footer class="faint">BACnet device {own.device_id} at {escape(own.address)}, polling '
        f'every {own.period_s:g} s<span><a href="{root}status.json">JSON</a>'
        f'<a href="{root}metrics">Metrics</a><a href="{root}health">Health</a></span></footer>',
        _HEAD_HTML,
    )


def _notices(gateway: Gateway, service: Service) -> Iterable[str]:
    if service.state == "stalled":
        yield notice("Cycles have stopped, so no count is current. Restart the gateway.", "bad")
    if problem := service.store_problem:
        yield notice(f"Learning and history are not being saved ({problem}). Counting goes on.")
    if gateway.dry_run:
        yield notice("Dry run: nothing is written to controllers.")


def notice(text: str, tone: str = "warn") -> str:
    return f'<p class="notice {tone}">{escape(text)}</p>'


def links(choices: Iterable[tuple[str, str, bool]]) -> str:
    """A row of choices, each as its label, its address and whether it is the current one."""
    anchors = (
        f'<a href="{escape(href)}"{" aria-current=page" * is_current}>{escape(label)}</a>'
        for label, href, is_current in choices
    )
    return f"<nav>{''.join(anchors)}</nav>"


def badge(text: str, tone: str) -> str:
    return f'<span class="badge {tone}">{escape(text)}</span>'


def meaning_of(member: ZoneFacts | HandlerFacts) -> str | None:
    """What its health means, unless that is ok."""
    own = _HANDLER_MEANINGS if isinstance(member, HandlerFacts) else {}
    return own.get(member.health) or _MEANINGS.get(member.health)


def health_cell(member: ZoneFacts | HandlerFacts) -> str:
    overrides = overrides_in_words(member)
    remarks = filter(None, [meaning_of(member), *overrides])
    return (
        badge(member.health, tone_of(member))
        + (f" {badge(OVERRIDDEN, 'warn')}" if overrides else "")
        + "".join(f"<small>{escape(remark)}</small>" for remark in remarks)
    )


def name_cell(member: ZoneFacts | HandlerFacts, folder: str) -> str:
    link = f'<a href="{folder}/{member.id}">{escape(member.name)}</a>'
    return f'{link} <span class="faint">#{member.id}</span>'


def tone_of(member: ZoneFacts | HandlerFacts) -> str:
    if member.health == Health.OK.label:
        return "good"
    return "bad" if member.in_fault and member.health != Health.STARTING.label else "warn"


def figure(value: float | None, digits: int = 0) -> str:
    if value is None:
        return "–"
    return f"{value:z.{digits}f}" if abs(value) < 1e7 else f"{value:.2g}"


def air_figure(air: OutdoorAir | Intake, flow: float | None, remark: str) -> tuple[str, str, str]:
    digits = 3 if air.design < 10 else 0
    label = f"Outdoor air, {_AIR_UNITS[air.unit]}"
    return label, figure(flow, digits), f"{remark}; design {figure(air.design, digits)}"


def percent(share: float | None) -> str:
    return figure(None) if share is None else f"{100 * share:z.0f} %"


def interval(zone: ZoneFacts) -> str:
    return "" if zone.count is None else f"{figure(zone.count_low)} to {figure(zone.count_high)}"
