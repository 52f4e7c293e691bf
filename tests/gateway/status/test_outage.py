"""Every controller falls silent and comes back, with the pages open in a real Chromium."""

import asyncio
import json
from datetime import datetime

import pytest
from playwright.async_api import expect

from mock_bacnet import Failure, Quirk
from tests.gateway.status.browsing import fits_wide_and_narrow
from tests.support.status import NAMES, open_watched, open_watched_floor, samples


async def data(watched, path="/status.json"):
    return json.loads((await watched.get(path)).text)


async def minutes(watched, number):
    """A real minute is long enough for every poll to end before the next."""
    for _ in range(number):
        await watched.step()
        await asyncio.gather(*(each.task for each in watched.gateway._poller._tracked.values()))


async def test_held_values_are_marked_and_counts_are_back_in_two_polls(tmp_path, tab):
    async with open_watched_floor(tmp_path, "timeout_s = 0.5") as watched:
        await watched.step(10)
        devices, read_at = watched.building.devices.values(), watched.time
        when = f"{read_at.astimezone():%H:%M}"
        await tab.goto(watched.page.url)
        await expect(tab.locator("#figures")).to_contain_text("3 of 3all counting")

        for device in devices:
            device.behaviour.quirks.add(Quirk.DEAD)
        await minutes(watched, 1)
        await tab.clock.fast_forward(5000)
        await expect(tab.locator("#figures")).to_contain_text("0 of 33 held")
        await expect(tab.locator("#as-of")).to_contain_text("No reading since")
        await expect(tab.locator("#as-of")).to_contain_text(when)
        await expect(tab.locator(".places small")).to_contain_text([when] * 3)
        await expect(tab.locator("#attention .badge")).to_have_text(["No answer"])
        await fits_wide_and_narrow(tab)
        for zone in (await data(watched))["zones"]:
            assert (zone["held"], datetime.fromisoformat(zone["last_reading"])) == (True, read_at)
            assert zone["unread"].keys() == {"return_co2", "airflow"}
        assert set((await samples(watched, "zone_held")).values()) == {1}
        await tab.goto(f"{watched.page.url}air-handlers/900")
        await expect(tab.locator("#now .badge")).to_have_text("Held")
        await expect(tab.locator("#now dd").nth(1)).to_contain_text("assumed; last read")
        await expect(tab.locator("#points small")).to_contain_text([when] * 6)
        await fits_wide_and_narrow(tab)

        await minutes(watched, 7)
        await tab.goto(watched.page.url)
        await expect(tab.locator(".places p")).to_have_text(["no count"] * 3)

        for device in devices:
            device.behaviour.quirks.remove(Quirk.DEAD)
        await minutes(watched, 2)
        await tab.clock.fast_forward(5000)
        await expect(tab.locator("#figures")).to_contain_text("3 of 3all counting")
        await expect(tab.locator("#as-of")).to_contain_text("Counted")
        shown = [float(text) for text in await tab.locator(".places b").all_inner_texts()]
        true = [zone.people for zone in watched.building.zones.values()]
        assert shown == pytest.approx(true, rel=0.25, abs=1)
        assert (await data(watched))["air_handlers"][0]["supply_source"] == "measured"

        spells = (await data(watched, "/zones/1.json"))["health_spells"]
        assert [each["health"] for each in spells] == ["ok", "no_data", "ok"]
        await tab.goto(f"{watched.page.url}zones/1")
        await expect(tab.locator("#health .strip i")).to_have_class(["good", "bad", "good"])
        await expect(tab.locator("#health li")).to_contain_text("No reading, from")
        await fits_wide_and_narrow(tab)


async def test_a_reading_that_is_not_believed_holds_the_count_too(tmp_path):
    async with open_watched(tmp_path) as watched:
        await watched.step(5)
        watched.building.devices["vav2"].fail(Failure.ZERO)
        await watched.step(1)
        assert [zone["held"] for zone in (await data(watched))["zones"]] == [False, True, False]
        assert "not believed" in (await watched.get("/zones/2")).text
        assert "CO2 was not read at the last poll" in (await watched.get("/")).text


async def test_objects_the_fullest_room_search_and_order(tmp_path, tab):
    air = 'outdoor_air = { unit = "cfm", per_person = 0, per_area = 0, min = 100, design = 100 }'
    async with open_watched(tmp_path, more=f"seats = 2\n{air}") as watched:
        await watched.step(5)
        zones = (await data(watched))["zones"]
        objects = (await data(watched, "/zones/2.json"))["objects"]
        assert {each["key"]: each["object"] for each in objects}.items() >= {
            ("count", "analog-value:201"),
            ("health", "multi-state-value:201"),
        }
        requests = await samples(watched, "zone_outdoor_air_request_m3h")
        assert requests == {NAMES[2]: pytest.approx(169.9, abs=0.1)}
        flows = await samples(watched, "zone_airflow_m3h")
        assert flows == {zone["name"]: zone["readings"]["airflow"] for zone in zones}

        await tab.goto(watched.page.url)
        await expect(tab.locator("#figures")).to_contain_text(f"of 2{NAMES[2]}")
        await tab.goto(f"{watched.page.url}zones/2")
        await expect(tab.locator("#objects")).to_contain_text("analog-value:201")

        watched.building.devices["vav1"].fail(Failure.ZERO)
        await watched.step(5)
        for sought, found in {
            "#2": [1],
            "impossible": [0],
            "no count": [0],
            "OK": [1, 2],
            "vav3": [2],
            "analog-value:201": [1],
            "7": [],
        }.items():
            await tab.goto(f"{watched.page.url}zones")
            await tab.get_by_label("Find zones").fill(sought)
            await tab.keyboard.press("Enter")
            await tab.wait_for_url("**/zones?find=*")
            await expect(tab.locator("#zones td a")).to_have_text([NAMES[at] for at in found])

        await tab.goto(f"{watched.page.url}zones")
        counted = sorted((await data(watched))["zones"][1:], key=lambda zone: zone["count"])
        for order in (counted[::-1], counted):
            await tab.get_by_role("link", name="People").click()
            names = [*(zone["name"] for zone in order), NAMES[0]]
            await expect(tab.locator("#zones td a")).to_have_text(names)
        assert (await watched.get("/zones?sort=--name")).status == 200
