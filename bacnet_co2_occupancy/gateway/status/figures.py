"""The figures and the charts that a zone's page has, and those of an air handler's."""

from collections.abc import Iterator

from ...control.backstop import limit_ppm
from ...estimation.signals import Array
from ...pointmap import AirHandler, Zone
from ...report import Line
from ...report.page import Tile
from ...report.room import Panel, parameter_panels, possible_ppm, room_panels
from ..store import History
from .facts import Facts, HandlerFacts, ZoneFacts
from .words import air_figure, figure, interval, percent, share_source, since, some, supply_remark


def zone_figures(zone: Zone, now: ZoneFacts) -> Iterator[Tile]:
    state = "occupied" if now.occupied else "unoccupied"
    if now.held or now.count is None:
        state = f"{'held' if now.held else 'no count'}, {since(now.last_reading)}"
    seats = f"; {some(zone.seats, 'seat')}" if zone.seats else ""
    held = ", held" * now.held
    yield Tile("People", figure(now.count, 1), state + seats)
    yield Tile("90 % interval", interval(now) or figure(None), f"people{held}")
    from_people = f"{figure(now.occupant_co2)} ppm from people"
    if "return_co2" in now.unread or now.count is None:
        from_people = (
            "no reading" if now.readings["return_co2"] is None else "as read, not believed"
        )
    if zone.outdoor_air:
        from_people += f"; backstop at {figure(limit_ppm(zone))}"
    yield Tile("CO2, ppm", figure(now.readings["return_co2"]), from_people)
    flow = "airflow" if zone.airflow else "damper"
    if flow in now.unread and now.count is not None:
        held = f", assumed; {flow} {since(now.unread[flow])}"
    yield Tile("Air changes", figure(now.air_changes, 1), f"an hour{held}")
    if air := zone.outdoor_air:
        yield air_figure(air, now.outdoor_air, _requested(now))


def _requested(now: Facts, where: str = "") -> str:
    if now.count is None:
        return f"assumed{where}, with no count"
    return f"required{where}" + ", held" * now.held


def zone_panels(zone: Zone, history: History) -> Iterator[Panel]:
    def column(name: str) -> Array:
        values = history[name]
        if name == "occupants":
            return values.clip(0)
        return possible_ppm(values) if name in ("return_co2", "supply_co2") else values

    yield from room_panels(column, zone.roles, "counter")
    yield from parameter_panels(column)


def handler_figures(handler: AirHandler, now: HandlerFacts) -> Iterator[Tile]:
    held = f"; held, {since(now.last_reading)}" * now.held
    yield Tile("People", figure(now.count, 1), f"in {some(now.zones, 'zone')}{held}")
    stopped = "the fan is stopped" if now.readings.get("fan") == 0 else ""
    yield Tile("Supply CO2, ppm", figure(now.supply_in_use), stopped or supply_remark(now))
    yield Tile(
        "Outdoor air", percent(now.outdoor_share), stopped or f"of the supply, {share_source(now)}"
    )
    if air := handler.outdoor_air:
        yield air_figure(air, now.outdoor_air, _requested(now, " at the intake"))


def handler_panels(handler: AirHandler, history: History) -> Iterator[Panel]:
    yield Panel("People", [Line("estimate", history["count"])])
    co2 = [Line("supply, as the counts took it", history["supply_in_use"], "supply")]
    if handler.return_co2:
        co2.insert(0, Line("return", possible_ppm(history["return_co2"]), "co2"))
    yield Panel("CO2, ppm", co2, from_zero=False)
    share = Line("outdoor air", 100 * history["outdoor_share"], "air")
    yield Panel("Outdoor air, % of the supply", [share])
    if handler.supply_airflow:
        yield Panel("Airflow, m³/h", [Line("supply", history["supply_airflow"].clip(0), "air")])
