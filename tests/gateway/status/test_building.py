"""The first page in a real Chromium, on a building with two air handlers and a wing on none."""

import json
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import expect

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.status import building as building_page
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec, Failure, Quirk, ZoneSpec
from tests.gateway.status.browsing import fits_wide_and_narrow
from tests.support.mock_site import ROLES
from tests.support.network import free_address, until
from tests.support.status import Watched, open_watched, samples

NAMES = ["<script>", "=1+1", '"a,b"', *(f"Room {n}" for n in range(4, 13))]
# Four zones on each device. The last four have no seats, and no air handler.
HANDLERS = {"vav1": "<b>North", "vav2": "South", "vav3": None}
SEATS = 20


def site_text(building):
    lines = ["[gateway]", f'address = "{free_address()}"', "device_id = 389001", "timeout_s = 0.5"]
    lines += ["[air_handlers.'<b>North']", "id = 901", "[air_handlers.South]", "id = 902"]
    names = enumerate(NAMES, 1)
    for key, device in building.devices.items():
        lines += [f"[devices.{key}]", f"id = {device.spec.device_id}"]
        lines += [f'address = "{device.address}"']
        for index, (number, name) in zip(range(4), names, strict=False):
            lines += ["[[zones]]", f"id = {number}", f"name = '{name}'", "volume_m3 = 120"]
            lines += [f'{role} = "{key}/{device.object_id(role, index)}"' for role in ROLES]
            if HANDLERS[key]:
                lines += [f"air_handler = '{HANDLERS[key]}'", f"seats = {SEATS}"]
    return "\n".join(lines)


@asynccontextmanager
async def open_building(folder, edit=str):
    specs = [
        DeviceSpec(1000 + n, key, tuple(ZoneSpec(f"{key}.{z}") for z in range(4)), points=ROLES)
        for n, key in enumerate(HANDLERS)
    ]
    async with Building(specs, 9.5 * 3600) as building:
        (path := folder / "site.toml").write_text(edit(site_text(building)), "utf-8")
        async with Gateway(load_site(path)) as gateway:
            watched = Watched(building, gateway)
            async with watched.page:
                await watched.step(5)
                yield watched


@pytest.fixture
async def watched(tmp_path):
    async with open_building(tmp_path) as watched:
        yield watched


async def counts(watched):
    return [zone["count"] for zone in json.loads((await watched.get("/status.json")).text)["zones"]]


async def test_people_are_set_against_seats_and_names_stay_text(watched, tab):
    await tab.goto(watched.page.url)
    people = await counts(watched)
    assert min(people) > 2
    await expect(tab.locator(".group h2")).to_have_text(["<b>North", "South", "On no air handler"])
    await expect(tab.locator(".places span")).to_have_text(NAMES)
    await expect(tab.locator(".places p")).to_have_text(
        [f"{n:.0f} of {SEATS}" for n in people[:8]] + [f"{n:.0f} people" for n in people[8:]]
    )
    await expect(tab.locator(".total").first).to_have_text(
        f"{sum(people[:4]):.0f} people in 80 seats"
    )
    await expect(tab.locator("#figures")).to_contain_text(
        f"{sum(people[:8]):.0f} of 160 seats; leaves out 4 zones"
    )
    await fits_wide_and_narrow(tab)
    assert list(await samples(watched, "zone_people")) == NAMES
    await tab.get_by_role("link", name="Zones", exact=True).click()
    await expect(tab.locator("#zones td a")).to_have_text(NAMES)
    await expect(tab.locator("#zones td:nth-child(3)")).to_have_text(["20"] * 8 + ["–"] * 4)
    for number, name in enumerate(NAMES[:3], 1):
        await tab.goto(f"{watched.page.url}zones/{number}")
        await expect(tab.locator("h1")).to_have_text(name)


