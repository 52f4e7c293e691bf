"""What each path answers."""

from http import HTTPStatus

from aiohttp import web

from ...estimation import Parameter
from ...pointmap import Zone
from ..cycle import Gateway
from ..heartbeat import Heartbeat
from . import facts, metrics
from .answers import answer, json_answer
from .building import building_page
from .frame import ALLOWS, preload_pages
from .member import health_spells, member_page
from .overview import devices_page, handlers_page, zones_page
from .pacing import Pacer
from .server import Server

_MEMBER = "/{kind:zones|air-handlers}/{id:[0-9]{1,9}}"


class StatusPage(Server):
    """Serves `gateway`'s state on `address` while open. Port 0 takes a free one: see `url`."""

    def __init__(self, address: str, gateway: Gateway, heartbeat: Heartbeat) -> None:
        self._gateway = gateway
        self._heartbeat = heartbeat
        pages = {
            "/": self._building,
            "/zones": self._zones,
            "/air-handlers": self._handlers,
            _MEMBER: self._member,
            f"{_MEMBER}.json": self._member_json,
            "/devices": self._devices,
            "/status.json": self._status_json,
            "/metrics": self._metrics,
        }
        pacer = Pacer()
        routes = [web.get(path, pacer.paced(handler)) for path, handler in pages.items()]
        # It costs nothing, and must not wait behind a slow disk.
        super().__init__(address, [*routes, web.get("/health", self._health)])
        preload_pages()

    async def _health(self, _: web.Request) -> web.Response:
        service = facts.service(self._gateway, self._heartbeat)
        status = HTTPStatus.OK if service.state == "running" else HTTPStatus.SERVICE_UNAVAILABLE
        return json_answer(vars(service), status)

    async def _building(self, request: web.Request) -> web.Response:
        if "find" in request.query or "page" in request.query:
            return await self._zones(request)
        return _html(building_page(self._gateway, self._heartbeat))

    async def _zones(self, request: web.Request) -> web.Response:
        return _html(zones_page(self._gateway, self._heartbeat, request.query))

    async def _handlers(self, _: web.Request) -> web.Response:
        if not self._gateway.site.air_handlers:
            raise web.HTTPNotFound
        return _html(handlers_page(self._gateway, self._heartbeat))

    async def _member(self, request: web.Request) -> web.Response:
        text = await member_page(
            self._gateway, self._heartbeat, self._index(request), request.query
        )
        return _html(text) if text else await self._member(request)

    async def _devices(self, _: web.Request) -> web.Response:
        return _html(devices_page(self._gateway, self._heartbeat))

    async def _metrics(self, _: web.Request) -> web.Response:
        gateway, heartbeat = self._gateway, self._heartbeat
        service, zones = facts.service(gateway, heartbeat), facts.zones(gateway, heartbeat)
        text = metrics.metrics(
            gateway.site, service, zones, facts.handlers(gateway, heartbeat), gateway.devices()
        )
        return answer(text, media_type=metrics.MEDIA_TYPE)

    async def _status_json(self, _: web.Request) -> web.Response:
        gateway, own = self._gateway, self._gateway.site.gateway
        everything = {
            "name": own.name,
            "device_id": own.device_id,
            "period_s": own.period_s,
            "dry_run": gateway.dry_run,
            **vars(facts.service(gateway, self._heartbeat)),
            "zones": [vars(zone) for zone in facts.zones(gateway, self._heartbeat)],
            "air_handlers": [vars(handler) for handler in facts.handlers(gateway, self._heartbeat)],
            "devices": [facts.device(state) for state in gateway.devices()],
        }
        return json_answer(everything)

    async def _member_json(self, request: web.Request) -> web.Response:
        gateway = self._gateway
        member = gateway.site.members[self._index(request)]
        spells = await health_spells(gateway, member, request.query)
        index = self._index(request)  # Again, as the site may have been reloaded meanwhile.
        handler = index - len(gateway.site.zones)
        if handler < 0:
            known = vars(facts.zones(gateway, self._heartbeat, [index])[0])
        else:
            known = vars(facts.handlers(gateway, self._heartbeat)[handler])
        more = {
            "problems": facts.problems(gateway, index),
            "findings": facts.findings(gateway, index),
            "parameters": _by_key(gateway.parameters(index)),
            "objects": facts.objects(gateway, member),
            "health_spells": [each._asdict() for each in spells],
        }
        return json_answer(known | more)

    def _index(self, request: web.Request) -> int:
        place = request.match_info["kind"] == "zones", int(request.match_info["id"])
        for index, member in enumerate(self._gateway.site.members):
            if (isinstance(member, Zone), member.id) == place:
                return index
        raise web.HTTPNotFound


def _by_key(parameters: list[Parameter]) -> dict[str, object]:
    return {each.key: {"value": float(each.value), "source": each.status} for each in parameters}


def _html(text: str) -> web.Response:
    return answer(text, media_type="text/html", allows=ALLOWS)
