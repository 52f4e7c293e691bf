"""The page of one air handler."""

from collections.abc import Iterator, Mapping
from functools import partial

from ...pointmap import AirHandler
from ...report import Line
from ...report.page import Tile
from ...report.room import Panel, possible_ppm
from ..cycle import Gateway
from ..pulse import Pulse
from ..store import History
from . import facts
from .detail import point_rows, recently
from .facts import HandlerFacts
from .frame import Link, page, zones_href
from .words import air_figure, figure, percent, some


async def handler_page(gateway: Gateway, pulse: Pulse, index: int, query: Mapping[str, str]) -> str:
    handler = gateway.site.air_handlers[index]
    plots = await recently(gateway, handler, query, partial(_panels, handler))
    now = facts.handlers(gateway, pulse)[index]
    return page(
        *("member.html", gateway, pulse, handler.name),
        root="../",
        now=now,
        related=[Link("Its zones", f"../{zones_href(find=handler.name)}")] if now.zones else [],
        problems=facts.problems(gateway, len(gateway.site.zones) + index),
        figures=list(_figures(handler, now)),
        findings=[],
        recently=plots,
        parameters=gateway.handler_parameters(index),
        points=point_rows(handler, now),
    )


def _figures(handler: AirHandler, now: HandlerFacts) -> Iterator[Tile]:
    yield Tile("People", figure(now.count, 1), f"in {some(now.zones, 'zone')}")
    stopped = "the fan is stopped" if now.readings.get("fan") == 0 else ""
    yield Tile("Supply CO2, ppm", figure(now.supply_in_use), stopped or "in use")
    yield Tile("Outdoor air", percent(now.outdoor_share), stopped or "of the supply")
    if air := handler.outdoor_air:
        yield air_figure(air, now.outdoor_air, "required at the intake")


def _panels(handler: AirHandler, history: History) -> Iterator[Panel]:
    yield Panel("People", [Line("estimate", history["count"])])
    co2 = [Line("supply, in use", history["supply_in_use"], "supply")]
    if handler.return_co2:
        co2.insert(0, Line("return", possible_ppm(history["return_co2"]), "co2"))
    yield Panel("CO2, ppm", co2, from_zero=False)
    share = Line("outdoor air", 100 * history["outdoor_share"], "air")
    yield Panel("Outdoor air, % of the supply", [share])
    if handler.supply_airflow:
        yield Panel("Airflow, m³/h", [Line("supply", history["supply_airflow"].clip(0), "air")])
