"""What the routes say, beside what BACnet serves and what the mock is doing."""

import json
import re
from dataclasses import replace
from datetime import timedelta

import pytest
from rusty_bacnet import PropertyValue

from bacnet_co2_occupancy.gateway.status import overview
from mock_bacnet import Failure, Quirk
from tests.support.commandable import open_commandable
from tests.support.network import until
from tests.support.rusty import COUNT, open_workstation
from tests.support.status import NAMES, open_watched, samples


@pytest.fixture
async def watched(tmp_path):
    async with open_watched(tmp_path) as watched:
        yield watched


async def data(watched, path):
    return json.loads((await watched.get(path)).text)


async def listed(watched, query="?find="):
    return re.findall(r'href="zones/(\d+)"', (await watched.get(f"/{query}")).text)


async def test_an_override_shows_everywhere_and_is_no_fault(tmp_path):
    more = 'write.count = { point = "box/av:1", priority = 12 }\n[devices.box]\nid = 7\n'
    async with (
        open_commandable(device_id=7) as box,
        open_watched(tmp_path, more=f'{more}address = "{box.address}"') as watched,
    ):
        await box.command(PropertyValue.real(3), priority=8)
        await watched.step()
        zones = (await data(watched, "/status.json"))["zones"]
        held = {"key": "count", "point": "box/analog-value:1", "priority": 8}
        assert [zone["overrides"] for zone in zones] == [
            *([], []),
            [held | {"priority_name": "manual operator"}],
        ]
        assert zones[2]["health"] == "ok"
        assert await samples(watched, "zone_override_priority") == {NAMES[2]: 8}
        for path in ("/", "/zones", "/zones/3"):
            assert "priority 8 (manual operator)" in (await watched.get(path)).text
        assert await listed(watched) == ["3", "1", "2"]
        assert await listed(watched, "?find=overridden") == ["3"]


async def test_json_and_metrics_give_what_bacnet_serves_and_names_as_written(watched):
    watched.building.devices["vav2"].fail(Failure.ZERO)
    await watched.step(6)
    async with open_workstation(watched.gateway.site.gateway.address) as station:
        served = pytest.approx(await station.read(COUNT), abs=1e-3)
    zones = (await data(watched, "/status.json"))["zones"]
    assert [zone["name"] for zone in zones] == NAMES
    assert [zone["health"] for zone in zones] == ["ok", "out_of_range", "ok"]
    assert (zones[0]["count"], zones[1]["count"]) == (served, None)
    assert zones[1]["readings"]["return_co2"] == 0
    assert await samples(watched, "zone_people") == {NAMES[0]: served, NAMES[2]: zones[2]["count"]}
    assert await samples(watched, "zone_health") == dict(zip(NAMES, [1, 5, 1], strict=True))
    assert await samples(watched, "cycles_total") == {None: 6}
    for path in ("/", "/zones", "/zones/1", "/status.json", f"/?find={NAMES[0]}"):
        assert NAMES[0] not in (await watched.get(path)).text


async def test_health_goes_bad_and_counts_are_withheld_while_cycles_have_stopped(watched):
    async def health():
        answer = await watched.get("/health")
        return answer.status, json.loads(answer.text)["state"]

    assert await health() == (503, "starting")
    for path in (
        "/",
        "/zones",
        "/devices",
        "/zones/1",
        "/zones/1.json",
        "/status.json",
        "/metrics",
    ):
        assert (await watched.get(path)).status == 200
    await watched.step()
    watched.now_s += 120
    assert await health() == (200, "running")
    watched.now_s += 120
    assert await health() == (503, "stalled")
    assert {zone["count"] for zone in (await data(watched, "/status.json"))["zones"]} == {None}
    assert await samples(watched, "zone_people") == {}
    assert await samples(watched, "running") == {None: 0}
    assert 'badge bad">Not counting' in (await watched.get("/")).text
    await watched.step()
    assert await health() == (200, "running")


async def test_a_zone_tells_its_parameters_and_what_is_wrong_with_its_points(tmp_path):
    more = 'offset_ppm = 12\nmotion = "vav3/bi:9"\nwrite.count = "vav3/av:9"'
    async with open_watched(tmp_path, "timeout_s = 0.5", more) as watched:
        watched.building.devices["vav1"].behaviour.quirks.add(Quirk.DEAD)

        async def both_problems():
            await watched.step()
            zone = await data(watched, "/zones/3.json")
            return len(zone["problems"]) == 2 and zone

        zone = await until(both_problems)
        assert zone["parameters"]["offset_ppm"] == {"value": 12, "source": "pinned"}
        assert zone["parameters"]["airflow_share"]["source"] == "assumed"
        assert "binary-input:9" in zone["problems"][0]
        assert "analog-value:9" in zone["problems"][1]
        dead = watched.building.devices["vav1"].address
        assert dead in (await data(watched, "/zones/1.json"))["problems"][0]
        assert (await samples(watched, "device_answering"))["vav1"] == 0
        assert 'badge bad">silent' in (await watched.get("/devices")).text


async def test_zones_are_listed_problems_first_by_pages_and_can_be_found(watched, monkeypatch):
    monkeypatch.setattr(overview, "ZONES_PER_PAGE", 2)
    watched.building.devices["vav3"].fail(Failure.OUT_OF_SERVICE)
    await watched.step(6)
    assert (await listed(watched), await listed(watched, "?page=2")) == (["3", "1"], ["2"])
    assert await listed(watched, "?page=-9e99") == ["3", "1"]
    assert await listed(watched, "?find=S%C3%9CD") == ["3"]
    assert await listed(watched, "?find=ok") == ["1", "2"]
    assert await listed(watched, "?find=nowhere") == []


async def test_a_plot_is_drawn_after_the_clock_is_set_back(watched):
    await watched.step(3)
    watched.time -= timedelta(days=400)
    await watched.step(3)
    page = (await watched.get("/zones/1?hours=nan")).text
    assert re.search(r'<path class="count" d="M0 \d+ 500 \d+ 1000 \d+"', page)


@pytest.mark.parametrize(
    "path", ["/zones/4", "/zones/" + "9" * 5000, "/zones/", "/../site.toml"], ids=len
)
async def test_nothing_else_is_served(watched, path):
    assert (await watched.get(path)).status == 404


async def test_a_sensor_that_leaps_is_listed_for_the_technician(watched):
    sensor = watched.building.devices["vav1"].zones[0].return_sensor
    await watched.step(3)
    assert (await data(watched, "/zones/1.json"))["findings"] == []
    sensor.spec = replace(sensor.spec, offset_ppm=600)
    await watched.step(4)
    zone = await data(watched, "/zones/1.json")
    (finding,) = zone["findings"]
    assert (zone["health"], zone["in_fault"], finding["kind"]) == ("sensor_offset", False, "leap")
    assert finding["offset_ppm"] == pytest.approx(600, abs=60)
    assert f"a leap of {finding['offset_ppm']} ppm" in (await watched.get("/zones/1")).text