async def test_a_zone_with_no_count_is_not_empty_and_totals_say_so(watched, tab):
    await tab.goto(watched.page.url)
    watched.building.devices["vav1"].fail(Failure.ZERO, zone=0)
    await watched.step(6)
    await tab.clock.fast_forward(5000)
    await expect(tab.locator(".places p").first).to_have_text("no count")
    others = sum((await counts(watched))[1:4])
    await expect(tab.locator(".total").first).to_have_text(
        f"{others:.0f} people in 60 seats; leaves out 1 zone with no count"
    )
    await expect(tab.locator("#figures dd").first).to_contain_text("leaves out 1 zone")
    await tab.locator("#attention").get_by_role("link", name=NAMES[0]).click()
    await expect(tab.locator("h1")).to_have_text(NAMES[0])


async def test_a_zone_with_no_sensor_is_shown_and_left_out(tmp_path, tab):
    def with_store_room(text):
        air = 'outdoor_air = { unit = "liters-per-second", design = 500 }'
        room = "outdoor_air = { unit = 'L/s', design = 90, per_person = 2.5, per_area = 0 }"
        text = text.replace("id = 902", f"id = 902\n{air}")
        text += "\n[[zones]]\nid = 13\nname = 'Store'\nair_handler = 'South'"
        return text.replace("air_handler = 'South'", f"air_handler = 'South'\n{room}")

    async with open_building(tmp_path, with_store_room) as watched:
        await tab.goto(watched.page.url)
        south = tab.locator(".group").nth(1)
        await expect(south.locator(".places p").last).to_have_text("no sensor")
        await expect(south.locator(".total")).to_contain_text("leaves out 1 zone with no sensor")


async def test_each_cause_is_one_line_with_the_gravest_first(watched, tab):
    devices = watched.building.devices
    devices["vav1"].fail(Failure.ZERO, zone=3)
    for zone in range(4):
        devices["vav3"].fail(Failure.OUT_OF_SERVICE, zone=zone)
    devices["vav2"].behaviour.quirks.add(Quirk.DEAD)

    async def has_no_counts():
        await watched.step()
        return (await counts(watched))[3:] == [None] * 9

    await until(has_no_counts)
    await tab.goto(watched.page.url)
    lines = tab.locator("#attention li")
    await expect(lines.locator(".badge")).to_have_text(
        ["No answer", "Sensor faulty", "Impossible reading"]
    )
    await expect(lines.first.locator("a")).to_have_text(["vav2", "4 zones"])
    await fits_wide_and_narrow(tab)
    await lines.first.get_by_role("link", name="4 zones").click()
    await expect(tab.locator("#zones td a")).to_have_text(NAMES[4:8])

    watched.now_s += 600
    await tab.goto(watched.page.url)
    await expect(lines.first.locator(".badge")).to_have_text("Not counting")
    await expect(tab.locator(".places p")).to_have_text(["no count"] * 12)
    await expect(tab.locator(".total")).to_have_text(["no count"] * 3)


async def test_a_failing_write_and_a_bad_point_are_named(tmp_path, tab):
    more = 'motion = "vav3/bi:9"\nwrite.count = "vav3/av:9"'
    async with open_watched(tmp_path, more=more) as watched:
        await watched.step(6)
        await tab.goto(watched.page.url)
        await expect(tab.locator("#attention .badge")).to_have_text(
            ["Write failed", "Motion lost", "Points unread"]
        )
        await expect(tab.locator("#attention a[href='zones/3']")).to_have_count(3)


async def test_a_large_site_shows_troubled_zones_and_links_to_the_rest(watched, tab, monkeypatch):
    monkeypatch.setattr(building_page, "MOST_SHOWN", 3)
    monkeypatch.setattr(building_page, "FEWEST_IN_A_GROUP", 1)
    watched.building.devices["vav3"].fail(Failure.ZERO, zone=2)
    await watched.step(6)
    await tab.goto(watched.page.url)
    wing = tab.locator(".group").last
    await expect(wing.locator(".places a")).to_contain_text([NAMES[10], "and 3 more"])
    await expect(wing.locator(".total")).to_contain_text(
        f"{sum(filter(None, (await counts(watched))[8:])):.0f} people"
    )
    await wing.get_by_role("link", name="and 3 more").click()
    await expect(tab.locator("#zones td a")).to_have_text([NAMES[n] for n in (10, 8, 9, 11)])
