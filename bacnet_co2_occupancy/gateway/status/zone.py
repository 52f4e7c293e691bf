"""The page of one zone."""

from collections.abc import Iterator, Mapping
from functools import partial

from ...control.backstop import limit_ppm
from ...estimation.signals import Array
from ...pointmap import Zone
from ...report.page import Tile
from ...report.room import Panel, parameter_panels, possible_ppm, room_panels
from ..cycle import Gateway
from ..pulse import Pulse
from ..store import History
from . import facts
from .detail import point_rows, recently
from .facts import ZoneFacts
from .frame import Link, page
from .words import air_figure, figure, interval, some


async def zone_page(gateway: Gateway, pulse: Pulse, index: int, query: Mapping[str, str]) -> str:
    zone = gateway.site.zones[index]
    plots = await recently(gateway, zone, query, partial(_panels, zone))
    (now,) = facts.zones(gateway, pulse, [index])
    return page(
        *("member.html", gateway, pulse, zone.name),
        root="../",
        now=now,
        related=[
            Link(f"On {handler.name}", f"../air-handlers/{handler.id}")
            for handler in gateway.site.air_handlers
            if handler.name == zone.air_handler
        ],
        problems=facts.problems(gateway, index),
        figures=list(_figures(zone, now)),
        findings=[each["text"] for each in facts.findings(gateway, index)],
        recently=plots,
        parameters=gateway.parameters(index),
        points=point_rows(zone, now),
    )


def _figures(zone: Zone, now: ZoneFacts) -> Iterator[Tile]:
    counting = now.count is not None
    state = "occupied" if now.occupied else "unoccupied"
    seats = f"; {some(zone.seats, 'seat')}" if zone.seats else ""
    yield Tile("People", figure(now.count, 1), (state if counting else "no count") + seats)
    yield Tile("90 % interval", interval(now) or figure(None), "people")
    from_people = f"{figure(now.occupant_co2)} ppm from people" if counting else "as read"
    if zone.outdoor_air:
        from_people += f"; limit {figure(limit_ppm(zone))}"
    yield Tile("CO2, ppm", figure(now.readings["return_co2"]), from_people)
    yield Tile("Air changes", figure(now.air_changes, 1), "an hour")
    if air := zone.outdoor_air:
        yield air_figure(air, now.outdoor_air, "required")


def _panels(zone: Zone, history: History) -> Iterator[Panel]:
    def column(name: str) -> Array:
        values = history[name]
        if name == "occupants":
            return values.clip(0)
        return possible_ppm(values) if name in ("return_co2", "supply_co2") else values

    yield from room_panels(column, zone.points, "counter")
    yield from parameter_panels(column)
