"""The page in a real Chromium."""

from dataclasses import replace

from playwright.async_api import expect

from mock_bacnet import Failure
from tests.gateway.status.browsing import fits_wide_and_narrow
from tests.support.status import NAMES, open_watched, open_watched_floor


async def test_from_an_air_handler_to_its_zones_and_back(tmp_path, tab):
    complaints = []
    tab.on("console", lambda message: complaints.append(message.text))
    async with open_watched_floor(tmp_path) as watched:
        await watched.step(5)
        await tab.goto(watched.page.url)
        await tab.get_by_role("link", name="Air handlers").click()
        await expect(tab.locator("#handlers .badge")).to_have_text(["OK"])
        await fits_wide_and_narrow(tab)

        await tab.get_by_role("link", name=NAMES[0]).click()
        await expect(tab.locator("h1")).to_have_text(NAMES[0])
        await expect(tab.locator("#points tbody tr").first).to_contain_text("running")
        assert (await tab.locator("path.co2").bounding_box())["width"] > 200
        await fits_wide_and_narrow(tab)

        await tab.get_by_role("link", name="Its zones").click()
        await expect(tab.locator("#zones td a")).to_have_text(list(watched.building.zones))
        await tab.get_by_role("link", name="Training 202").click()
        await tab.get_by_role("link", name=f"On {NAMES[0]}").click()
        await expect(tab.locator("h1")).to_have_text(NAMES[0])
        watched.building.devices["floor2"].fail(Failure.ZERO)
        await watched.step(5)
        await tab.clock.fast_forward(5000)
        await expect(tab.locator("#now .badge")).to_have_text("Zones missing")
        assert complaints == []


async def test_an_engineer_looks_round_and_leaves_it_open(tmp_path, tab):
    complaints, requests = [], []
    tab.on("console", lambda message: complaints.append(message.text))  # Such as the policy's.
    tab.on("pageerror", lambda error: complaints.append(error))
    tab.on("dialog", lambda dialog: complaints.append(dialog.message))
    tab.on("request", lambda request: requests.append(request.url))

    async with open_watched(tmp_path) as watched:
        await watched.step(5)
        await tab.goto(watched.page.url)
        await expect(tab.locator(".places span")).to_have_text(NAMES)
        await expect(tab.locator("#attention")).to_have_text("Nothing needs attention.")
        await fits_wide_and_narrow(tab)

        await tab.get_by_role("link", name="Zones").click()
        await expect(tab.locator("#zones td a")).to_have_text(NAMES)
        await expect(tab.locator("#zones .badge")).to_have_text(["OK"] * 3)
        await fits_wide_and_narrow(tab)

        await tab.get_by_role("link", name=NAMES[0]).click()
        await expect(tab.locator("h1")).to_have_text(NAMES[0])
        await expect(tab.locator("svg")).to_have_count(3)
        await expect(tab.locator("#parameters .badge").first).to_have_text("assumed")
        assert (await tab.locator("path.co2").bounding_box())["width"] > 200
        await fits_wide_and_narrow(tab)

        await tab.get_by_role("link", name="Devices").click()
        await expect(tab.locator("#devices .badge")).to_have_text(["answering"] * 3)
        await fits_wide_and_narrow(tab)

        await tab.get_by_role("link", name="Zones").click()
        await tab.get_by_label("Find zones").fill("=1+")
        await tab.keyboard.press("Enter")
        await expect(tab.locator("#zones td a")).to_have_text(["=1+1"])

        await tab.get_by_label("Find zones").fill("half typed")
        watched.building.devices["vav2"].fail(Failure.ZERO)
        await watched.step(5)
        await tab.clock.fast_forward(5000)
        await expect(tab.locator("#zones .badge")).to_have_text(["Impossible reading"])
        await expect(tab.get_by_label("Find zones")).to_have_value("half typed")
        await expect(tab.get_by_role("alert")).to_be_hidden()
        assert complaints == []
        assert [url for url in requests if not url.startswith(watched.page.url)] == []

    await tab.clock.fast_forward(5000)
    await expect(tab.get_by_role("alert")).to_be_visible()


async def test_a_finding_appears_on_a_page_that_is_left_open(tmp_path, tab):
    async with open_watched(tmp_path) as watched:
        await watched.step(3)
        await tab.goto(f"{watched.page.url}zones/1")
        await expect(tab.locator("#findings")).to_be_empty()
        sensor = watched.building.devices["vav1"].zones[0].return_sensor
        sensor.spec = replace(sensor.spec, offset_ppm=600)
        await watched.step(4)
        await tab.clock.fast_forward(5000)
        await expect(tab.locator("#now .badge")).to_have_text("Sensor offset")
        await expect(tab.locator("#findings li")).to_contain_text("compare it with a reference")
        await fits_wide_and_narrow(tab)
