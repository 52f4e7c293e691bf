"""What the tests in a browser ask of every page."""


async def fits_wide_and_narrow(tab):
    for width in (1280, 360):
        await tab.set_viewport_size({"width": width, "height": 800})
        assert await tab.evaluate("document.documentElement.scrollWidth") <= width
