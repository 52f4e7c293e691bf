"""A gateway on the mock with its status page open, and the standard library's HTTP client."""

import asyncio
from contextlib import asynccontextmanager, closing
from datetime import timedelta
from http.client import HTTPConnection
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.status import StatusPage
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, floor
from tests.support.commandable import START
from tests.support.floor import floor_site
from tests.support.mock_site import mock_site, numbered_devices
from tests.support.network import PATIENCE_S, free_address

NAMES = ["<script>alert(1)</script>", "=1+1", 'Süd "A" \\ & Co']


async def get(url, path, method="GET", **headers):
    """The response, with its body as `text`."""

    def ask():
        with closing(HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    return await asyncio.to_thread(ask)


async def samples(watched, name):
    """By the `name` label, as Prometheus's own parser reads them."""
    families = text_string_to_metric_families((await watched.get("/metrics")).text)
    return {
        sample.labels.get("name"): sample.value
        for family in families
        for sample in family.samples
        if sample.name == f"co2_occupancy_{name}"
    }


class Watched:
    """`now_s` is the monotonic clock by which the page judges whether cycles have stopped."""

    def __init__(self, building, gateway):
        self.building, self.gateway, self.now_s = building, gateway, 0
        self.heartbeat = Heartbeat(60, lambda: self.now_s)
        self.page = StatusPage("127.0.0.1:0", gateway, self.heartbeat)
        self.time = START

    async def step(self, cycles=1):
        for _ in range(cycles):
            self.building.advance(60)
            self.time += timedelta(minutes=1)
            with self.heartbeat.beat():
                await self.gateway.cycle(60, self.time)

    async def get(self, path, **options):
        return await get(self.page.url, path, **options)


@asynccontextmanager
async def open_watched(folder, gateway_keys="", more=""):
    """Three zones in a meeting, named NAMES, on a device each. `more` ends the site file."""
    async with Building(numbered_devices(3), 9.5 * 3600) as building:
        mock_site(folder, building, f'address = "{free_address()}"\n{gateway_keys}')
        path = folder / "site.toml"
        text = path.read_text()
        for number, name in enumerate(NAMES, 1):
            text = text.replace(f'name = "vav{number}"', f"name = '{name}'")
        path.write_text(text + more, "utf-8")
        async with _watch(building, path) as watched:
            yield watched


@asynccontextmanager
async def open_watched_floor(folder, gateway_keys=""):
    """Three zones in use, on an air handler with the first of NAMES."""
    async with Building(floor(3), 9.5 * 3600) as building:
        path = floor_site(folder, building, name=NAMES[0])
        path.write_text(path.read_text().replace("[gateway]", f"[gateway]\n{gateway_keys}"))
        async with _watch(building, path) as watched:
            yield watched


@asynccontextmanager
async def _watch(building, path):
    async with Gateway(load_site(path)) as gateway:
        watched = Watched(building, gateway)
        async with watched.page:
            yield watched
