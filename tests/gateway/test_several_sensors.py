"""A zone with a list of CO2 sensors, from the site file to history and the page."""

import json

import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.faults import Health, members
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.status import StatusPage
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.commandable import step
from tests.support.commissioning import command
from tests.support.network import free_address
from tests.support.rusty import PPM, open_controller
from tests.support.sites import TEN_PEOPLE, write_site
from tests.support.status import get

AIR = """outdoor_air = { per_person = 2.5, per_area = 0, design = 100, co2_limit_ppm = 900 }"""


def site_with(folder, sensors, address="127.0.0.1:1"):
    path = write_site(folder, free_address(), address, more=AIR)
    path.write_text(path.read_text().replace('"vav1/analog-input:1"', sensors))
    return path


async def test_the_count_has_the_mean_and_the_backstop_the_highest(tmp_path, capsys):
    async with open_controller([(776.0, PPM), *TEN_PEOPLE[1:], (1000.0, PPM)]) as controller:
        path = site_with(tmp_path, '["vav1/AI:1", "vav1/AI:4"]', controller.address)
        assert await command("check", path) == 0
        assert "return_co2_2" in capsys.readouterr().out
        heartbeat = Heartbeat(60)
        async with (
            Gateway(load_site(path)) as gateway,
            StatusPage("127.0.0.1:0", gateway, heartbeat) as page,
        ):
            with heartbeat.beat():
                await step(gateway, 5)
            assert gateway.latest.estimates.count[0] == pytest.approx(10, abs=1)
            assert gateway.latest.outdoor_air[0] == 100
            assert (await gateway.recent(1, 60))["return_co2"][-1] == 888
            readings = json.loads((await get(page.url, "/zones/1.json")).text)["readings"]
            assert [readings[f"return_co2{x}"] for x in ("", "_1", "_2")] == [888, 776, 1000]
            assert "776" in (await get(page.url, "/zones/1")).text

            await controller.take_out_of_service(1)
            await step(gateway, 5)
            assert Health.SENSOR_DISAGREES in members(int(gateway.latest.faults[0]))
            assert gateway.latest.estimates.count[0] > 8
        assert await command("history", path, "--output", tmp_path / "h.csv") == 0


@pytest.mark.parametrize(
    "written",
    [
        '"vav1/AI:1; vav1/AI:4"',
        '{ point = ["vav1/AI:1", "vav1/AI:4"], unit = "ppm" }',
        '["vav1/AI:1", { point = "vav1/AI:4", scale = 200, unit = "ppm" }]',
    ],
)
def test_ways_to_list_them(tmp_path, written):
    (zone,) = load_site(site_with(tmp_path, written)).zones
    assert [point.instance for point in zone.sensors] == [1, 4]


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("[]", "has 0 points"),
        ('["vav1/AI:1", "vav1/AI:1"]', "twice"),
        ('["vav1/AI:1", "vav1/AI:2"]', "the same point as return_co2"),
        ('["vav1/AI:1", "vav2/AI:1"]', "unknown device"),
        ('["vav1/AI:1", "vav1/BI:1"]', "holds no ppm"),
        ('["vav1/AI:1", 5]', "is not a point"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, written, cause):
    with pytest.raises(InputError, match=cause):
        load_site(site_with(tmp_path, written))
