"""An air handler in the JSON, the metrics and the pages."""

import json
import re
from html import unescape
from urllib.parse import urljoin

import pytest

from bacnet_co2_occupancy.estimation import Health
from mock_bacnet import Failure
from tests.support.status import NAMES, open_watched, open_watched_floor, samples


async def test_json_and_metrics_give_the_total_and_what_is_wrong(tmp_path):
    async with open_watched_floor(tmp_path) as watched:
        for path in ("/air-handlers", "/air-handlers/900", "/air-handlers/900.json", "/metrics"):
            assert (await watched.get(path)).status == 200
        watched.building.devices["floor2"].fail(Failure.ZERO, zone=2)
        await watched.step(6)
        everything = json.loads((await watched.get("/status.json")).text)
        (handler,), zones = everything["air_handlers"], everything["zones"]
        total = pytest.approx(zones[0]["count"] + zones[1]["count"], abs=1e-3)
        assert [zone["air_handler"] for zone in zones] == [NAMES[0]] * 3
        assert (handler["name"], handler["zones"], handler["count"]) == (NAMES[0], 3, total)
        assert (handler["health"], handler["in_fault"]) == ("zones_missing", False)
        sensor = watched.building.air_handlers["AHU-1"].supply_sensor
        assert handler["readings"]["supply_co2"] == pytest.approx(sensor.ppm, abs=0.06)
        assert await samples(watched, "air_handler_people") == {NAMES[0]: total}
        assert await samples(watched, "air_handler_health") == {NAMES[0]: Health.ZONES_MISSING}
        assert json.loads((await watched.get("/air-handlers/900.json")).text)["count"] == total
        for path in ("/", "/air-handlers", "/air-handlers/900", "/zones/1", "/status.json"):
            assert NAMES[0] not in (await watched.get(path)).text
        for path in ("/air-handlers/1", "/zones/900"):
            assert (await watched.get(path)).status == 404

        watched.now_s += 600
        assert await samples(watched, "air_handler_people") == {}
        assert 'badge bad">Not counting' in (await watched.get("/air-handlers")).text


async def test_every_link_stays_under_a_proxys_path(tmp_path):
    top = "http://localhost/bms/co2/"
    async with open_watched_floor(tmp_path) as watched:
        await watched.step(3)
        seen, due = set(), {top}
        while due:
            seen.add(url := due.pop())
            assert url.startswith(top)
            page = await watched.get("/" + url.removeprefix(top))
            assert page.status == 200, url
            links = re.findall(r'<(?:a href|form role="search" action)="([^"]*)"', page.text)
            due |= {urljoin(url, unescape(link)) for link in links} - seen
    assert {f"{top}zones/3?hours=3", f"{top}air-handlers/900", f"{top}metrics"} <= seen


async def test_a_site_without_any_shows_none(tmp_path):
    async with open_watched(tmp_path) as watched:
        assert json.loads((await watched.get("/status.json")).text)["air_handlers"] == []
        assert not re.search("air.handler", (await watched.get("/")).text, re.IGNORECASE)
        assert (await watched.get("/air-handlers")).status == 404
