import pytest
from playwright.async_api import async_playwright, expect

from tests.support.chromium import launch_options
from tests.support.network import PATIENCE_S


@pytest.fixture
async def tab():
    expect.set_options(timeout=PATIENCE_S * 1000)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(**launch_options())
        tab = await browser.new_page()
        await tab.clock.install()
        yield tab
        await browser.close()
